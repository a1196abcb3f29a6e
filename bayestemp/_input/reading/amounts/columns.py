"""A column of precipitation, with its unit, its flags and its totals of several days."""

import re

import numpy as np

from bayestemp._core.variables import PRCP
from bayestemp._input.reading.amounts.cells import TOTAL, TRACE, WITHHELD, amounts
from bayestemp._input.reading.amounts.headings import split_amount
from bayestemp._input.reading.amounts.units import depth_named
from bayestemp._input.reading.content import ValueBatch
from bayestemp._input.reading.dates import NO_DATE
from bayestemp._input.reading.numbers import note_unusual_words
from bayestemp._input.reading.publisher import Publisher
from bayestemp._input.reading.series import VariableColumn
from bayestemp._input.reading.station_ids import Stations
from bayestemp._input.reading.table import Column, Table

_DEPTH_BESIDE = {"C": "mm", "0.1C": "0.1mm", "F": "in"}  # a publisher's unit of temperature


def read_amounts(
    table: Table, publisher: Publisher, one: VariableColumn, days: np.ndarray, stations: Stations
) -> tuple[ValueBatch, np.ndarray]:
    """Return a column's values, and the rows that have one."""
    column, gauge = one.column, publisher.gauge
    numbers, unit = amounts(table, column, gauge.marks or publisher.marks, gauge.trace)
    note_unusual_words(table, column, f"{TRACE}|{WITHHELD}")
    # Tables with 31 days to every month fill those that do not exist.
    filler = (numbers < 0) | (numbers >= 99) | ((numbers == 0) & (table.rows_in_line > 1))
    numbers[(days == NO_DATE) & filler] = np.nan
    summed = _summed(table, publisher, one, numbers, days)
    present = ~np.isnan(numbers) | (summed > 0)
    flag = gauge.failed or publisher.failed
    failed = flag(table, column) if flag else None
    unit = one.unit or unit or (None if one.station else depth_named(column.heading))
    batch = ValueBatch(
        PRCP,
        [one.station] if one.station else stations.ids,
        np.maximum(stations.codes, 0),
        days,
        numbers,
        np.zeros(len(table), bool) if failed is None else failed,
        unit or _implied_unit(table, publisher, column, numbers),
        summed=summed if summed.any() else None,
    )
    return batch, present


def _summed(
    table: Table, publisher: Publisher, one: VariableColumn, numbers: np.ndarray, days: np.ndarray
) -> np.ndarray:
    """Count the days that each row spoils, as a total of several or a part of one."""
    if one.summed is not None:
        return np.where(np.isnan(numbers), 0, one.summed)
    withheld = one.column.matches(WITHHELD) & (days != NO_DATE)
    # The gauge is read at last on the day after those on which it was not.
    closing = np.r_[False, withheld[:-1] & (np.diff(days) == 1)] & ~np.isnan(numbers)
    summed = (withheld | closing | one.column.matches(TOTAL)).astype(np.int16)
    stated = publisher.gauge.summed(table, one.column) if publisher.gauge.summed else None
    return summed if stated is None else np.maximum(summed, stated * (days != NO_DATE))


def _implied_unit(
    table: Table, publisher: Publisher, column: Column, numbers: np.ndarray
) -> str | None:
    """Take the unit from the title's lines on precipitation, or else from the publisher."""
    lines = table.title_text.splitlines()
    legend = re.compile(rf"\W*{re.escape(column.heading or '?')}\s*[\s:=]")
    units = {unit for line in lines if legend.match(line) and (unit := depth_named(line))}
    units = units or {
        unit
        for line in lines
        if (split_amount(line) is not None or re.match(r"(?i)\W*unit", line))
        and (unit := depth_named(line, heading=False))
    }
    usual = _DEPTH_BESIDE.get(publisher.unit or publisher.usual_unit or "")
    unit = units.pop() if len(units) == 1 else usual
    # Decimals show that "to 0.1 mm" is their precision, or that a user has converted the tenths.
    has_decimals = (numbers % 1 > 0).any()
    return {"0.1mm": "mm", "0.01in": "in"}.get(unit or "", unit) if has_decimals else unit
