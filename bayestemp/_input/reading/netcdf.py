"""CF time series, from NetCDF or xarray: one station or many, in arrays full or ragged."""

import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.netcdf import FIT_FORMAT_ATTRIBUTE, netcdf_file
from bayestemp._core.variables import PRCP, TEMPERATURES, Variable
from bayestemp._input.reading import limits
from bayestemp._input.reading.amounts.headings import RAIN_RANK, amount_rank, split_amount
from bayestemp._input.reading.amounts.units import depth_named
from bayestemp._input.reading.cf import flags
from bayestemp._input.reading.cf.days import days_of, time_of
from bayestemp._input.reading.cf.stations import NO_STATION, Stations, stations_of
from bayestemp._input.reading.cf.values import Notes, invalid, numbers, unpacked
from bayestemp._input.reading.content import (
    UNREAD_PRECIPITATION,
    Content,
    NotStationData,
    ValueBatch,
    places,
)
from bayestemp._input.reading.dates import NO_DATE
from bayestemp._input.reading.files import InputFile
from bayestemp._input.reading.headings import COLUMNS_OPTION, either, split_variable, variable_of
from bayestemp._input.reading.options import Options
from bayestemp._input.reading.units import unit_named

_AMOUNT = re.compile(r"(lwe_)?(thickness_of_)?(precipitation|rainfall)(_amount|_flux|_rate)?")


def is_netcdf(head: bytes) -> bool:
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read_file(file: InputFile, options: Options) -> Content:
    import netCDF4

    try:
        with warnings.catch_warnings(action="ignore"):
            # From disk, the library fills the lost end of a cut classic file with zeros.
            if isinstance(file.origin, Path) and file.head.startswith(b"\x89HDF"):
                opened = netcdf_file(file.origin)
            else:
                opened = netCDF4.Dataset("memory", memory=file.data())
            with opened:
                store = xr.backends.NetCDF4DataStore(opened)
                dataset = xr.open_dataset(store, decode_cf=False, cache=False)
                return read_dataset(dataset, file.label, file.stem, options)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, LookupError, OverflowError, TypeError) as error:
        raise InputError(
            f"{file.label} is a damaged or cut NetCDF file ({error}). Copy or download it again."
        ) from error


def read_dataset(dataset: xr.Dataset, source: str, name: str, options: Options) -> Content:
    dataset, chosen = unpacked(dataset), options.columns
    notes: Notes = []
    found = {v: key for v in options.variables if (key := _key(dataset, v, chosen, source, notes))}
    ranks = (_rank(str(key), array.variable, PRCP) for key, array in dataset.data_vars.items())
    if unread := not options.precipitation and max(ranks, default=0) > 1:
        notes.append((UNREAD_PRECIPITATION, False))
    if not found and FIT_FORMAT_ATTRIBUTE in dataset.attrs:
        raise NotStationData(
            f"{source} is a fit. Give the stations' own files, or the table of them that "
            "`check --stations-out` writes."
        )
    if not found:
        raise NotStationData(
            f"{source} has no daily {either(options.variables)} among "
            f"{listed(dataset.data_vars) or 'its variables'}. "
            f"Name them with {COLUMNS_OPTION}{f',{PRCP.name}=NAME' * options.precipitation}."
            + f" {UNREAD_PRECIPITATION}."
            * unread
        )
    times = {key: time_of(dataset, key, chosen.get("date"), source) for key in found.values()}
    for key, time in times.items():
        _check_series(dataset[key], dataset.variables[time], source)
    layouts = {key: stations_of(dataset, key, time, chosen, source) for key, time in times.items()}
    stations, *others = (stations for stations, _ in layouts.values())
    if any(other.dimension != stations.dimension for other in others):
        raise InputError(f"{source}: {listed(times)} have different stations. Give each by itself.")
    ids, columns = stations.ids(name, notes), stations.places(notes)
    longitudes = columns.get("lon", np.array([]))
    days = {
        t: days_of(dataset, t, longitudes, source, notes) for t in dict.fromkeys(times.values())
    }

    content = Content(source, "CF time series", layout=tuple(found.values()))
    for variable, key in found.items():
        array = dataset.variables[key]
        day, station, failed = (
            part.set_dims(dict(array.sizes)).values.ravel()
            for part in (days[times[key]], layouts[key][1], flags.failed(dataset, key, notes))
        )
        values = np.where(
            (day == NO_DATE) | (station == NO_STATION), np.nan, numbers(array).ravel()
        )
        failed = failed | invalid(array, values, key, notes)
        unit = (depth_named if variable is PRCP else unit_named)(
            f"({array.attrs.get('units', '')})"
        )
        content.batches.append(ValueBatch(variable, ids, station, day, values, failed, unit))
    flags.note_unclaimed(dataset, notes)
    used = _drop_reserved(content, ids)
    content.places = places(np.array(ids, object), **columns)[used]
    content.notes = list(dict.fromkeys(notes))
    if all(found.get(variable) == variable.name for variable in TEMPERATURES):
        content.usual_unit = "C"
    return content


def place_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Tabulate the places of a network, or of any Dataset with coordinates along one dimension."""
    dataset = unpacked(dataset)
    along = (Stations(dataset, dimension, {}) for dimension in dataset.dims)
    stations = next((one for one in along if one.candidates("lat")), Stations(dataset, None, {}))
    notes: Notes = []
    table = pd.DataFrame({"station": stations.ids("site", notes)} | stations.places(notes))
    for text, doubtful in notes:
        if doubtful:
            warn(f"{text}.")
    return table


def _key(
    dataset: xr.Dataset, variable: Variable, chosen: dict[str, str], source: str, notes: Notes
) -> str | None:
    """Find what the Dataset calls a variable, and tell of others that could have been meant."""
    if (wanted := chosen.get(variable.name)) in dataset.data_vars:
        return wanted
    ranks = {
        str(key): rank
        for key, array in dataset.data_vars.items()
        if (rank := _rank(str(key), array.variable, variable))
    }
    best = [key for key, rank in ranks.items() if rank == max(ranks.values()) > 1]
    option = f"--columns {variable.name}=NAME"
    if len(best) > 1:
        raise InputError(
            f"{source}: several variables could be {variable.name}: {listed(best)}. "
            f"Name one with {option}."
        )
    if not best:
        if ranks:
            notes.append((f"{listed(ranks)} was not read as {variable.name} ({option} does)", True))
        return None
    (key,), array = best, dataset[best[0]]
    rivals = [
        other
        for other, rank in ranks.items()
        if other != key
        and set(dataset[other].dims) == set(array.dims)
        and (rank > 1 or str(dataset[other].attrs.get("units")) == str(array.attrs.get("units")))
    ]
    if wanted:
        notes.append((f"There is no variable {wanted}, so {variable.name} is {key}", True))
    elif rivals:
        notes.append((f"{variable.label} is {key}, not {listed(rivals)} ({option} chooses)", True))
    return key


def _rank(key: str, array: xr.Variable, variable: Variable) -> int:
    """Say how surely an array is a variable. At 1, as for tmin_raw, it is only worth a mention."""
    if key == variable.name:
        return 9
    if flags.is_flag(array) or not array.ndim:
        return 0
    if variable is PRCP:
        return _amount_rank(key, array)
    if variable_of(key) == variable:
        return 3
    methods = str(array.attrs.get("cell_methods"))
    if variable_of(str(array.attrs.get("long_name", ""))) == variable or (
        str(array.attrs.get("standard_name")) == variable.standard_name
        and re.search(rf"(?i)time\w*:\s*{variable.cell_method}", methods)
    ):
        return 2
    return int(split_variable(key)[0] == variable and array.dtype.kind == "f")


def _amount_rank(key: str, array: xr.Variable) -> int:
    """The total goes before rain, which may be only its liquid part."""
    standard_name, units = (str(array.attrs.get(name, "")) for name in ("standard_name", "units"))
    names = [amount_rank(key), amount_rank(str(array.attrs.get("long_name", "")))]
    if array.dtype.kind not in "fiu" or (standard_name and not _AMOUNT.fullmatch(standard_name)):
        return int(names[0] is not None)
    if not standard_name and (names == [None, None] or (units and not depth_named(f"({units})"))):
        return int(split_amount(key) is not None)
    is_rain = "rainfall" in standard_name if standard_name else RAIN_RANK in names
    return 2 + 2 * (not is_rain) + (names[0] is not None)


def _check_series(array: xr.DataArray, time: xr.Variable, source: str) -> None:
    across = [dim for dim in array.dims if dim != time.dims[-1] and array.sizes[dim] > 1]
    if len(across) > 1 or "realization" in array.dims:
        raise NotStationData(
            f"{source} is a grid or an ensemble, with dimensions {listed(array.dims)}. "
            "Station records have only station and time: select the series first."
        )
    if array.size > limits.STATION_DAYS:
        raise InputError(
            f"{source} has more than the limit of {limits.STATION_DAYS:,} station-days. "
            "Select the stations or years first."
        )
    if array.dtype.kind not in "fiu":
        raise InputError(f"{source}: {array.name} is not an array of numbers. Convert it to one.")


def _drop_reserved(content: Content, ids: list[str]) -> np.ndarray:
    """Forget the space kept for later stations, which has no id and no values (CF 9.6)."""
    used = np.array([bool(station) for station in ids], bool)
    if twice := listed(station for station, n in Counter(ids).items() if station and n > 1):
        raise InputError(
            f"{content.source} has several stations called {twice}. Give each its own id, or "
            "name the variable that does with --columns station=NAME."
        )
    for batch in content.batches:
        if not used[batch.station].all():
            raise InputError(
                f"{content.source} has values of a station with no id. Give it one, or name "
                "another variable with --columns station=NAME."
            )
        batch.ids = [station for station in ids if station]
        batch.station = (np.cumsum(used) - 1).astype(batch.station.dtype)[batch.station]
    return used
