"""Which columns hold precipitation: one, one for each station, or some rows of one."""

import re
from pathlib import PurePath

from bayestemp._core.variables import PRCP
from bayestemp._input.reading.amounts.headings import (
    RAIN_RANK,
    amount_rank,
    is_bare_amount,
    is_snowfall,
    split_amount,
)
from bayestemp._input.reading.amounts.units import depth_named
from bayestemp._input.reading.headings import same_heading, words
from bayestemp._input.reading.series import (
    VariableColumn,
    by_role,
    rows_of_element,
    station_columns,
    without_unit,
)
from bayestemp._input.reading.table import Column, Table

# Beside the word for precipitation, these name no station: `rain_flag`, `max_rain_rate`.
_ABOUT_IT = re.compile(r"(?i)flag|attributes|qualit|source|status|indicat|%|\bcum|a[ck]+um")
_QUALIFIER = re.compile(
    r"q|qc|time|date|days?|hours?|h|\d+[dh]|am|pm|today|tomorrow|yesterday|month(ly)?|year(ly)?"
    r"|annual|[ym]td|to|rate|intensity|max|min|mean|avg|duration|type|form|prob\w*|chance|cover"
    r"|snow|liquid|solid|convective|normal|climo|record|anomaly|raw|adj\w*|corr\w*|total|sum|mm|in"
)
_OTHER_WEATHER = re.compile(r"(?i)temp|snow|swe\b|humid|wind|flow|discharge|level|°")


def find_amounts(
    table: Table, dates: list[Column], temperatures: list[VariableColumn]
) -> list[VariableColumn]:
    taken = [one.column for one in temperatures]  # a station may be called Rain
    if found := [one for one in by_role(table, PRCP) if one.column not in taken]:
        return _total_beside(table, found) or found
    element, value = table.role("element"), table.role("value")
    if element and value:
        cells = _elements(table, element)
        return [one for cell in cells for one in rows_of_element(table, PRCP, cell)]
    if not all(one.station for one in temperatures):
        return []
    wide = [] if table.role("station") else _by_heading(table)
    wide = [one for one in wide if one.column not in taken]
    return wide if wide or temperatures else _by_file_name(table, dates)


def _total_beside(table: Table, found: list[VariableColumn]) -> list[VariableColumn]:
    """Beside columns of rain and of snow, one that is just called the total is their sum."""
    is_rain = [amount_rank(one.column.heading) for one in found] == [RAIN_RANK]
    if not is_rain or table.given(PRCP.name) or not any(map(is_snowfall, table.headings)):
        return []
    totals = [c for c in table.columns if is_bare_amount(c.heading) and "total" in words(c.heading)]
    return [VariableColumn(PRCP, column) for column in totals[:1]]


def shows_amounts(table: Table) -> bool:
    """Whether a table seems to hold precipitation. This never refuses it, as reading might."""
    if rivals := table.rivals(PRCP.name):
        return any(re.search(r"\d", cell) for column in rivals for cell in column.cells)
    if elements := table.rivals("element"):
        return bool(_elements(table, elements[0]))
    return len(_by_heading(table)) > 1


def _elements(table: Table, element: Column) -> list[str]:
    """List the spellings of the element that has the best claim."""
    cells, chosen = dict.fromkeys(element.cells), table.chosen.get(PRCP.name, PRCP.name)
    ranks = {cell: -1 if same_heading(cell, chosen) else amount_rank(cell) for cell in cells}
    best = min((rank for rank in ranks.values() if rank is not None), default=0)
    return [cell for cell, rank in ranks.items() if rank == best]


def _by_heading(table: Table) -> list[VariableColumn]:
    """Read headings such as `Aspen_prcp` or `rain 12 (in)`."""
    found = []
    for column in table.columns:
        station = split_amount(without_unit(column.heading, PRCP)[0])
        if station and column.role is None and not _is_qualifier(station):
            unit = depth_named(column.heading.replace(station, ""))
            found.append(VariableColumn(PRCP, column, station, unit))
    return found


def _is_qualifier(text: str) -> bool:
    return bool(_ABOUT_IT.search(text)) or all(map(_QUALIFIER.fullmatch, words(text)))


def names_amounts(table: Table) -> bool:
    """Whether its name, its folder or its title tells of precipitation, and of nothing else."""
    path = PurePath(table.source)
    clues = [table.name, path.name, path.parent.name, table.title_text]
    telling = (c for c in clues if split_amount(c) is not None or _OTHER_WEATHER.search(c))
    return not _OTHER_WEATHER.search(next(telling, "temperature"))


def _by_file_name(table: Table, dates: list[Column]) -> list[VariableColumn]:
    if not dates or not names_amounts(table):
        return []
    unit = depth_named(table.name)
    bare = [c for c in table.columns if c not in dates and is_bare_amount(c.heading)]
    value = table.role("value") or (bare[0] if len(bare) == 1 else None)
    if value and not _OTHER_WEATHER.search(value.heading):
        return [VariableColumn(PRCP, value, unit=depth_named(f"({value.heading})") or unit)]
    others = (
        re.fullmatch(r"t(min|max|avg|mean)|temp\w*|snow|swe", h.lower()) for h in table.headings
    )
    return [] if any(others) else station_columns(table, dates, PRCP, unit)
