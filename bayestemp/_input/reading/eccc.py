"""Environment and Climate Change Canada: daily files in English or French, old and new."""

import numpy as np

from bayestemp._core.variables import TMAX
from bayestemp._input.findings import Findings
from bayestemp._input.reading.content import Content
from bayestemp._input.reading.daily_tables import read_records
from bayestemp._input.reading.headings import words
from bayestemp._input.reading.table import Column, Table

# Missing, or known only to be above or below zero. An estimate (E) counts as a value.
_NO_VALUE = ("M", "N", "Y")


def recognises(table: Table) -> bool:
    dated = table.named("datetime", "dateheure", "localdate")
    column = table.role(TMAX.name) if dated else None
    return bool(column and (_flag(table, column) or table.stated("station")))


def read(table: Table, findings: Findings) -> Content:
    stated = table.stated("station")
    station = stated[1] if stated else None
    content = read_records(table, findings, "Environment Canada", flags=_failed, station=station)
    content.usual_unit = "C"
    return content


def _flag(table: Table, column: Column) -> Column | None:
    own = {word for word in words(column.heading) if word in ("min", "max")}
    for other in table.columns:
        theirs = set(words(other.heading))
        if own & theirs and theirs & {"flag", "indicateur"} and theirs & {"temp", "temperature"}:
            return other
    return None


def _failed(table: Table, column: Column) -> np.ndarray | None:
    flag = _flag(table, column)
    return flag.map(_NO_VALUE.__contains__) if flag else None
