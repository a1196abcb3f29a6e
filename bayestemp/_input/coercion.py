"""Take a network as it is, and read anything else."""

import re
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.variables import PRCP, TEMPERATURES, VARIABLES, Variable

_CF_MARKS = {"ancillary_variables", "flag_meanings", "valid_range", "valid_min", "valid_max"}
_CF_MARKS |= {"bounds", "missing_value", "_FillValue", "scale_factor"}
_UTC_OFFSET = re.compile(r":\d[\d.]*\s*[A-Z]*[+-][0:]*[1-9]")


def as_network(data: Any, *, precipitation: bool = False) -> xr.Dataset:
    """A Dataset's `prcp` is kept. Other precipitation is read if it is asked for, and is there."""
    if _is_network(data) and not (precipitation and _may_hide_precipitation(data)):
        return data
    from bayestemp._input.network import IF_ANY, read_network  # the readers take a while to load

    items = data if isinstance(data, list | tuple) else [data]
    held = any(isinstance(item, xr.Dataset) and PRCP.name in item for item in items)
    return read_network(data, precipitation=(precipitation or held) and IF_ANY)


def _may_hide_precipitation(data: xr.Dataset) -> bool:
    series = [name for name, array in data.data_vars.items() if array.ndim > 1]
    return PRCP.name not in data and len(series) > len(TEMPERATURES)


def _is_network(data: object) -> bool:
    """Whether it is laid out as `read_network` returns it, and so can be used as it is."""
    return (
        isinstance(data, xr.Dataset)
        and {"station", "time"} <= set(data.indexes)
        and all(variable.name in data for variable in TEMPERATURES)
        and all(_is_ours(data[v.name], v) for v in VARIABLES if v.name in data)
        and _is_daily(data["time"].values)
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


def _is_ours(series: xr.DataArray, variable: Variable) -> bool:
    return set(series.dims) == {"station", "time"} and _has_our_units(series, variable)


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
