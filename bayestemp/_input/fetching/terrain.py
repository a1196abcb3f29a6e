"""The Copernicus GLO-90 DEM, whose one-degree tiles are averaged to 30 arc-seconds."""

import math
import os
import re
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
from rasterio.warp import Resampling, reproject

from bayestemp._core.atomic import whole_file
from bayestemp._core.errors import InputError
from bayestemp._core.progress import progress
from bayestemp._input.fetching.batch import for_each
from bayestemp._input.fetching.download import download
from bayestemp._rasters.box import Box
from bayestemp._rasters.raster import write_geotiff

ADDRESS = "https://copernicus-dem-90m.s3.amazonaws.com"
CREDIT = (
    "Produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved."
)
MOST_TILES = 2500
_CELLS_PER_DEGREE = 120
_MARGIN_DEGREES = 0.25  # the terrain model looks at the ground around each place
_LEAST_LAND = 0.25  # the share of a cell that must be land for it to have a height
_NAME = re.compile(r"Copernicus_DSM_COG_30_[NS]\d\d_00_[EW]\d{3}_00_DEM")


def tile_name(south: int, west: int) -> str:
    west = (west + 180) % 360 - 180
    north_south = f"{'N' if south >= 0 else 'S'}{abs(south):02}"
    return (
        f"Copernicus_DSM_COG_30_{north_south}_00_{'E' if west >= 0 else 'W'}{abs(west):03}_00_DEM"
    )


def _degrees(box: Box) -> tuple[range, range]:
    south, north = max(box.south - _MARGIN_DEGREES, -90), min(box.north + _MARGIN_DEGREES, 90)
    west = math.floor(box.west - _MARGIN_DEGREES)
    east = min(math.ceil(box.east + _MARGIN_DEGREES), west + 360)
    return range(math.floor(south), math.ceil(north)), range(west, east)


def check_size(box: Box) -> None:
    rows, columns = _degrees(box)
    if len(rows) * len(columns) > MOST_TILES:
        raise InputError(
            f"The DEM of {box} would take {len(rows) * len(columns):,} tiles, past the limit of "
            f"{MOST_TILES:,}. Give a smaller box (west,south,east,north), or --no-dem."
        )


def write_dem(box: Box, cache: Path, path: Path) -> None:
    """Write the DEM of the whole degrees around a box, with the sea as no data."""
    address = os.environ.get("BAYESTEMP_DEM_URL", ADDRESS).rstrip("/")
    listing = cache / "tileList.txt"
    if not listing.exists():
        with progress("Downloading the list of DEM tiles"):
            download(f"{address}/tileList.txt", listing, _is_whole_list)
    published = set(_NAME.findall(listing.read_text()))  # the open sea has no tiles
    rows, columns = _degrees(box)
    corners = {tile_name(south, west): (south, west) for south in rows for west in columns}
    side = _CELLS_PER_DEGREE
    heights = np.full((len(rows) * side, len(columns) * side), np.nan, np.float32)

    def place(name: str) -> None:
        south, west = corners[name]
        averaged = cache / f"{name}.npy"
        if not averaged.exists():
            tile = cache / f"{name}.tif"
            download(f"{address}/{name}/{name}.tif", tile, _is_whole_tile)
            with whole_file(averaged) as scratch, scratch.open("wb") as file:
                np.save(file, _averaged(tile, south, west))
            tile.unlink()
        row, column = (south - rows[0]) * side, (west - columns[0]) * side
        heights[row : row + side, column : column + side] = np.load(averaged)[::-1]

    names = [name for name in corners if name in published]
    for_each(f"Downloading {len(names):,} DEM tiles", names, place)
    coords = {
        axis: span[0] + (np.arange(len(span) * side) + 0.5) / side
        for axis, span in [("lat", rows), ("lon", columns)]
    }
    attributes = {"units": "m", "source": CREDIT}
    write_geotiff(xr.DataArray(heights, coords, ("lat", "lon"), attrs=attributes), path)


def _averaged(tile: Path, south: int, west: int) -> np.ndarray:
    with rasterio.open(tile, driver="GTiff") as file:
        heights = file.read(1, masked=True).astype(np.float32).filled(0)
        transform = file.transform
    step = 1 / _CELLS_PER_DEGREE
    means = np.zeros((2, _CELLS_PER_DEGREE, _CELLS_PER_DEGREE), np.float32)
    reproject(
        np.stack([heights, (heights != 0).astype(np.float32)]),  # the sea is at exactly zero
        means,
        src_transform=transform,
        src_crs="EPSG:4326",
        dst_transform=rasterio.Affine(step, 0, (west + 180) % 360 - 180, 0, -step, south + 1),
        dst_crs="EPSG:4326",
        resampling=Resampling.average,
    )
    height, land = means
    return np.where(land >= _LEAST_LAND, height / np.maximum(land, _LEAST_LAND), np.nan).round(1)


def _is_whole_list(path: Path) -> bool:
    lines = path.read_text(errors="replace").split()
    return bool(lines) and all(_NAME.search(line) for line in (lines[0], lines[-1]))


def _is_whole_tile(path: Path) -> bool:
    try:
        with rasterio.open(path, driver="GTiff") as file:
            file.read(1)
    except rasterio.RasterioIOError:
        return False
    return True
