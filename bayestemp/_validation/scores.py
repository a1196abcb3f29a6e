"""The scores: what each measures, the record's own noise in it, and the verdict."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._validation.comparison import Comparison
from bayestemp._validation.metrics import (
    TINY,
    Metric,
    absolute_error,
    beaten,
    bias,
    coverage,
    crps,
    ensemble_mean,
    ratio,
    relative_error,
)
from bayestemp._validation.series import mean_of, with_gaps_of
from bayestemp._validation.statistics import LAGS, Statistics

RIGHT, CLOSE, WRONG, UNKNOWN = "within noise", "close", "wrong", "not judged"
BOTH = "both"  # in place of a variable's name, for a score of the pair
MEMBERS_FOR_COVERAGE = 19  # the fewest whose range is a 90% interval
_SELDOM_SDS = 2  # how far above its mean a perfect model's miss still counts as noise


@dataclass(frozen=True)
class Score:
    name: str
    title: str
    statistic: str
    metric: Metric
    unit: str
    tolerance: float  # what may be added to the noise before the verdict is "wrong"
    words: tuple[str, str]  # for a simulation that is below the record, and above it
    ideal: float = 0.0
    cases: tuple[int, ...] | None = None

    @property
    def by_station(self) -> bool:
        return self.statistic not in ("pair", "cross", "regional_sd", "reach", "crossed")

    def select(self, statistics: Statistics, variable: int) -> np.ndarray:
        values = statistics[self.statistic][..., variable, :, :]
        return values if self.cases is None else values[..., self.cases, :]


_WARMTH, _SPREAD = ("too cold", "too warm"), ("too calm", "too variable")
_LENGTH, _LINK = ("too short", "too long"), ("too weak", "too strong")
_OFTEN, _HARSHNESS = ("too seldom", "too often"), ("too mild", "too harsh")
_DEGREES = TMIN.symbol
_SCORED_LAGS = tuple(LAGS.index(lag) for lag in (1, 2, 5))
# fmt: off
SCORES = (
    Score("normal_mae", "Monthly normals", "normal", absolute_error, _DEGREES, 0.5, _WARMTH),
    Score("normal_crps", "Normals with their uncertainty (CRPS)", "normal", crps, _DEGREES, 0.35,
          _WARMTH),
    Score("normal_cover90", "Normals inside the 90% interval", "normal", coverage, "share", 0.05,
          ("too confident", "too cautious"), ideal=0.9),
    Score("sd_mae", "Day-to-day spread", "sd", absolute_error, _DEGREES, 0.2, _SPREAD),
    Score("sd_error", "Day-to-day spread, relative", "sd", relative_error, "share", 0.05, _SPREAD),
    Score("tail_mae", "The 1% and 99% days of each season", "tail", absolute_error, _DEGREES, 0.5,
          _WARMTH),
    Score("extreme_mae", "The year's coldest night or hottest day", "extreme", absolute_error,
          _DEGREES, 1.0, _WARMTH),
    Score("peak_bias", "Yearly extreme, beyond the normals", "peak", bias, _DEGREES, 0.5, _WARMTH),
    Score("spell_mae", "Mean length of cold and warm spells", "spell", absolute_error, "days", 0.15,
          _LENGTH),
    Score("longest_spell_bias", "The year's longest spell", "longest_spell", bias, "days", 0.5,
          _LENGTH),
    Score("rare_run_ratio", "Three rare cold nights, or hot days, in a row", "rare_runs", ratio,
          "ratio", 0.1, _OFTEN, ideal=1.0),
    Score("reach_ratio", "Days that are rare at half the stations", "reach", ratio, "ratio", 0.1,
          _OFTEN, ideal=1.0),
    Score("severity_bias", "The year's harshest five days", "severity", bias, _DEGREES, 0.3,
          _HARSHNESS),
    Score("record_share", "Members that beat a season's five-day record", "record", beaten, "share",
          0.05, _HARSHNESS, ideal=0.5),
    Score("peak_sd_ratio", "Spread of the yearly extreme between years", "peak_sd", ratio, "ratio",
          0.1, _SPREAD, ideal=1.0),
    Score("sudden_change_ratio", "The sharpest falls and rises in a day", "sudden", ratio, "ratio",
          0.05, _HARSHNESS, ideal=1.0),
    Score("persistence_mae", "Persistence over 1, 2 and 5 days", "autocorrelation", absolute_error,
          "correlation", 0.04, _LINK, cases=_SCORED_LAGS),
    Score("annual_sd_ratio", "Year-to-year variability", "annual_sd", ratio, "ratio", 0.1, _SPREAD,
          ideal=1.0),
    Score("pair_mae", "Correlation between stations", "pair", absolute_error, "correlation", 0.05,
          _LINK),
    Score("cross_mae", f"Correlation of {TMIN.label} with {TMAX.label}", "cross", absolute_error,
          "correlation", 0.05, _LINK),
    Score("regional_sd_ratio", "Spread of the regional mean", "regional_sd", ratio, "ratio", 0.05,
          _SPREAD, ideal=1.0),
    Score("crossed_percent", f"Days with {TMIN.label} at or above {TMAX.label}", "crossed",
          ensemble_mean, "%", 0.05, ("", "")),
)
# fmt: on
BY_NAME = {score.name: score for score in SCORES}


def score_rows(comparison: Comparison, *, seen_by_fit: bool) -> list[dict[str, Any]]:
    """Return a row for each score and variable."""
    rows = []
    for score in SCORES:
        both = len(comparison.observed[score.statistic]) == 1
        for v, variable in enumerate([BOTH] if both else [one.name for one in TEMPERATURES]):
            observed = score.select(comparison.observed, v)
            members = score.select(comparison.members, v)
            value = float(mean_of(_metric(score, observed, members)))
            noise, limit = _noise(score, comparison, v)
            miss = abs(value - score.ideal)
            if seen_by_fit and score.metric is coverage and value > score.ideal:
                miss = 0.0  # the fit has seen these normals, so it should cover more of them
            rows.append(
                {
                    "score": score.name,
                    "variable": variable,
                    "value": value,
                    "ideal": score.ideal,
                    "noise": noise,
                    "noise_limit": limit,
                    "unit": score.unit,
                    "observed": float(mean_of(observed)),
                    "simulated": float(mean_of(with_gaps_of(mean_of(members, 0), observed))),
                    "verdict": _verdict(miss, noise, limit, score.tolerance),
                }
            )
    return rows


def station_scores(comparison: Comparison, variable: int) -> dict[str, np.ndarray]:
    """Return, for each station, the scores that it has of its own."""

    def each(score: Score, metric: Metric | None = None) -> np.ndarray:
        observed = score.select(comparison.observed, variable)
        members = score.select(comparison.members, variable)
        if score.metric is ratio:
            return mean_of(mean_of(members, 0) / np.maximum(observed, TINY), 0)
        values = metric(observed, members) if metric else _metric(score, observed, members)
        return mean_of(values, 0)

    scores = {score.name: each(score) for score in SCORES if score.by_station}
    return {"normal_bias": each(BY_NAME["normal_mae"], bias), **scores}


def _metric(score: Score, observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    if score.metric is coverage and len(members) < MEMBERS_FOR_COVERAGE:
        return np.full(observed.shape, np.nan)
    return score.metric(observed, members)


def _noise(score: Score, comparison: Comparison, variable: int) -> tuple[float, float]:
    """Return how far a perfect model would miss the ideal: on average, and seldom more than.

    Each resample of the record plays the record in turn, against the others as members. For
    ranks the members do so: their spread is the very thing in question, and no resample can beat
    the record.
    """
    if score.metric is ensemble_mean:
        return 0.0, 0.0
    stand_ins = comparison.members if score.metric in (coverage, beaten) else comparison.resampled
    if not stand_ins or len(stand_ins[score.statistic]) < MEMBERS_FOR_COVERAGE:
        return np.nan, np.nan
    realizations = score.select(stand_ins, variable)
    size = len(comparison.members[score.statistic])
    values = [
        mean_of(score.metric(realization, np.roll(realizations, -i, 0)[1 : size + 1]))
        for i, realization in enumerate(realizations)
    ]
    misses = np.abs(np.array(values) - score.ideal)
    mean = float(mean_of(misses))
    return mean, mean + _SELDOM_SDS * float(np.sqrt(mean_of((misses - mean) ** 2)))


def _verdict(miss: float, noise: float, limit: float, tolerance: float) -> str:
    if np.isnan(miss + noise):
        return UNKNOWN
    return RIGHT if miss <= limit else CLOSE if miss <= limit + tolerance else WRONG
