"""Excel workbooks: each sheet becomes CSV text, and is then read as any table is."""

import csv
import io
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from bayestemp._core.errors import InputError
from bayestemp._input.reading import limits
from bayestemp._input.reading.content import NotStationData
from bayestemp._input.reading.files import InputFile
from bayestemp._input.reading.table import cell_text

_OLD_FORMAT = b"\xd0\xcf\x11\xe0"


def is_workbook(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", _OLD_FORMAT))


def read_sheets(file: InputFile) -> dict[str, bytes]:
    reader = _old_sheets if file.head.startswith(_OLD_FORMAT) else _sheets
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            sheets = {name: _as_csv(rows, file.label) for name, rows in reader(file.data())}
    except InputError:
        raise
    except Exception as error:  # the libraries raise whatever a damaged file leads them into
        raise NotStationData(
            f"{file.label} is not a readable Excel workbook ({error}). Save it again, or as CSV."
        ) from error
    return {name: text for name, text in sheets.items() if text.strip(b',"\n')}


def _sheets(data: bytes) -> Iterator[tuple[str, Iterable[list[Any]]]]:
    import openpyxl

    for sheet in openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    ).worksheets:
        sheet.reset_dimensions()  # some writers record a wrong size
        yield sheet.title, ([_shown(cell) for cell in row] for row in sheet.iter_rows())


def _shown(cell: Any) -> Any:
    """An id kept as a number gets its leading zeros from the cell's format."""
    if isinstance(cell.value, int) and set(cell.number_format or "") == {"0"}:
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _old_sheets(data: bytes) -> Iterator[tuple[str, Iterable[list[Any]]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())

    def shown(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield sheet.name, ([shown(cell) for cell in row] for row in sheet.get_rows())


def _as_csv(rows: Iterable[list[Any]], label: str) -> bytes:
    text, cells, width = io.StringIO(), 0, 0
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        width = max(width, len(row))
        cells += width or 1
        if cells > limits.SHEET_CELLS:
            raise InputError(
                f"{label} has a sheet over the limit of {limits.SHEET_CELLS:,} cells. "
                "Save it as CSV."
            )
        texts = [" ".join(cell_text(cell).split()) for cell in row]
        writer.writerow(texts + [""] * (width - len(row)))
    return text.getvalue().encode()
