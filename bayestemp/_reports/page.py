"""Self-contained HTML. Templates escape whatever they are given, so users' text stays text."""

import base64
from collections.abc import Mapping
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from bayestemp._core.atomic import PathLike, whole_file
from bayestemp._core.drawing import figure_bytes
from bayestemp._core.errors import counted
from bayestemp._core.spreadsheet import as_text
from bayestemp._core.version import __version__
from bayestemp._fit.result import Fit


class Cell(NamedTuple):
    text: str
    kind: str = ""  # a class of the style sheet
    note: str = ""


class HtmlTable(NamedTuple):
    headings: list[Cell]
    rows: list[list[Cell]]


def table_of(frame: pd.DataFrame, formats: Mapping[str, str] | None = None) -> HtmlTable:
    """Lay out a frame's columns; numbers get three figures unless `formats` says otherwise."""
    headings, columns = [], []
    for name, values in frame.items():
        kind = "number" if values.dtype.kind in "fiu" else ""
        spec = (formats or {}).get(str(name), ".3g" if values.dtype.kind == "f" else "")
        headings.append(Cell(str(name), kind))
        columns.append([Cell("–" if pd.isna(x) else format(x, spec), kind) for x in values])
    return HtmlTable(headings, [list(row) for row in zip(*columns, strict=True)])


def described(fit: Fit) -> str:
    return (
        f"the {fit.model} model, fitted to {counted(len(fit.stations), 'station')} for "
        f"{fit.years[0]}-{fit.years[1]} with seed {fit.seed}"
    )


def _data_address(figure: Figure) -> str:
    return f"data:image/png;base64,{base64.b64encode(figure_bytes(figure, dpi=110)).decode()}"


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("bayestemp._reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["data_address"] = _data_address


def render(template: str, **content: Any) -> str:
    """Fill a template: a whole page if `whole`, or else its opening, for a notebook."""
    return _TEMPLATES.get_template(template).render(version=__version__, **content)


def write_page(html: str, path: PathLike) -> None:
    with whole_file(path) as scratch:
        scratch.write_text(html, encoding="utf-8", errors="replace")


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    with whole_file(path) as scratch:
        # The mark at the start tells Excel that °C is UTF-8.
        as_text(frame).to_csv(scratch, index=False, float_format="%.6g", encoding="utf-8-sig")
