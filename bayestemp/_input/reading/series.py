"""Which columns hold which variable: in a long table, a wide one, or one with a row for each."""

import re
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from bayestemp._core.variables import PRCP, TEMPERATURES, TMAX, TMIN, VARIABLES, Variable
from bayestemp._input.reading.amounts.units import depth_named
from bayestemp._input.reading.content import UnknownColumns
from bayestemp._input.reading.headings import (
    COLUMNS_OPTION,
    either,
    role_of,
    same_heading,
    split_variable,
    stem,
    variable_of,
    words,
)
from bayestemp._input.reading.table import Column, Table
from bayestemp._input.reading.units import unit_named

_NOT_STATIONS = ("date", "year", "month", "day", "yearday", "lat", "lon", "elevation")
_STATE = re.compile(r"(?i)t[nx](?![a-z])")
_UNIT_SUFFIX = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
# Headings that show a table to hold several quantities, and not one at several stations.
_OTHER_QUANTITY = re.compile(
    r"rain(fall)?|prcp|ppt|precip\w*|rr|wind|wdsp|rh|humidity|pressure|[sm]?slp|srad|radn|evap"
    r"|sun(shine)?|flag|quality|qc|ind|hour|hr|source"
)


class VariableColumn(NamedTuple):
    """A column of one variable; `station` is set where the heading names it."""

    variable: Variable
    column: Column
    station: str | None = None
    unit: str | None = None
    summed: np.ndarray | None = None  # for totals of several days, how many each row has


def find_temperatures(table: Table, dates: list[Column]) -> list[VariableColumn]:
    found = [one for variable in TEMPERATURES for one in by_role(table, variable)]
    element, value = table.role("element"), table.role("value")
    if len(found) == 1 and not table.role("station") and len(wide := _by_heading(table)) > 1:
        found = wide if all(one.station for one in wide) else found
    if not found and element and value:
        found = _by_element(table, element)
    elif not found:
        found = _by_heading(table) if not table.role("station") else []
        found = [one for one in found if one.station] or _by_file_name(table, dates)
    pair_named = TMIN.name in table.chosen and TMAX.name in table.chosen
    if pair_named and len(found) == 1 and len(table.columns) > 3:
        raise no_columns(table, "pair of columns")
    return found


def no_columns(table: Table, lacking: str, hint: str = "") -> UnknownColumns:
    sought, option = f"{TMIN.label} and {TMAX.label}", COLUMNS_OPTION
    names = f"{TMIN.name} or {TMAX.name}"
    if table.precipitation and lacking == "column":
        sought, option = either(VARIABLES), f"{option},{PRCP.name}=NAME"
        names = f"{TMIN.name}, {TMAX.name} or {PRCP.name}"
    return UnknownColumns(
        f"{table.source} has no {lacking} for {sought} among {table.shown}. Name them with "
        f"{option}, or give their positions there; if each column is a station, put {names} in "
        "the file's name. If those are not the headings, give their line with --header-line."
        f"{hint}"
    )


def _unit(variable: Variable, text: str) -> str | None:
    return depth_named(text) if variable is PRCP else unit_named(text)


def by_role(table: Table, variable: Variable) -> list[VariableColumn]:
    rivals = table.rivals(variable.name)
    stations = dict.fromkeys(column.station for column in rivals)
    columns = [table.one_of([c for c in rivals if c.station == s], variable.name) for s in stations]
    return [
        VariableColumn(variable, c, c.station, _unit(variable, c.heading))
        if c.station
        else VariableColumn(variable, c)
        for c in columns
    ]


def _by_element(table: Table, element: Column) -> list[VariableColumn]:
    def variable_in(cell: str) -> Variable | None:
        chosen = (v for v in TEMPERATURES if same_heading(cell, table.chosen.get(v.name, v.name)))
        return next(chosen, None) or variable_of(cell)

    return [
        one
        for cell in dict.fromkeys(element.cells)
        if (variable := variable_in(cell))
        for one in rows_of_element(table, variable, cell)
    ]


def rows_of_element(table: Table, variable: Variable, cell: str) -> list[VariableColumn]:
    """In a table with a row for each variable, take those of one, for each unit that it has."""
    element, value, units = (table.role(role) for role in ("element", "value", "unit"))
    if not (element and value):
        return []
    rows = element.map(cell.__eq__)
    if not units:
        return [VariableColumn(variable, value.where(rows), unit=_unit(variable, cell))]
    return [
        VariableColumn(
            variable, value.where(rows & units.map(unit.__eq__)), unit=_unit(variable, f"({unit})")
        )
        for unit in dict.fromkeys(units.where(rows).cells)
    ]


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
        heading, unit = without_unit(column.heading)
        variable, station = split_variable(heading, codes=codes)
        if variable and not re.search(r"(?i)flag|attributes|^q$|^qc|quality|time|date", station):
            found.append(VariableColumn(variable, column, station, unit))
    return found


def without_unit(heading: str, variable: Variable = TMIN) -> tuple[str, str | None]:
    suffix = _UNIT_SUFFIX.search(heading)
    unit = _unit(variable, suffix[0]) if suffix else None
    return _UNIT_SUFFIX.sub("", heading) if unit else heading, unit


def _by_file_name(table: Table, dates: list[Column]) -> list[VariableColumn]:
    """Read a file per variable, which its name, its folder or its title tells."""
    path = PurePath(table.source)
    folder = "" if _STATE.match(path.parent.name) else path.parent.name
    # A title that speaks of both extremes is a legend, and names no one variable.
    ends = {word[:3] for word in words(table.title_text)} & {"min", "max"}
    clues = [table.name, path.name, folder, table.title_text if len(ends) < 2 else ""]
    variable = next((found for clue in clues if (found := split_variable(clue)[0])), None)
    if not variable or not dates:
        return []
    unit = unit_named(table.name)
    if value := table.role("value"):
        return [VariableColumn(variable, value, unit=unit)]
    return station_columns(table, dates, variable, unit)


def station_columns(
    table: Table, dates: list[Column], variable: Variable, unit: str | None
) -> list[VariableColumn]:
    """Read each column as a station, unless the headings show that they are something else."""
    rest = [column for column in table.columns if all(column is not date for date in dates)]
    rest = [c for c in rest if c.heading and role_of(c.heading) not in _NOT_STATIONS]
    others = (_OTHER_QUANTITY.fullmatch(stem(c.heading)) for c in rest)
    if table.role("station") or any(others):
        return []
    table.note(f"Each column was read as a station's {either([variable])}")
    return [
        VariableColumn(variable, column, station, own_unit or unit)
        for column in rest
        for station, own_unit in [without_unit(column.heading, variable)]
    ]
