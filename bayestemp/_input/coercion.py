"""Take a network as it is, and read anything else."""

import re
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.variables import NAMES, TEMPERATURES, Variable

_CF_MARKS = {"ancillary_variables", "flag_meanings", "valid_range", "valid_min", "valid_max"}
_CF_MARKS |= {"bounds", "missing_value", "_FillValue", "scale_factor"}
_UTC_OFFSET = re.compile(r":\d[\d.]*\s*[A-Z]*[+-][0:]*[1-9]")


def as_network(data: Any) -> xr.Dataset:
    if _is_network(data):
        return data
    from bayestemp._input.network import read_network  # the readers take a while to load

    return read_network(data)


def _is_network(data: object) -> bool:
    """Whether it is laid out as `read_network` returns it, and so can be used as it is."""
    return (
        isinstance(data, xr.Dataset)
        and {"station", "time"} <= set(data.indexes)
        and all(name in data and set(data[name].dims) == {"station", "time"} for name in NAMES)
        and _is_daily(data["time"].values)
        and all(_has_our_units(data[variable.name], variable) for variable in TEMPERATURES)
        and _has_our_places(data)
        and not _needs_cf_reader(data)
    )


def _needs_cf_reader(data: xr.Dataset) -> bool:
    """Whether flags, limits, time bounds or a time zone may change its values or dates."""
    time = data["time"].encoding
    return (
        any(_CF_MARKS & set(variable.attrs) for variable in data.variables.values())
        or "bounds" in time
        or bool(_UTC_OFFSET.search(time.get("units", "")))
    )


def _is_daily(time: np.ndarray) -> bool:
    return time.dtype.kind == "M" and len(np.unique(time.astype("datetime64[D]"))) == len(time)


def _has_our_units(series: xr.DataArray, variable: Variable) -> bool:
    """Arithmetic can drop a network's unit, so then its values must vouch for it."""
    if "units" in series.attrs:
        return series.attrs["units"] == variable.units
    return series.dtype.kind in "fi" and not variable.impossible(series).any()


def _has_our_places(data: xr.Dataset) -> bool:
    """Whether nothing along `station` may be a coordinate under another name, or in feet."""
    ours = {"lat", "lon", "elevation"}
    along = {name for name, variable in data.variables.items() if variable.dims == ("station",)}
    in_metres = "elevation" not in along or data["elevation"].attrs.get("units", "m") == "m"
    return in_metres and (ours <= along or along <= {*ours, "station", "name"})
