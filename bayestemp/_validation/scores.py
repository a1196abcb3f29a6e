"""The scores: what each measures, the record's own noise in it, and the verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayestemp._core.network import VARIABLES
from bayestemp._validation.comparison import Comparison
from bayestemp._validation.series import mean_of
from bayestemp._validation.statistics import LAGS

RIGHT, CLOSE, WRONG, UNKNOWN = "within noise", "close", "wrong", "not judged"
MEMBERS_FOR_COVERAGE = 19  # the fewest whose range is a 90% interval

# Each takes the record's statistic as (case, item) and the members' as (member, case, item).
Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _bias(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    return mean_of(members, 0) - observed


def _absolute(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    return np.abs(_bias(observed, members))


def _relative(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    return _absolute(observed, members) / observed


def _ratio(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Each item's share of the ratio of means. A mean of noisy ratios would lean upwards."""
    simulated = mean_of(members, 0) + 0 * observed
    return simulated / np.maximum(mean_of(observed + 0 * simulated), 1e-9)


def _simulated(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    return mean_of(members, 0)


def _crps(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The fair form, whose expectation does not depend on the ensemble's size."""
    count = len(members)
    weights = (2 * np.arange(count) - count + 1) / (count * (count - 1))
    return np.abs(members - observed).mean(0) - np.tensordot(weights, np.sort(members, 0), 1)


def ranks(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    """How many members lie below the record."""
    return np.where(np.isnan(observed), np.nan, (members < observed).sum(0))


def _covered(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The part of the record's rank that lies between 5% and 95%: 0.9 on average, if honest."""
    places, rank = len(members) + 1, ranks(observed, members)
    return np.clip(np.minimum(rank + 1, 0.95 * places) - np.maximum(rank, 0.05 * places), 0, 1)


def _beaten(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The share of members above the record: a half on average, if they are like it."""
    return 1 - ranks(observed, members) / len(members)


@dataclass(frozen=True)
class Score:
    name: str
    title: str
    statistic: str
    measure: Measure
    unit: str
    tolerance: float  # what may be added to the noise before the verdict is "wrong"
    words: tuple[str, str]  # for a simulation that is below the record, and above it
    ideal: float = 0.0
    cases: tuple[int, ...] | None = None

    @property
    def by_station(self) -> bool:
        return self.statistic not in ("pair", "cross", "regional_sd", "reach", "crossed")

    def select(self, values: np.ndarray, variable: int) -> np.ndarray:
        values = values[..., variable, :, :]
        return values if self.cases is None else values[..., self.cases, :]


_WARMTH, _SPREAD = ("too cold", "too warm"), ("too calm", "too variable")
_LENGTH, _LINK = ("too short", "too long"), ("too weak", "too strong")
_OFTEN, _HARSHNESS = ("too seldom", "too often"), ("too mild", "too harsh")
_SCORED_LAGS = tuple(LAGS.index(lag) for lag in (1, 2, 5))
# fmt: off
SCORES = (
    Score("normal_mae", "Monthly normals", "normal", _absolute, "°C", 0.5, _WARMTH),
    Score("normal_crps", "Normals with their uncertainty (CRPS)", "normal", _crps, "°C", 0.35,
          _WARMTH),
    Score("normal_cover90", "Normals inside the 90% interval", "normal", _covered, "share", 0.05,
          ("too confident", "too cautious"), ideal=0.9),
    Score("sd_mae", "Day-to-day spread", "sd", _absolute, "°C", 0.2, _SPREAD),
    Score("sd_error", "Day-to-day spread, relative", "sd", _relative, "share", 0.05, _SPREAD),
    Score("tail_mae", "The 1% and 99% days of each season", "tail", _absolute, "°C", 0.5, _WARMTH),
    Score("extreme_mae", "The year's coldest night or hottest day", "extreme", _absolute, "°C", 1.0,
          _WARMTH),
    Score("peak_bias", "Yearly extreme, beyond the normals", "peak", _bias, "°C", 0.5, _WARMTH),
    Score("spell_mae", "Mean length of cold and warm spells", "spell", _absolute, "days", 0.15,
          _LENGTH),
    Score("longest_spell_bias", "The year's longest spell", "longest_spell", _bias, "days", 0.5,
          _LENGTH),
    Score("rare_run_ratio", "Three rare cold nights, or hot days, in a row", "rare_runs", _ratio,
          "ratio", 0.1, _OFTEN, ideal=1.0),
    Score("reach_ratio", "Days that are rare at half the stations", "reach", _ratio, "ratio", 0.1,
          _OFTEN, ideal=1.0),
    Score("severity_bias", "The year's harshest five days", "severity", _bias, "°C", 0.3,
          _HARSHNESS),
    Score("record_share", "Members that beat a season's five-day record", "record", _beaten,
          "share", 0.05, _HARSHNESS, ideal=0.5),
    Score("peak_sd_ratio", "Spread of the yearly extreme between years", "peak_sd", _ratio, "ratio",
          0.1, _SPREAD, ideal=1.0),
    Score("sudden_change_ratio", "The sharpest falls and rises in a day", "sudden", _ratio, "ratio",
          0.05, _HARSHNESS, ideal=1.0),
    Score("persistence_mae", "Persistence over 1, 2 and 5 days", "autocorrelation", _absolute,
          "correlation", 0.04, _LINK, cases=_SCORED_LAGS),
    Score("annual_sd_ratio", "Year-to-year variability", "annual_sd", _ratio, "ratio", 0.1,
          _SPREAD, ideal=1.0),
    Score("pair_mae", "Correlation between stations", "pair", _absolute, "correlation", 0.05,
          _LINK),
    Score("cross_mae", "Correlation of Tmin with Tmax", "cross", _absolute, "correlation", 0.05,
          _LINK),
    Score("regional_sd_ratio", "Spread of the regional mean", "regional_sd", _ratio, "ratio", 0.05,
          _SPREAD, ideal=1.0),
    Score("crossed_percent", "Days with Tmin at or above Tmax", "crossed", _simulated, "%", 0.05,
          ("", "")),
)
# fmt: on
BY_NAME = {score.name: score for score in SCORES}


def score_rows(comparison: Comparison, *, seen_by_fit: bool) -> list[dict[str, Any]]:
    """Return a row for each score and variable."""
    rows = []
    for score in SCORES:
        both = len(comparison.observed[score.statistic]) == 1
        for v, variable in enumerate(["both"] if both else VARIABLES):
            observed = score.select(comparison.observed[score.statistic], v)
            members = score.select(comparison.members[score.statistic], v)
            value = float(mean_of(_measure(score, observed, members)))
            noise, limit = _noise(score, comparison, v)
            miss = abs(value - score.ideal)
            if seen_by_fit and score.measure is _covered and value > score.ideal:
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
                    "simulated": float(mean_of(mean_of(members, 0) + 0 * observed)),
                    "verdict": _verdict(miss, noise, limit, score.tolerance),
                }
            )
    return rows


def station_scores(comparison: Comparison, variable: int) -> dict[str, np.ndarray]:
    """Return, for each station, the scores that it has of its own."""

    def each(score: Score, measure: Measure | None = None) -> np.ndarray:
        observed = score.select(comparison.observed[score.statistic], variable)
        members = score.select(comparison.members[score.statistic], variable)
        if score.measure is _ratio:
            return mean_of(mean_of(members, 0) / np.maximum(observed, 1e-9), 0)
        values = measure(observed, members) if measure else _measure(score, observed, members)
        return mean_of(values, 0)

    scores = {score.name: each(score) for score in SCORES if score.by_station}
    return {"normal_bias": each(BY_NAME["normal_mae"], _bias), **scores}


def _measure(score: Score, observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    if score.measure is _covered and len(members) < MEMBERS_FOR_COVERAGE:
        return np.full(observed.shape, np.nan)
    return score.measure(observed, members)


def _noise(score: Score, comparison: Comparison, variable: int) -> tuple[float, float]:
    """Return how far a perfect model would miss the ideal: on average, and seldom more than.

    Each resample of the record plays the record in turn, against the others as members. For
    ranks the members do so: their spread is the very thing in question, and no resample can beat
    the record.
    """
    if score.measure is _simulated:
        return 0.0, 0.0
    source = comparison.members if score.measure in (_covered, _beaten) else comparison.resampled
    if not source or len(source[score.statistic]) < MEMBERS_FOR_COVERAGE:
        return np.nan, np.nan
    worlds = score.select(source[score.statistic], variable)
    size = len(comparison.members[score.statistic])
    values = [
        mean_of(score.measure(world, np.roll(worlds, -i, 0)[1 : size + 1]))
        for i, world in enumerate(worlds)
    ]
    misses = np.abs(np.array(values) - score.ideal)
    mean = float(mean_of(misses))
    return mean, mean + 2 * float(np.sqrt(mean_of((misses - mean) ** 2)))


def _verdict(miss: float, noise: float, limit: float, tolerance: float) -> str:
    if np.isnan(miss + noise):
        return UNKNOWN
    return RIGHT if miss <= limit else CLOSE if miss <= limit + tolerance else WRONG
