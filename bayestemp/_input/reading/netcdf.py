"""CF time series, from NetCDF or xarray: one station or many, in arrays full or ragged."""

import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import LABELS, TEMPERATURES, VARIABLES, Variable
from bayestemp._input.reading import limits
from bayestemp._input.reading.content import Content, NotStationData, ValueBatch, places
from bayestemp._input.reading.dates import NO_DATE, check_daily, day_numbers
from bayestemp._input.reading.files import InputFile
from bayestemp._input.reading.headings import COLUMNS_OPTION, PLACE_ROLES, meaning, variable_of
from bayestemp._input.reading.numbers import METRES_PER_FOOT
from bayestemp._input.reading.table import cell_text
from bayestemp._input.reading.units import unit_named

_STANDARD_NAMES = {
    "lat": ("latitude",),
    "lon": ("longitude",),
    "elevation": ("surface_altitude", "altitude", "height_above_mean_sea_level"),
    "name": ("platform_name",),
    "station": ("platform_id",),
}
_BAD = re.compile(r"(?i)bad|fail|suspect|erroneous|invalid|reject")


def is_netcdf(head: bytes) -> bool:
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read_file(file: InputFile, chosen: dict[str, str]) -> Content:
    import netCDF4

    try:
        with warnings.catch_warnings(action="ignore"):
            # From disk, the library fills the lost end of a cut classic file with zeros.
            if isinstance(file.origin, Path) and file.head.startswith(b"\x89HDF"):
                opened = netCDF4.Dataset(file.origin)
            else:
                opened = netCDF4.Dataset("memory", memory=file.data())
            with opened:
                store = xr.backends.NetCDF4DataStore(opened)
                dataset = xr.open_dataset(store, decode_timedelta=False, cache=False)
                return read_dataset(dataset, file.label, file.stem, chosen)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, LookupError, OverflowError, TypeError) as error:
        raise InputError(
            f"{file.label} is a damaged or cut NetCDF file ({error}). Copy or download it again."
        ) from error


def read_dataset(dataset: xr.Dataset, source: str, name: str, chosen: dict[str, str]) -> Content:
    found = {variable: key for variable in VARIABLES if (key := _key(dataset, variable, chosen))}
    if not found:
        raise NotStationData(
            f"{source} has no daily {' or '.join(LABELS)} among {listed(dataset.data_vars)}. "
            f"Name them with {COLUMNS_OPTION}."
        )
    first = dataset[next(iter(found.values()))]
    time = _time(dataset, first, source)
    across = [dim for dim in first.dims if dim != time.dims[-1] and first.sizes[dim] > 1]
    if len(across) > 1 or "realization" in first.dims:
        raise NotStationData(
            f"{source} is a grid or an ensemble, with dimensions {listed(first.dims)}. "
            "Station records have only station and time: select the series first."
        )
    if first.size > limits.STATION_DAYS:
        raise InputError(
            f"{source} has more than the limit of {limits.STATION_DAYS:,} station-days. "
            "Select the stations or years first."
        )
    dimension, station = _station_index(dataset, first, time)
    ids = _ids(dataset, dimension, name, chosen)
    if twice := listed(station for station, count in Counter(ids).items() if count > 1):
        raise InputError(f"{source} has several stations called {twice}. Give each its own id.")
    day = xr.Variable(time.dims, _days(time, source))
    content = Content(source, "CF time series", layout=tuple(found.values()))
    for variable, key in found.items():
        array = dataset[key].variable
        if set(array.dims) != set(first.dims) or array.dtype.kind not in "fiu":
            raise InputError(f"{source}: {key} is not an array of numbers like {first.name}.")
        days, stations, failed = (
            part.set_dims(dict(array.sizes)).values.ravel()
            for part in (day, station, _failed(dataset, key))
        )
        numbers = np.where(days == NO_DATE, np.nan, array.values.ravel())
        unit = unit_named(f"({array.attrs.get('units', '')})")
        content.batches.append(ValueBatch(variable, ids, stations, days, numbers, failed, unit))
    content.places = places(ids, **_place_columns(dataset, dimension, chosen))
    if all(found.get(variable) == variable.name for variable in TEMPERATURES):
        content.usual_unit = "C"
    return content


def place_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Tabulate the places of a network, or of any Dataset with coordinates along one dimension."""
    dimension = next(
        (d for d in dataset.dims if _described(dataset, "lat", d, {}) is not None), None
    )
    ids = _ids(dataset, dimension, "site", {})
    columns = _place_columns(dataset, dimension, {})
    return pd.DataFrame({"station": ids} | columns)


def _key(dataset: xr.Dataset, variable: Variable, chosen: dict[str, str]) -> str | None:
    """Find what the Dataset calls a variable."""
    if chosen.get(variable.name) in dataset.data_vars:
        return chosen[variable.name]
    by_name = [key for key in dataset.data_vars if variable_of(str(key)) == variable]
    by_attributes = [
        key
        for key, array in dataset.data_vars.items()
        if variable_of(str(array.attrs.get("long_name", ""))) == variable
        or (
            str(array.attrs.get("standard_name")) == variable.standard_name
            and f"time: {variable.cell_method}" in str(array.attrs.get("cell_methods"))
        )
    ]
    found = [str(key) for key in by_name or by_attributes]
    if variable.name in found:
        return variable.name
    if len(found) > 1:
        raise InputError(
            f"Several variables could be {variable.name}: {listed(found)}. "
            f"Name one with --columns {variable.name}=NAME."
        )
    return next(iter(found), None)


def _time(dataset: xr.Dataset, values: xr.DataArray, source: str) -> xr.Variable:
    times = [
        array
        for array in dataset.variables.values()
        if array.ndim
        and array.size
        and set(array.dims) <= set(values.dims)
        and (array.dtype.kind == "M" or (array.dtype == object and _is_cftime(array)))
    ]
    if not times:
        raise NotStationData(
            f"{source}: {values.name} has no time coordinate. Give it dates, or CF units such as "
            "'days since 1991-01-01'."
        )
    time = dataset.variables.get("time")
    time = time if any(time is other for other in times) else max(times, key=lambda t: t.size)
    assert time is not None
    if time.ndim == 2 and _described(dataset, "lat", time.dims[1], {}) is not None:
        return time.transpose()
    return time


def _is_cftime(array: xr.Variable) -> bool:
    return hasattr(array.values.flat[0], "timetuple")


def _days(time: xr.Variable, source: str) -> np.ndarray:
    stamps = time.values
    if stamps.dtype.kind == "M":
        days = np.where(np.isnat(stamps), NO_DATE, stamps.astype("datetime64[D]").astype(int))
    else:
        if getattr(stamps.flat[0], "calendar", "") in ("360_day", "all_leap"):
            raise InputError(f"{source} is on a model's calendar. Observations have real dates.")
        dates = np.array([(t.year, t.month, t.day) for t in stamps.ravel()])
        days = day_numbers(*dates.T).reshape(stamps.shape)
    check_daily(days[days != NO_DATE], source)
    return days


def _station_index(
    dataset: xr.Dataset, values: xr.DataArray, time: xr.Variable
) -> tuple[object, xr.Variable]:
    """Return the dimension of the stations, if any, and each value's place along it."""
    along = time.dims[-1]
    for array in dataset.variables.values():
        if str(array.attrs.get("sample_dimension")) == along:
            index = np.repeat(np.arange(array.size), array.values.astype(int))
            return array.dims[0], xr.Variable([along], index)
        if "instance_dimension" in array.attrs and array.dims == (along,):
            dimension = array.attrs["instance_dimension"]
            index = np.arange(dataset.sizes[dimension])[array.values.astype(int)]
            return dimension, xr.Variable([along], index)
    others = sorted((dim for dim in values.dims if dim != along), key=values.sizes.__getitem__)
    if not others:
        return None, xr.Variable([], 0)
    return others[-1], xr.Variable(others[-1:], np.arange(values.sizes[others[-1]], dtype=np.int32))


def _described(
    dataset: xr.Dataset, role: str, dimension: object, chosen: dict[str, str]
) -> xr.Variable | None:
    """Find the variable that gives one fact about each station."""
    ranked = []
    for key, array in dataset.variables.items():
        if array.dims != (dimension,) and not (array.size == 1 == dataset.sizes.get(dimension, 1)):
            continue
        known = meaning(str(key))
        if key == chosen.get(role):
            ranked.append((-3, array))
        elif role == "station" and str(array.attrs.get("cf_role")) == "timeseries_id":
            ranked.append((-2, array))
        elif str(array.attrs.get("standard_name")) in _STANDARD_NAMES[role]:
            ranked.append((-1, array))
        elif known and known[0] == role and str(array.attrs.get("standard_name")) != "height":
            ranked.append((known[1], array))
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _texts(array: xr.Variable) -> list[str]:
    return [cell_text(None if v != v else v).strip() for v in array.values.ravel().tolist()]


def _ids(dataset: xr.Dataset, dimension: object, name: str, chosen: dict[str, str]) -> list[str]:
    for role in ("station", "name"):
        if (array := _described(dataset, role, dimension, chosen)) is not None:
            return _texts(array)
    if dimension in dataset.variables:
        return _texts(dataset.variables[dimension])
    count = dataset.sizes.get(dimension, 1)
    return [name] if count == 1 else [f"{name}-{number + 1}" for number in range(count)]


def _place_columns(dataset: xr.Dataset, dimension: object, chosen: dict[str, str]) -> dict:
    columns: dict[str, object] = {}
    for role in PLACE_ROLES:
        if (array := _described(dataset, role, dimension, chosen)) is None:
            continue
        if role == "name":
            columns[role] = _texts(array)
        elif array.dtype.kind in "fiu":
            scales = {"ft": METRES_PER_FOOT, "feet": METRES_PER_FOOT, "km": 1000}
            # Through text, a float32 46.1 stays 46.1.
            numbers = array.values.ravel().astype(str).astype(float)
            columns[role] = numbers * scales.get(str(array.attrs.get("units")), 1)
    return columns


def _failed(dataset: xr.Dataset, key: str) -> xr.Variable:
    failed = xr.Variable([], False)
    for name in str(dataset[key].attrs.get("ancillary_variables", "")).split():
        flag = dataset.variables.get(name)
        if flag is not None and set(flag.dims) <= set(dataset[key].dims):
            codes = np.atleast_1d(flag.attrs.get("flag_values", []))
            meanings = str(flag.attrs.get("flag_meanings", "")).split()
            bad = [code for code, text in zip(codes, meanings, strict=False) if _BAD.search(text)]
            failed = failed | xr.Variable(flag.dims, np.isin(flag.values, bad))
    return failed
