"""Read a text table, whatever its separator and whatever stands above it."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError
from bayestemp._input.reading import aligned, limits
from bayestemp._input.reading.cells import SEPARATORS, SPACES, date_at, is_date, split
from bayestemp._input.reading.content import NotStationData
from bayestemp._input.reading.heading_rows import read_heading_rows
from bayestemp._input.reading.headings import TEMPERATURE_ROLES, role_of
from bayestemp._input.reading.layout import LONGEST_TEXT, find_layout, heading_cells
from bayestemp._input.reading.options import Options
from bayestemp._input.reading.table import Column, Heading, Table

_CELLS_AT_ONCE = 2_000_000
_TITLE_LINES = 1000  # a SNOTEL report lists every site above its table


@dataclass(frozen=True)
class Form:
    """A layout that cannot be found by looking at it. All but `names` are patterns."""

    heading_line: str  # with `names`, the last line above the rows
    names: str = ""  # in place of the file's own headings
    comment: str = ""  # beside the headings or the rows
    passed_over: str = ""  # among the rows
    short_rows: bool = False  # whether a row may leave out its last cells
    start: str = ""  # of each file, where several were joined end to end

    def line_in(self, text: bytes) -> int | None:
        head = text[: limits.TITLE_BYTES].decode(errors="replace").replace("\xa0", " ")
        found = re.search(self.heading_line, head, re.MULTILINE)
        return head.count("\n", 0, found.end()) + 1 if found else None

    def cleaned(self, rows: str) -> str:
        """Spaces take the place of what goes, so that aligned columns stay aligned."""
        for pattern in filter(None, (self.comment, self.passed_over)):
            rows = re.sub(pattern, lambda match: " " * len(match[0]), rows, flags=re.MULTILINE)
        return rows

    def parts(self, text: bytes) -> list[tuple[int, bytes]]:
        """Cut joined files apart, and say how many lines lie above each."""
        found = re.finditer(self.start.encode(), text, re.MULTILINE) if self.start else []
        cuts = [0, *[match.start() for match in found][1:], len(text)]
        parts = [text[start:stop] for start, stop in pairwise(cuts)]
        return list(
            zip(accumulate((p.count(b"\n") for p in parts), initial=0), parts, strict=False)
        )


def read_table(
    text: bytes,
    table: Table,
    options: Options,
    separators: Sequence[str] = SEPARATORS,
    form: Form | None = None,
) -> Table:
    """Fill a table that has only its source, its name and the number of the text's first line."""
    line = form.line_in(text) if form else options.header_line
    most = _TITLE_LINES + (line or 0)
    raw = (text if line else text[: 4 * limits.LINE_BYTES]).split(b"\n", most)[:most]
    if max(map(len, raw)) > limits.LINE_BYTES:
        raise NotStationData(
            f"{table.source} has a line over the limit of 1 MB, so it is no table."
        )
    lines = [row.decode(errors="replace") for row in raw]
    title = lines[:]
    if form and line:
        lines[line - 1] = form.names or re.sub(form.comment, "", lines[line - 1])
        lines[line:] = form.cleaned("\n".join(lines[line:])).split("\n")
    separator, at, has_headings, dated = find_layout(
        lines, table.source, replace(options, header_line=line), separators
    )
    if has_headings:
        names = heading_cells(lines[at], separator)
        rows = read_heading_rows(lines, at, names, separator, options)
        headings, start = rows.headings, rows.stop
        roles = {*map(role_of, names)}
        table.may_be_prose = not (
            dated or roles & {"date", "year", "lat"} or roles >= {*TEMPERATURE_ROLES}
        )
    else:
        widths = [len(split(row, separator)) for row in lines[at : at + 50] if row.strip()]
        width = max(widths) if separator != SPACES else max(widths, key=widths.count)
        names = [""] * width
        headings, start = [Heading("") for _ in names], at

    above = [
        row[:LONGEST_TEXT] for row in title[: min(at + bool(form and form.names), _TITLE_LINES)]
    ]
    table.title = [split(row, separator) if separator != SPACES else [row] for row in above]
    _warn_of_rows_above(table, above, lines[start : start + 1], separator)
    table.chosen, table.first_line = options.columns, table.first_line + start
    body = text[sum(map(len, raw[:start])) + start :]
    if form:
        body = form.cleaned(body.decode()).encode()
    if separator == SPACES:
        header = lines[at] if has_headings and not (form and form.names) else ""
        found, body = aligned.to_tabs(table, header, names, body, bool(form and form.short_rows))
        headings = headings if found == names else [Heading(name) for name in found]
        separator = "\t"
    return read_body(table, body, headings, separator)


def _warn_of_rows_above(table: Table, above: list[str], first: list[str], separator: str) -> None:
    rows = [split(line, separator) for line in [*first, *above]]
    shapes = [(len(cells), date_at(cells), sum(map(is_date, cells))) for cells in rows]
    if first and shapes[0][1] is not None and shapes.count(shapes[0]) > 3:
        table.note("Rows above the headings look like records, and were not read", doubtful=True)


def read_body(table: Table, body: bytes, headings: list[Heading], separator: str) -> Table:
    """Fill a table with the rows of `body`, refusing any that has more cells than headings."""
    if b"\n#" in body or body.startswith(b"#"):
        # A comment may hold anything, but an id such as #12 starts a row like any other.
        body = re.sub(rb"(?m)^#(?![^\s,;|]*[,;|\t]).*$", b"", body)
    if f"\n{separator * 2}".encode() in body:  # an empty row may be wider than the table
        body = re.sub(rb"(?m)^[%s]+$" % re.escape(separator.encode()), b"", body)
    sample = body[: limits.LINE_BYTES].decode(errors="replace").split("\n", 50)[:50]
    width = max(len(headings), *(len(split(row, separator)) for row in sample)) + 1
    if width * body.count(b"\n") > limits.TABLE_CELLS:
        raise InputError(
            f"{table.source} has more than the limit of {limits.TABLE_CELLS:,} cells. Split it."
        )
    try:
        columns = _parse(body, separator, width)
    except pd.errors.ParserError as error:
        raise _parser_error(table, str(error), len(headings)) from error
    for column in columns[len(headings) :]:
        if any(column.cells):
            raise _too_many_cells(table, int(np.argmax(column.map(bool))), len(headings))
    table.columns = [
        column.headed(heading, position)
        for position, (column, heading) in enumerate(zip(columns, headings, strict=False), 1)
        if heading.name or any(column.cells) or str(position) in table.chosen.values()
    ]
    _check_rows(table, body, separator, len(headings))
    return table


def _parse(body: bytes, separator: str, width: int) -> list[Column]:
    # Numbered headings, one to spare, make the parser pad short rows and reveal long ones.
    numbered = separator.join(map(str, range(width))).encode() + b"\n"
    distinct: list[dict[str, int]] = [{} for _ in range(width)]
    chunk_codes: list[list[np.ndarray]] = [[np.zeros(0, np.uint8)] for _ in range(width)]
    with pd.read_csv(
        io.BytesIO(numbered + body),
        sep=separator,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=f'{separator} "'.encode() in body[:10_000] and b'"  ' not in body[:10_000],
        encoding_errors="replace",
        low_memory=False,
        chunksize=max(1, _CELLS_AT_ONCE // width),
    ) as chunks:
        for chunk in chunks:
            for known, so_far, cells in zip(distinct, chunk_codes, chunk.to_numpy().T, strict=True):
                codes, found = pd.factorize(cells)
                numbers = [known.setdefault(cell, len(known)) for cell in found]
                so_far.append(np.array(numbers, np.min_scalar_type(len(known)))[codes])
    return [
        Column("", np.concatenate(so_far), list(known))
        for so_far, known in zip(chunk_codes, distinct, strict=True)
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
        "Put quotes round any name or decimal that holds the separator. If the headings are on "
        "another line, give it with --header-line (0 for none).",
    )


def _open_quote(table: Table, row: int) -> InputError:
    return table.error(row, "a quotation mark opens and is not closed. Close it or remove it.")


def _parser_error(table: Table, message: str, width: int) -> InputError:
    if match := re.search(r"fields in line (\d+)", message):
        return _too_many_cells(table, int(match[1]) - 2, width)
    if match := re.search(r"starting at row (\d+)", message):
        return _open_quote(table, int(match[1]) - 1)
    return InputError(f"{table.source} is not a readable table ({message}). Save it again as CSV.")
