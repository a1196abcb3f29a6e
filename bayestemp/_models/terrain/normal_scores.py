"""Keep the simulated weather standard normal, as the margins take it to be.

Observed scores are normal by construction. Simulated ones, driven by runs of real innovations,
come out a little skewed and heavy-tailed, which would count the shape of the margins twice. One
seasonal map for each variable undoes that, and leaves extremes as clustered as the runs make them.

A blend of stations is not normal either: wide cold outbreaks stand out more in it than at any one
station. Places allow for that in temperature's margins, and in precipitation's scores.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from bayestemp._core.calendar import MONTH_OF_DAY, YEAR, harmonics
from bayestemp._core.compiled import compiled
from bayestemp._core.stored import Stored
from bayestemp._models.terrain import margins
from bayestemp._weather.interpolation import Interpolator, Kriging

_HARMONICS = 2
CUBIC_LIMITS = (-1.5, 3.5)  # the scores that bring nearly all rain; beyond, the change stays
_QUANTILES = 4000  # that stand for a month's whole sample, and reach well into its tails
_TABLE = np.linspace(-8, 8, 65)  # the map is smooth, so straight lines between these will do


@dataclass(frozen=True, eq=False)
class NormalScores(Stored):
    shapes: Annotated[np.ndarray, "shape", "variable", "harmonic"]  # of the series as simulated
    blend_shapes: Annotated[np.ndarray, "shape", "variable", "harmonic"]  # of blends, once mapped

    @classmethod
    def of(cls, sample: np.ndarray, interpolator: Interpolator) -> "NormalScores":
        """Fit to a free run (year, day, variable, station), and map that run in place."""
        shapes = _seasonal_shapes(sample)
        stations, blends = cls(shapes, 0 * shapes), np.empty_like(sample)
        weights = [interpolator.leave_one_out_matrix(v) for v in range(sample.shape[2])]
        for year, blend in zip(sample, blends, strict=True):
            year[:] = stations(year, np.arange(YEAR))
            for v, matrix in enumerate(weights):
                blend[:, v] = year[:, v] @ matrix.T
        blends /= np.sqrt(np.einsum("ydvs,ydvs->vs", blends, blends) / len(blends) / YEAR)
        return cls(shapes, _seasonal_shapes(blends))

    def for_places(self, shapes: list[np.ndarray], kriging: Kriging) -> list[np.ndarray]:
        """Take the blend's own shape out of the margins' four (variable, harmonic, place).

        Slopes multiply.
        """
        strength = blend_strength(kriging)[:, None]
        eased = [shape.copy() for shape in shapes]
        for shape, own in zip(eased, self.blend_shapes, strict=True):
            terms = min(shape.shape[1], own.shape[1])
            shape[:, :terms] -= strength * (1 + shape[:, :1]) * own[:, :terms, None]
        return eased

    @cached_property
    def blend_cubics(self) -> np.ndarray:
        """What makes one variable's blend normal, as a change: (power from 0, day of year)."""
        shapes = self.blend_shapes[:, 0] @ harmonics(np.arange(YEAR), _HARMONICS).T
        values = np.linspace(*CUBIC_LIMITS, 21)[:, None] + np.zeros(YEAR)
        change = margins.to_score(values, shapes[:, None]) - values
        weights = np.exp(-(values[:, 0] ** 2) / 8)
        return np.polynomial.polynomial.polyfit(values[:, 0], change, 3, w=weights)

    @cached_property
    def _table(self) -> np.ndarray:
        """The scores at `_TABLE`, as (day of year, variable, value)."""
        shapes = (self.shapes @ harmonics(np.arange(YEAR), _HARMONICS).T).swapaxes(1, 2)
        values = np.broadcast_to(_TABLE, (*shapes.shape[1:], len(_TABLE)))
        return np.ascontiguousarray(margins.to_score(values, shapes[..., None]), np.float32)

    def __call__(self, series: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
        """Map (day, variable, station)."""
        if not self.shapes.any():
            return series
        return look_up(series, day_of_year, self._table, _TABLE[0], _TABLE[1] - _TABLE[0])


def blend_strength(kriging: Kriging) -> np.ndarray:
    """Say how much of a blend's shape is left at (variable, place): the noise added dilutes it."""
    return kriging.kriged_share * (1 - kriging.unexplained) ** 2


def _seasonal_shapes(sample: np.ndarray) -> np.ndarray:
    """Estimate the margins' shapes, for all stations together."""
    seasons, monthly = harmonics(np.arange(YEAR), _HARMONICS), np.empty((12, sample.shape[2], 4))
    chances = margins.plotting_positions(np.arange(_QUANTILES), _QUANTILES)
    for month, v in np.ndindex(monthly.shape[:2]):
        ordered = np.sort(sample[:, month == MONTH_OF_DAY, v], axis=None)
        quantiles = ordered[(chances * len(ordered)).astype(int)]
        monthly[month, v] = margins.pseudo_observations(quantiles).mean(1)
    means = np.array([seasons[month == MONTH_OF_DAY].mean(0) for month in range(12)])
    return np.tensordot(np.linalg.pinv(means), monthly, 1).T


def plain_look_up(
    series: np.ndarray, day_of_year: np.ndarray, table: np.ndarray, first: float, step: float
) -> np.ndarray:
    """Interpolate in a table (day of year, variable, value), and extend its lines at both ends."""
    position = (series - first) / step
    below = np.clip(position.astype(int), 0, table.shape[2] - 2)
    low, high = (np.take_along_axis(table[day_of_year], i, 2) for i in (below, below + 1))
    return low + (position - below) * (high - low)


@compiled
def look_up(
    series: np.ndarray, day_of_year: np.ndarray, table: np.ndarray, first: float, step: float
) -> np.ndarray:
    out = np.empty_like(series)
    for day in range(len(series)):
        for v in range(series.shape[1]):
            row = table[day_of_year[day], v]
            for station in range(series.shape[2]):
                position = (series[day, v, station] - first) / step
                below = min(max(int(position), 0), len(row) - 2)
                rise = row[below + 1] - row[below]
                out[day, v, station] = row[below] + (position - below) * rise
    return out
