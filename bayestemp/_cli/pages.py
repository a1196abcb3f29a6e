"""The outputs of the commands that write a page, and a table beside it."""

from collections.abc import Sequence
from pathlib import Path

from bayestemp._core.atomic import check_writable
from bayestemp._core.errors import InputError

_OUR_TABLES = (b"fit,places,stations,score,", b"field,process,rmse,")


def check_page(out: str, inputs: Sequence[str | None]) -> tuple[Path, Path]:
    """Return the page's name and the table's, before any long work is done for them."""
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write {out}: the report is a page, so end its name in .html.")
    page = check_writable(out, unlike=inputs)
    table = check_writable(page.with_suffix(".csv"), unlike=inputs)
    # The user never named this file, so it must not replace one of theirs.
    if table.is_file():
        with table.open("rb") as file:
            heading = file.read(100).removeprefix(b"\xef\xbb\xbf")
        if not heading.startswith(_OUR_TABLES):
            raise InputError(
                f"The table that goes with {page} would replace {table}, which is not an earlier "
                "report's. Give the page another name."
            )
    return page, table
