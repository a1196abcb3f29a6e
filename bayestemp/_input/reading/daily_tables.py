"""Any table of daily records: long, wide, or one row per variable and day."""

import re
from collections.abc import Callable
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import LABELS, NAMES, TEMPERATURES, TMAX, TMIN, VARIABLES, Variable
from bayestemp._input.findings import Findings
from bayestemp._input.reading.content import Companion, Content, UnknownColumns, ValueBatch
from bayestemp._input.reading.dates import NO_DATE, check_daily, date_columns, read_days
from bayestemp._input.reading.headings import (
    COLUMNS_OPTION,
    meaning,
    same_heading,
    split_variable,
    variable_of,
)
from bayestemp._input.reading.numbers import measurements, unusual_words
from bayestemp._input.reading.station_lists import inline_places, station_list
from bayestemp._input.reading.table import Column, Table, as_name
from bayestemp._input.reading.units import unit_named

Flags = Callable[[Table, Column], np.ndarray | None]
_NOT_STATIONS = ("date", "year", "month", "day", "yearday")
_STATE = re.compile(r"(?i)t[nx](?![a-z])")
_PLAIN = {"station", "date", TMIN.name, TMAX.name}  # this layout is usually in °C
_UNIT_SUFFIX = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


class VariableColumn(NamedTuple):
    """A column of one variable; `station` is set where the heading names it."""

    variable: Variable
    column: Column
    station: str | None = None
    unit: str | None = None


def read(table: Table, findings: Findings) -> Content:
    if table.named("realization") or (table.named("reason") and table.named("variable")):
        raise Companion(f"{table.source} holds results, not observations.")
    has_values = any(map(table.role, (*NAMES, "element", "value")))
    if not has_values and (table.role("lat") or table.named("y")) and _is_list(table):
        return Content(table.source, "station list", places=station_list(table))
    content = read_records(table, findings, "table")
    if _PLAIN.issubset(table.headings):
        content.usual_unit = "C"
    return content


def _is_list(table: Table) -> bool:
    """A list may have a column of opening dates, but has few rows for each station."""
    key = table.role("station") or table.role("name")
    return not table.role("date") or (key is not None and len(key.cells) > len(table) / 2)


def read_records(
    table: Table,
    findings: Findings,
    format: str,
    *,
    flags: Flags | None = None,
    series: list[VariableColumn] | None = None,
    station: str | None = None,
) -> Content:
    """Read a table. A publisher's reader adds its flags, and what its title or headings say."""
    dates = date_columns(table)
    series = series or _find_series(table, dates)
    if not dates:
        raise InputError(
            f"{table.source} has no date column among {listed(map(repr, table.headings), 10)}. "
            "Name it with --columns date=NAME, or year=NAME,month=NAME,day=NAME."
        )
    days = read_days(table, dates, findings)
    remarks = _remark_rows(table, dates, days, series, findings)
    if remarks.any():
        series = [one._replace(column=one.column.where(~remarks)) for one in series]
    ids, codes = _stations(table, station, series)
    content = Content(table.source, format, layout=tuple(table.headings))
    used = np.zeros(len(table), bool)
    for one in series:
        numbers, unit = measurements(table, one.column)
        if one.station is None:  # the F of a heading such as `Site F` is part of an id
            unit = unit or unit_named(one.column.heading)
        if odd := unusual_words(one.column):
            text = f"Cells such as {odd[0][:20]!r} were taken as missing"
            findings.note(text, table.source, doubtful=True)
        # Tables with 31 rows to every month fill the days that do not exist with a code.
        numbers[(days == NO_DATE) & np.isin(np.abs(numbers), [99, 99.9, 999, 999.9, 9999])] = np.nan
        present = ~np.isnan(numbers)
        _check_rows(table, dates, present & (days == NO_DATE), present & (codes < 0))
        used |= present
        failed = flags(table, one.column) if flags else None
        content.batches.append(
            ValueBatch(
                one.variable,
                [one.station] if one.station else ids,
                np.zeros_like(codes) if one.station else np.maximum(codes, 0),
                days,
                numbers,
                np.zeros(len(table), bool) if failed is None else failed,
                one.unit or unit or _title_unit(table, numbers[present]),
            )
        )
    check_daily(days[days != NO_DATE], table.source)
    if not any(one.station for one in series):
        content.named_after_file = not (station or table.role("station") or table.role("name"))
        content.places = inline_places(table, ids, np.where(used, codes, -1))
    return content


def _find_series(table: Table, dates: list[Column]) -> list[VariableColumn]:
    found = [VariableColumn(v, column) for v in VARIABLES if (column := table.role(v.name))]
    element, value = table.role("element"), table.role("value")
    if len(found) == 1 and not table.role("station") and len(wide := _by_heading(table)) > 1:
        found = wide if all(one.station for one in wide) else found
    if not found and element and value:
        found = _by_element(table, element, value)
    elif not found:
        found = _by_heading(table) if not table.role("station") else []
        found = [one for one in found if one.station] or _by_file_name(table, dates)
    pair_named = TMIN.name in table.chosen and TMAX.name in table.chosen
    lone = sum(one.variable in TEMPERATURES for one in found) == 1
    if not found or (pair_named and lone and len(table.columns) > 3):
        raise UnknownColumns(
            f"{table.source} has no {'pair of columns' if found else 'column'} for "
            f"{' and '.join(LABELS)} among {listed(map(repr, table.headings), 10)}. Name them with "
            f"{COLUMNS_OPTION}; if each column is a station, put {' or '.join(NAMES)} in the "
            "file's name."
        )
    return found


def _by_element(table: Table, element: Column, value: Column) -> list[VariableColumn]:
    def variable_in(cell: str) -> Variable | None:
        chosen = (v for v in VARIABLES if same_heading(cell, table.chosen.get(v.name, v.name)))
        return next(chosen, None) or variable_of(cell)

    units, found = table.role("unit"), []
    for cell in dict.fromkeys(element.cells):
        if variable := variable_in(cell):
            rows = element.map(cell.__eq__)
            if not units:
                found.append(VariableColumn(variable, value.where(rows), unit=unit_named(cell)))
                continue
            for unit in dict.fromkeys(units.where(rows).cells):
                column = value.where(rows & units.map(unit.__eq__))
                found.append(VariableColumn(variable, column, unit=unit_named(f"({unit})")))
    return found


def _by_heading(table: Table) -> list[VariableColumn]:
    """Read headings such as `Aspen_tmin` or `tmax 12 (°F)`."""
    found = _split_headings(table, codes=True)
    lows, highs = ({one.station for one in found if one.variable == v} for v in TEMPERATURES)
    if lows & highs:
        return found
    # Without a partner, `TX_4120` or `Austin TX` is just a station in Texas.
    return [
        one for one in _split_headings(table, codes=False) if not _STATE.match(one.column.heading)
    ]


def _split_headings(table: Table, *, codes: bool) -> list[VariableColumn]:
    found = []
    for column in table.columns:
        heading, unit = _without_unit(column.heading)
        variable, station = split_variable(heading, codes=codes)
        if variable and not re.search(r"(?i)flag|attributes|^q$|^qc|quality|time|date", station):
            found.append(VariableColumn(variable, column, station, unit))
    return found


def _without_unit(heading: str) -> tuple[str, str | None]:
    suffix = _UNIT_SUFFIX.search(heading)
    unit = unit_named(suffix[0]) if suffix else None
    return _UNIT_SUFFIX.sub("", heading) if unit else heading, unit


def _by_file_name(table: Table, dates: list[Column]) -> list[VariableColumn]:
    """Read a file per variable, which its name, its folder or its title tells."""
    path = PurePath(table.source)
    folder = "" if _STATE.match(path.parent.name) else path.parent.name
    clues = [table.name, path.name, folder, table.title_text]
    variable = next((found for clue in clues if (found := split_variable(clue)[0])), None)
    if not variable or not dates:
        return []
    unit = unit_named(table.name)
    rest = [column for column in table.columns if all(column is not date for date in dates)]
    rest = [c for c in rest if c.heading and (meaning(c.heading) or [""])[0] not in _NOT_STATIONS]
    if value := table.role("value"):
        return [VariableColumn(variable, value, unit=unit)]
    if table.role("station"):
        return []
    return [
        VariableColumn(variable, column, station, own_unit or unit)
        for column in rest
        for station, own_unit in [_without_unit(column.heading)]
    ]


def _stations(
    table: Table, station: str | None, series: list[VariableColumn]
) -> tuple[list[str], np.ndarray]:
    """Return the ids and each row's index into them, which is -1 where the cell is empty."""
    if not any(one.station for one in series):
        column = table.role("station") or (None if station else table.role("name"))
        if column and any(column.cells) and not _counts_rows(column):
            names = [as_name(cell) for cell in column.cells]
            ids = [name for name in dict.fromkeys(names) if name]
            index = {name: code for code, name in enumerate(ids)}
            return ids, np.array([index.get(name, -1) for name in names], np.int32)[column.codes]
    variable, rest = split_variable(
        table.name, codes=series[0].column.heading.upper() in ("TN", "TX")
    )
    own_name = table.name
    if {one.variable for one in series} == {variable}:
        own_name = rest or PurePath(table.source).parent.name or "station"
    return [station or as_name(own_name)], np.zeros(len(table), np.int32)


def _counts_rows(column: Column) -> bool:
    """A database's `id` may number the rows, and not the stations."""
    if column.heading.lower() != "id" or len(column.codes) < 20:
        return False
    first = [column[row] for row in range(20)]
    return all(map(str.isdecimal, first)) and len(column.cells) >= len(column.codes)


def _remark_rows(
    table: Table,
    dates: list[Column],
    days: np.ndarray,
    series: list[VariableColumn],
    findings: Findings,
) -> np.ndarray:
    """Find the rows that are no records: totals, footnotes and repeated headings."""
    undated = days == NO_DATE
    if not undated.any():
        return undated
    for one in series:
        named = one.column.where(undated).map(variable_of, object)
        other = named.astype(bool) & (named != one.variable)
        if other.any():
            raise table.error(
                int(np.argmax(other)),
                "the headings come again in another order. Put each table in a file of its own.",
            )
    wordy = dates[0].map(_is_wordy)
    has_digits = dates[0].map(lambda cell: bool(re.search(r"\d", cell)))
    after_last = np.arange(len(days)) > np.flatnonzero(~undated).max(initial=-1)
    labelled = table.columns[0].map(_is_wordy)
    remarks = undated & wordy & ~has_digits
    if not undated.all():
        remarks |= after_last & (wordy | (labelled & ~has_digits))
    for one in series:
        figures = remarks & one.column.map(lambda cell: bool(re.match(r"[-+]?\d", cell)))
        if figures.any():
            text = "Rows with figures and no date were skipped"
            where = f"{table.source}, {table.line_word} {table.first_line + np.argmax(figures)}"
            findings.note(text, where, doubtful=True)
    return remarks


def _is_wordy(cell: str) -> bool:
    return bool(re.match(r"[#*]|[^\W\d]{3}", cell))


def _check_rows(
    table: Table, dates: list[Column], undated: np.ndarray, nameless: np.ndarray
) -> None:
    if undated.any():
        row = int(np.argmax(undated))
        text = "-".join(column[row] for column in dates)[:40]
        raise table.error(
            row, f"{text!r} is not a date like the others. Correct it, best as YYYY-MM-DD."
        )
    if nameless.any():
        row = int(np.argmax(nameless))
        raise table.error(row, "the station is not given. Fill it in on every row.")


def _title_unit(table: Table, numbers: np.ndarray) -> str | None:
    lines = table.title_text.splitlines()
    units = {unit for line in lines if (unit := unit_named(line, heading=False))}
    if len(units) != 1:
        return None
    unit = units.pop()
    # "To 0.1 °C" above values with decimals gives their precision, not their unit.
    return unit if (numbers == np.round(numbers)).all() else unit.removeprefix("0.1")
