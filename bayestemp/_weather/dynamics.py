"""The autoregression of all stations together.

The series are those of `series.py`. Each one's predictors are its recent days, its running means,
and yesterday times the season's cosine and sine. Each day splits into the leading regional
patterns and a remainder. The patterns' amplitudes follow their own joint autoregression, which is
what lets weather travel, and ties rain to temperature. A series' remainder follows the patterns,
itself, and any partner (the station's other temperature). Nothing leads back from remainder to
patterns: that loop makes slow drifts explode. `plain_run` in `dynamics_kernels.py` is the equation.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np
from scipy import linalg

from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.stored import Stored
from bayestemp._weather import dynamics_kernels as kernels

SEASONAL_PREDICTORS = 2
_SEASON = harmonics(np.arange(YEAR), 1)[:, 1:].astype(np.float32)
# A stable autoregression shrinks a disturbance of size 1 so far, within so many years.
_DIED_AWAY, _EXPLODED, _STABILITY_YEARS = 0.05, 1e3, 30


def _less_product(x: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return x − left @ right in the room of x: fresh room takes as long as the product."""
    if not x.size:
        return x
    gemm = linalg.get_blas_funcs("gemm", (x, left, right))
    return gemm(-1.0, right.T, left.T, 1.0, x.T, overwrite_c=True).T


@dataclass(frozen=True, eq=False)
class Dynamics(Stored):
    """Predictors lie along the dimension that fit files call "feature"."""

    lags: int
    running_means: list[float]  # their memories, in days
    own: Annotated[np.ndarray, "feature", "series"]
    partner: Annotated[np.ndarray, "feature", "paired_series"]
    patterns: Annotated[np.ndarray, "series", "pattern"]  # orthonormal; an even number
    regional: Annotated[np.ndarray, "feature", "pattern", "series"]

    @classmethod
    def blank(
        cls, lags: int, running_means: list[float], patterns: np.ndarray, paired: int
    ) -> "Dynamics":
        """Return dynamics whose coefficients are all zero, the first series `paired`."""
        predictors, series = lags + len(running_means) + SEASONAL_PREDICTORS, len(patterns)
        own, partner = (np.zeros((predictors, n), np.float32) for n in (series, paired))
        regional = np.zeros((predictors, patterns.shape[1], series), np.float32)
        patterns = np.ascontiguousarray(patterns, np.float32)
        return cls(lags, running_means, own, partner, patterns, regional)

    @classmethod
    def local(cls, matrices: np.ndarray) -> "Dynamics":
        """Each station on its own, from (station, lag, variable, variable lagged)."""
        stations, lags = matrices.shape[:2]
        dynamics = cls.blank(max(lags, 1), [], np.zeros((2 * stations, 2)), 2 * stations)
        dynamics.own[:lags] = np.vstack([matrices[:, :, 0, 0], matrices[:, :, 1, 1]]).T
        dynamics.partner[:lags] = np.vstack([matrices[:, :, 0, 1], matrices[:, :, 1, 0]]).T
        return dynamics

    @cached_property
    def _rates(self) -> np.ndarray:
        return (1 / np.array(self.running_means)).astype(np.float32)

    @property
    def flat_regional(self) -> np.ndarray:
        """A view as (predictor × pattern, series)."""
        return self.regional.reshape(-1, self.regional.shape[-1])

    @cached_property
    def without_slow_loads(self) -> "Dynamics":
        """The same, but that remainders do not follow the patterns' running means."""
        regional, slow = self.regional.copy(), slice(self.lags, -SEASONAL_PREDICTORS)
        regional[slow] -= self.remainder(regional[slow])
        return replace(self, regional=regional)

    def rest(self) -> np.ndarray:
        """Return the state (predictor, series) with no weather in it."""
        return np.zeros_like(self.own)

    def run(
        self, innovations: np.ndarray, day_of_year: np.ndarray, state: np.ndarray
    ) -> np.ndarray:
        """Return the series (day, series) that innovations drive; `state` moves on in place."""
        coefficients = (self.own, self.partner, np.ascontiguousarray(self.patterns), self.regional)
        season = _SEASON[day_of_year]
        return kernels.run(innovations, season, state, self.lags, self._rates, *coefficients)

    def remainder(self, series: np.ndarray) -> np.ndarray:
        """Take the patterns out of (anything, series)."""
        flat = series.reshape(-1, len(self.patterns))
        return _less_product(flat.copy(), flat @ self.patterns, self.patterns.T).reshape(
            series.shape
        )

    def predictors(self, series: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
        """Return (day, predictor × series)."""
        series, season = np.ascontiguousarray(series), _SEASON[day_of_year]
        return kernels.predictors(series, season, self.lags, self._rates).reshape(len(series), -1)

    def innovations_of(self, series: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
        """Invert `run` from rest."""
        season = _SEASON[day_of_year]
        regional = self.predictors(series @ self.patterns, day_of_year)
        local = self._filtered(self.remainder(series), season, self.own, self.partner, False)
        # series − regional · coefficients − remainder(local), in the room of the last.
        loads = np.hstack([regional, -(local @ self.patterns)])
        coefficients = np.vstack([self.flat_regional, self.patterns.T])
        return _less_product(np.subtract(series, local, out=local), loads, coefficients)

    @cached_property
    def _transposed_filters(self) -> tuple[np.ndarray, np.ndarray]:
        # Each column of (predictor × pattern) goes through its own predictor's filter alone.
        select = np.repeat(np.eye(len(self.own), dtype=np.float32), self.patterns.shape[1], 1)
        return select, np.roll(self.partner, self.partner.shape[1] // 2, 1)

    def innovations_transposed(self, values: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
        """Apply the transpose of the linear map `innovations_of`: its filters, run backwards."""
        season = _SEASON[np.append(day_of_year[1:], day_of_year[0])]  # of the day after
        select, partner = self._transposed_filters
        alone = np.zeros((len(select), 0), np.float32)
        loads = self._filtered(values @ self.flat_regional.T, season, select, alone, True)
        regional = loads.reshape(len(values), len(select), -1).sum(1)
        local = self._filtered(self.remainder(values), season, self.own, partner, True)
        regional -= local @ self.patterns
        return _less_product(np.subtract(values, local, out=local), regional, self.patterns.T)

    def _filtered(
        self, x: np.ndarray, season: np.ndarray, own: np.ndarray, partner: np.ndarray, back: bool
    ) -> np.ndarray:
        x = np.ascontiguousarray(x)
        return kernels.filtered(x, season, self.lags, self._rates, own, partner, back)

    def is_stable(self) -> bool:
        """Whether a disturbance of every predictor dies away."""
        state = np.random.default_rng(0).standard_normal(self.own.shape, np.float32)
        for _ in range(_STABILITY_YEARS):
            self.run(np.zeros((YEAR, state.shape[1]), np.float32), np.arange(YEAR), state)
            if not _DIED_AWAY < np.abs(state).max() < _EXPLODED:
                break
        return bool(np.abs(state).max() <= _DIED_AWAY)
