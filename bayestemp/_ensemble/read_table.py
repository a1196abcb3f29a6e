"""Make an ensemble again of the rows that `simulate` wrote."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.calendar import Days, day_numbers
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.memory import require_memory
from bayestemp._core.spreadsheet import unguarded
from bayestemp._core.variables import VARIABLES
from bayestemp._ensemble.table_file import AGAIN, has_members, read_rows

_KEYS = ("realization", "date", "site")


def is_ensemble_table(source: Any) -> bool:
    """Whether a path or a DataFrame has the column that tells members apart."""
    if isinstance(source, Path):
        return has_members(source)
    return isinstance(source, pd.DataFrame) and _KEYS[0] in map(_plain, source)


def _plain(heading: object) -> str:
    return str(heading).strip(' "').lower()


def read_table(source: Path | pd.DataFrame, label: str) -> xr.Dataset:
    """Return the ensemble on (realization, time, site), with NaN for any rows that it lacks."""
    table = source if isinstance(source, pd.DataFrame) else read_rows(source)
    table = table.rename(columns=_plain)
    variables = [variable for variable in VARIABLES if variable.name in table]
    if not (variables and {*_KEYS} <= {*table} and len(table)):
        raise InputError(
            f"{label} needs rows of {', '.join(_KEYS)} and tmin, tmax or prcp. "
            f"It has {len(table)} of {listed(table)}. {AGAIN}"
        )
    (member, members), (day, dates), (site, sites) = (
        pd.factorize(table[key], sort=key == "realization") for key in _KEYS
    )
    if min(member.min(), day.min(), site.min()) < 0:
        raise InputError(f"{label} has rows without a realization, a site or a date. {AGAIN}")
    days, positions = _days(dates, label)
    shape = (len(members), len(days), len(sites))
    require_memory(4 * (len(variables) + 2) * int(np.prod(shape)), f"Reading {label}", AGAIN)
    cell = np.ravel_multi_index((member, positions[day], site), shape)
    if (twice := np.flatnonzero(np.bincount(cell)[cell] > 1)).size:
        row = ", ".join(f"{key} {table[key].iloc[twice[0]]}" for key in _KEYS)
        raise InputError(f"{label} has more than one row for {row}. {AGAIN}")
    series, whole = {}, np.ones(len(sites), bool)
    for variable in variables:
        values = np.full(shape, np.nan, np.float32)
        values.flat[cell] = _numbers(table[variable.name], label)
        values[np.isinf(values)] = np.nan
        whole &= np.isfinite(values).all((0, 1))
        series[variable.cf_name] = (
            ("realization", "time", "site"),
            values,
            {"units": variable.units},
        )
    if not whole.all():
        warn(f"{label} lacks values at {listed(sites[~whole])}, as if it was edited or cut short.")
    coords = {"realization": _counts(members), "time": _axis(days), "site": _texts(sites)}
    first = np.unique(member, return_index=True)[1]
    for name, kind in (("draw", _counts), ("scenario", _texts)):
        if name in table:
            coords[name] = ("realization", kind(table[name].iloc[first]))
    return xr.Dataset(series, coords)


def _axis(days: Days) -> Any:
    """NumPy's dates are far quicker to make than cftime's, and in seconds they reach any year."""
    if days.calendar == "noleap":
        return days.time_axis()
    return np.arange(days.first, days.stop).astype("datetime64[D]").astype("datetime64[s]")


def _counts(cells: Any) -> np.ndarray:
    """An empty row leaves its whole column in floats."""
    values = np.asarray(cells)
    return values.astype(int) if values.dtype.kind == "f" and (values % 1 == 0).all() else values


def _texts(cells: Any) -> np.ndarray:
    return np.array([unguarded(str(cell)) for cell in cells], object)


def _numbers(column: pd.Series, label: str) -> np.ndarray:
    try:
        return column.to_numpy(np.float32)
    except ValueError as error:
        raise InputError(f"{label} has text in its {column.name}: {error}. {AGAIN}") from error


def _days(dates: Any, label: str) -> tuple[Days, np.ndarray]:
    """Return the days from the first date to the last, and each date's position among them."""
    try:
        parsed = np.asarray(dates).astype("datetime64[D]")
        # NumPy reads a bare number as a year.
        if dates.dtype.kind != "M" and str(parsed[0]) != str(dates[0]).strip()[:10]:
            raise ValueError(dates[0])
    except (ValueError, TypeError) as error:
        raise InputError(f"{label} has dates that are not YYYY-MM-DD: {error}. {AGAIN}") from error
    # It has the real calendar unless it passes over 29 February.
    whole = np.arange(parsed.min(), parsed.max() + np.timedelta64(1, "D"))
    skips = day_numbers(parsed, "noleap")[1].all() and not day_numbers(whole, "noleap")[1].all()
    days = Days.between(whole[0], whole[-1], "noleap" if skips else "gregorian")
    return days, day_numbers(parsed, days.calendar)[0] - days.first
