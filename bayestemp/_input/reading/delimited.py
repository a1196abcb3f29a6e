"""Find the separator and the heading row of a text table, and read it."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError
from bayestemp._core.variables import NAMES
from bayestemp._input.reading import limits
from bayestemp._input.reading.content import NotStationData
from bayestemp._input.reading.headings import meaning, same_heading, variable_of
from bayestemp._input.reading.table import Column, Table, as_name
from bayestemp._input.reading.units import unit_named

_SPACES = " "
SEPARATORS = (",", ";", "\t", "|", _SPACES)
_CELLS_AT_ONCE = 2_000_000
_TITLE_LINES = 1000  # a SNOTEL report lists every site above its table
_DATE_LIKE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}\b.*|[12]\d{3}[01]\d[0-3]\d")
_LONGEST_TEXT = 500  # of a heading or a line of the title


class _HeadingRow(NamedTuple):
    score: tuple[int, int]
    line: int
    separator: str
    has_other_separator: bool


def split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _is_ruler(line: str) -> bool:
    return not line.strip("-=_+|,; \t") and any(mark * 3 in line for mark in "-=_")


def read_table(
    text: bytes,
    source: str,
    name: str,
    chosen: dict[str, str],
    separators: Sequence[str] = SEPARATORS,
) -> Table:
    raw = text[: 4 * limits.LINE_BYTES].split(b"\n", _TITLE_LINES)[:_TITLE_LINES]
    if max(map(len, raw)) > limits.LINE_BYTES:
        raise NotStationData(f"{source} has a line over the limit of 1 MB, so it is not a table.")
    lines = [line.decode(errors="replace") for line in raw]
    found = [header for mark in separators if (header := _find_header(lines, mark, chosen))]
    if not found:
        raise NotStationData(
            f"{source} is in no known format, and is not a table with a row of headings and rows "
            f"below it. A table needs headings such as station,date,{','.join(NAMES)}."
        )
    _, at, separator, _ = max(found, key=_merit)
    headings = _headings(lines[at], separator)
    start = at + 1
    if start < len(lines) and _is_unit_row(below := split(lines[start], separator), headings):
        below += [""] * len(headings)
        headings = [f"{h} ({u})" if u else h for h, u in zip(headings, below, strict=False)]
        start += 1
    elif any(variable_of(h) and headings.count(h) > 1 for h in headings):
        # Stations are named in a second row of headings, below the variables or above them.
        below = split(lines[start], separator)
        if (
            len(below) == len(headings)
            and not any(map(_DATE_LIKE.fullmatch, below))
            and (not below[0][:1].isdigit())
        ):
            headings, start = _with_stations(headings, below), start + 1
        elif at and len(names := split(lines[at - 1], separator)) > 2:
            headings = _with_stations(headings, names)
    body = text[sum(map(len, raw[:start])) + start :]
    above = [line[:_LONGEST_TEXT] for line in lines[:at]]
    title = [split(line, separator) if separator != _SPACES else [line] for line in above]
    table = Table(source, name, [], title, chosen, start + 1)
    if separator == _SPACES:
        headings, body = _aligned_to_tabs(table, lines[at], body)
        separator = "\t"
    return read_body(table, body, headings, separator)


def _merit(header: _HeadingRow) -> tuple[float, int]:
    """Splitting names on their spaces finds a known word by luck, so spaces must win clearly."""
    known, cells = header.score
    spaced = header.separator == _SPACES
    return known - 1.5 * (spaced and header.has_other_separator), cells * (not spaced)


def _headings(line: str, separator: str) -> list[str]:
    return [as_name(cell[:_LONGEST_TEXT]) for cell in split(line.lstrip("#"), separator)]


def _with_stations(headings: list[str], stations: list[str]) -> list[str]:
    """A merged cell leaves its name in its first column only."""
    filled: Iterator[str] = accumulate(
        stations + [""] * len(headings), lambda last, name: name or last
    )
    pairs = zip(headings, filled, strict=False)
    return [f"{name} {heading}" if variable_of(heading) else heading for heading, name in pairs]


def _find_header(lines: list[str], separator: str, chosen: dict[str, str]) -> _HeadingRow | None:
    """Take the row with the most known headings, or else the one above the first date."""
    best, dated = None, 0
    for at, line in enumerate(lines):
        if separator not in line:
            continue
        cells = _headings(line, separator)
        if len(cells) < 2:
            continue
        dates = sum(bool(_DATE_LIKE.fullmatch(cell)) for cell in cells[:8])
        dated = dated + 1 if dates or cells[0].isdigit() else 0
        if dated > 30:
            break
        roles = {found[0] for cell in cells if cell[:1].isalpha() and (found := meaning(cell))}
        roles |= {r for r, name in chosen.items() if any(same_heading(name, c) for c in cells)}
        score = (len(roles) + len(roles & set(NAMES)), sum(map(bool, cells)) - dates)
        if (dates and "date" not in roles) or (best and score <= best.score):
            continue
        below = [split(row, separator) for row in _rows_below(lines, at)]
        above_dates = not dates and below and any(map(_DATE_LIKE.fullmatch, below[0][:8]))
        if (roles or (above_dates and not best)) and _fits(cells, below, separator):
            best = _HeadingRow(score, at, separator, any(mark in line for mark in SEPARATORS[:-1]))
    return best


def _rows_below(lines: list[str], at: int) -> list[str]:
    rows = (row for row in lines[at + 1 : at + 16] if row.strip(' \t,;"'))
    return [row for row in rows if row[0] != "#" and not _is_ruler(row)][:8]


def _fits(cells: list[str], below: list[list[str]], separator: str) -> bool:
    """Prose holds commas and known words too, but has no matching rows of figures under it."""
    while cells and not cells[-1]:
        cells = cells[:-1]
    least = max(2, len(cells) // 2 if separator != _SPACES else len(cells) - 2)
    matching = [
        row for row in below if len(row) >= least and any(re.match(r"[-+−]?\.?\d", c) for c in row)
    ]
    return bool(matching) and len(matching) >= len(below) // 2


def _is_unit_row(cells: list[str], headings: list[str]) -> bool:
    numbers = any(re.fullmatch(r"[-+]?[\d.,/-]+", cell) for cell in cells)
    units = any(unit_named(f"({cell})") or cell in ("m", "ft") for cell in cells[1:])
    return units and not numbers and len(cells) <= len(headings)


def _aligned_to_tabs(table: Table, header: str, body: bytes) -> tuple[list[str], bytes]:
    """Split on spaces, or by position where a blank cell or a name would shift the columns."""
    header = re.sub("^#", " ", header)
    lines = ["" if row.startswith("#") else row for row in body.decode().split("\n")]
    ruler = lines[0] if _is_ruler(lines[0]) else ""
    lines = ["" if _is_ruler(row) else row for row in lines]
    headings, rows = split(header, _SPACES), [split(row, _SPACES) for row in lines]
    if all(row[:1] == [str(n + 1)] for n, row in enumerate(rows[:3])) and (
        len(rows[0]) == len(headings) + 1
    ):
        headings = ["row", *headings]  # R writes row numbers without a heading
    uneven = [n for n, row in enumerate(rows) if row and len(row) != len(headings)]
    if uneven:
        guides = [ruler] if " " in ruler.strip() else [header, *lines]
        filled = {n for row in guides for n, letter in enumerate(row) if letter != " "}
        starts = sorted(n for n in filled if n - 1 not in filled)
        spans = list(zip([0, *starts[1:]], [*starts[1:], None], strict=True))
        by_position = [header[start:stop].strip() for start, stop in spans]
        if not all(by_position) or (not ruler and by_position != headings):
            raise table.error(
                uneven[0],
                f"{len(rows[uneven[0]])} cells stand under {len(headings)} headings. "
                "Part the cells with commas, or write NA in the empty ones.",
            )
        headings = by_position
        rows = [[row[start:stop].strip() for start, stop in spans] for row in lines]
    return headings, "\n".join("\t".join(row) for row in rows).encode()


def read_body(table: Table, body: bytes, headings: list[str], separator: str) -> Table:
    """Fill a table with the rows of `body`, refusing any that has more cells than headings."""
    if b"\n#" in body or body.startswith(b"#"):
        # A comment may hold anything, but an id such as #12 starts a row like any other.
        body = re.sub(rb"(?m)^#(?![^\s,;|]*[,;|\t]).*$", b"", body)
    sample = body[: limits.LINE_BYTES].decode(errors="replace").split("\n", 50)[:50]
    width = max(len(headings), *(len(split(row, separator)) for row in sample)) + 1
    if width * body.count(b"\n") > limits.TABLE_CELLS:
        raise InputError(
            f"{table.source} has more than the limit of {limits.TABLE_CELLS:,} cells. Split it."
        )
    try:
        columns = _parse(body, separator, headings + [""] * (width - len(headings)))
    except pd.errors.ParserError as error:
        raise _parser_error(table, str(error), len(headings)) from error
    for column in columns[len(headings) :]:
        if any(column.cells):
            raise _too_many_cells(table, int(np.argmax(column.map(bool))), len(headings))
    table.columns = [c for c in columns[: len(headings)] if c.heading or any(c.cells)]
    _check_rows(table, body, separator, len(headings))
    return table


def _parse(body: bytes, separator: str, headings: list[str]) -> list[Column]:
    # Numbered headings, one to spare, make the parser pad short rows and reveal long ones.
    numbered = separator.join(map(str, range(len(headings)))).encode() + b"\n"
    distinct: list[dict[str, int]] = [{} for _ in headings]
    chunk_codes: list[list[np.ndarray]] = [[np.zeros(0, np.uint8)] for _ in headings]
    with pd.read_csv(
        io.BytesIO(numbered + body),
        sep=separator,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=f'{separator} "'.encode() in body[:10_000] and b'"  ' not in body[:10_000],
        encoding_errors="replace",
        low_memory=False,
        chunksize=max(1, _CELLS_AT_ONCE // len(headings)),
    ) as chunks:
        for chunk in chunks:
            for known, so_far, cells in zip(distinct, chunk_codes, chunk.to_numpy().T, strict=True):
                codes, found = pd.factorize(cells)
                numbers = [known.setdefault(cell, len(known)) for cell in found]
                so_far.append(np.array(numbers, np.min_scalar_type(len(known)))[codes])
    return [
        Column(heading, np.concatenate(so_far), list(known))
        for heading, so_far, known in zip(headings, chunk_codes, distinct, strict=True)
    ]


def _check_rows(table: Table, body: bytes, separator: str, width: int) -> None:
    if b'"' in body and len(table) < body.count(b"\n"):
        for column in table.columns:
            swallowed = column.map(lambda c: "\n" in c and c.count(separator) >= max(width - 1, 2))
            if swallowed.any():
                raise _open_quote(table, int(np.argmax(swallowed)))
    before, _, last = body[-2 * limits.LINE_BYTES :].decode(errors="replace").rpartition("\n")
    if before and last[:1].isalnum() and 1 < len(split(last, separator)) < width:
        rows = before.rsplit("\n", 50)[-50:]
        if re.search(r"\d$", last) and all(len(split(r, separator)) >= width for r in rows):
            raise table.error(
                len(table) - 1,
                "the file ends in the middle of a row, as a cut download does. "
                "Download it again, or delete that line.",
            )


def _too_many_cells(table: Table, row: int, width: int) -> InputError:
    return table.error(
        row,
        f"the row has more cells than the {width} headings. "
        "Put quotes round any name or decimal that holds the separator.",
    )


def _open_quote(table: Table, row: int) -> InputError:
    return table.error(row, "a quotation mark opens and is not closed. Close it or remove it.")


def _parser_error(table: Table, message: str, width: int) -> InputError:
    if match := re.search(r"fields in line (\d+)", message):
        return _too_many_cells(table, int(match[1]) - 2, width)
    if match := re.search(r"starting at row (\d+)", message):
        return _open_quote(table, int(match[1]) - 1)
    return InputError(f"{table.source} is not a readable table ({message}). Save it again as CSV.")
