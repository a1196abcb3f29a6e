"""Whose each row is: from a column, the title, the row's place or the file's name."""

import re
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP
from bayestemp._input.reading.amounts.headings import split_amount
from bayestemp._input.reading.dates import NO_DATE
from bayestemp._input.reading.headings import split_variable
from bayestemp._input.reading.publisher import Publisher
from bayestemp._input.reading.series import VariableColumn
from bayestemp._input.reading.table import Column, Table, as_name
from bayestemp._input.reading.titles import stated

_LEAST_ROWS = 20  # to judge a column by


class Stations(NamedTuple):
    """`codes` gives each row's index into `ids`, and is -1 where its cell is empty."""

    ids: list[str]
    codes: np.ndarray
    named_in_rows: bool = True
    named_after_file: bool = False


def find_stations(
    table: Table, publisher: Publisher, series: list[VariableColumn], days: np.ndarray
) -> Stations:
    own = _publishers_id(table, publisher)
    everywhere = np.zeros(len(table), np.int32)
    if any(one.station for one in series):
        return Stations([own or _after_file(table, series)], everywhere)
    column = table.role("station") or (None if own else table.role("name"))
    if column and any(column.cells) and not _is_no_id(table, column, days):
        return _from_column(column)
    if "station" not in table.chosen and _dates_repeat(days, series):
        return _from_places(table, days, series)
    return Stations([own or _after_file(table, series)], everywhere, False, not own)


def _publishers_id(table: Table, publisher: Publisher) -> str | None:
    if publisher.id_in_title and (found := stated(table, publisher.title).get("station")):
        return as_name(found[0])
    match = re.search(publisher.id_in_name, table.name) if publisher.id_in_name else None
    return match[1] if match else None


def _from_column(column: Column) -> Stations:
    names = [as_name(cell) for cell in column.cells]
    ids = [name for name in dict.fromkeys(names) if name]
    index = {name: code for code, name in enumerate(ids)}
    return Stations(ids, np.array([index.get(name, -1) for name in names], np.int32)[column.codes])


def _after_file(table: Table, series: list[VariableColumn]) -> str:
    if series[0].variable is PRCP:  # temperatures come first, so there are none
        rest = split_amount(table.name)
        return as_name(table.name if rest is None else rest or _folder(table))
    codes = series[0].column.heading.upper() in ("TN", "TX")
    variable, rest = split_variable(table.name, codes=codes)
    if {one.variable for one in series} - {PRCP} == {variable}:
        return as_name(rest or _folder(table))
    return as_name(table.name)


def _folder(table: Table) -> str:
    return PurePath(table.source).parent.name or "station"


def _is_no_id(table: Table, column: Column, days: np.ndarray) -> bool:
    """A database's `id` may number the rows, and a `code` may describe each day."""
    if column.heading.lower() not in ("id", "code") or len(table) < _LEAST_ROWS:
        return False
    first = [column[row] for row in range(_LEAST_ROWS)]
    if column.heading.lower() == "id" and len(column.cells) >= len(table):
        return all(map(str.isdecimal, first))
    dated = days[days != NO_DATE]
    changes = np.count_nonzero(np.diff(column.codes))
    is_one_record = len(np.unique(dated)) == len(dated) and changes > len(column.cells)
    if is_one_record and not table.given("station"):
        table.note(
            f"{column.label} changes from day to day and no date repeats, so it was not taken for "
            f"the station (--columns station={column.heading} overrides)",
            doubtful=True,
        )
        return True
    return False


def _dates_repeat(days: np.ndarray, series: list[VariableColumn], *keys: Column) -> bool:
    """Whether most days have several different values, even among rows alike in the keys."""
    if len(np.unique(days)) > 0.75 * len(days):
        return False
    values = series[0].column
    rows = (days != NO_DATE) & values.map(lambda cell: bool(re.search(r"\d", cell)))
    if series[0].variable is PRCP:  # stations agree on dry days
        rows &= np.isin(days, days[values.matches(r".*[1-9].*")])
    frame = pd.DataFrame(dict(enumerate([days, *(key.codes for key in keys), values.codes])))[rows]
    counts = frame.drop_duplicates().value_counts(list(range(1 + len(keys))))
    return bool((counts > 1).sum() > len(counts) / 2)


def _from_places(table: Table, days: np.ndarray, series: list[VariableColumn]) -> Stations:
    """Extracts from a grid have a place on every row, and no id."""
    lat, lon = table.role("lat"), table.role("lon")
    if lat and lon and not _dates_repeat(days, series, lat, lon):
        table.note("No station is given, so each place is one, named by its coordinates")
        return _from_column(Column.joined("station", [lat, lon], "_"))
    few = (c for c in table.columns if len(c.cells) < len(table) / 2 + 2 and c.role is None)
    values = [one.column for one in series]
    key = next((c for c in few if c not in values and not _dates_repeat(days, series, c)), None)
    raise InputError(
        f"{table.source}: dates repeat with different values, and no station is given. If the rows "
        "are of several stations, name the column that tells them apart with --columns station="
        f"{(key.heading or key.position) if key else 'NAME'}; if they are hourly, reduce them to "
        "days."
    )
