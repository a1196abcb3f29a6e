"""Numbers as people write them: decimal commas, missing codes, units, degrees and minutes."""

import math
import re
import unicodedata
from collections.abc import Callable

import numpy as np

from bayestemp._core.lengths import METRES_PER_FOOT
from bayestemp._input.reading.headings import squeezed, words
from bayestemp._input.reading.table import Column, Table
from bayestemp._input.reading.units import unit_named

_LONGEST_NUMBER = 100
_MISSING = {"", "na", "nan", "null", "none", "nd", "m", "missing", "nat", "nodata", "nv", "mq"}
NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_TEMPERATURE = re.compile(rf"({NUMBER})\s*((?:[°º˚]|deg)?\s*[CFK℃℉]?)", re.IGNORECASE)
_HEIGHT = r"(.*?)(?:(m|ft|feet)(?:eters?|etres?)?\.?(?:a\.?m?\.?s\.?l\.?)?)?"
_PART = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(r"(?i) *deg(?:rees?)?\b\.?")
_SIDE = re.compile(r"(?i)north|south|east|west")
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([-+]?){_PART}(?:[°º˚d: ]\s*(?:{_PART}(?:['′’m: ]\s*(?:{_PART}[\"″”']*)?)?)?)?"
    r"\s*([NSEW]?)"
)


def tidy(cell: str) -> str:
    cell = re.sub(
        r"^[−–—‐-]\s*",
        "-",
        unicodedata.normalize("NFKC", cell.replace("º", "°").replace("″", '"')).lstrip("'"),
    )
    if match := re.fullmatch(rf"\(({NUMBER})\)|({NUMBER})-", cell):  # accountants' minus signs
        return f"-{match[1] or match[2]}"
    return cell


def parse(
    table: Table,
    column: Column,
    convert: Callable[[str], float],
    kind: str,
    remedy: str = "Correct it or leave the cell empty; --columns names another column.",
) -> np.ndarray:
    """Convert each distinct cell. Cells without a digit are missing; other misfits are errors."""
    numbers = np.full(len(column.cells), np.nan)
    for code, cell in enumerate(column.cells):
        try:
            numbers[code] = convert(cell[:_LONGEST_NUMBER])
        except ValueError:
            if re.search(r"\d", cell) and cell not in (column.heading, "#DIV/0!"):
                raise table.error(
                    int(np.argmax(column.codes == code)),
                    f"{cell[:40]!r} under {column.heading!r} is not {kind}. {remedy}",
                ) from None
    numbers[np.isinf(numbers)] = np.nan
    return numbers[column.codes]


def measurements(table: Table, column: Column, marks: str = "") -> tuple[np.ndarray, str | None]:
    """Return the numbers, and the unit if the cells name one. `marks` matches what to pass over."""
    units = set()

    def convert(cell: str) -> float:
        cell = re.sub(marks, "", cell) if marks else cell
        try:
            return float(cell.replace("_", "x"))
        except ValueError:
            if not (match := _TEMPERATURE.fullmatch(tidy(cell))):
                raise
        if unit := unit_named(f"({match[2]})"):
            units.add(unit)
        if len(units) > 1:
            raise ValueError
        return float(match[1].replace(",", "."))

    numbers = parse(table, column, convert, "a temperature like the others")
    return numbers, next(iter(units), None)


def note_unusual_words(table: Table, column: Column, understood: str = "") -> None:
    """Tell of cells that were taken as missing without being a usual code for that."""
    wordy = (c for c in column.cells if not re.search(r"\d", c) and not re.fullmatch(understood, c))
    if odd := [c for c in wordy if squeezed(c) not in _MISSING and c != column.heading]:
        table.note(f"Cells such as {odd[0][:20]!r} were taken as missing", doubtful=True)


def degrees(table: Table, column: Column) -> np.ndarray:
    def convert(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            short = _SIDE.sub(lambda side: side[0][0].upper(), _DEGREES.sub("°", tidy(cell)))
            if not (match := _ANGLE.fullmatch(short)):
                raise
        whole, minutes, seconds = (
            float((p or "0").replace(",", ".")) for p in match.group(3, 4, 5)
        )
        if max(minutes, seconds) > 60:
            raise ValueError
        negative = match[2] == "-" or (match[1] or match[6]) in ("S", "W")
        return (whole + minutes / 60 + seconds / 3600) * (-1 if negative else 1)

    angles = parse(table, column, convert, "an angle in degrees")
    # `Longitude (W)` counts westwards, but `Longitude (west negative)` does not.
    said = set(words(column.heading))
    sides = {word[0] for word in said if word in ("w", "e", "s", "n") or _SIDE.fullmatch(word)}
    reversed_ = sides in ({"w"}, {"s"}) and not said & {"negative", "minus", "dms", "m", "min"}
    return -np.abs(angles) if reversed_ else angles


def metres(table: Table, column: Column, decimal_comma: bool) -> np.ndarray:
    """Read heights. The coordinates' decimal mark tells what 1,234 or 1.234 means."""
    in_feet = any(re.fullmatch(r"\w*(ft|feet|foot)", w) for w in words(column.heading))
    thousands = re.escape("." if decimal_comma else ",")

    def convert(cell: str) -> float:
        if not cell:
            return math.nan
        match = re.fullmatch(
            _HEIGHT, re.sub(r"[\s'’]", "", re.sub("['’]$", "ft", tidy(cell))).lower()
        )
        number, unit = match.groups() if match else (cell, None)
        if re.fullmatch(rf"-?[1-9]\d?{thousands}\d{{3}}([.,]\d+)?", number):
            number = re.sub(thousands, "", number, count=1)
        height = float(number.replace(",", "."))
        feet = unit != "m" and (in_feet or unit) and height > -999
        return height * METRES_PER_FOOT if feet else height

    return parse(table, column, convert, "a height")
