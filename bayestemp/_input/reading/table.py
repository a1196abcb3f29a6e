"""A table of text cells, whatever it came from.

A column keeps each distinct cell once, so a million rows cost only a few thousand conversions.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError, listed
from bayestemp._core.spreadsheet import unguarded
from bayestemp._core.variables import PRCP
from bayestemp._input.findings import Findings
from bayestemp._input.reading.amounts.headings import amount_rank
from bayestemp._input.reading.amounts.units import depth_named
from bayestemp._input.reading.headings import (
    TEMPERATURE_ROLES,
    VALUE_ROLES,
    meaning,
    same_heading,
    squeezed,
)
from bayestemp._input.reading.units import unit_named


@dataclass
class Heading:
    """A column's name, and what other rows of headings add to it."""

    name: str
    unit: str = ""
    station: str = ""


@dataclass(eq=False)
class Column:
    """`heading` includes a unit from the row below. A publisher's description may set `role`,
    and the `order` of dates."""

    heading: str
    codes: np.ndarray
    raw_cells: Sequence[str]
    position: int = 0
    station: str = ""
    role: str | None = None
    order: str = ""

    @classmethod
    def joined(cls, heading: str, parts: Sequence["Column"], mark: str) -> "Column":
        rows, codes = np.unique([part.codes for part in parts], axis=1, return_inverse=True)
        pairs = ([p.cells[code] for p, code in zip(parts, row, strict=True)] for row in rows.T)
        return cls(heading, codes.ravel(), [mark.join(pair) if any(pair) else "" for pair in pairs])

    def headed(self, heading: Heading, position: int) -> "Column":
        unit = heading.unit.removeprefix("(").removesuffix(")")
        text = f"{heading.name} ({unit})" if unit else heading.name
        return replace(self, heading=text, position=position, station=heading.station)

    @property
    def label(self) -> str:
        return repr(self.heading) if self.heading else f"column {self.position}"

    @property
    def claim(self) -> tuple[str, int] | None:
        """The role that it could have, and its rank among the names for that role."""
        if self.role is not None:
            return self.role, -1
        rank = amount_rank(self.heading)
        return meaning(self.heading) or (None if rank is None else (PRCP.name, rank))

    def is_called(self, name: str) -> bool:
        """A name may leave out the unit."""
        bare = re.sub(r"\s*\([^()]*\)$", "", self.heading)
        names = (self.heading, bare, f"{self.station} {self.heading}")
        return any(same_heading(name, own) for own in names)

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

    def matches(self, pattern: str) -> np.ndarray:
        return self.map(lambda cell: bool(re.fullmatch(pattern, cell)))

    def where(self, rows: np.ndarray) -> "Column":
        """Blank every other row, so that what stands there is never interpreted."""
        codes, used = pd.factorize(self.codes[rows])
        every = np.full(len(self.codes), len(used), np.int32)
        every[rows] = codes
        return replace(self, codes=every, raw_cells=[*(self.raw_cells[code] for code in used), ""])

    def holds_same(self, other: "Column") -> bool:
        return np.array_equal(self.map(str, object), other.map(str, object))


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
    findings: Findings
    columns: list[Column] = field(default_factory=list)
    title: list[list[str]] = field(default_factory=list)
    chosen: dict[str, str] = field(default_factory=dict)
    first_line: int = 1
    line_word: str = "line"
    rows_in_line: int = 1  # more where the file has a column for each day or month
    may_be_prose: bool = False
    precipitation: bool = False  # whether it is asked for

    def __len__(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    @property
    def shown(self) -> str:
        return listed((column.label for column in self.columns), 10)

    @property
    def title_text(self) -> str:
        return "\n".join(" ".join(cells).rstrip() for cells in self.title)

    @property
    def has_temperatures(self) -> bool:
        return any(map(self.rivals, TEMPERATURE_ROLES))

    def place_of(self, row: int) -> str:
        return f"{self.source}, {self.line_word} {self.first_line + row // self.rows_in_line}"

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.place_of(row)}: {problem}")

    def note(self, text: str, *, doubtful: bool = False) -> None:
        self.findings.note(text, self.source, doubtful=doubtful)

    def keep(self, rows: np.ndarray) -> None:
        """Blank the other rows, so that the rest keep their line numbers."""
        if not rows.all():
            self.columns = [column.where(rows) for column in self.columns]

    def keep_last(self, *names: str) -> None:
        """Of the rows that are alike in some columns, let the last stand."""
        keys = pd.DataFrame({name: key.codes for name in names if (key := self.named(name))})
        self.keep(~keys.duplicated(keep="last").to_numpy())

    def named(self, *names: str) -> Column | None:
        """Find a column by its heading's letters and digits."""
        keys = [squeezed(heading) for heading in self.headings]
        return next((self.columns[keys.index(name)] for name in names if name in keys), None)

    def given(self, role: str) -> list[Column]:
        """Find the columns that the user named for a role: by heading, or else by position."""
        if not (name := self.chosen.get(role)):
            return []
        exact = [column for column in self.columns if same_heading(column.heading, name)]
        called = exact or [column for column in self.columns if column.is_called(name)]
        return called or [column for column in self.columns if str(column.position) == name]

    @property
    def taken(self) -> list[Column]:
        return [column for role in self.chosen for column in self.given(role)]

    def rivals(self, role: str) -> list[Column]:
        """Find the columns with the best claim to a role: the user's, a publisher's, the usual."""
        if given := self.given(role):
            return given
        taken = self.taken
        ranked = [
            (claim[1], column)
            for column in self.columns
            if (claim := column.claim) and claim[0] == role and column not in taken
        ]
        best = min((rank for rank, _ in ranked), default=0)
        return [column for rank, column in ranked if rank == best]

    def role(self, role: str) -> Column | None:
        rivals = self.rivals(role)
        return self.one_of(rivals, role) if rivals else None

    def one_of(self, rivals: list[Column], role: str) -> Column:
        """Choose among like columns only where it cannot matter, or with a word."""
        first = rivals[0]
        if all(first.holds_same(other) for other in rivals[1:]):
            return first
        named, ours = (depth_named, "mm") if role == PRCP.name else (unit_named, "C")
        units = [named(column.heading) for column in rivals]
        if None not in units and len(set(units)) == len(units):
            return rivals[units.index(ours) if ours in units else 0]
        shown = listed(f"{column.heading!r} (column {column.position})" for column in rivals)
        if role in (*VALUE_ROLES, "lat", "lon") or len({column.heading for column in rivals}) == 1:
            raise InputError(
                f"{self.source} has several columns for {role}: {shown}. Keep one, or give its "
                f"name or position, as in --columns {role}={first.position}."
            )
        text = f"Of {shown}, the first was read as {role} (--columns {role}=NAME overrides)"
        self.note(text, doubtful=role == "date")
        return first


def from_frame(
    frame: pd.DataFrame, source: str, chosen: dict[str, str], findings: Findings
) -> Table:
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
        columns[-1].position = position + 1
    if (
        index.nlevels == 1
        and index.name is None
        and index.dtype.kind in "OUT"
        and not (_holds_dates(index))
    ):
        columns.append(Column.of("", index))
    return Table(source, "station", findings, columns, chosen=chosen, first_line=0, line_word="row")


def _holds_dates(index: pd.Index) -> bool:
    return index.inferred_type in ("datetime64", "datetime", "date", "period")
