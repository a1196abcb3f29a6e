"""Make wet days coincide, persist and go with temperature as they are seen to.

Real rain is no censored Gaussian: whether it falls is shared more widely than how much falls. And
a few rounds of drawing leave dry days less tied to the rest than they are. So each season's scores
are moved towards what their neighbours predict, or away, until their correlations are nearest to
those that wet and heavy days imply: tetrachoric with each other, and biserial with temperature.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special
from scipy.spatial import KDTree

from bayestemp._models.terrain.rain.margins import normal_density
from bayestemp._weather.series import Series

Neighbours = Callable[[np.ndarray], np.ndarray]  # of each value of (day, gauge), on a first axis

_RANKS = np.array([0, 1, 2, 3, 5, 8, 12, 20, 32])  # of neighbours by nearness: basins of all sizes
_HEAVY_SHARE = 1 / 6  # of wet days; they bring about half of the water
_LIMITS = (-0.5, 3.0)  # of the prediction's weight, beside the score's own 1
_EVIDENCE_PER_WET_DAY = 30.0  # against a weight of zero, which a rainless season keeps
_ROUNDS = 2  # each move changes the other correlations a little
_RIDGE_DAYS = 10.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def matched(
    filled: np.ndarray,
    layout: Series,
    seen: np.ndarray,
    chance: np.ndarray,
    seasons: list[np.ndarray],
) -> np.ndarray:
    """Return (day, series) with new scores at the gauges.

    `seen` and the `chance` of a wet day are (day, gauge).
    """
    filled, gauges = filled.copy(), layout.gauges
    nearest = KDTree(gauges).query(gauges, range(1, min(_RANKS[-1] + 2, len(gauges)) + 1))[1]
    others = np.array([row[row != i][: len(row) - 1] for i, row in enumerate(nearest)]).T
    others = others[_RANKS[len(others) > _RANKS]]
    thermometer = KDTree(layout.thermometers).query(gauges)[1]

    def in_space(values: np.ndarray) -> np.ndarray:
        return values[:, others].swapaxes(0, 1)

    def in_time(values: np.ndarray) -> np.ndarray:
        return np.array([np.roll(values, step, 0) for step in (-1, 1)])

    for days in seasons:
        temperatures, rain = layout.by_kind(filled[days])
        beside, scores = temperatures[..., thermometer].swapaxes(0, 1), rain[:, 0]
        beside = np.concatenate([beside, *map(in_time, beside)])
        chances = np.multiply.outer([1, _HEAVY_SHARE], chance[days])
        anomalies = seen[days] * ((scores >= -special.ndtri(chances)) - chances)
        season = _Season(seen[days], anomalies, chances)
        for _ in range(_ROUNDS):
            scores = season.smoothed(season.tied(scores, beside), in_time)
            scores = season.smoothed(scores, in_space) if len(others) else scores
        filled[days, layout.paired :] = scores
    return filled


@dataclass(frozen=True)
class _Season:
    seen: np.ndarray  # (day, gauge)
    anomalies: np.ndarray  # (wet or heavy, day, gauge): whether the day was so, less its chance
    chances: np.ndarray

    def smoothed(self, scores: np.ndarray, neighbours: Neighbours) -> np.ndarray:
        pairs = (self.seen & neighbours(self.seen)).sum(1)[:, None]  # (neighbour, one, gauge)
        observed = np.array([(kind * neighbours(kind)).sum() for kind in self.anomalies])
        a = special.ndtri(self.chances.mean(1))
        b = np.concatenate([neighbours(kind[None]) for kind in a], 1)  # (neighbour, kind, gauge)

        def expected(correlation: np.ndarray) -> np.ndarray:
            return (pairs * wet_covariance(a, b, correlation)).sum((0, 2))

        def miss(blend: np.ndarray) -> np.ndarray:
            correlation = np.einsum("dg,ndg->ng", blend, neighbours(blend))[:, None] / len(blend)
            return (expected(correlation) - observed) / most

        most = expected(np.ones(pairs.shape)) + 1e-9
        return self._moved(scores, _predicted(scores, neighbours(scores)), miss)

    def tied(self, scores: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
        predicted = _predicted(scores, temperatures)
        # By Stein's lemma, a day's covariance with a normal is the score's, times this density.
        density = (self.seen * normal_density(special.ndtri(self.chances[0]))).sum(0)
        observed, most = (self.anomalies[0] * predicted).sum(), density @ predicted.std(0) + 1e-9

        def miss(blend: np.ndarray) -> np.ndarray:
            return (density @ (blend * predicted).mean(0) - observed) / most

        return self._moved(scores, predicted, miss)

    def _moved(
        self, scores: np.ndarray, predicted: np.ndarray, miss: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Add so much of the prediction that the correlations `miss` by the least."""
        evidence = _EVIDENCE_PER_WET_DAY * (self.seen * self.chances[0]).sum(0).mean()

        def blended(weight: float) -> np.ndarray:
            blend = scores + np.float32(weight) * predicted
            return (blend - blend.mean(0)) / blend.std(0)

        def cost(weight: float) -> float:
            return evidence * np.square(miss(blended(weight))).sum() + weight**2

        return blended(optimize.minimize_scalar(cost, bounds=_LIMITS, options={"xatol": 0.01}).x)


def _predicted(scores: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """Regress each gauge of (day, gauge) on its own (predictor, day, gauge)."""
    x = np.ascontiguousarray((predictors - predictors.mean(1, keepdims=True)).transpose(2, 0, 1))
    gram = x @ x.swapaxes(1, 2) + _RIDGE_DAYS * np.eye(len(predictors), dtype=x.dtype)
    return (np.linalg.solve(gram, x @ scores.T[..., None]) * x).sum(1).T


def wet_covariance(a: np.ndarray, b: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Return that of two normal scores' lying above −a and −b, by Plackett's integral."""
    end = np.arcsin(np.clip(correlation, -1, 1))
    angle = np.multiply.outer((_NODES + 1) / 2, end)
    density = np.exp(-(a**2 + b**2 - 2 * a * b * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    return end / (4 * np.pi) * np.tensordot(_WEIGHTS, density, 1)
