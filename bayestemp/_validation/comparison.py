"""A record's statistics beside those of the members, and of the record resampled."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bayestemp._core.calendar import YEAR, effective_years
from bayestemp._core.variables import TEMPERATURES
from bayestemp._validation.series import by_year, mean_of
from bayestemp._validation.statistics import Statistics, anomalies
from bayestemp._validation.subjects import TEMPERATURE, Subject

_RESAMPLES = 20  # each plays the record against the other 19, whose range is a 90% interval
_YEARS_FOR_NOISE = 3
_DAYS_FOR_TREND = 8 * YEAR  # ten years with gaps; a shorter record's trend is mostly weather


@dataclass(frozen=True, eq=False)
class Comparison:
    observed: Statistics
    resampled: Statistics  # with a first axis of resamples; empty if the record is too short
    members: Statistics  # with a first axis of members
    subject: Subject = TEMPERATURE

    def simulated(self, name: str) -> np.ndarray:
        return mean_of(self.members[name], 0)


def describe_record(
    record: np.ndarray, groups: list[np.ndarray], seed: int, subject: Subject = TEMPERATURE
) -> tuple[Statistics, Statistics]:
    """Return the statistics of groups of stations, and what other years might have given.

    Whole years are resampled, the same ones at every station, so that persistence, the seasons and
    the stations' shared weather all count in the noise. It owes nothing to any model.
    """

    def in_groups(series: np.ndarray) -> Statistics:
        return joined([subject.describe(series[:, group]) for group in groups])

    observed = in_groups(record)
    days = np.isfinite(by_year(record)).sum(-1)  # (variable, station, year)
    scored = days[: len(subject.variables)]
    years = float(np.median(effective_years(scored.T)))
    if round(years) < _YEARS_FOR_NOISE:
        return observed, {}
    # Warming is taken out first, or shuffled years would turn it into variability.
    number = np.arange(days.shape[-1])
    middle = days @ number / np.maximum(days.sum(-1), 1)
    trend = np.where(days.sum(-1) >= _DAYS_FOR_TREND, anomalies(record)[1], 0)
    trend[[variable not in TEMPERATURES for variable in subject.reads]] = 0  # dry days stay dry
    drift = trend[..., None] * (number - middle[..., None])
    level = by_year(record) - drift[..., None].astype(np.float32)
    reported = np.flatnonzero(scored.any((0, 1)))
    picks = np.random.default_rng(seed).choice(reported, (_RESAMPLES, len(reported)))
    resampled = stacked(in_groups(level[:, :, p].reshape(*record.shape[:2], -1)) for p in picks)
    # Resampling n years understates their variance by (n − 1) / n.
    widening = (years / (years - 1)) ** 0.5
    for name, values in resampled.items():
        resampled[name] = observed[name] + widening * (values - mean_of(values, 0))
    return observed, resampled


def describe_member(record: np.ndarray, member: np.ndarray, subject: Subject) -> Statistics:
    """Give a member the record's gaps, and describe it."""
    with_gaps = np.where(np.isnan(record), np.float32("nan"), member)
    return subject.describe(np.ascontiguousarray(with_gaps))


def joined(groups: list[Statistics]) -> Statistics:
    """Put together groups that were simulated apart, and so have no pairs between them."""
    return {name: np.concatenate([group[name] for group in groups], -1) for name in groups[0]}


def stacked(each: Iterable[Statistics]) -> Statistics:
    found = list(each)
    return {name: np.array([one[name] for one in found], np.float32) for name in found[0]}
