"""The scores in plain words."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayestemp._core.variables import TEMPERATURES, TMIN
from bayestemp._validation.scores import BOTH, BY_NAME, CLOSE, RIGHT, UNKNOWN, WRONG
from bayestemp._validation.trials import FITTED, HELD_OUT, NEW

PLACES = {
    FITTED: "fitted stations ({})",
    NEW: "new stations ({})",
    HELD_OUT: "held-out stations ({})",
}
VARIABLE_LABELS = {variable.name: variable.label for variable in TEMPERATURES} | {BOTH: ""}
_HEADINGS = {
    WRONG: "Wrong",
    CLOSE: "Close",
    RIGHT: "Right, to within the record's noise",
    UNKNOWN: "Not judged, for too few years, stations or members",
}
_REPEATS = ("normal_crps", "sd_error")  # they say in other units what the row above says


class Finding(NamedTuple):
    verdict: str
    heading: str
    lines: list[tuple[str, str]]  # a topic, and what was found


class Card(NamedTuple):
    title: str
    findings: list[Finding]


def cards(scores: pd.DataFrame) -> list[Card]:
    """Sum up each fit at each set of stations, the faults first."""
    made = []
    told = scores[~scores["score"].isin(_REPEATS)]
    for (places, fit), rows in told.groupby(["places", "fit"], sort=False):
        findings = []
        for verdict, heading in _HEADINGS.items():
            topics = rows[rows["verdict"] == verdict].groupby("score", sort=False)
            lines = [_line(list(topic.itertuples())) for _, topic in topics]
            findings += [Finding(verdict, heading, lines)] if lines else []
        where = PLACES[str(places)].format(rows["stations"].iloc[0])
        made.append(Card(f"{fit} at {where}", findings))
    return made


def amount(value: float, unit: str, *, signed: bool = False) -> str:
    if np.isnan(value):
        return "–"
    if unit == "share":
        return f"{value:.1%}"
    digits = 3 if unit == "correlation" else 2
    number = f"{round(value, digits) + 0.0:{'+' if signed else ''}.{digits}f}".replace("-", "−")
    if unit in (TMIN.symbol, "days"):
        return f"{number}\u00a0{unit}"
    return f"{number}%" if unit == "%" else number


def _leaning(row: Any) -> str:
    """Name the direction of an error, if it mostly has one."""
    words = BY_NAME[row.score].words
    if not row.score.endswith("_mae"):
        return words[int(row.value > row.ideal)]
    bias = row.simulated - row.observed
    return f"mostly {words[int(bias > 0)]}" if abs(bias) > row.value / 2 else ""


def _line(rows: list[Any]) -> tuple[str, str]:
    errors = [f"{VARIABLE_LABELS[row.variable]} {_error(row)}".strip() for row in rows]
    return BY_NAME[rows[0].score].title, f"{'; '.join(errors)}."


def _error(row: Any) -> str:
    if np.isnan(row.value):
        return "not measured"
    lean = _leaning(row) if row.verdict in (CLOSE, WRONG) else ""
    noise = f"{row.noise:.0%}" if row.unit in ("ratio", "share") else amount(row.noise, row.unit)
    size = {
        "%": f"{amount(row.value, row.unit)} of days",
        "ratio": f"{row.value:.0%} of the record's",
        "share": f"{row.value:.0%}",
    }.get(row.unit, f"off by {amount(abs(row.value), row.unit)}")
    return size + (f", {lean}" if lean else "") + (f" (noise {noise})" if row.noise > 0 else "")
