"""Named places to simulate at."""

from typing import Any

import pandas as pd
import xarray as xr

from bayestemp._core.arguments import as_path
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.geometry import wrap_longitude
from bayestemp._input.findings import Findings
from bayestemp._input.reading.formats import Reader
from bayestemp._input.reading.locate import check_coordinates
from bayestemp._input.reading.options import Options
from bayestemp._rasters.writing import GEOTIFF_ENDINGS

_NO_TABLES = {
    GEOTIFF_ENDINGS: "a raster. Give it to --grid, or to bt.grid",
    (".geojson", ".gpkg", ".shp"): "a GIS file. Give polygons to --areas, or to bt.areas; save "
    "points as a CSV table of station, lat and lon",
}


def sites(table: Any, *, encoding: str | None = None) -> xr.Dataset:
    """Make places to simulate at from a table.

    Parameters
    ----------
    table : path, pandas.DataFrame, dict or xarray.Dataset
        Columns `lat` and `lon` in degrees, an id (`site`, `station`, `name`, or else a column
        that tells the rows apart; without one they are numbered from 1) and perhaps `elevation` in
        metres. A network from `read_network` and a publisher's station list serve too. Several
        sites may share a place.
    encoding : str, optional
        That of a text file which is not UTF-8, such as "cp932". Otherwise it is guessed.

    Returns
    -------
    xarray.Dataset
        `elevation` along `site`, NaN where it was not given, with coordinates `lat` and `lon`.

    Examples
    --------
    >>> farm = bt.sites({"station": ["farm"], "lat": [46.4], "lon": [9.5], "elevation": [900]})
    >>> farm.elevation.sel(site="farm").item()
    900.0
    """
    source = str(as_path(table) or "The table of sites")
    for endings, remedy in _NO_TABLES.items():
        if source.lower().endswith(endings):
            raise InputError(f"{source} is no table of sites, but {remedy}.")
    findings = Findings()
    contents = Reader(findings, Options.checked(encoding=encoding)).read_places(table)
    frames = [c.places for c in contents if c.places is not None and len(c.places)]
    if not frames:
        raise InputError(f"{source} has no places. It needs rows of station, lat and lon.")
    frame = pd.concat(frames)[["lat", "lon", "elevation"]]
    frame = frame[~frame.reset_index().duplicated().to_numpy()]
    if frame.index.has_duplicates:
        repeated = listed(frame.index[frame.index.duplicated()].unique())
        raise InputError(f"{source} has {repeated} at more than one place. Give each its own id.")
    if len(lost := frame.index[frame[["lat", "lon"]].isna().any(axis=1)]):
        raise InputError(
            f"{source} has no latitude or longitude for {listed(lost)}. Fill them in, or delete "
            "those rows."
        )
    check_coordinates(frame, source)
    for text in findings.note_texts(doubtful_only=True):
        warn(f"{text}.")
    return xr.Dataset(
        {"elevation": ("site", frame["elevation"].to_numpy(float, copy=True), {"units": "m"})},
        {
            "site": frame.index.to_numpy(object).astype(str),
            "lat": ("site", frame["lat"].to_numpy(float, copy=True), {"units": "degrees_north"}),
            "lon": ("site", wrap_longitude(frame["lon"]), {"units": "degrees_east"}),
        },
    )
