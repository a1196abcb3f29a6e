"""The tables of the validation page."""

from typing import Any

import pandas as pd

from bayestemp._core.variables import TEMPERATURES
from bayestemp._reports.page import Cell, HtmlTable, table_of
from bayestemp._validation.scorecard import PLACES, VARIABLE_LABELS, amount
from bayestemp._validation.scores import BOTH, BY_NAME, CLOSE, RIGHT, UNKNOWN, WRONG

KINDS = {RIGHT: "right", CLOSE: "close", WRONG: "wrong", UNKNOWN: "unknown"}
_SHOWN_STATIONS = 15
_STATION_COLUMNS = {
    "station": "Station",
    "name": "Name",
    "elevation": "Elevation (m)",
    "variable": "Variable",
    "normal_bias": "Bias",
    "normal_mae": "Normals",
    "sd_mae": "Spread",
    "tail_mae": "Tails",
    "extreme_mae": "Yearly extreme",
}


def score_tables(scores: pd.DataFrame) -> list[tuple[str, HtmlTable]]:
    """Return a table for each set of stations, with the fits side by side."""
    tables = []
    for places, here in scores.groupby("places", sort=False):
        fits = list(here["fit"].unique())
        headings = [Cell("Score"), Cell("Ideal", "number")]
        headings += [Cell(one.label, "number", fit) for one in TEMPERATURES for fit in fits]
        rows = []
        for name, found in here.groupby("score", sort=False):
            score = BY_NAME[str(name)]
            ideal = f"{score.ideal:.0%}" if score.unit == "share" else f"{score.ideal:g}"
            cells = [  # a score of both variables stands under each
                _cell(row)
                for one in TEMPERATURES
                for row in found[found["variable"].isin([one.name, BOTH])].itertuples()
            ]
            rows.append([Cell(score.title, note=score.name), Cell(ideal, "number"), *cells])
        tables.append(
            (PLACES[str(places)].format(here["stations"].iloc[0]), HtmlTable(headings, rows))
        )
    return tables


def _cell(row: Any) -> Cell:
    value = amount(row.value, row.unit, signed=row.score.endswith("_bias"))
    noise = f"noise {amount(row.noise, row.unit)}; " if row.noise > 0 else ""
    return Cell(value, f"number {KINDS[row.verdict]}", f"{noise}{row.verdict}")


def station_tables(stations: pd.DataFrame) -> list[tuple[str, HtmlTable]]:
    formats = dict.fromkeys(list(_STATION_COLUMNS.values())[5:], ".2f")
    formats |= {"Elevation (m)": ".0f", "Bias": "+.2f"}
    tables = []
    for (places, fit), rows in stations.groupby(["places", "fit"], sort=False):
        worst = rows.sort_values("normal_mae", ascending=False).head(_SHOWN_STATIONS)
        worst = worst.assign(variable=worst["variable"].map(VARIABLE_LABELS))
        shown = worst[list(_STATION_COLUMNS)].rename(columns=_STATION_COLUMNS)
        where = PLACES[str(places)].format(rows["station"].nunique())
        tables.append((f"{fit} at {where}", table_of(shown, formats)))
    return tables
