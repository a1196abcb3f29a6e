"""Amounts as people write them: numbers, traces, and the marks of a total of several days."""

import re

import numpy as np

from bayestemp._input.reading.amounts.units import depth_named
from bayestemp._input.reading.numbers import NUMBER, parse, tidy
from bayestemp._input.reading.table import Column, Table

# "Ip" is Spanish, for "inapreciable". A bound counts if it is no more than 1.
TRACE = (
    r"(?i:(?:0[.,]?0* ?)?(?:t|tr|traces?|trazas?|tracce|ip|inap|spur(?:en)?|微量)\.?"
    r"|(?:<|&lt;) ?(?:0?[.,]\d+|1(?:[.,]0*)?) ?[a-z\"]*)"
)
WITHHELD = r"(?:0[.,]?0* ?)?S|(?i:acum\.?)"  # ACIS's and AEMET's marks: it is in a later total
TOTAL = rf"(?:{NUMBER}|T) ?A"  # ACIS's mark on that total
_AMOUNT = re.compile(rf"({NUMBER})\s*(?:A|(?i:(mm|cm|in|inch|inches|\")))?")


def amounts(
    table: Table, column: Column, marks: str = "", trace: str = ""
) -> tuple[np.ndarray, str | None]:
    """Return the numbers, with 0 for a trace, and the unit if the cells name one.

    `marks` matches what to pass over, and `trace` a publisher's own way to write one.
    """
    units = set()
    dry = re.compile(f"{TRACE}|{trace or TRACE}")

    def convert(cell: str) -> float:
        cell = re.sub(marks, "", cell) if marks else cell
        if dry.fullmatch(cell):
            return 0.0
        if re.fullmatch(WITHHELD, cell):
            return np.nan
        if not (match := _AMOUNT.fullmatch(tidy(cell))):
            raise ValueError
        if match[2]:
            units.add(depth_named(f"({match[2]})"))
        if len(units) > 1:
            raise ValueError
        return float(match[1].replace(",", ".")) + 0.0  # -0.0 is no negative amount

    return parse(table, column, convert, "an amount like the others"), next(iter(units), None)
