"""Read a table of daily records, as its publisher's description says, or anyone's."""

import re
from dataclasses import replace

import numpy as np

from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP, TMAX, TMIN
from bayestemp._input.reading import periods
from bayestemp._input.reading.amounts.columns import read_amounts
from bayestemp._input.reading.amounts.series import find_amounts, names_amounts, shows_amounts
from bayestemp._input.reading.content import UNREAD_PRECIPITATION, Companion, Content, ValueBatch
from bayestemp._input.reading.dates import NO_DATE, check_daily, date_columns, read_days
from bayestemp._input.reading.folded import unfold
from bayestemp._input.reading.headings import PLACE_ROLES, variable_of
from bayestemp._input.reading.numbers import measurements, note_unusual_words
from bayestemp._input.reading.publisher import ANYONE, Publisher
from bayestemp._input.reading.series import VariableColumn, find_temperatures, no_columns
from bayestemp._input.reading.station_ids import Stations, find_stations
from bayestemp._input.reading.station_lists import own_places, station_list
from bayestemp._input.reading.table import Column, Table
from bayestemp._input.reading.units import unit_named
from bayestemp._input.reading.unused import (
    left_over,
    note_unused,
    note_unused_amounts,
    note_unused_temperatures,
)

_PLAIN = {"station", "date", TMIN.name, TMAX.name}  # this layout is usually in °C


def read(table: Table, publisher: Publisher = ANYONE) -> Content:
    if table.named("realization") or (table.named("reason") and table.named("variable")):
        raise Companion(f"{table.source} holds results, not observations.")
    publisher.prepare(table)
    if table.precipitation:
        unfold(table)
    has_values = table.has_temperatures or any(map(table.rivals, ("element", "value")))
    # A list of stations may give their mean rainfall, but with no date.
    if table.precipitation and table.rivals(PRCP.name):
        has_values = has_values or any(map(table.rivals, ("date", "year")))
    if not has_values and (table.role("lat") or table.named("y")) and _is_list(table):
        content = Content(table.source, "station list", places=station_list(table))
    else:
        content = _read_records(table, publisher)
    if publisher.after:
        publisher.after(table, content)
    return content.numbered_by(publisher.numbering) if publisher.numbering else content


def _is_list(table: Table) -> bool:
    """A list may have a column of opening dates, but has few rows for each station."""
    key = table.role("station") or table.role("name")
    return not table.role("date") or (key is not None and len(key.cells) > len(table) / 2)


def _read_records(table: Table, publisher: Publisher) -> Content:
    dates = date_columns(table)
    series = _find_series(table, publisher, dates)
    if not dates:
        raise InputError(
            f"{table.source} has no date column among {table.shown}. Name it with "
            "--columns date=NAME, or year=NAME,month=NAME,day=NAME; a position serves as a name."
        )
    days = read_days(table, dates)
    _spread_first_row(table, days)
    remarks = _remark_rows(table, dates, days, series)
    if remarks.any():
        series = [one._replace(column=one.column.where(~remarks)) for one in series]
    stations = find_stations(table, publisher, series, days)
    closing = len(dates) == 1 and (
        publisher.stamps_close or periods.closes_at_midnight(table, dates[0], days)
    )
    if closing:
        hour, hours = periods.hours_of(dates[0]), table.role("hours")
        span = measurements(table, hours)[0] if hours else np.full(len(table), 24)
    content = Content(table.source, publisher.name, layout=tuple(table.headings))
    used = np.zeros(len(table), bool)
    for one in series:
        read_column = read_amounts if one.variable is PRCP else _read_temperatures
        batch, present = read_column(table, publisher, one, days, stations)
        _check_rows(table, dates, present & (days == NO_DATE), present & (stations.codes < 0))
        if closing:
            periods.add_by_day(table, content, batch, hour[present], span[present])
        else:
            content.batches.append(batch)
        used |= present
    check_daily(days[days != NO_DATE], table.source)

    unused = left_over(table, [*dates, *(one.column for one in series)])
    note_unused(table, unused, flags_are_known=publisher.name != ANYONE.name)
    if table.precipitation:
        note_unused_amounts(table, unused, [one.column for one in series if one.variable is PRCP])
    if publisher is ANYONE and not content.temperatures:
        note_unused_temperatures(table, unused)
    if not any(one.station for one in series):
        content.named_after_file = stations.named_after_file
        content.named_in_rows = stations.named_in_rows
        codes = np.where(used, stations.codes, -1)
        content.places = own_places(table, stations.ids, codes, publisher.title, unused)
    if publisher.unit == "0.1C":
        content.state_tenths_if_whole()
    content.usual_unit = "C" if _PLAIN.issubset(table.headings) else publisher.usual_unit
    return content


def _find_series(table: Table, publisher: Publisher, dates: list[Column]) -> list[VariableColumn]:
    series, hint = find_temperatures(table, dates), ""
    if table.precipitation:
        series += find_amounts(table, dates, series)
        if totals := publisher.gauge.totals and publisher.gauge.totals(table):
            series.append(VariableColumn(PRCP, totals[0], summed=totals[1]))
    elif shows_amounts(table) or (not series and dates and names_amounts(table)):
        table.note(UNREAD_PRECIPITATION)
        hint = f" {UNREAD_PRECIPITATION}."
    if not series:
        raise no_columns(table, "column", hint)
    return series


def _read_temperatures(
    table: Table, publisher: Publisher, one: VariableColumn, days: np.ndarray, stations: Stations
) -> tuple[ValueBatch, np.ndarray]:
    """Return a column's values, and the rows that have one."""
    numbers, unit = measurements(table, one.column, publisher.marks)
    if one.station is None:  # the F of a heading such as `Site F` is part of an id
        unit = unit or unit_named(one.column.heading)
    note_unusual_words(table, one.column)
    # Tables with 31 rows to every month fill the days that do not exist with a code.
    numbers[(days == NO_DATE) & np.isin(np.abs(numbers), [99, 99.9, 999, 999.9, 9999])] = np.nan
    present = ~np.isnan(numbers)
    failed = publisher.failed(table, one.column) if publisher.failed else None
    fixed = None if publisher.unit == "0.1C" else publisher.unit
    batch = ValueBatch(
        one.variable,
        [one.station] if one.station else stations.ids,
        np.maximum(stations.codes, 0),
        days,
        numbers,
        np.zeros(len(table), bool) if failed is None else failed,
        one.unit or unit or fixed or _title_unit(table, one.column, numbers[present]),
    )
    return batch, present


def _spread_first_row(table: Table, days: np.ndarray) -> None:
    """An id, name or place that stands alone on a first row without a date holds for every row."""
    if len(table) > 1 and days[0] == NO_DATE:
        for column in filter(None, map(table.role, ("station", *PLACE_ROLES))):
            if column[0] and not column.map(bool)[1:].any():
                alone = replace(column, codes=np.zeros_like(column.codes), raw_cells=[column[0]])
                table.columns[table.columns.index(column)] = alone


def _remark_rows(
    table: Table, dates: list[Column], days: np.ndarray, series: list[VariableColumn]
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
            table.findings.note(text, table.place_of(int(np.argmax(figures))), doubtful=True)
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
            row,
            f"{text!r} is not a date like the others. Correct it, best as YYYY-MM-DD, or name "
            "another column with --columns date=NAME.",
        )
    if nameless.any():
        row = int(np.argmax(nameless))
        raise table.error(
            row,
            "the station is not given. Fill it in on every row, or name another column with "
            "--columns station=NAME.",
        )


def _title_unit(table: Table, column: Column, numbers: np.ndarray) -> str | None:
    """Take the unit from the column's line in a legend, or else the only one in the title."""
    lines = table.title_text.splitlines()
    legend = re.compile(rf"\W*{re.escape(column.heading or '?')}\s*[\s:=]")
    units = {unit for line in lines if legend.match(line) and (unit := unit_named(line))}
    units = units or {unit for line in lines if (unit := unit_named(line, heading=False))}
    if len(units) != 1:
        return None
    unit = units.pop()
    # "To 0.1 °C" above values with decimals gives their precision, not their unit.
    return unit if (numbers == np.round(numbers)).all() else unit.removeprefix("0.1")
