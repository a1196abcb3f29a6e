"""GHCN-Daily: .dly files, by_station and by_year CSV, NCEI's tables, and the station list."""

import re

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP, TEMPERATURES, TMAX, TMIN, Variable
from bayestemp._input.findings import Findings
from bayestemp._input.reading import daily_tables
from bayestemp._input.reading.amounts.totals import LONGEST_TOTAL
from bayestemp._input.reading.content import (
    UNREAD_PRECIPITATION,
    Companion,
    Content,
    ValueBatch,
    places,
)
from bayestemp._input.reading.date_cells import part_number
from bayestemp._input.reading.dates import NO_DATE, day_numbers
from bayestemp._input.reading.delimited import read_body
from bayestemp._input.reading.headings import squeezed
from bayestemp._input.reading.publisher import Gauge, Publisher
from bayestemp._input.reading.table import Column, Heading, Table

ELEMENTS = {TMIN: "TMIN", TMAX: "TMAX", PRCP: "PRCP"}  # NOAA's codes
_TOTAL, _DAYS = "MDPR", "DAPR"  # the precipitation of several days, and how many they were
STATION_ID = rb"[A-Z]{2}[A-Z0-9][A-Za-z0-9_-]{8}"
_DLY = re.compile(rb"(?m)^" + STATION_ID + rb"\d{6}[A-Z][A-Z0-9*]{3}[ \d-]{4}\d")
_ROW_START = rb'(?m)^"? *' + STATION_ID + rb' *"?([,;\t])'
_ROWS = re.compile(_ROW_START + rb'[ "]*[\d.-]{8,10}[ "]*\1[ "]*[A-Z][A-Z0-9]{3}[ "]*\1')
_LIST = re.compile(rb"\s*" + STATION_ID + rb" [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} [ \d-]{4}\.\d")
_INVENTORY = re.compile(STATION_ID + rb" [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} [A-Z]\w{3} \d{4} \d{4}")
_ROW_HEADINGS = ["ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"]
_DLY_WIDTH = 269


def read_text(text: bytes, source: str, findings: Findings, precipitation: bool) -> Content | None:
    """Read the layouts that have no headings, or return None."""
    if _DLY.search(text[:1000]):
        return _read_dly(text, source, precipitation)
    # One sound row shows the layout. The table starts at the first row, even a damaged one.
    match = _ROWS.search(text[:1000]) and re.search(_ROW_START, text[:1000])
    # Anything above the rows that could be headings makes this a table like any other.
    if match and not re.search(rb"([,;\t][^\n,;\t]+){3}", title := text[: match.start()]):
        table = Table(source, "", findings, first_line=title.count(b"\n") + 1)
        table.precipitation = precipitation
        headings = [Heading(name) for name in _ROW_HEADINGS]
        return read(read_body(table, text[match.start() :], headings, match[1].decode()))
    if _LIST.match(text):
        return Content(source, "station list", places=read_list(text, source)[0])
    if _INVENTORY.match(text):
        raise Companion(
            f"{source} is GHCN-Daily's inventory, which holds no temperatures. "
            "The station list is ghcnd-stations.txt."
        )
    return None


def _integers(letters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Read right-aligned integers along the last axis, and say which are well formed."""
    number = np.zeros(letters.shape[:-1], np.int32)
    negative, begun = np.zeros((2, *number.shape), bool)
    valid = np.ones(number.shape, bool)
    for letter in np.moveaxis(letters, -1, 0):
        digit, minus, blank = (letter >= 48) & (letter <= 57), letter == 45, letter == 32
        valid &= digit | (~begun & (minus | blank))
        number = number * 10 + np.where(digit, letter - 48, 0)
        negative |= minus
        begun |= ~blank
    return np.where(negative, -number, number), valid & digit


def _read_dly(text: bytes, source: str, precipitation: bool) -> Content:
    lines = text.split(b"\n")
    content = Content(source, "GHCN-Daily")
    content.batches = [_read_lines(lines, ELEMENTS[v], v, source) for v in TEMPERATURES]
    if precipitation:
        amounts, totals, days = (
            _read_lines(lines, element, PRCP, source) for element in (ELEMENTS[PRCP], _TOTAL, _DAYS)
        )
        wanted, known = ([np.array(b.ids, str)[b.station], b.day] for b in (totals, days))
        totals.summed = _days_covered(wanted, known, days.value)
        content.batches += [amounts, totals]
    elif ELEMENTS[PRCP].encode() in text:
        content.notes.append((UNREAD_PRECIPITATION, False))
    return content


def _read_lines(lines: list[bytes], element: str, variable: Variable, source: str) -> ValueBatch:
    code = element.encode()
    numbers = [n for n, line in enumerate(lines) if code in line[:30]]
    padded = b"".join(lines[n][:_DLY_WIDTH].ljust(_DLY_WIDTH) for n in numbers)
    rows = np.frombuffer(padded, np.uint8).reshape(-1, _DLY_WIDTH)
    cells = rows[:, 21:].reshape(-1, 31, 8)
    value, well_formed = _integers(cells[..., :5])
    stamp, has_stamp = _integers(rows[:, 11:17])
    first = day_numbers(stamp // 100, stamp % 100, np.array(1))
    following = (stamp // 100 - 1970) * 12 + stamp % 100
    length = following.astype("datetime64[M]").astype("datetime64[D]").astype(int) - first
    sound = well_formed.all(1) & has_stamp & (first != NO_DATE) & (rows[:, :11] < 128).all(1)
    if not sound.all():
        raise InputError(
            f"{source}, line {numbers[np.argmin(sound)] + 1}: this line of a .dly file is cut "
            "or damaged. Download the file again."
        )
    ids, station = np.unique(rows[:, :11].copy().view("S11")[:, 0], return_inverse=True)
    row, day = np.nonzero((value != -9999) & (np.arange(31) < length[:, None]))
    failed = cells[row, day, 6] != ord(" ")
    names = [name.decode() for name in ids]
    unit = "0.1mm" if variable is PRCP else "0.1C"
    return ValueBatch(
        variable, names, station[row], first[row] + day, value[row, day], failed, unit
    )


def _days_covered(
    totals: list[np.ndarray], counts: list[np.ndarray], days: np.ndarray
) -> np.ndarray:
    """Match totals and counts by station and date. A total without one is of two days at least."""
    stated = dict(zip(zip(*counts, strict=True), days, strict=True))
    found = np.array([stated.get(key, 0) for key in zip(*totals, strict=True)], int)
    return np.where((found > 0) & (found <= LONGEST_TOTAL), found, 2)


def read_list(text: bytes, source: str) -> tuple[pd.DataFrame, list[str]]:
    """Read ghcnd-stations.txt, and return its lines too, in the same order."""
    lines, numbers = [], []
    for at, line in enumerate(text.decode(errors="replace").split("\n")):
        if line.strip():
            try:
                numbers.append((float(line[12:20]), float(line[21:30]), float(line[31:37])))
            except ValueError:
                raise InputError(
                    f"{source}, line {at + 1}: this is not a line of ghcnd-stations.txt. "
                    "Correct it, or download the list again."
                ) from None
            lines.append(line)
    lat, lon, elevation = np.reshape(numbers, (-1, 3)).T
    ids, names = [line[:11] for line in lines], [line[41:71].strip() for line in lines]
    return places(ids, name=names, lat=lat, lon=lon, elevation=elevation), lines


def recognises(table: Table) -> bool:
    station = table.role("station")
    elements = _elements(table)
    codes = [element.lower() for element in elements]
    if table.named(*(f"{code}attributes" for code in codes), "qflag", "qualityflag"):
        return station is not None and bool(table.named(*codes) or table.role("element"))
    pattern = re.compile(f"(GHCND:)?{STATION_ID.decode()}")
    is_ghcn = station is not None and any(map(pattern.fullmatch, station.cells[:3]))
    is_ncei = elements & {*table.headings} and {"STATION", "DATE"} <= {*table.headings}
    return is_ghcn and bool(is_ncei or table.role("element")) and not table.named("reason")


def _elements(table: Table) -> set[str]:
    """The codes of what is to be read."""
    amounts = {ELEMENTS[PRCP], _TOTAL} if table.precipitation else set()
    return {ELEMENTS[variable] for variable in TEMPERATURES} | amounts


def read(table: Table) -> Content:
    element = table.role("element")
    if table.named("datavalue") and element and not _elements(table) & {*element.cells}:
        notes = [(UNREAD_PRECIPITATION, False)] if ELEMENTS[PRCP] in element.cells else []
        return Content(table.source, "GHCN-Daily", notes=notes)
    content = daily_tables.read(
        table, Publisher("GHCN-Daily", failed=_failed, gauge=Gauge(totals=_totals))
    )
    content.rename({station: station.removeprefix("GHCND:") for station in content.ids()})
    # The access files pad their tenths to five places; Climate Data Online never pads.
    codes = [ELEMENTS[variable].lower() for variable in TEMPERATURES]
    columns = [column for code in codes if (column := table.named(code))]
    cells = [cell for column in columns for cell in column.raw_cells if cell.strip()]
    if table.named("datavalue"):
        content.state_tenths_if_whole()
    elif cells and all(len(cell) == 5 and "." not in cell and "," not in cell for cell in cells):
        content.state_unit("0.1C")
    elif any("." in cell or "," in cell for cell in cells):
        content.usual_unit = "C"
    if content.amounts and (depth := _depth(table, content)):
        content.state_depth(depth)
    return content


def _depth(table: Table, content: Content) -> str | None:
    """NOAA writes tenths of mm with no decimals, and inches with two. One is left to be judged."""
    column = table.named("prcp")
    figures = (re.fullmatch(r"\d+(?:[.,](\d+))?", cell) for cell in column.cells) if column else []
    decimals = max((len(figure[1] or "") for figure in figures if figure), default=0)
    if not decimals and not any((batch.value % 1 > 0).any() for batch in content.amounts):
        return "0.1mm"
    return "in" if decimals == 2 else None


def _totals(table: Table) -> tuple[Column, np.ndarray] | None:
    """Find the totals of several days, in columns or rows of their own, and how long each is."""
    totals, days = table.named(_TOTAL.lower()), table.named(_DAYS.lower())
    element, value = table.role("element"), table.role("value")
    if element and value and _TOTAL in element.cells:
        totals, days = (value.where(element.matches(code)) for code in (_TOTAL, _DAYS))
    if totals is None:
        return None
    keys = [key.codes for key in filter(None, map(table.role, ("station", "date")))]
    lengths = days.map(part_number, int) if days else np.zeros(len(table), int)
    closing, counted = totals.map(bool), lengths > 0
    keys = keys or [np.arange(len(table))]
    summed = np.zeros(len(table), np.int16)
    summed[closing] = _days_covered(
        [key[closing] for key in keys], [key[counted] for key in keys], lengths[counted]
    )
    return totals, summed


def _failed(table: Table, column: Column) -> np.ndarray | None:
    """A value failed one of NOAA's checks if its quality flag is not blank."""
    name = squeezed(column.heading)
    if attributes := table.named(f"{name}attributes", "attributes"):
        return attributes.map(lambda cell: bool([*cell.split(","), ""][1].strip()))
    # In the old orders every element is followed by flags under the same few headings.
    after = table.headings.index(column.heading) + 1 if column.heading in table.headings else 0
    following = Table(table.source, "", table.findings, table.columns[after : after + 3])
    flag = table.named(f"qflag{name}", f"{name}qflag") or following.named("qualityflag", "qflag")
    flag = flag or (table.named("qflag", "qualityflag") if table.role("element") else None)
    if flag is None:
        return None
    # GHCN's flags are single letters; a table from elsewhere may say "good" or 0 here.
    return flag.map(lambda cell: len(cell) == 1 and cell.isalpha())
