"""Rasters in NetCDF files and xarray objects."""

from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError, listed
from bayestemp._core.geometry import cell_edges
from bayestemp._core.netcdf import open_netcdf
from bayestemp._rasters.cells import Cells, Projection, is_lat_lon, metres_in

_HEIGHT_NAMES = {
    *("elevation", "elev", "dem", "altitude", "alt", "height", "orog", "topo", "hgt", "z"),
    *("surface_altitude", "height_above_mean_sea_level", "hsurf", "band1", "band_data"),
}
# Names, standard names, units and `axis` letters that mark an axis.
_DEGREES = {
    "x": {"lon", "long", "longitude", "degrees_east", "degree_east"},
    "y": {"lat", "latitude", "degrees_north", "degree_north"},
}
_PLANE = {
    "x": {"x", "e", "easting", "rlon", "projection_x_coordinate", "grid_longitude"},
    "y": {"y", "n", "northing", "rlat", "projection_y_coordinate", "grid_latitude"},
}


def netcdf_cells(path: Path) -> Cells:
    try:
        data = open_netcdf(path, decode_times=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: the NetCDF file is damaged.") from error
    return array_cells(data, str(path))


def _marks(array: xr.DataArray) -> set[str]:
    texts = [array.name, *(array.attrs.get(key) for key in ("standard_name", "units", "axis"))]
    return {str(text).lower() for text in texts}


def _only_map(data: xr.Dataset, name: str) -> xr.DataArray:
    bounds = {array.attrs.get("bounds") for array in data.coords.values()}
    maps = [
        array
        for array in (data[key] for key in data.variables)
        if array.ndim >= 2
        and array.name not in bounds
        and not _marks(array) & (_DEGREES["x"] | _DEGREES["y"])
    ]
    chosen = maps if len(maps) == 1 else [one for one in maps if _marks(one) & _HEIGHT_NAMES]
    if len(chosen) != 1:
        found = listed(array.name for array in maps) or "none"
        raise InputError(
            f"Cannot tell which variable of {name} is the map (found: {found}). Keep only one, "
            "or name it 'elevation'."
        )
    return chosen[0]


def _find_axis(data: xr.Dataset, array: xr.DataArray, which: str, name: str) -> xr.DataArray:
    lines = [data[key] for key in data.variables if data[key].ndim == 1]
    for marks in (_DEGREES[which], _PLANE[which]):
        for line in lines:
            if line.dims[0] in array.dims and _marks(line) & marks:
                return line
    raise InputError(
        f"{name} has no axes of latitude and longitude, nor of x and y (its dimensions: "
        f"{listed(array.dims)}). Regrid it to such axes, for example with gdalwarp."
    )


def _find_crs(data: xr.Dataset, array: xr.DataArray, name: str) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    mapping = array.attrs.get("grid_mapping") or array.encoding.get("grid_mapping")
    try:
        for key in (mapping, "spatial_ref", "crs"):
            if key in data.variables:
                return CRS.from_cf(data[key].attrs)
        text = array.attrs.get("crs") or data.attrs.get("crs")
        return CRS.from_user_input(text) if text else None
    except (CRSError, KeyError) as error:
        if _marks(_find_axis(data, array, "x", name)) & _DEGREES["x"]:
            return None
        raise InputError(f"Cannot understand the coordinate system of {name}: {error}") from error


def _ascending(axis: xr.DataArray, circular: bool, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the order that sorts an axis, and its sorted values."""
    values, order = np.unique(axis.values.astype(float), return_index=True)
    if len(values) < max(axis.size, 2) or not np.isfinite(values).all():
        raise InputError(f"The axis {axis.name!r} of {name} needs two or more distinct values.")
    gaps = np.diff(values)
    outside = 360 - np.ptp(values)
    if circular and gaps.max() > 1.5 * max(outside, np.median(gaps)):  # cut by the date line
        cut = gaps.argmax() + 1
        values, order = np.r_[values[cut:], values[:cut] + 360], np.roll(order, -cut)
        distinct = np.r_[True, np.diff(values) > 1e-9]
        values, order = values[distinct], order[distinct]
    even = np.linspace(values[0], values[-1], len(values))
    if axis.dtype == np.float32 and np.allclose(values, even, rtol=0, atol=3e-7 * abs(even).max()):
        ends = (float(str(np.float32(end))) for end in values[[0, -1]])
        values = np.linspace(next(ends), next(ends), len(values))
    return order, values


def _read(
    array: xr.Variable, row_order: np.ndarray, column_order: np.ndarray, rows: slice, columns: slice
) -> np.ndarray:
    y, x = row_order[rows], column_order[columns]
    window = array[y.min() : y.max() + 1, x.min() : x.max() + 1].values
    return window[np.ix_(y - y.min(), x - x.min())].astype(float)


def _projection(crs: Any, x: xr.DataArray, y: xr.DataArray, name: str) -> Projection | None:
    if _marks(x) & _DEGREES["x"] and not (crs and crs.is_geographic and crs.is_derived):
        return None
    if crs is None:
        raise InputError(
            f"{name} has axes {x.name!r} and {y.name!r} but no coordinate system. Add a CF "
            "grid_mapping, or name the axes lon and lat if they are degrees."
        )
    if is_lat_lon(crs):
        return None
    scale = 1.0
    if crs.is_projected and "units" in x.attrs:
        length = metres_in(x.attrs["units"], f"The axis {x.name!r} of {name}")
        scale = length / crs.axis_info[0].unit_conversion_factor
        scale = 1.0 if abs(scale - 1) < 1e-5 else scale  # the CRS knows which foot it is
    return Projection(crs, scale * np.eye(2, 3))


def array_cells(source: xr.Dataset | xr.DataArray, name: str) -> Cells:
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name="values")
        key: Hashable = "values"
    else:
        key = _only_map(source, name).name
    array = source[key]
    x, y = (_find_axis(source, array, which, name) for which in "xy")
    if x.dims == y.dims or array.size != x.size * y.size:
        raise InputError(f"{name} is not one map: its dimensions are {dict(array.sizes)}.")
    plain = _marks(x) & _DEGREES["x"] and "grid_mapping" not in array.attrs | array.encoding
    projection = None if plain else _projection(_find_crs(source, array, name), x, y, name)
    columns, x_centres = _ascending(x, projection is None, name)
    rows, y_centres = _ascending(y, False, name)
    # Decoding again serves arrays that were opened raw, with their fill value and scale.
    values = xr.conventions.decode_cf_variable(key, array.variable, decode_times=False)
    values = values.isel({dim: 0 for dim in array.dims if dim not in x.dims + y.dims})
    read = partial(_read, values.transpose(*y.dims, *x.dims), rows, columns)
    unit = str(array.attrs.get("units") or array.attrs.get("unit") or "")
    edges = cell_edges(x_centres), cell_edges(y_centres)
    return Cells(name, *edges, x_centres, y_centres, read, unit, projection)
