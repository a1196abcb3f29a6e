"""Tables with a column for each day of the month, or for each month, as gauges' registers have."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from bayestemp._input.reading.amounts.headings import amount_rank
from bayestemp._input.reading.date_cells import part_number
from bayestemp._input.reading.headings import BRACKETS, variable_of
from bayestemp._input.reading.table import Column, Table

_NUMBERED = re.compile(r"(\D*?)[ _.-]*(\d\d?)(?:\.0)?")
_PARTS = {"day": ("month", 31), "month": ("day", 12)}  # what else dates it, and how many there are


def unfold(table: Table) -> None:
    """Give each day a row of its own, if the table is folded so."""
    for part, (other, count) in _PARTS.items():
        if table.role("year") and table.role(other) and (found := _columns(table, part, count)):
            prefix, folded = found
            heading = prefix if variable_of(prefix) or amount_rank(prefix) is not None else "value"
            unit = "".join(BRACKETS.findall(folded[0].heading))
            starts = np.cumsum([0, *(len(column.raw_cells) for column in folded[:-1])])
            codes = (np.column_stack([column.codes for column in folded]) + starts).ravel()
            cells = [cell for column in folded for cell in column.raw_cells]
            numbers = np.tile(np.arange(count), len(table))
            # Beside the days, a column of precipitation is their sum.
            rest = [c for c in table.columns if c not in folded and amount_rank(c.heading) is None]
            table.columns = [
                *(replace(column, codes=np.repeat(column.codes, count)) for column in rest),
                Column(part, numbers, [str(n + 1) for n in range(count)], role=part),
                Column(f"{heading} {unit}".strip(), codes, cells, folded[0].position),
            ]
            table.rows_in_line = count
            return


def _columns(table: Table, part: str, count: int) -> tuple[str, list[Column]] | None:
    """Find the first full set, such as `1` to `31`, `Rain01` to `Rain31`, or `Jan` to `Dec`."""
    sets: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in table.columns:
        name = BRACKETS.sub("", column.heading).strip()
        if match := _NUMBERED.fullmatch(name):
            sets[match[1]].setdefault(int(match[2]), column)
        elif part == "month" and part_number(name):
            sets[""].setdefault(part_number(name), column)
    for prefix, columns in sets.items():
        if sorted(columns) == [*range(1, count + 1)] and not re.search(r"(?i)flag|^q", prefix):
            return prefix, [columns[number] for number in sorted(columns)]
    return None
