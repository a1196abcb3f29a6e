"""Amounts as people write them, with traces, and the codes for a missing one."""

import re

import numpy as np

from bayestemp._core.variables import PRCP
from bayestemp._input.reading.amounts.units import MM_IN, depth_named
from bayestemp._input.reading.content import ValueBatch
from bayestemp._input.reading.numbers import NUMBER, parse, tidy
from bayestemp._input.reading.table import Column, Table

# Spanish has "inapreciable", German "Spur", Italian "tracce" and Chinese "微量".
TRACE = re.compile(
    r"(?i)(?:0[.,]?0* ?)?(?:t|tr|trace?s?|trazas?|tracce|ip|inap|spur(?:en)?|微量)\.?"
)
_BELOW = re.compile(r"(?:<|&lt;) ?(?:0?[.,]\d+|1(?:[.,]0*)?) ?[a-z\"]*")
_AMOUNT = re.compile(rf"({NUMBER})\s*(mm|cm|in|inch|inches|\")?", re.IGNORECASE)

_CODES = np.array([9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 32766, 32767, 32768], np.float32)
_CODES = np.r_[_CODES, np.array([8888, 7777, 7999, 6999], np.float32)]
_CODES_OR_AMOUNTS = np.array([99, 99.9, 99.99, 999, 999.9, 999.99], np.float32)
_NEGATIVE_CODES = -np.r_[_CODES, _CODES_OR_AMOUNTS, np.array([9.9, 9.99, 9.999], np.float32)]


def amounts(table: Table, column: Column, marks: str = "") -> tuple[np.ndarray, str | None]:
    """Return the numbers, with 0 for a trace, and the unit if the cells name one."""
    units = set()

    def convert(cell: str) -> float:
        cell = tidy(re.sub(marks, "", cell) if marks else cell)
        if TRACE.fullmatch(cell) or _BELOW.fullmatch(cell):
            return 0.0
        if not (match := _AMOUNT.fullmatch(cell)):
            raise ValueError
        if match[2]:
            units.add(depth_named(f"({match[2]})"))
        if len(units) > 1:
            raise ValueError
        return float(match[1].replace(",", "."))

    return parse(table, column, convert, "an amount like the others"), next(iter(units), None)


def is_code(batch: ValueBatch) -> np.ndarray:
    """Find the codes for a missing amount. 99.9 and 999 are codes only if they cannot be rain."""
    values, station = batch.value, batch.station
    codes = np.isin(values, _CODES) | np.isin(values, _NEGATIVE_CODES) | (np.abs(values) >= 1e19)
    others = ~codes & ~np.isin(values, _CODES_OR_AMOUNTS)
    for code in np.unique(values[~codes & ~others]):
        at = values == code
        times = np.bincount(station[at], minlength=len(batch.ids))
        near = np.bincount(station[others & (values > code / 2)], minlength=len(batch.ids))
        mm = code * MM_IN[batch.unit or "mm"]
        # No one amount comes oftener than all that are near it, nor does a deluge stand alone.
        unreal = (times > near + 2) | ((near == 0) & (mm > PRCP.rarely_above))
        codes |= at & (unreal[station] | (mm > PRCP.highest))
    return codes
