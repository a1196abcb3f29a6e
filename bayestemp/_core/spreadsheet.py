"""Names in CSV files, kept from being run as formulas by a spreadsheet."""

import re

import pandas as pd

# Apostrophes already there are matched too, so that guarding can always be undone.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def _guarded(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def unguarded(cell: str) -> str:
    """Undo `as_text` for one cell."""
    return cell[1:] if _guarded(cell[1:]) == cell != cell[1:] else cell


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy with an apostrophe before each cell or heading that looks like a formula.

    The index is left as it is: reset it first if it holds names.
    """
    frame = frame.rename(columns=_guarded)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OSUT":
            codes, cells = pd.factorize(frame.iloc[:, position])
            safe = [_guarded(cell) for cell in cells]
            if safe != list(cells):
                frame.isetitem(position, pd.Categorical.from_codes(codes, safe).astype(object))
    return frame
