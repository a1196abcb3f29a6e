"""A raster that answers in latitude and longitude, whatever its file holds."""

import os
from dataclasses import replace
from functools import cached_property
from numbers import Real
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayestemp._core.atomic import PathLike
from bayestemp._core.errors import InputError
from bayestemp._core.geometry import EARTH_RADIUS_KM, cartesian, wrap_longitude
from bayestemp._rasters import resampling
from bayestemp._rasters.box import Box, BoxLike, read_box
from bayestemp._rasters.cells import Cells
from bayestemp._rasters.classes import check_not_classes
from bayestemp._rasters.geotiff import geotiff_cells
from bayestemp._rasters.heights import in_metres
from bayestemp._rasters.netcdf import array_cells, netcdf_cells

MOST_CELLS = 200_000_000
_SLACK = 1e-6  # degrees by which a centre may miss a box that was typed to hold it


class Raster:
    """Values over the Earth, read from their file only where they are asked for."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self.name = cells.name

    def sample(self, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
        """Interpolate bilinearly among cells with data; NaN outside and on no-data cells."""
        lat, lon = np.broadcast_arrays(np.asarray(lat, float), np.asarray(lon, float))
        return resampling.bilinear(self._cells, lat.ravel(), lon.ravel()).reshape(lat.shape)

    @cached_property
    def resolution(self) -> float:
        """Degrees of latitude per cell; for a projected raster, at its middle."""
        cells = self._cells
        if cells.projection is None:
            return float(np.ptp(cells.y_edges) / len(cells.y))
        row = len(cells.y) // 2
        ends = cells.projection.to_degrees(np.full(2, cells.x.mean()), cells.y_edges[row : row + 2])
        degrees = np.degrees(np.linalg.norm(np.diff(cartesian(*ends), axis=0)) / EARTH_RADIUS_KM)
        return float(f"{degrees:.3g}")

    @cached_property
    def bounds(self) -> Box:
        """West, south, east, north; east passes 180 across the date line."""
        cells = self._cells
        lat, lon = cells.y_edges, cells.x_edges
        if cells.projection is not None:
            # PROJ's transform_bounds follows only the outline, which may lie off the Earth.
            x, y = np.meshgrid(*(np.linspace(axis[0], axis[-1], 201) for axis in (lon, lat)))
            lat, lon = cells.projection.to_degrees(x.ravel(), y.ravel())
            lat, lon = lat[np.isfinite(lat)], np.sort(lon[np.isfinite(lon)])
            if not len(lat):
                raise InputError(f"{self.name} is off the Earth. Check its coordinate system.")
            gaps = np.diff(lon, prepend=lon[-1] - 360)
            lon = np.where(lon < lon[gaps.argmax()], lon + 360, lon)
            poles = np.array([-90.0, 90.0])
            x, y = cells.projection.to_axes(poles, np.zeros(2))
            held = (cells.x[0] < x) & (x < cells.x[-1]) & (cells.y[0] < y) & (y < cells.y[-1])
            if held.any():
                lat, lon = np.r_[lat, poles[held]], np.array([-180.0, 180.0])
        west = -180.0 if np.ptp(lon) > 360 - _SLACK else float(wrap_longitude(lon.min()))
        east = west + min(float(np.ptp(lon)), 360)
        return Box(west, max(float(lat.min()), -90), east, min(float(lat.max()), 90))

    def on_grid(self, bbox: BoxLike | None = None, resolution: float | None = None) -> xr.DataArray:
        """Return the cells whose centres lie in the box, on ascending `lat` and `lon`.

        They are the raster's own if it is in degrees and no resolution is asked for. Otherwise
        their edges are multiples of the resolution, so a cell is the same in any box.
        """
        if resolution is not None and not (isinstance(resolution, Real) and 0 < resolution <= 90):
            raise InputError(
                f"The resolution must be in degrees, above 0 and up to 90, not {resolution!r}. "
                "0.01 is about 1 km."
            )
        box = self.bounds if bbox is None else self._clip(read_box(bbox))
        if resolution is None and self._cells.projection is None:
            lat, lon, values = self._own_cells(box)
        else:
            step = resolution or self.resolution
            self._check_size((box.north - box.south) / step, (box.east - box.west) / step)
            lat, lon = _lattice(box.south, box.north, step), _lattice(box.west, box.east, step)
            self._check_any(lat, lon, box, step)
            values = resampling.resample(self._cells, lat, lon, step, self.resolution)
        coords = {"lat": np.round(lat, 10), "lon": np.round(lon, 10)}
        return xr.DataArray(values, coords, ("lat", "lon"))

    def _clip(self, box: Box) -> Box:
        own = self.bounds
        south, north = max(box.south, own.south), min(box.north, own.north)
        spans = [(box.west, box.east)]
        if own.east - own.west < 360 - _SLACK:
            turns = (-360, 0, 360)
            spans = [(max(box.west + t, own.west), min(box.east + t, own.east)) for t in turns]
            spans = [(west, east) for west, east in spans if west <= east]
        if box.east - box.west > 360 - _SLACK:
            spans = [(own.west, own.east)]
        if south > north or len(spans) != 1:
            meets = "takes two opposite ends of" if south <= north and spans else "is outside"
            raise InputError(
                f"The box {box} {meets} {self.name}, which covers {own}. The order is "
                "west,south,east,north, and western longitudes are negative."
            )
        return read_box((spans[0][0], south, spans[0][1], north))

    def _own_cells(self, box: Box) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cells = self._cells
        rows = np.flatnonzero((cells.y >= box.south - _SLACK) & (cells.y <= box.north + _SLACK))
        lon = cells.x - 360 * np.floor((cells.x - box.west + _SLACK) / 360)
        columns = np.argsort(lon)[: np.count_nonzero(lon <= box.east + _SLACK)]
        self._check_any(rows, columns, box, self.resolution)
        self._check_size(len(rows), len(columns))
        values = resampling.window(cells, slice(rows[0], rows[-1] + 1), columns)
        return cells.y[rows], lon[columns], values

    def _check_any(self, rows: np.ndarray, columns: np.ndarray, box: Box, step: float) -> None:
        if not len(rows) or not len(columns):
            raise InputError(
                f"The box {box} holds no centre of a {step:.4g}° cell of {self.name}. Widen the "
                "box, or ask for a finer resolution (in degrees: 0.01 is about 1 km)."
            )

    def _check_size(self, rows: float, columns: float) -> None:
        if max(rows, 1) * max(columns, 1) > MOST_CELLS:
            raise InputError(
                f"A grid of {rows:,.0f} by {columns:,.0f} cells from {self.name} is too big: the "
                f"limit is {MOST_CELLS:,} cells. Give a smaller box or a coarser resolution."
            )


RasterLike = PathLike | xr.DataArray | xr.Dataset | Raster


def _lattice(low: float, high: float, step: float) -> np.ndarray:
    first, last = np.ceil((low - _SLACK) / step - 0.5), np.floor((high + _SLACK) / step - 0.5)
    return (np.arange(first, last + 1) + 0.5) * step


def _file_cells(path: Path) -> Cells:
    if not path.is_file():
        found = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {found}. Give a GeoTIFF or NetCDF file.")
    with path.open("rb") as file:
        is_netcdf = file.read(4).startswith((b"CDF", b"\x89HDF"))
    return netcdf_cells(path) if is_netcdf else geotiff_cells(path)


def open_raster(source: RasterLike, *, elevation: bool = True) -> Raster:
    """Open a GeoTIFF or NetCDF file or an xarray object; elevations are turned into metres."""
    if isinstance(source, Raster):
        return source
    if isinstance(source, xr.DataArray | xr.Dataset):
        cells = array_cells(source, "the DEM" if elevation else "the raster")
    elif isinstance(source, str | os.PathLike):
        cells = _file_cells(Path(source).expanduser())
    else:
        raise InputError(
            f"Give a GeoTIFF or NetCDF file or an xarray object, not {type(source).__name__}."
        )
    if cells.projection is None:
        if abs(cells.y).max() > 90 + _SLACK or np.ptp(cells.x) > 361:
            raise InputError(
                f"{cells.name} claims to be in degrees, but its latitudes run from {cells.y[0]:g} "
                f"to {cells.y[-1]:g} and its longitudes from {cells.x[0]:g} to {cells.x[-1]:g}. "
                "Check its coordinate system, and that the two are not swapped."
            )
        # Some global files hold the seam's meridian twice.
        once = np.count_nonzero(cells.x < cells.x[0] + 360 - _SLACK)
        cells = replace(cells, x=cells.x[:once], x_edges=cells.x_edges[: once + 1])
    check_not_classes(cells, elevation=elevation)
    return Raster(in_metres(cells) if elevation else cells)
