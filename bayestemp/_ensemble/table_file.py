"""The rows of an ensemble's CSV file, as `simulate` wrote it or as a spreadsheet saved it again."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError, warn
from bayestemp._core.variables import VARIABLES
from bayestemp._input.findings import Findings
from bayestemp._input.reading import delimited, excel
from bayestemp._input.reading.dates import NO_DATE, days_in
from bayestemp._input.reading.files import walk
from bayestemp._input.reading.numbers import parse, tidy
from bayestemp._input.reading.options import Options
from bayestemp._input.reading.table import Column, Table, as_name
from bayestemp._input.reading.text import as_utf8, check_is_text

AGAIN = "Give the file as simulate wrote it, or simulate to a .nc name."
_HEADINGS = delimited.Form(r'(?i)^(?=.*date)(.*[,;|\t])?[ "]*realization[ "]*([,;|\t]|$)')


def has_members(path: Path) -> bool:
    """Whether it is a table with the column that tells members apart."""
    try:
        return (
            path.is_file() and _HEADINGS.line_in(_text(path, Findings(), whole=False)) is not None
        )
    except InputError:  # the reader of its kind will say what is wrong
        return False


def read_rows(path: Path) -> pd.DataFrame:
    """Return the columns that an ensemble has, under their own names."""
    findings = Findings()
    text = _text(path, findings, whole=True)
    table = Table(str(path), path.stem, findings)
    delimited.read_table(text, table, Options(header_line=_HEADINGS.line_in(text)))
    readers = {"realization": _numbers, "draw": _numbers, "scenario": _names, "site": _names}
    readers |= {"date": _dates} | {variable.name: _numbers for variable in VARIABLES}
    rows = {name: read(table, own) for name, read in readers.items() if (own := table.named(name))}
    for note in findings.note_texts(doubtful_only=True):
        warn(f"{note}.")
    return pd.DataFrame(rows, copy=False).dropna(how="all")


def _text(path: Path, findings: Findings, *, whole: bool) -> bytes:
    for _, file in walk(path):
        if excel.is_workbook(file.head):
            return next(iter(excel.read_sheets(file).values()), b"")
        check_is_text(file.head, file.label)
        return as_utf8(file.data() if whole else file.head, file.label, findings)
    return b""


def _numbers(table: Table, column: Column) -> np.ndarray:
    values = parse(
        table, column, lambda cell: float(tidy(cell).replace(",", ".")), "a number", AGAIN
    )
    if np.isnan(values).all() and any(column.cells):
        raise InputError(f"{table.source} has text in its {column.heading}, and no number. {AGAIN}")
    return values


def _names(_: Table, column: Column) -> pd.Categorical:
    codes, names = pd.factorize(np.array([as_name(cell) or None for cell in column.cells], object))
    return pd.Categorical.from_codes(codes[column.codes], names)


def _dates(table: Table, column: Column) -> np.ndarray:
    """A record's century can be guessed, but an ensemble may be of any."""
    doubts = Findings()
    try:
        days = days_in(replace(table, findings=doubts), column)
    except InputError:
        days = None
    if days is None or doubts.note_texts(doubtful_only=True):
        raise InputError(
            f"{table.source} has dates such as {max(column.cells, key=len)!r}, which are not "
            f"YYYY-MM-DD and could be read in several ways. {AGAIN}"
        )
    if (unread := (days == NO_DATE) & column.map(bool)).any():
        row = int(unread.argmax())
        raise table.error(row, f"{column[row][:40]!r} is no date. {AGAIN}")
    return np.where(days == NO_DATE, np.datetime64("NaT", "D"), days.astype("M8[D]")).astype(
        "M8[s]"
    )
