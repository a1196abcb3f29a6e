"""A sparse, seasonal inverse of the innovations' covariance, for saying what gaps probably held.

Each series is regressed on its nearest predecessors. Temperatures come before precipitation, and
of each the most complete records first.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from scipy import linalg, sparse
from scipy.spatial.distance import cdist

from bayestemp._core.calendar import YEAR
from bayestemp._core.stored import Stored
from bayestemp._weather.interpolation import weight_matrix
from bayestemp._weather.series import Series

_MOST_NEIGHBOURS = 60  # series, so some thirty stations
_DAYS_PER_NEIGHBOUR = 40  # that a series needs, so that a short one is not overfitted
_SEASONS, _DAYS_PER_SEASON = (2, 6), 1500  # a longer record can tell more seasons apart
# The year's two halves cannot tell summer, when wet days are cool, from winter, when they are not.
_SEASONS_WITH_GAUGES = (4, 6)
_RIDGE = 1e-3  # of each variance; twin stations would make a regression singular
_DAYS_FROM_ALL_YEAR = 200  # added to each season, so that a thin one leans on the rest
_DENSE_SERIES = 700  # below this, dense products are the faster


@dataclass(frozen=True, eq=False)
class Precision(Stored):
    columns: Annotated[np.ndarray, "series", "neighbour"]  # the series itself comes last
    rows: Annotated[np.ndarray, "season", "series", "neighbour"]  # of the whitening matrix

    def season(self, day_of_year: np.ndarray) -> np.ndarray:
        return day_of_year * len(self.rows) // YEAR

    @cached_property
    def _whiteners(self) -> list[sparse.csr_array]:
        return [weight_matrix(rows, self.columns, len(self.columns)) for rows in self.rows]

    @cached_property
    def matrices(self) -> list[sparse.csr_array]:
        """One for each season."""
        return [sparse.csr_array(w.T @ w) for w in self._whiteners]

    @cached_property
    def _dense(self) -> list[Any]:
        small = len(self.columns) < _DENSE_SERIES
        return [matrix.toarray() for matrix in self.matrices] if small else []

    def apply(self, innovations: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
        """Multiply each day of (day, series) by its inverse covariance."""
        out, season = np.empty_like(innovations), self.season(day_of_year)
        for s, whitener in enumerate(self._whiteners):
            days = innovations[season == s]
            dense = self._dense
            out[season == s] = days @ dense[s] if dense else (whitener.T @ (whitener @ days.T)).T
        return out

    def diagonal(self, day_of_year: np.ndarray) -> np.ndarray:
        return np.array([(w**2).sum(0) for w in self._whiteners])[self.season(day_of_year)]

    def draw(self, day_of_year: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        out = rng.standard_normal((len(day_of_year), len(self.columns)), np.float32)
        season = self.season(day_of_year)
        for s, whitener in enumerate(self._whiteners):
            out[season == s] = linalg.lu_solve(
                linalg.lu_factor(whitener.toarray()), out[season == s].T
            ).T
        return out


def fit_precision(innovations: np.ndarray, seen: np.ndarray, layout: Series) -> Precision:
    """Fit to whole years of gap-filled (day, series), each series on the days it was seen."""
    days, count = innovations.shape
    limits = _SEASONS_WITH_GAUGES if len(layout.gauges) else _SEASONS
    seasons = int(np.clip(days // _DAYS_PER_SEASON, *limits))
    season = np.arange(days) % YEAR * seasons // YEAR
    by_season = np.argsort(season, kind="stable")
    season, table, seen = (
        season[by_season],
        innovations[by_season].T.copy(),
        seen[by_season].T.copy(),
    )
    order = np.lexsort((-seen.sum(1), np.arange(count) >= layout.paired))
    distance = cdist(layout.position, layout.position)
    width = min(count, _MOST_NEIGHBOURS + 1)
    columns = np.repeat(np.arange(count, dtype=np.int32)[:, None], width, 1)
    rows = np.zeros((seasons, count, width), np.float32)
    for rank, series in enumerate(order):
        nearest = order[np.argsort(distance[series, order[:rank]], kind="stable")]
        used = np.append(
            nearest[: min(width - 1, seen[series].sum() // _DAYS_PER_NEIGHBOUR)], series
        )
        x = table[used].compress(seen[series], 1)  # (neighbours and then itself, day)
        pieces = np.split(x, np.searchsorted(season[seen[series]], np.arange(1, seasons)), 1)
        grams = np.array([piece @ piece.T for piece in pieces], float)
        grams += grams.sum(0) * _DAYS_FROM_ALL_YEAR / x.shape[1]
        grams /= np.array([piece.shape[1] + _DAYS_FROM_ALL_YEAR for piece in pieces])[:, None, None]
        grams += _RIDGE * np.diag(grams.mean(0).diagonal() + _RIDGE)
        # The inverse's last row is the regression of the series on the rest, over its variance.
        last = np.linalg.solve(grams, np.eye(len(used))[-1])
        freedom = 1 - len(used) / (x.shape[1] / seasons + _DAYS_FROM_ALL_YEAR)
        columns[series, -len(used) :] = used
        rows[:, series, -len(used) :] = last * np.sqrt(freedom / last[:, -1:])
    return Precision(columns, rows)
