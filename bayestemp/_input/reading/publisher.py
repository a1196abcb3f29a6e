"""How a publisher's table is described: what marks it, and what it leaves unsaid."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from bayestemp._input.reading.content import Content
from bayestemp._input.reading.delimited import Form
from bayestemp._input.reading.headings import squeezed, stem
from bayestemp._input.reading.table import Column, Table

_FLAGS_WITHIN = 2  # columns after the value


@dataclass(frozen=True)
class Flag:
    """The flag that fails a value. In `heading`, {} stands for that of the value's column."""

    heading: str
    failing: str

    def __call__(self, table: Table, column: Column) -> np.ndarray | None:
        pattern = self.heading.replace("{}", re.escape(stem(column.heading)))
        after = [other for other in table.columns if other.position > column.position]
        for flag in after[:_FLAGS_WITHIN] + (table.columns if "{}" in self.heading else []):
            if re.fullmatch(pattern, squeezed(flag.heading)) or re.fullmatch(
                pattern, stem(flag.heading)
            ):
                return flag.matches(self.failing)
        return None


Flagging = Callable[[Table, Column], np.ndarray | None]  # what it says of each row of a column


@dataclass(frozen=True)
class Gauge:
    """What is different about a publisher's precipitation. Its unit goes with the temperatures'."""

    headings: str = ""  # as `Publisher.headings`, for its files that have no temperatures
    marks: str = ""
    trace: str = ""  # a pattern for a cell that means too little to measure, or none
    failed: Flagging | None = None
    summed: Flagging | None = None  # as `ValueBatch.summed`
    totals: Callable[[Table], tuple[Column, np.ndarray] | None] | None = None  # given apart


@dataclass(frozen=True)
class Publisher:
    """Patterns for headings match their letters and digits in lower case, without any brackets."""

    name: str

    # It is recognised by its form, or by all that are given of the other three.
    form: Form | None = None
    headings: str = ""  # patterns, parted by spaces, each of which matches a heading
    sign: str = ""  # a pattern in the title
    test: Callable[[Table], bool] | None = None

    columns: Mapping[str, str] = field(default_factory=dict)  # by role, if not the usual headings
    date_order: str = ""
    unit: str | None = None  # tenths hold only for whole numbers: a user may have converted them
    usual_unit: str | None = None  # where the publisher offers several and does not say which
    marks: str = ""  # a pattern for what may stand beside a value, and leaves it as it is
    failed: Flagging | None = None
    stamps_close: bool = False  # a row's time is the end of its period, of `hours` or else 24
    gauge: Gauge = Gauge()

    title: tuple[str, ...] = ()  # patterns with groups named station, name, lat, lon or elevation
    id_in_title: bool = False
    id_in_name: str = ""  # a pattern whose group takes the id from the file's name
    numbering: str = ""  # whose numbers the ids are, if they may clash with another's

    # For what a description cannot say.
    before: Callable[[Table], None] | None = None
    after: Callable[[Table, Content], None] | None = None

    def recognises(self, table: Table) -> bool:
        keys = [stem(column.heading) for column in table.columns]

        def has(headings: str) -> bool:
            return all(any(re.fullmatch(one, key) for key in keys) for one in headings.split())

        if self.gauge.headings and has(self.gauge.headings) and not table.has_temperatures:
            return True
        return (
            bool(self.headings or self.sign or self.test)
            and has(self.headings)
            and bool(re.search(self.sign, table.title_text, re.IGNORECASE | re.MULTILINE))
            and (self.test is None or self.test(table))
        )

    def prepare(self, table: Table) -> None:
        for role, pattern in self.columns.items():
            for column in table.columns:
                if re.fullmatch(pattern, stem(column.heading)):
                    column.role, column.order = role, self.date_order
        if self.before:
            self.before(table)


ANYONE = Publisher("table")
