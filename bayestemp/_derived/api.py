"""`derive`: add sunshine, humidity and evaporation to an ensemble."""

import zlib
from typing import Any

import cftime
import dask
import numpy as np
import xarray as xr

from bayestemp._core.atomic import PathLike
from bayestemp._core.errors import InputError, listed
from bayestemp._core.seeds import choose_seed
from bayestemp._core.variables import VARIABLES
from bayestemp._derived.blocks import Deriver
from bayestemp._derived.variables import DERIVED, WIND, checked_wind
from bayestemp._ensemble.guarded import guarded
from bayestemp._ensemble.opening import as_ensemble, require
from bayestemp._places.layout import CF_ATTRIBUTES, checked_numbers

_BLOCK_BYTES = 16_000_000  # of each variable, where the ensemble has no chunks of its own
_CAUTION = "Derived from temperature and precipitation; not fitted to the stations."


def derive(
    ensemble: xr.Dataset | PathLike, *, seed: int | None = None, wind: float = WIND
) -> xr.Dataset:
    """Add radiation, dew point, relative humidity and reference evapotranspiration, lazily.

    They are derived from temperature and precipitation by formulas that are the same everywhere,
    with noise for what those do not tell. They are not fitted to your stations: the manual
    says how wrong they are. A day's values depend on the seed, the member, the place and the half
    year up to that day, so select days afterwards.

    Parameters
    ----------
    ensemble : xarray.Dataset or path
        What `simulate` returns, or its NetCDF or Zarr file. Any daily Dataset serves that has
        ``tasmin``, ``tasmax`` and ``pr``, with ``time``, ``lat``, ``lon`` and ``elevation``.
    seed : int, optional
        By default the ensemble's, or else a fresh one. Each new variable records it.
    wind : float
        The speed in m/s at 2 m, on every day. The default is FAO's. It changes only ``evspsblpot``.

    Returns
    -------
    xarray.Dataset
        The ensemble with ``rsds`` (W m-2), ``tdps`` (°C), ``hurs`` (%) and ``evspsblpot`` (FAO-56,
        mm a day), backed by Dask. They are missing on days that lack any of the three.

    Examples
    --------
    >>> year = {"start": "2031-01-01", "end": "2031-12-31"}
    >>> ensemble = bt.simulate("fit.nc", "sites.csv", **year, members=2, seed=2)
    >>> bt.derive(ensemble, wind=3.0).evspsblpot.attrs["units"]
    'mm d-1'
    """
    wind = checked_wind(wind)
    data = as_ensemble(ensemble)
    require(data, VARIABLES, ("time", *CF_ATTRIBUTES), "to derive sunshine and evaporation")
    seed = choose_seed(data.attrs.get("seed") if seed is None else seed)
    given = [data[variable.cf_name].variable for variable in VARIABLES]
    like = max(given, key=lambda variable: variable.ndim)
    places = {dim: n for dim, n in like.sizes.items() if dim not in ("realization", "time")}
    sizes = {"realization": like.sizes.get("realization", 1), "time": data.time.size, **places}
    if not all(sizes.values()):
        raise InputError("The ensemble holds no values. Check what was selected from it.")

    deriver = Deriver(_members(data), *_days(data["time"]), seed, wind)
    arrays = _chunked([variable.set_dims(sizes) for variable in given])
    stacked = deriver.lazy(arrays, _places(data, places))
    absent = {dim: 0 for dim in sizes if dim not in like.dims}
    common = {"cell_methods": "time: mean", "comment": _CAUTION, "seed": seed}
    common |= {key: like.attrs[key] for key in ("grid_mapping",) if key in like.attrs}
    added = {}
    for values, (name, attributes) in zip(stacked, DERIVED.items(), strict=True):
        variable = xr.Variable(list(sizes), values, attributes | common)
        added[name] = variable.isel(absent).transpose(*like.dims)
        guarded(added[name].data)
    added["evspsblpot"].attrs |= {
        "wind_speed": wind,
        "comment": f"{_CAUTION} The wind is assumed to be {wind:g} m/s at 2 m on every day.",
    }
    return data.assign(added)


def _chunked(variables: list[xr.Variable]) -> list[Any]:
    first = variables[0]
    if first.chunks is None:
        with dask.config.set({"array.chunk-size": _BLOCK_BYTES}):
            first = first.chunk(dict.fromkeys(first.dims, "auto") | {"time": -1})
    return [first.data, *(other.chunk(first.chunksizes).data for other in variables[1:])]


def _members(data: xr.Dataset) -> np.ndarray:
    """Number the members by their labels, so that a selection keeps its noise."""
    if "realization" not in data.coords and "realization" not in data.dims:
        return np.zeros(1, int)
    labels = np.atleast_1d(data["realization"].values).tolist()
    return np.array(
        [n if isinstance(n, int) and n >= 0 else zlib.crc32(str(n).encode()) for n in labels]
    )


def _days(time: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's number, and its day of the year from 0."""
    dates = np.atleast_1d(time.values)
    if dates.dtype.kind == "M":
        dates = dates.astype("datetime64[D]")
        day, day_of_year = dates.astype(int), (dates - dates.astype("datetime64[Y]")).astype(int)
    elif isinstance(dates[0], cftime.datetime):
        day = np.floor(cftime.date2num(dates, "days since 1970-01-01")).astype(int)
        day_of_year = np.array([date.dayofyr - 1 for date in dates])
    else:
        raise InputError(f"The ensemble's time holds {dates.dtype}. Give it dates.")
    if len(day) > 1 and np.diff(day).min() != 1:
        raise InputError(
            "The ensemble does not go forward day by day. Sort it by time, and derive before you "
            "take means over time."
        )
    return day, day_of_year


def _places(data: xr.Dataset, sizes: dict[Any, int]) -> Any:
    """Return lat, lon and elevation, stacked and checked; later, if Dask holds them."""
    labels = [str(site) for site in data["site"].values] if list(sizes) == ["site"] else None
    given = [data[name].variable for name in CF_ATTRIBUTES]
    stack = dask.delayed(_stacked) if any(variable.chunks for variable in given) else _stacked
    return stack(given, sizes, labels)


def _stacked(given: list[xr.Variable], sizes: dict[Any, int], labels: list[str] | None) -> Any:
    pairs = zip(given, CF_ATTRIBUTES, strict=True)
    places = np.array([checked_numbers(variable, name, sizes, labels) for variable, name in pairs])
    unknown = np.isnan(places[2])  # as a grid's masked cells may be
    if unknown.all() or (labels and unknown.any()):
        where = f" at {listed(np.array(labels)[unknown])}" if labels else ""
        raise InputError(f"The ensemble has no elevation{where}. Give it one, in metres.")
    return places
