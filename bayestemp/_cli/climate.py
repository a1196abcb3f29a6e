"""`bayestemp climate`: a fit's normals and their uncertainty, as maps or as a table."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from bayestemp._cli.place_options import (
    add_place_options,
    check_place_options,
    read_places,
    refuse_without,
    show_areas,
)
from bayestemp._core.atomic import check_writable, whole_file, written_as
from bayestemp._core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

LOADS = "bayestemp._fit.result"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="FIT", help="a file from `bayestemp fit`")
    add_place_options(parser)
    add("--encoding", metavar="NAME", help="that of --sites if it is not UTF-8, as in cp932")
    add("--out", metavar="FILE", required=True, help="a .nc, .csv or, for a grid, .tif name")


def run(args: argparse.Namespace) -> None:
    from bayestemp._core.netcdf import save_netcdf
    from bayestemp._core.spreadsheet import as_text
    from bayestemp._core.version import __version__
    from bayestemp._fit.result import as_fit
    from bayestemp._rasters.writing import GEOTIFF_ENDINGS, check_mappable, write_maps

    refuse_without(args, "sites", ["encoding"])
    inputs, ending = [args.fit, *check_place_options(args)], Path(args.out).suffix.lower()
    if ending not in (".nc", ".csv", *GEOTIFF_ENDINGS):
        raise InputError(
            f"Cannot tell the format of {args.out}. End the name in .nc, .csv or .tif."
        )
    path = check_writable(args.out, inputs)
    fit, places = as_fit(args.fit), read_places(args)
    if ending in GEOTIFF_ENDINGS:
        check_mappable(places, path)

    normals = fit.climate(places).assign_attrs(
        Conventions="CF-1.11",
        title="Climate normals: posterior means and standard deviations",
        history=f"Estimated by bayestemp {__version__}",
        model=fit.model,
        version=__version__,
    )
    if ending == ".nc":
        save_netcdf(normals, path)
    elif ending == ".csv":
        with whole_file(path) as scratch:
            as_text(_table(normals)).to_csv(scratch, index=False)
    else:
        write_maps(_maps(normals), path, normals.attrs)
    show_areas(places)
    names = ", ".join(str(name) for name in normals if f"{name}_annual_sd" in normals)
    print(f"Wrote {written_as(path)}: monthly and annual normals of {names}, each with its sd.")


def _table(normals: "xr.Dataset") -> "pd.DataFrame":
    """Return a row for each unmasked place and month."""
    values = list(normals.data_vars)
    table = normals.round(4).to_dataframe([*normals["elevation"].dims, "month"]).reset_index()
    where = ("site", "polygon", "band", "lat", "lon", "elevation", "area", "month")
    return table[[name for name in where if name in table] + values].dropna(subset=values)


def _maps(normals: "xr.Dataset") -> dict[str, "xr.DataArray"]:
    """The annual ones come first, since a GIS opens on the first bands."""
    maps = {str(name): one for name, one in normals.items() if "month" not in one.dims}
    for name, one in normals.items():
        if "month" in one.dims:
            maps |= {f"{name}_{month:02}": one.sel(month=month) for month in one["month"].values}
    return maps
