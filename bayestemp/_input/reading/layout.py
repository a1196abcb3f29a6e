"""Find a text table's separator, its row of headings and its first row."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from bayestemp._core.errors import InputError
from bayestemp._input.reading.cells import (
    DATE_CELLS,
    SEPARATORS,
    SPACES,
    date_at,
    is_blank,
    is_date,
    is_figure,
    split,
)
from bayestemp._input.reading.content import NotStationData, UnknownColumns
from bayestemp._input.reading.headings import TEMPERATURE_ROLES, VALUE_ROLES, role_of, same_heading
from bayestemp._input.reading.options import Options
from bayestemp._input.reading.records import Records, count_figures, find_records, lines_needed
from bayestemp._input.reading.table import as_name

LONGEST_TEXT = 500  # of a heading or a line of the title
_HEADING_ROWS = 4  # names, and under them perhaps stations, units and how they were taken


class Layout(NamedTuple):
    """Lines count from 0. `line` is that of the headings, or without them that of the first row."""

    separator: str
    line: int
    has_headings: bool = True
    dated: bool = True  # whether any row looks like a record


class _Candidate(NamedTuple):
    """A row that may hold the headings. Of two, the greater is the likelier."""

    heads_records: bool
    known: float
    as_wide_as_records: bool
    width: int
    earliness: int
    layout: Layout


def heading_cells(line: str, separator: str) -> list[str]:
    marks = "#@ " if separator == SPACES else "#"
    return [as_name(cell[:LONGEST_TEXT]) for cell in split(line.lstrip(marks), separator)]


def find_layout(
    lines: list[str], source: str, options: Options, separators: Sequence[str] = SEPARATORS
) -> Layout:
    stated = options.header_line
    if stated and (stated > len(lines) or is_blank(lines[stated - 1])):
        raise InputError(f"{source} has no headings on line {stated}. Change --header-line.")
    if stated:
        return _at_line(lines, stated - 1, source, options, separators)
    records = find_records(lines, separators)
    lines = lines[: lines_needed(records)]
    candidates = [
        candidate
        for mark in (separators if stated is None else [])
        for candidate in _candidates(lines, mark, records.get(mark), options)
    ]
    best = max(candidates, key=lambda candidate: candidate[:-1], default=None)
    bare = None
    if not (best and best.heads_records):
        bare = _without_headings(lines, records, separators if options.positions else ())
    # Known words in a title are no headings, unless they name a variable, a place or a choice.
    if best and (not bare or _is_telling(lines, best.layout, options)):
        return best.layout._replace(dated=bool(records))
    if bare and options.positions:
        return bare
    if bare:
        raise _no_headings(source, lines, bare, options)
    raise NotStationData(
        f"{source} is in no known format, and is not a table with a row of headings and rows "
        f"below it. A table needs headings such as station,date,{','.join(TEMPERATURE_ROLES)}. "
        "If it has others, give their line with --header-line (0 for none) and name them with "
        "--columns."
    )


def _at_line(
    lines: list[str], at: int, source: str, options: Options, separators: Sequence[str]
) -> Layout:
    def merit(mark: str) -> tuple[float, bool, int]:
        cells = heading_cells(lines[at], mark)
        below = [len(split(row, mark)) for row in _rows_below(lines, at)]
        known = _known(cells, lines[at], mark, options)
        return known, len(cells) > 1 and len(cells) in below, len(cells) * (mark != SPACES)

    separator = max(separators, key=merit)
    cells = heading_cells(lines[at], separator)
    if date_at(cells) is not None and "date" not in map(role_of, cells):
        raise InputError(
            f"{source}, line {at + 1} is a row of data. Give the line of the headings to "
            "--header-line, or 0 if there are none."
        )
    return Layout(separator, at)


def _candidates(
    lines: list[str], separator: str, records: Records | None, options: Options
) -> Iterator[_Candidate]:
    values = [position for role, position in options.positions.items() if role in VALUE_ROLES]
    over = set(_rows_over(lines, separator, records)) if records else set()
    best = 0.0
    for at, line in enumerate(lines):
        if separator not in line and not (separator == SPACES and "\t" in line):
            continue
        cells = heading_cells(line, separator)
        if len(cells) < 2 or (any(map(is_date, cells[:DATE_CELLS])) and not _has_date(cells)):
            continue
        if separator == SPACES and cells == heading_cells(line, "\t") and _fits(lines, at, "\t"):
            continue
        known = _known(cells, line, separator, options)
        if values and not _could_head(cells, values, separator, known):
            continue
        if not known and at and _are_rows([cells, split(lines[at - 1], separator)]):
            continue
        as_wide = at in over and records is not None and len(cells) >= len(records.cells) - 1
        heads = as_wide or (at in over and known >= 2)
        heads = heads or (known >= 3 and _leads_to_records(lines, at, separator, records))
        if (heads or (known and known >= best)) and _fits(lines, at, separator):
            best = max(best, known)
            width = sum(map(bool, cells)) * (separator != SPACES)
            yield _Candidate(heads, known, as_wide, width, -at, Layout(separator, at))


def _could_head(cells: list[str], values: list[int], separator: str, known: float) -> bool:
    """With positions given, a damaged first row or a title of a few words must not pass."""
    if known > 3 or _has_date(cells) or {"lat", "lon"} <= {*map(role_of, cells)}:
        return True
    over_values = [cells[position - 1] for position in values if position <= len(cells)]
    return (
        separator != SPACES
        and len(over_values) == len(values)
        and not any(map(is_figure, over_values))
    )


def _leads_to_records(lines: list[str], at: int, separator: str, records: Records | None) -> bool:
    """Whether telling headings have a table of their own, or one whose first rows lack dates."""
    cells, below = heading_cells(lines[at], separator), _rows_below(lines, at)[:1]
    if _has_date(cells) and any(date_at(split(row, separator)) is not None for row in below):
        return True
    rows = [split(row, separator) for row in lines[at + 1 : records.line if records else 0] if row]
    return bool(rows) and _are_rows(rows[-2:])


def _are_rows(rows: list[list[str]]) -> bool:
    return all(len(row) > 2 and any(map(is_figure, row)) for row in rows)


def _has_date(cells: list[str]) -> bool:
    return any(role_of(cell) == "date" for cell in cells if cell[:1].isalpha())


def _known(cells: list[str], line: str, separator: str, options: Options) -> float:
    """Count the known headings. Spaces find a known word in a name by luck, so they count less."""
    roles = {options.role_of(cell) for cell in cells if not is_figure(cell)} - {None}
    roles |= {
        role
        for role, name in options.columns.items()
        if not name.isdecimal() and any(same_heading(name, cell) for cell in cells)
    }
    count = len(roles) + len(roles & set(VALUE_ROLES))
    doubtful = separator == SPACES and any(mark in line for mark in SEPARATORS[:-1])
    return count - 1.5 * doubtful if count else 0


def _rows_over(lines: list[str], separator: str, records: Records) -> Iterator[int]:
    """Yield the rows that stand right over the records and are about as wide, nearest first."""
    above = (at for at in range(records.line - 1, -1, -1) if not is_blank(lines[at]))
    worded = False
    for at in islice(above, _HEADING_ROWS):
        cells = heading_cells(lines[at], separator)
        if any(map(is_date, cells)) or all(map(is_figure, cells)):
            if worded:
                return  # a block of the title
        elif len(cells) >= max(2, 0.6 * len(records.cells)):
            worded = True
            yield at
        elif not lines[at].startswith("#"):
            return


def _rows_below(lines: list[str], at: int) -> list[str]:
    return [row for row in lines[at + 1 : at + 16] if not is_blank(row) and row[0] != "#"][:8]


def _fits(lines: list[str], at: int, separator: str) -> bool:
    """Prose holds commas and known words too, but has no matching rows of figures under it."""
    cells = heading_cells(lines[at], separator)
    while cells and not cells[-1]:
        cells.pop()
    below = [split(row, separator) for row in _rows_below(lines, at)]
    least = max(2, len(cells) // 2 if separator != SPACES else len(cells) - 2)
    matching = [
        row for row in below if len(row) >= least and any(re.match(r"[-+−]?\.?\d", c) for c in row)
    ]
    return bool(matching) and len(matching) >= len(below) // 2


def _is_telling(lines: list[str], layout: Layout, options: Options) -> bool:
    """Whether a row names so much that it holds the headings, whatever stands under it."""
    cells = heading_cells(lines[layout.line], layout.separator)
    roles = {options.role_of(cell) for cell in cells}
    if {"lat", "lon"} <= roles and not any(map(is_figure, cells)):
        return True
    named = {name for name in options.columns.values() if not name.isdecimal()}
    chosen = any(same_heading(name, cell) for name in named for cell in cells)
    parted = layout.separator != SPACES and not options.positions
    return chosen or bool(roles & {*VALUE_ROLES, "value"} and (parted or roles & {"date", "year"}))


def _without_headings(
    lines: list[str], records: dict[str, Records], anyhow: Sequence[str]
) -> Layout | None:
    """Lay out bare rows. With separators to try `anyhow`, they need not look like records."""
    filled = [at for at, line in enumerate(lines) if not is_blank(line)]
    if records:
        mark, (first, *_) = next(iter(records.items()))
    elif anyhow and filled:
        first = filled[len(filled) // 2]
        mark = max(anyhow, key=lambda mark: count_figures(lines[first], mark))
    else:
        return None
    # A first row with a damaged date is still a row, and must be reported as one.
    for at in reversed(filled[: filled.index(first)]):
        cells, below = split(lines[at], mark), split(lines[first], mark)
        if len(cells) != len(below) or not any(map(is_figure, cells)):
            break
        first = at
    return Layout(mark, first, has_headings=False)


def _no_headings(source: str, lines: list[str], layout: Layout, options: Options) -> UnknownColumns:
    names = [variable.name for variable in options.variables]
    cells = split(lines[layout.line], layout.separator)
    shown = ", ".join(f"{n}: {cell[:20]!r}" for n, cell in enumerate(cells[:14], 1))
    at = (date_at(cells) or 0) + 1
    whole = len(cells[at - 1]) > 4
    date = f"date={at}" if whole else "year=N,month=N,day=N"
    return UnknownColumns(
        f"{source} has no headings over its rows, the first of which is line {layout.line + 1} "
        f"({shown}). Give the columns' positions, counted from 1, with --columns {date},"
        f"{','.join(f'{name}=N' for name in names)}. If there are headings further up, give their "
        "line with --header-line."
    )
