"""Each score's value, the record's own noise in it, and the verdict."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayestemp._validation.catalogue import BY_NAME, SCORES, Score
from bayestemp._validation.comparison import Comparison
from bayestemp._validation.metrics import TINY, bias, coverage, ensemble_mean, ratio
from bayestemp._validation.series import mean_of, with_gaps_of
from bayestemp._validation.subjects import TEMPERATURE

RIGHT, CLOSE, WRONG, UNKNOWN = "within noise", "close", "wrong", "not judged"
BOTH = "both"  # in place of a variable's name, for a score of the pair
MEMBERS_FOR_COVERAGE = 19  # the fewest whose range is a 90% interval
_SELDOM_SDS = 2  # how far above its mean a perfect model's miss still counts as noise


def score_rows(comparison: Comparison, *, seen_by_fit: bool) -> list[dict[str, Any]]:
    """Return a row for each score and variable."""
    rows, names = [], [variable.name for variable in comparison.subject.variables]
    for score in SCORES[comparison.subject]:
        both = len(comparison.observed[score.statistic]) < len(names)
        for v, variable in enumerate([BOTH] if both else names):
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

    def each(score: Score) -> np.ndarray:
        observed = score.select(comparison.observed, variable)
        members = score.select(comparison.members, variable)
        if score.metric is ratio:
            return mean_of(mean_of(members, 0) / np.maximum(observed, TINY), 0)
        return mean_of(_metric(score, observed, members), 0)

    scores = [score for score in SCORES[comparison.subject] if score.by_station]
    if comparison.subject is TEMPERATURE:
        scores.insert(0, replace(BY_NAME["normal_mae"], name="normal_bias", metric=bias))
    return {score.name: each(score) for score in scores}


def _metric(score: Score, observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    if score.metric is coverage and len(members) < MEMBERS_FOR_COVERAGE:
        return np.full(observed.shape, np.nan)
    return score.measure(observed, members)


def _noise(score: Score, comparison: Comparison, variable: int) -> tuple[float, float]:
    """Return how far a perfect model would miss the ideal: on average, and seldom more than.

    Each resample of the record plays the record in turn, against the others as members. For
    ranks the members do so: their spread is the very thing in question, and no resample can beat
    the record.
    """
    if score.metric is ensemble_mean:
        return 0.0, 0.0
    stand_ins = comparison.members if score.by_rank else comparison.resampled
    if not stand_ins or len(stand_ins[score.statistic]) < MEMBERS_FOR_COVERAGE:
        return np.nan, np.nan
    realizations = score.select(stand_ins, variable)
    size = len(comparison.members[score.statistic])
    values = [
        mean_of(score.measure(realization, np.roll(realizations, -i, 0)[1 : size + 1]))
        for i, realization in enumerate(realizations)
    ]
    misses = np.abs(np.array(values) - score.ideal)
    mean = float(mean_of(misses))
    return mean, mean + _SELDOM_SDS * float(np.sqrt(mean_of((misses - mean) ** 2)))


def _verdict(miss: float, noise: float, limit: float, tolerance: float) -> str:
    if np.isnan(miss + noise):
        return UNKNOWN
    return RIGHT if miss <= limit else CLOSE if miss <= limit + tolerance else WRONG
