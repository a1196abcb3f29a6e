"""The tables of the validation page."""

from typing import Any

import pandas as pd

from bayestemp._reports.page import Cell, HtmlTable, table_of
from bayestemp._validation.catalogue import BY_NAME
from bayestemp._validation.scorecard import VARIABLE_LABELS, amount, parts
from bayestemp._validation.scores import BOTH, CLOSE, RIGHT, UNKNOWN, WRONG
from bayestemp._validation.subjects import PRECIPITATION, TEMPERATURE

KINDS = {RIGHT: "right", CLOSE: "close", WRONG: "wrong", UNKNOWN: "unknown"}
_SHOWN_STATIONS = 15
_PLACE = {"station": ("Station", ""), "name": ("Name", ""), "elevation": ("Elevation (m)", ".0f")}
# Each column's heading and format.
_STATION_COLUMNS = {
    TEMPERATURE: _PLACE
    | {
        "variable": ("Variable", ""),
        "normal_bias": ("Bias", "+.2f"),
        "normal_mae": ("Normals", ".2f"),
        "sd_mae": ("Spread", ".2f"),
        "tail_mae": ("Tails", ".2f"),
        "extreme_mae": ("Yearly extreme", ".2f"),
    },
    PRECIPITATION: _PLACE
    | {
        "annual_total_bias": ("Bias", "+.1%"),
        "monthly_total_error": ("Monthly totals", ".1%"),
        "wet_share_mae": ("Wet-day chance", ".3f"),
        "heavy_error": ("99% day", ".1%"),
        "wettest_day_error": ("Wettest day", ".1%"),
        "dry_spell_error": ("Dry spell", ".1%"),
    },
}
_WORST_BY = {TEMPERATURE: "normal_mae", PRECIPITATION: "monthly_total_error"}


def score_tables(scores: pd.DataFrame) -> list[tuple[str, HtmlTable]]:
    """Return a table for each set of stations, with the fits side by side."""
    tables = []
    for subject, where, here in parts(scores):
        fits = list(here["fit"].unique())
        headings = [Cell("Score"), Cell("Ideal", "number")]
        headings += [Cell(one.label, "number", fit) for one in subject.variables for fit in fits]
        rows = []
        for name, found in here.groupby("score", sort=False):
            score = BY_NAME[str(name)]
            ideal = f"{score.ideal:.0%}" if score.unit == "share" else f"{score.ideal:g}"
            cells = [  # a score of both variables stands under each
                _cell(row)
                for one in subject.variables
                for row in found[found["variable"].isin([one.name, BOTH])].itertuples()
            ]
            rows.append([Cell(score.title, note=score.name), Cell(ideal, "number"), *cells])
        tables.append((where, HtmlTable(headings, rows)))
    return tables


def _cell(row: Any) -> Cell:
    value = amount(row.value, row.unit, signed=row.score.endswith("_bias"))
    noise = f"noise {amount(row.noise, row.unit)}; " if row.noise > 0 else ""
    return Cell(value, f"number {KINDS[row.verdict]}", f"{noise}{row.verdict}")


def station_tables(stations: pd.DataFrame) -> list[tuple[str, HtmlTable]]:
    tables = []
    for subject, where, here in parts(stations):
        columns = _STATION_COLUMNS[subject]
        for fit, rows in here.groupby("fit", sort=False):
            worst = rows.sort_values(_WORST_BY[subject], ascending=False).head(_SHOWN_STATIONS)
            worst = worst.assign(variable=worst["variable"].map(VARIABLE_LABELS))
            shown = worst[list(columns)].set_axis([name for name, _ in columns.values()], axis=1)
            tables.append((f"{fit} at {where}", table_of(shown, dict(columns.values()))))
    return tables
