"""Headings that take several rows: stations over or under the variables, units, kinds of value."""

import re
from collections import Counter
from dataclasses import dataclass

from bayestemp._input.reading.amounts.units import depth_named
from bayestemp._input.reading.cells import SPACES, date_at, is_blank, is_figure, split
from bayestemp._input.reading.headings import VALUE_ROLES, role_of, same_heading
from bayestemp._input.reading.options import Options
from bayestemp._input.reading.table import Heading, as_name
from bayestemp._input.reading.units import unit_named

_FURTHER_ROWS = 4
_ABOUT_A_VALUE = re.compile(r"(?i)flag|qualit|^qc?$|^time$|attributes|^values?$")


@dataclass
class HeadingRows:
    headings: list[Heading]
    stop: int  # the first line under them


def read_heading_rows(
    lines: list[str], at: int, names: list[str], separator: str, options: Options
) -> HeadingRows:
    rows = HeadingRows([Heading(name) for name in names], at + 1)
    asked = [name for role, name in options.columns.items() if role in VALUE_ROLES]
    values = [
        heading
        for heading in rows.headings
        if options.role_of(heading.name) in VALUE_ROLES
        or any(same_heading(heading.name, name) for name in asked)
    ]
    has_units = False
    for below in range(at + 1, min(at + 1 + _FURTHER_ROWS, len(lines))):
        cells = split(lines[below], separator)
        if is_blank(lines[below]):
            continue
        if date_at(cells) is not None or len(cells) > len(names):
            break
        aligned = len(cells) == len(names)
        if _is_unit_row(cells, options):
            has_units = True
            for heading, unit in zip(rows.headings, cells, strict=False):
                heading.unit = unit if aligned or separator != SPACES else ""
        elif aligned and _repeated(values) and not cells[0][:1].isdigit():
            _tell_apart(rows.headings, cells)
        elif not (has_units and aligned and not re.search(r"\d", lines[below])):
            break
        rows.stop = below + 1
    if at and _repeated(values) and len(above := split(lines[at - 1], separator)) > 2:
        _name_stations(rows.headings, above)
    return rows


def _is_unit_row(cells: list[str], options: Options) -> bool:
    numbers = any(re.fullmatch(r"[-+]?[\d.,/-]+", cell) and cell != "-" for cell in cells)
    units = any(unit_named(f"({cell})") or cell in ("m", "ft") for cell in cells[1:])
    units = units or (options.precipitation and any(map(_is_depth, cells[1:])))
    bracketed = all(re.fullmatch(r"\(.*\)", cell) for cell in cells)
    return (units or bracketed) and not numbers


def _is_depth(cell: str) -> bool:
    return len(cell) < 15 and depth_named(f"({cell})") is not None


def _repeated(headings: list[Heading]) -> set[str]:
    counts = Counter((heading.name, heading.station) for heading in headings if heading.name)
    return {name for (name, _), count in counts.items() if count > 1}


def _tell_apart(headings: list[Heading], cells: list[str]) -> None:
    """A row under repeated headings names their stations, or marks those that are no values."""
    repeated = _repeated(headings)
    pairs = [(h, cell) for h, cell in zip(headings, cells, strict=True) if h.name in repeated]
    if not pairs[0][1] or any(_ABOUT_A_VALUE.search(cell) for _, cell in pairs):
        for heading, cell in pairs:
            if cell and role_of(cell) != "value" and not is_figure(cell):
                heading.name = f"{heading.name} {cell}"
    else:
        _name_stations(headings, cells)


def _name_stations(headings: list[Heading], cells: list[str]) -> None:
    """A merged cell leaves its name in its first column only."""
    filled = [""]
    for cell in cells + [""] * len(headings):
        filled.append(cell or filled[-1])
    del filled[0]
    repeated = _repeated(headings)
    pairs = [(h, name) for h, name in zip(headings, filled, strict=False) if h.name in repeated]
    if len({name for _, name in pairs}) > 1:
        for heading, name in zip(headings, filled, strict=False):
            heading.station = as_name(name)
