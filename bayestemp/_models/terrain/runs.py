"""Innovations drawn in runs of consecutive past days.

A sum of many past days is Gaussian, and real fronts are not: they are sudden and wide, and more of
the same follows. So most of an innovation is one past day, and tomorrow's is usually the day after
it. A run starts on a day picked by the estimator's kernel and keeps its distance in the year, so
every day of it has the kernel's weights, and with them the paper's covariance. Each run has a
strength of its own, because the next storm need not be the size of one that the record holds.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special

from bayestemp._core.calendar import YEAR, Days
from bayestemp._core.compiled import compiled
from bayestemp._core.stored import Stored
from bayestemp._weather import noise
from bayestemp._weather.estimator import KernelEstimator, add_days

_GAUSSIAN_YEARS = 10 / 3  # the Gaussian part weighs as much as so many years of record
_STRENGTH_SD = 0.2  # with none, three rare days in a row come a tenth too seldom
_RESTART_DAYS = 400  # no run crosses a multiple of this, so a day depends on no earlier one
_LEAST_CHANCE = 1e-4  # keeps a strength within 3.7 sds
_RUN_KEY = np.uint64(0x52554E53)  # sets the runs' random numbers apart from the Gaussian part's


@dataclass(frozen=True, eq=False)
class Runs(Stored):
    share: float  # of the variance; the rest is the estimator's Gaussian sum
    mean_days: float  # of a run, whose length is geometric
    strength_sd: float  # of the log of a run's strength
    following: Annotated[np.ndarray, "day"]  # the estimator's row of the next day, or -1

    @classmethod
    def of(cls, dates: np.ndarray, share: float, mean_days: float) -> "Runs":
        """`dates` numbers the day of each row of the estimator, from a 1 January."""
        row_of = np.full(dates.max() + 2, -1, np.int32)
        row_of[dates] = np.arange(len(dates))
        following = row_of[dates + 1]
        # Runs would seldom reach the days after a gap, so the record's loose ends are tied to them.
        unreached = np.setdiff1d(np.arange(len(dates)), following)
        for end in np.flatnonzero(following < 0):
            if len(next_day := np.flatnonzero((dates[unreached] - dates[end]) % YEAR == 1)):
                following[end] = unreached[next_day[0]]
                unreached = np.delete(unreached, next_day[0])
        return cls(float(share), float(mean_days), _STRENGTH_SD, following)

    def pick(
        self, estimator: KernelEstimator, key: np.uint64, days: Days
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the past day that each of these days repeats, and the strength of its run."""
        lead = days.first % _RESTART_DAYS
        days = days.widened(lead)
        # Four numbers a day: two pick a past day, one may end the run, and one is a new strength.
        chance = noise.uniforms(key ^ _RUN_KEY, 4 * days.first, 4 * len(days)).reshape(-1, 4)
        fresh = estimator.rows_for(days.day_of_year, chance[:, None])[:, 0]
        breaks = chance[:, 2] * self.mean_days < 1
        rows, starts = _follow(fresh, breaks, self.following, _RESTART_DAYS)
        normal = special.ndtri(chance[starts[lead:], 3].clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE))
        # Log-normal with a mean square of 1, so that the covariance stays as it is.
        return rows[lead:], np.exp(self.strength_sd * (normal - self.strength_sd))

    def draw(self, estimators: list[KernelEstimator], key: np.uint64, days: Days) -> np.ndarray:
        """Return innovations as (day, series), from the same past days of temperature and any rain."""
        picks, drawn = estimators[0].pick(key, days), []
        rows, strength = self.pick(estimators[0], key, days)
        # Amounts grow so fast with the score that strengths would swell the spread of totals.
        for estimator, scale in zip(estimators, (strength, np.ones(len(days))), strict=False):
            past = estimator.innovations.reshape(len(estimator.innovations), -1)
            innovations = add_days(past, *picks)
            if self.share:
                # With no random sign, any mean that the season's days have would shift the normals.
                runs = past[rows] - estimator.seasonal_mean[days.day_of_year]
                innovations *= (1 - self.share) ** 0.5
                innovations += (self.share**0.5 * scale).astype(np.float32)[:, None] * runs
            drawn.append(innovations)
        return np.hstack(drawn)


def share_for(years: float) -> float:
    """Give runs less say in a short record, whose few storms members would only replay."""
    return years / (years + _GAUSSIAN_YEARS)


@compiled
def _follow(
    fresh: np.ndarray, breaks: np.ndarray, following: np.ndarray, restart: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's row, and the day on which its run started."""
    rows, starts = fresh.copy(), np.arange(len(fresh))
    for t in range(len(rows)):
        if t % restart and not breaks[t] and following[rows[t - 1]] >= 0:
            rows[t], starts[t] = following[rows[t - 1]], starts[t - 1]
    return rows, starts
