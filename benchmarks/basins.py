"""The cost of a basin's bands beside that of its grid, and of exporting a grid."""

import geopandas as gpd
import shapely

from benchmarks.common import COLORADO, Rows, colorado_fit, command, data, scratch


def run() -> Rows:
    polygons = scratch() / "state.gpkg"
    state = gpd.GeoDataFrame({"name": ["Colorado"]}, geometry=[shapely.box(*COLORADO)], crs=4326)
    state.to_file(polygons)
    common = ["simulate", colorado_fit("rain"), "--grid", data() / "colorado/elevation.tif"]
    common += ["--start", "2031-01-01", "--members", 2, "--seed", 1]
    bands = [*common, "--areas", polygons, "--bands", 500, "--out", scratch() / "bands.nc"]
    command(*bands, "--end", "2031-01-02")  # compiles
    short, long = (command(*bands, "--end", f"{year}-12-31") for year in (2033, 2060))
    cells = [*common, f"--bbox={','.join(map(str, COLORADO))}", "--out", scratch() / "cells.nc"]
    grid = command(*cells, "--end", "2033-12-31")
    yield "Colorado's bands, 2 members of 3 years", str(short)
    yield "time, against writing the grid", f"{short.seconds / grid.seconds:.2f}×"
    yield "memory at ten times the days", f"{long.gib / short.gib:.2f}×"
    export = [
        "export",
        scratch() / "cells.nc",
        "--format",
        "netcdf",
        "--out",
        scratch() / "members",
    ]
    three = command(*export)
    command(*cells, "--end", "2060-12-31")
    yield "the grid exported as NetCDF", str(three)
    yield "its memory at ten times the days", f"{command(*export).gib / three.gib:.2f}×"
