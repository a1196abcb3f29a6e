"""The Copernicus GLO-90 DEM, whose one-degree tiles are averaged to 30 arc-seconds."""

import math
import re
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from rasterio.warp import Resampling, reproject

from bayestemp._core.atomic import whole_file
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.geometry import wrap_longitude
from bayestemp._core.progress import progress
from bayestemp._input.fetching.batch import for_each
from bayestemp._input.fetching.download import DownloadError, download, holds, server_address
from bayestemp._rasters.box import Box
from bayestemp._rasters.writing import write_geotiff

ADDRESS = "https://copernicus-dem-90m.s3.amazonaws.com"
CREDIT = (
    "Produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. "
    "The organisations in charge of the Copernicus programme by law or by delegation do not incur "
    "any liability for any use of the Copernicus WorldDEM-90."
)
MOST_TILES = 2500
_CELLS_PER_DEGREE = 120
_MARGIN_DEGREES = 0.25  # the terrain model looks at the ground around each place
_LEAST_LAND = 0.25  # the share of a cell that must be land for it to have a height
# `reproject` swaps the warning filters, so two at once let out a warning that it meant to hide.
_WARPING = threading.Lock()
_NAME = re.compile(r"Copernicus_DSM_COG_30_[NS]\d\d_00_[EW]\d{3}_00_DEM")


def address() -> str:
    return server_address("BAYESTEMP_DEM_URL", ADDRESS)


def tile_name(south: int, west: int) -> str:
    west = int(wrap_longitude(west))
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


def write_dem(box: Box, stations: pd.DataFrame, cache: Path, path: Path) -> None:
    """Write the DEM of the whole degrees around a box, with the sea as no data.

    A tile that fails stops it, because the hole would be taken for sea.
    """
    # A tile's pixels are centred on its north and west edges, and stop short of the other two.
    under = {
        station: tile_name(max(math.ceil(lat) - 1, -90), math.floor(lon))
        for station, lat, lon in stations[["lat", "lon"]].itertuples()
    }
    published = _published(cache, set(under.values()))
    rows, columns = _degrees(box)
    corners = {tile_name(south, west): (south, west) for south in rows for west in columns}
    names = [name for name in corners if name in published]
    if not names:
        raise DownloadError(f"{address()}/tileList.txt lists no land in {box}.")
    side = _CELLS_PER_DEGREE
    heights = np.full((len(rows) * side, len(columns) * side), np.nan, np.float32)

    def place(name: str) -> None:
        south, west = corners[name]
        row, column = (south - rows[0]) * side, (west - columns[0]) * side
        heights[row : row + side, column : column + side] = _tile(south, west, cache)[::-1]

    for_each(f"Downloading {len(names):,} DEM tiles", names, place)
    coords = {
        axis: span[0] + (np.arange(len(span) * side) + 0.5) / side
        for axis, span in [("lat", rows), ("lon", columns)]
    }
    attributes = {"units": "m", "source": CREDIT}
    write_geotiff(xr.DataArray(heights, coords, ("lat", "lon"), attrs=attributes), path)
    if at_sea := [station for station, name in under.items() if name not in published]:
        warn(
            f"{address()}/tileList.txt lists no tile under {listed(at_sea)}, so the DEM has sea "
            "there. If that is land, give `fit` another DEM (--dem)."
        )


def _published(cache: Path, expected: set[str]) -> set[str]:
    """Return the names of all tiles. The open sea has none."""
    listing = cache / "tileList.txt"
    if not (holds(listing, _is_whole_list) and expected <= _names(listing)):
        with progress("Downloading the list of DEM tiles"):
            download(f"{address()}/tileList.txt", listing, _is_whole_list)
    return _names(listing)


def _names(listing: Path) -> set[str]:
    return set(_NAME.findall(listing.read_text("ascii", "replace")))


def _tile(south: int, west: int, cache: Path) -> np.ndarray:
    """Return a tile's averaged heights, which are all that the cache keeps of it."""
    name = tile_name(south, west)
    averaged, tile = cache / f"{name}.npy", cache / f"{name}.tif"
    with suppress(FileNotFoundError, ValueError, EOFError):
        return np.load(averaged)
    download(f"{address()}/{name}/{name}.tif", tile, partial(_is_whole_tile, south, west))
    heights = _averaged(tile, south, west)
    with whole_file(averaged) as scratch, scratch.open("wb") as file:
        np.save(file, heights)
    tile.unlink()
    return heights


def _averaged(tile: Path, south: int, west: int) -> np.ndarray:
    with rasterio.open(tile, driver="GTiff") as file:
        heights = file.read(1, masked=True).astype(np.float32).filled(0)
        transform = file.transform
    step = 1 / _CELLS_PER_DEGREE
    means = np.zeros((2, _CELLS_PER_DEGREE, _CELLS_PER_DEGREE), np.float32)
    with _WARPING:
        reproject(
            np.stack([heights, (heights != 0).astype(np.float32)]),  # the sea is at exactly zero
            means,
            src_transform=transform,
            src_crs="EPSG:4326",
            dst_transform=rasterio.Affine(step, 0, int(wrap_longitude(west)), 0, -step, south + 1),
            dst_crs="EPSG:4326",
            resampling=Resampling.average,
        )
    height, land = means
    return np.where(land >= _LEAST_LAND, height / np.maximum(land, _LEAST_LAND), np.nan).round(1)


def _is_whole_list(text: bytes) -> bool:
    lines = text.decode(errors="replace").split()
    return bool(lines) and all(_NAME.search(line) for line in (lines[0], lines[-1]))


def _is_whole_tile(south: int, west: int, data: bytes) -> bool:
    """A tile of another place would leave this one blank, as if it were sea."""
    if not data.startswith((b"II", b"MM")):
        return False
    try:
        with rasterio.MemoryFile(data) as memory, memory.open(driver="GTiff") as file:
            file.read(1)
            bounds = file.bounds
    except rasterio.RasterioIOError:
        return False
    west = int(wrap_longitude(west))
    return np.allclose(bounds, (west, south, west + 1, south + 1), rtol=0, atol=0.1)
