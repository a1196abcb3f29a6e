"""The paper's covariance estimator, equation (10), kept as the past days that it is made of.

The estimator is a weighted sum over past days of one smoothed field times itself, with weights
that fall with distance in the year. It is nonnegative definite by construction, and adding up
days picked with those weights, each with a random sign, draws from it exactly. Its size is days
times stations: no covariance matrix is ever stored. Each model smooths in space in its own way.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from scipy import optimize

from bayestemp._core.calendar import YEAR, Days
from bayestemp._core.compiled import compiled
from bayestemp._core.stored import Stored
from bayestemp._weather import noise

DAYS_PER_DRAW = 32  # the sum keeps 1/32 of single days' excess kurtosis, and none of their skew
_RESOLUTION = 512  # steps to a unit: far finer than any thermometer, and files compress to half
_BANDWIDTH_LIMITS = (2.0, 90.0)  # days: from hardly any smoothing to a whole season
_GAP = np.abs(np.arange(YEAR)[:, None] - np.arange(YEAR))
_DAYS_APART = np.minimum(_GAP, YEAR - _GAP)


@dataclass(frozen=True, eq=False)
class KernelEstimator(Stored):
    innovations: Annotated[np.ndarray, "day", "variable", "station"]  # float32; NaN where missing
    day_of_year: Annotated[np.ndarray, "day"]  # ascending
    time_bandwidth: float  # λt, in days

    stored_as: ClassVar = {"innovations": "shocks"}

    @classmethod
    def of(
        cls, innovations: np.ndarray, day_of_year: np.ndarray, time_bandwidth: float
    ) -> "KernelEstimator":
        days = kept_days(innovations, day_of_year)
        rounded = (np.round(innovations[days] * _RESOLUTION) / _RESOLUTION).astype(np.float32)
        return cls(rounded, day_of_year[days].astype(np.int32), float(time_bandwidth))

    @cached_property
    def _counts(self) -> np.ndarray:
        return np.bincount(self.day_of_year, minlength=YEAR)

    @cached_property
    def _kernel(self) -> np.ndarray:
        """Row d holds the weight of one past day of each day of the year."""
        kernel = np.exp(-_DAYS_APART / self.time_bandwidth)
        return kernel / (kernel @ self._counts)[:, None]

    @cached_property
    def _cumulative(self) -> np.ndarray:
        return np.cumsum(self._kernel * self._counts, 1)

    def weights(self, day_of_year: int) -> np.ndarray:
        """Return each past day's share in the covariance of a day of the year."""
        return self._kernel[day_of_year, self.day_of_year]

    def smooth_over_year(self, daily: np.ndarray) -> np.ndarray:
        """Apply those weights to values (day, series), for every day of the year."""
        by_day = np.split(daily, np.cumsum(self._counts)[:-1])  # the rows are in that order
        return self._kernel @ np.array([rows.sum(0, dtype=float) for rows in by_day])

    @cached_property
    def seasonal_mean(self) -> np.ndarray:
        """The innovations' mean under those weights, as (day of year, series)."""
        return self.smooth_over_year(self.innovations.reshape(len(self.innovations), -1)).astype(
            np.float32
        )

    def pick(self, key: np.uint64, days: Days) -> tuple[np.ndarray, np.ndarray]:
        """Return the past days whose sum makes each day's draw, and their signed weights."""
        per_day = 3 * DAYS_PER_DRAW  # for a day of the year, a year, and a sign
        chance = noise.uniforms(key, days.first * per_day, len(days) * per_day)
        chance = chance.reshape(len(days), DAYS_PER_DRAW, 3)
        signs = np.copysign(DAYS_PER_DRAW**-0.5, chance[..., 2] - 0.5).astype(np.float32)
        return self.rows_for(days.day_of_year, chance), signs

    def rows_for(self, day_of_year: np.ndarray, chance: np.ndarray) -> np.ndarray:
        """Pick past days by their weights, as (day, pick), from uniforms (day, pick, two)."""
        return _pick(chance, day_of_year, self._cumulative, self._counts)


def kept_days(innovations: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
    """Return the day behind each row of an estimator: those with a report of each variable."""
    days = np.flatnonzero(np.isfinite(innovations).any(2).all(1))
    return days[np.argsort(day_of_year[days], kind="stable")]


@compiled
def _pick(
    chance: np.ndarray, day_of_year: np.ndarray, cumulative: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Pick a day of the year by its cumulative weight, then any of the years that have it."""
    rows = np.empty(chance.shape[:2], np.int64)
    ends = np.cumsum(counts)
    for t in range(len(rows)):
        shares = cumulative[day_of_year[t]]
        for j in range(rows.shape[1]):
            day = np.searchsorted(shares, (1 - chance[t, j, 0]) * shares[-1])
            rows[t, j] = ends[day] - 1 - int(chance[t, j, 1] * counts[day])
    return rows


def plain_add_days(past: np.ndarray, rows: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Sum rows of `past` (past day, anything), as picked by `rows` and `signs` (day, pick)."""
    return np.einsum("dp,dpi->di", signs, past[rows])


@compiled
def add_days(past: np.ndarray, rows: np.ndarray, signs: np.ndarray) -> np.ndarray:
    out = np.zeros((len(rows), past.shape[1]), np.float32)
    for day in range(len(rows)):
        row, sign = rows[day], signs[day]
        for j in range(0, DAYS_PER_DRAW, 4):  # four rows to each pass over the output
            r0, r1, r2, r3 = row[j], row[j + 1], row[j + 2], row[j + 3]
            s0, s1, s2, s3 = sign[j], sign[j + 1], sign[j + 2], sign[j + 3]
            for i in range(past.shape[1]):
                total = out[day, i] + s0 * past[r0, i] + s1 * past[r1, i]
                out[day, i] = total + s2 * past[r2, i] + s3 * past[r3, i]
    return out


def daily_means(values: np.ndarray) -> np.ndarray:
    """Average whole years of (day, series) by day of the year; NaN where there is nothing."""
    by_year = values.reshape(-1, YEAR, values.shape[1])
    count = np.isfinite(by_year).sum(0)
    return np.nansum(by_year, 0, dtype=float) / np.where(count, count, np.nan)


def choose_time_bandwidth(moments: np.ndarray) -> float:
    """Choose the bandwidth that best predicts each day's second moments from the other days'.

    `moments` is (day of year, series), NaN where unknown.
    """
    known, filled = np.isfinite(moments), np.nan_to_num(moments)

    def error(log_bandwidth: float) -> float:
        kernel = np.exp(-_DAYS_APART / np.exp(log_bandwidth)) * (_DAYS_APART > 0)
        predicted = kernel @ filled / (kernel @ known + 1e-300)
        return float(((predicted - filled)[known] ** 2).sum())

    best = optimize.minimize_scalar(
        error, bounds=np.log(_BANDWIDTH_LIMITS), options={"xatol": 0.01}
    )
    return float(np.exp(best.x))
