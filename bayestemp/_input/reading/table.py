"""A table of text cells, whatever it came from.

A column keeps each distinct cell once, so a million rows cost only a few thousand conversions.
"""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError, listed
from bayestemp._core.spreadsheet import unguarded
from bayestemp._core.variables import NAMES
from bayestemp._input.reading.headings import meaning, same_heading, words
from bayestemp._input.reading.units import unit_named


@dataclass
class Column:
    heading: str
    codes: np.ndarray
    raw_cells: Sequence[str]

    @classmethod
    def of(cls, heading: str, values: Any) -> "Column":
        codes, distinct = pd.factorize(values)
        if distinct.dtype == np.float32:
            distinct = np.asarray(distinct).astype(str).astype(float)
        return cls(heading, codes, [*map(cell_text, distinct), ""])  # a missing value's code is -1

    @cached_property
    def cells(self) -> list[str]:
        return [cell.strip() for cell in self.raw_cells]

    def __getitem__(self, row: int) -> str:
        return self.cells[self.codes[row]]

    def map(self, convert: Callable[[str], Any], dtype: Any = bool) -> np.ndarray:
        return np.array([convert(cell) for cell in self.cells], dtype)[self.codes]

    def where(self, rows: np.ndarray) -> "Column":
        """Blank every other row, so that what stands there is never interpreted."""
        codes, used = pd.factorize(self.codes[rows])
        every = np.full(len(self.codes), len(used), np.int32)
        every[rows] = codes
        return Column(self.heading, every, [*(self.raw_cells[code] for code in used), ""])


def cell_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)


def as_name(cell: str) -> str:
    """Undo the ways of keeping a cell text in a spreadsheet, and spell accents one way."""
    if cell.startswith('="') and cell.endswith('"') and cell[2:-1].isalnum():
        return cell[2:-1]
    return unguarded(unicodedata.normalize("NFC", cell))


@dataclass
class Table:
    """`name` is the file's or sheet's, `title` the lines above, and `chosen` the user's roles."""

    source: str
    name: str
    columns: list[Column]
    title: list[list[str]] = field(default_factory=list)
    chosen: dict[str, str] = field(default_factory=dict)
    first_line: int = 1
    line_word: str = "line"

    def __len__(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    @property
    def title_text(self) -> str:
        return "\n".join(" ".join(cells) for cells in self.title)

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.source}, {self.line_word} {self.first_line + row}: {problem}")

    def named(self, *names: str) -> Column | None:
        """Find a column by its heading's letters and digits."""
        keys = ["".join(words(heading)) for heading in self.headings]
        return next((self.columns[keys.index(name)] for name in names if name in keys), None)

    def role(self, role: str) -> Column | None:
        """Find the column that plays a role: the user's choice, or else the best usual name."""
        if role in self.chosen:
            for column in self.columns:
                if same_heading(column.heading, self.chosen[role]):
                    return column
        ranked = [
            (found[1], column)
            for column in self.columns
            if (found := meaning(column.heading))
            and found[0] == role
            and not any(same_heading(column.heading, name) for name in self.chosen.values())
        ]
        best = [column for rank, column in ranked if rank == min(pair[0] for pair in ranked)]
        if len(best) > 1 and role in (*NAMES, "lat", "lon"):
            units = [unit_named(column.heading) for column in best]
            if None not in units and len(set(units)) == len(units):
                return best[units.index("C") if "C" in units else 0]
            raise InputError(
                f"{self.source} has several columns for {role}: "
                f"{listed(repr(column.heading) for column in best)}. "
                f"Keep one, or name it with --columns {role}=NAME."
            )
        return best[0] if best else None

    def stated(self, role: str) -> tuple[str, str] | None:
        """Find a label and its value above the table, as in `Latitude: 45.5`."""
        found = []
        for cells in self.title:
            cells = [cell for cell in cells if cell]
            if len(cells) == 1:
                cells = cells[0].lstrip("# ").replace("=", ":", 1).split(":", 1)
            if len(cells) == 2 and (known := meaning(cells[0])) and known[0] == role:
                found.append((known[1], cells[0], cells[1].strip()))
        return min(found)[1:] if found else None


def from_frame(frame: pd.DataFrame, source: str, chosen: dict[str, str]) -> Table:
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    columns = [
        Column.of("date" if _holds_dates(level) else str(level.name), level)
        for level in levels
        if (level.name is not None and level.name not in frame.columns)
        or (level.name is None and _holds_dates(level))
    ]
    for position, heading in enumerate(frame.columns):
        rows = heading if isinstance(heading, tuple) else (heading,)
        columns.append(Column.of(" ".join(map(str, rows)).strip(), frame.iloc[:, position]))
    if (
        index.nlevels == 1
        and index.name is None
        and index.dtype.kind in "OUT"
        and not (_holds_dates(index))
    ):
        columns.append(Column.of("", index))
    return Table(source, "station", columns, chosen=chosen, first_line=0, line_word="row")


def _holds_dates(index: pd.Index) -> bool:
    return index.inferred_type in ("datetime64", "datetime", "date", "period")
