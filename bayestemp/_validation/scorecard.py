"""The scores in plain words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayestemp._core.variables import PRCP, TEMPERATURES, TMIN
from bayestemp._validation.catalogue import BY_NAME, RELATIVE
from bayestemp._validation.metrics import absolute_error
from bayestemp._validation.scores import CLOSE, RIGHT, UNKNOWN, WRONG
from bayestemp._validation.subjects import PRECIPITATION, TEMPERATURE, Subject
from bayestemp._validation.trials import FITTED, HELD_OUT, NEW

_PLACES = {FITTED: "fitted", NEW: "new", HELD_OUT: "held-out"}
VARIABLE_LABELS = {variable.name: variable.label for variable in TEMPERATURES}
_HEADINGS = {
    WRONG: "Wrong",
    CLOSE: "Close",
    RIGHT: "Right, to within the record's noise",
    UNKNOWN: "Not judged, for too few years, stations or members",
}
# They say in other units what another row says.
_REPEATS = ("normal_crps", "sd_error", "annual_total_crps", "monthly_total_crps")


class Finding(NamedTuple):
    verdict: str
    heading: str
    lines: list[tuple[str, str]]  # a topic, and what was found


class Card(NamedTuple):
    title: str
    findings: list[Finding]


def parts(table: pd.DataFrame) -> Iterator[tuple[Subject, str, pd.DataFrame]]:
    """Split scores by subject and set of stations, and name that set."""
    of_gauges = table["variable"] == PRCP.name
    for subject, rows in ((TEMPERATURE, table[~of_gauges]), (PRECIPITATION, table[of_gauges])):
        for places, here in rows.groupby("places", sort=False):
            count = here["stations"].iloc[0] if "stations" in here else here["station"].nunique()
            noun = subject.instrument if of_gauges.any() else "station"
            yield subject, f"{_PLACES[str(places)]} {noun}s ({count})", here


def cards(scores: pd.DataFrame) -> list[Card]:
    """Sum up each fit at each set of stations, the faults first."""
    return [
        Card(f"{fit} at {where}", _findings(rows))
        for _, where, here in parts(scores[~scores["score"].isin(_REPEATS)])
        for fit, rows in here.groupby("fit", sort=False)
    ]


def _findings(rows: pd.DataFrame) -> list[Finding]:
    findings = []
    for verdict, heading in _HEADINGS.items():
        topics = rows[rows["verdict"] == verdict].groupby("score", sort=False)
        lines = [_line(list(topic.itertuples())) for _, topic in topics]
        findings += [Finding(verdict, heading, lines)] if lines else []
    return findings


def amount(value: float, unit: str, *, signed: bool = False) -> str:
    if np.isnan(value):
        return "–"
    if unit == "share":
        return f"{value:.1%}"
    digits = {"correlation": 3, "chance": 3, RELATIVE: 1}.get(unit, 2)
    if unit == RELATIVE:
        value, unit = 100 * value, "%"
    number = f"{round(value, digits) + 0.0:{'+' if signed else ''}.{digits}f}".replace("-", "−")
    if unit in (TMIN.symbol, "days"):
        return f"{number}\u00a0{unit}"
    return f"{number}%" if unit == "%" else number


def _leaning(row: Any) -> str:
    """Name the direction of an error, if it mostly has one."""
    score = BY_NAME[row.score]
    if score.metric is not absolute_error:
        return score.words[int(row.value > row.ideal)]
    bias = (row.simulated - row.observed) / score.scale(np.array([row.observed]))
    return f"mostly {score.words[int(bias > 0)]}" if abs(bias) > row.value / 2 else ""


def _line(rows: list[Any]) -> tuple[str, str]:
    errors = [f"{VARIABLE_LABELS.get(row.variable, '')} {_error(row)}".strip() for row in rows]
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
