"""Find the cell of a climate model that stands for each place, whatever the model's grid."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from bayestemp._core.errors import InputError
from bayestemp._core.geometry import EARTH_RADIUS_KM, cartesian, wrap_longitude
from bayestemp._input.reading.cf.values import attribute

_AXES = {"latitude": ("lat", "north"), "longitude": ("lon", "east")}
_POINT_KM = 130.0  # a point says nothing of its cell, so it is taken for a global model's
_MOST_CELL_KM = 1000.0  # cells further apart are a sample of the grid, and no bigger for it
_INSIDE = 0.75  # of a cell's diagonal: from its centre to a corner, and a little
_BESIDE_KM = 200.0  # beyond a cell's edge, as off a coast that the model masks


class Cells(NamedTuple):
    """One for each place."""

    numbers: dict[str, np.ndarray]  # along each dimension of the grid
    lat: np.ndarray
    lon: np.ndarray
    km: np.ndarray  # from the place to the centre
    inside_km: np.ndarray

    @property
    def outside(self) -> np.ndarray:
        return self.km > self.inside_km

    @property
    def too_far(self) -> np.ndarray:
        return self.km > self.inside_km + _BESIDE_KM


def nearest_cells(data: xr.Dataset, step: xr.DataArray, places: np.ndarray, label: str) -> Cells:
    """Choose among the cells that have a value in one time `step`; `places` is (place, xyz)."""
    lat, lon = _coordinates(data, step, label)
    if others := [dim for dim in step.dims if dim not in (*lat.dims, *lon.dims)]:
        raise InputError(
            f"{label} has {step.sizes[others[0]]} values of {step.name} along {others[0]}. A "
            f"scenario is one run's, near the ground: select one {others[0]}."
        )
    centres = cartesian(*(x.set_dims(step.sizes).transpose(*step.dims).values for x in (lat, lon)))
    has_value = np.flatnonzero(np.isfinite(step.values) & np.isfinite(centres).all(-1))
    if not len(has_value):
        raise InputError(f"{label} has no values of {step.name}. Download it again.")
    km, nearest = KDTree(centres.reshape(-1, 3)[has_value]).query(places)
    flat = has_value[nearest]
    index = np.unravel_index(flat, step.shape) if step.ndim else ()
    x, y, z = centres.reshape(-1, 3)[flat].T
    sides = _sides_by_bounds(data, lat, lon) or _sides(centres, index)
    return Cells(
        dict(zip(map(str, step.dims), index, strict=True)),
        np.degrees(np.arcsin(z / EARTH_RADIUS_KM)),
        wrap_longitude(np.degrees(np.arctan2(y, x))),
        km,
        _INSIDE * np.hypot(*np.minimum(sides, _MOST_CELL_KM)) + np.zeros(len(km)),
    )


def _coordinates(data: xr.Dataset, step: xr.DataArray, label: str) -> list[xr.Variable]:
    """Return the true latitude and longitude, which a projected grid may leave to its mapping."""
    own = {
        str(name): variable.squeeze()
        for name, variable in data.variables.items()
        if set(variable.squeeze().dims) <= set(step.dims) and variable.dtype.kind in "fiu"
    }
    found = [_axis(own, name, *marks) for name, marks in _AXES.items()]
    if found[0] is not None and found[1] is not None:
        return [found[0], found[1]]
    mapping = str(attribute(step.variable, "grid_mapping"))
    if mapping in data.variables and step.ndim == 2 and set(step.dims) <= set(own):
        return _unprojected(data[mapping].attrs, *(own[str(dim)] for dim in step.dims))
    raise InputError(
        f"{label} does not say where its {step.name} lies. It needs the coordinates lat and lon, "
        "or a grid_mapping."
    )


def _axis(own: dict[str, xr.Variable], name: str, short: str, towards: str) -> xr.Variable | None:
    for key, variable in own.items():
        standard, units = (str(variable.attrs.get(x, "")) for x in ("standard_name", "units"))
        named = key.lower() in (name, short, f"nav_{short}") or units.endswith(f"_{towards}")
        if standard == name or (named and not standard.startswith(("grid_", "projection_"))):
            return variable
    return None


def _unprojected(mapping: dict, first: xr.Variable, second: xr.Variable) -> list[xr.Variable]:
    import pyproj

    marks = f"{first.dims[0]} {first.attrs.get('standard_name', '')}".lower().split()
    is_x = any("lon" in mark or mark in ("x", "projection_x_coordinate") for mark in marks)
    x, y = (first, second) if is_x else (second, first)
    sizes = {**y.sizes, **x.sizes}
    x, y = (
        axis.set_dims(sizes) * (1000 if axis.attrs.get("units") == "km" else 1) for axis in (x, y)
    )
    crs = pyproj.CRS.from_cf(mapping)
    to_degrees = pyproj.Transformer.from_crs(crs, crs.source_crs or crs, always_xy=True)
    lon, lat = to_degrees.transform(x.values, y.values)
    return [x.copy(data=lat), x.copy(data=lon)]


def _sides_by_bounds(data: xr.Dataset, *axes: xr.Variable) -> list[float] | None:
    """Return a cell's sides in km at the equator, if both axes have bounds."""
    names = [str(attribute(axis, "bounds")) for axis in axes]
    if not all(name in data.variables and data[name].shape[-1:] == (2,) for name in names):
        return None
    degrees = (np.abs(wrap_longitude(np.diff(data[name].values))).max() for name in names)
    return [float(EARTH_RADIUS_KM * np.radians(side)) for side in degrees]


def _sides(centres: np.ndarray, index: tuple[np.ndarray, ...]) -> list[np.ndarray] | list[float]:
    """Return the km from each cell to the next, along both axes of a grid."""
    if len(index) != 2:
        return [_POINT_KM] * 2
    steps = []
    for axis, own in enumerate(index):
        beside = (*index[:axis], np.where(own > 0, own - 1, 1), *index[axis + 1 :])
        steps.append(np.nan_to_num(np.linalg.norm(centres[index] - centres[beside], axis=-1)))
    return steps
