"""The shapes that places come in, and the flat list that the numerics work on."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.errors import InputError, listed
from bayestemp._core.geometry import Points, wrap_longitude
from bayestemp._core.lengths import metres_in
from bayestemp._core.memory import require_memory
from bayestemp._places import parts

CF_ATTRIBUTES = {
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
    "elevation": {"standard_name": "surface_altitude", "long_name": "elevation", "units": "m"},
}
_LIMITS = {"lat": (-90, 90), "lon": (-360, 540), "elevation": (-500, 9000)}
_BYTES_PER_CELL, _BYTES_PER_PLACE = 32, 160  # of any cell, and more of one that is not masked
_REMEDY = "Make them with bt.sites(table) or bt.grid(dem)."


class Layout:
    """Checked places: sites, areas, or a grid whose cells without an elevation are masked.

    Attributes
    ----------
    dims, shape : ("site",) or ("lat", "lon"), and their lengths
    coords : those of a result, `elevation` among them, with CF attributes
    mask : True for each place that is computed, in `shape`
    points : those places in flat order, or the areas' cells; longitudes within [-180, 180)
    labels : the ids of the sites or areas, or None for a grid
    shares : for areas, each point's share in each, as a sparse matrix; otherwise None
    """

    def __init__(self, places: Any) -> None:
        places = as_places(places)
        check_room(*count_places(places))
        self.is_grid = "site" not in places.dims
        self.dims: tuple[str, ...] = ("lat", "lon") if self.is_grid else ("site",)
        self.shape = tuple(places.sizes[dim] for dim in self.dims)
        self.labels = None if self.is_grid else _labels(places)
        lat, lon, elevation = (self._numbers(places, name) for name in CF_ATTRIBUTES)
        self.coords = {
            "lat": xr.Variable(self.dims[0], lat, dict(CF_ATTRIBUTES["lat"])),
            "lon": xr.Variable(self.dims[-1], lon, dict(CF_ATTRIBUTES["lon"])),
            "elevation": xr.Variable(self.dims, elevation, dict(CF_ATTRIBUTES["elevation"])),
        }
        if self.is_grid:
            self.coords["lat"].attrs["axis"], self.coords["lon"].attrs["axis"] = "Y", "X"
            self.mask = ~np.isnan(elevation)
            lat, lon = np.broadcast_arrays(lat[:, None], lon)
        else:
            attributes = {"long_name": "site id", "cf_role": "timeseries_id"}
            self.coords["site"] = xr.Variable("site", np.array(self.labels, object), attributes)
            self.mask = np.ones(self.shape, bool)
        if not self.mask.any():
            raise InputError("There are no places: the selection is empty, or all of it is masked.")
        self.points = Points(lat[self.mask], wrap_longitude(lon[self.mask]), elevation[self.mask])
        self.shares: Any = None
        if parts.PART in places.dims:
            self.points, self.shares = parts.read_parts(places)
            for name in (name for name in parts.DESCRIPTIONS if name in places.variables):
                values = np.atleast_1d(places[name].values)
                values = values.astype(object) if values.dtype.kind in "UT" else values
                self.coords[name] = xr.Variable("site", values, dict(parts.DESCRIPTIONS[name]))

    @property
    def has_areas(self) -> bool:
        return self.shares is not None

    @property
    def point_labels(self) -> list[str] | None:
        """The points' ids, or None if they are cells."""
        return None if self.has_areas else self.labels

    @property
    def positions(self) -> np.ndarray:
        """Each place's position among those that are not masked, or else -1, in `shape`."""
        positions = np.full(self.shape, -1, np.int32)
        positions[self.mask] = np.arange(np.count_nonzero(self.mask))
        return positions

    def averaged(self, values: np.ndarray) -> np.ndarray:
        """Turn (..., points) into the areas' means. Other places are their points."""
        return parts.means(self.shares, values) if self.has_areas else values

    def expand(self, values: np.ndarray) -> np.ndarray:
        """Turn (..., points) into (..., *shape), with NaN in masked cells."""
        shape = (*values.shape[:-1], *self.shape)
        if self.mask.all():
            return values.reshape(shape)
        full = np.full(shape, np.nan, np.result_type(values, np.float32))
        full[..., self.mask] = values
        return full

    def _numbers(self, places: xr.Dataset, name: str) -> np.ndarray:
        dims = (name,) if self.is_grid and name != "elevation" else self.dims
        if name not in places.variables:
            if name == "elevation" and not self.is_grid:
                return np.full(self.shape, np.nan)
            raise InputError(f"The places have no {name!r}. {_REMEDY}")
        sizes = {dim: places.sizes[dim] for dim in dims}
        return checked_numbers(places[name].variable, name, sizes, self.labels)


def checked_numbers(
    variable: xr.Variable, name: str, sizes: dict[str, int], labels: list[str] | None
) -> np.ndarray:
    """Return the places' lat, lon or elevation along the dimensions given, in degrees or metres."""
    if not set(variable.dims) <= set(sizes) or variable.dtype.kind not in "iuf":
        raise InputError(
            f"The places' {name!r} must be numbers along {listed(sizes)}, not "
            f"{variable.dtype} along {listed(variable.dims)}."
        )
    values = variable.set_dims(sizes).values.astype(float)
    if name == "elevation":
        values *= metres_in(str(variable.attrs.get("units", ""))) or 1
    low, high = _LIMITS[name]
    wrong = (values < low) | (values > high) | (np.isnan(values) & (name != "elevation"))
    if wrong.any():
        where = f" at {listed(np.array(labels)[wrong])}" if labels else ""
        raise InputError(
            f"The places' {name!r} is {listed(values[wrong], 3)}{where}. It must be from "
            f"{low} to {high} {CF_ATTRIBUTES[name]['units']}."
        )
    return values


def check_room(cells: float, land: float = 0) -> None:
    """Refuse more cells than the memory holds, of which `land` are to be computed."""
    require_memory(
        _BYTES_PER_CELL * cells + _BYTES_PER_PLACE * land,
        f"A set of {cells:,.0f} places is too big: it",
        "Give a smaller box (--bbox), a coarser resolution (--resolution) or fewer sites.",
    )


def count_places(places: xr.Dataset) -> tuple[int, int]:
    """Return the number of places, and how many of them are not masked."""
    if "site" in places.dims:
        count = max(places.sizes["site"], places.sizes.get(parts.PART, 0))
        return count, count
    cells = math.prod(places.sizes[dim] for dim in ("lat", "lon"))
    check_room(cells)  # before a lazy elevation is read
    return cells, min(int(places["elevation"].count()), cells) if "elevation" in places else cells


def as_places(places: Any) -> xr.Dataset:
    if isinstance(places, xr.DataArray):
        places = places.to_dataset(name="elevation")
    if not isinstance(places, xr.Dataset) or ("station" in places and "site" not in places):
        from bayestemp._places.sites import sites

        return sites(places)
    if "site" in places.variables or "site" in places.dims:
        # Selecting one site or one row leaves a scalar where the dimension was.
        if "site" in places.dims:
            return places
        own = places.drop_dims(parts.PART, errors="ignore").expand_dims("site")
        return own.assign({name: v.variable for name, v in places.items() if parts.PART in v.dims})
    if not {"lat", "lon"} <= set(places.variables):
        raise InputError(f"The places have neither sites nor axes of lat and lon. {_REMEDY}")
    places = places.expand_dims([name for name in ("lat", "lon") if not places[name].ndim])
    if not {"lat", "lon"} <= set(places.dims):
        raise InputError(
            f"The places lie along {listed(places['lat'].dims)}. Rename that dimension to 'site'."
        )
    return places


def _labels(places: xr.Dataset) -> list[str]:
    labels = pd.Index([str(label) for label in places["site"].values])
    if labels.has_duplicates:
        repeated = listed(labels[labels.duplicated()].unique())
        raise InputError(f"Some site ids stand more than once: {repeated}. Give each its own.")
    return list(labels)
