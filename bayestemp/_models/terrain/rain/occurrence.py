"""Make wet days, and heavy ones, coincide and persist as they are seen to.

Real rain is no censored Gaussian: whether it falls is shared more widely than how much falls, and
drawn dry days would scatter too many lone wet ones. So each season's scores are smoothed, or
sharpened, until their correlations between neighbouring gauges and between consecutive days are
nearest to the tetrachoric ones, which those two kinds of day imply.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special
from scipy.spatial import KDTree

Neighbours = Callable[[np.ndarray], np.ndarray]  # of each value of (day, gauge), on a first axis

_GAUGES = 8
_HEAVY_SHARE = 1 / 4  # of wet days; they bring most of the water
_LIMITS = (-0.3, 0.7)  # of the neighbours' weight
_EVIDENCE_PER_WET_DAY = 4.0  # against a weight of zero, which a rainless season keeps
_ROUNDS = 2  # each kind of smoothing moves the other correlation a little
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def match(
    scores: np.ndarray,
    seen: np.ndarray,
    chance: np.ndarray,
    position: np.ndarray,
    seasons: list[np.ndarray],
) -> None:
    """Change `scores` in place. It, `seen` and the `chance` of a wet day are (day, gauge)."""
    nearest = KDTree(position).query(position, min(_GAUGES + 1, len(position)))[1]
    others = np.array([row[row != i][: len(row) - 1] for i, row in enumerate(nearest)]).T

    def in_space(values: np.ndarray) -> np.ndarray:
        return values[:, others].swapaxes(0, 1)

    def in_time(values: np.ndarray) -> np.ndarray:
        return np.array([np.roll(values, step, 0) for step in (-1, 1)])

    for days in seasons:
        own, chances = scores[days], np.multiply.outer([1, _HEAVY_SHARE], chance[days])
        anomalies = seen[days] * ((own >= -special.ndtri(chances)) - chances)
        for neighbours in (in_space, in_time) * _ROUNDS:
            own = _smoothed(own, seen[days], anomalies, chances.mean(1), neighbours)
        scores[days] = own


def _smoothed(
    scores: np.ndarray,
    seen: np.ndarray,
    anomalies: np.ndarray,
    chances: np.ndarray,
    neighbours: Neighbours,
) -> np.ndarray:
    """`anomalies` (kind, day, gauge) say which days were wet or heavy, less their `chances`."""
    pairs = (seen & neighbours(seen)).sum(1)[:, None]  # (neighbour, one, gauge)
    observed = np.array([(kind * neighbours(kind)).sum() for kind in anomalies])
    a = special.ndtri(chances)
    b = np.concatenate([neighbours(kind[None]) for kind in a], 1)  # (neighbour, kind, gauge)
    smooth, wet_days = neighbours(scores).mean(0), (seen.sum(0) * chances[0]).mean()

    def expected(correlation: np.ndarray) -> np.ndarray:
        return (pairs * wet_covariance(a, b, correlation)).sum((0, 2))

    def blended(weight: float) -> np.ndarray:
        blend = scores + np.float32(weight) * (smooth - scores)
        return (blend - blend.mean(0)) / blend.std(0)

    def cost(weight: float) -> float:
        blend = blended(weight)
        correlation = np.einsum("dg,ndg->ng", blend, neighbours(blend))[:, None] / len(blend)
        miss = (expected(correlation) - observed) / most
        return _EVIDENCE_PER_WET_DAY * wet_days * (miss @ miss) + weight**2

    most = expected(np.ones(pairs.shape)) + 1e-9
    return blended(optimize.minimize_scalar(cost, bounds=_LIMITS, options={"xatol": 0.005}).x)


def wet_covariance(a: np.ndarray, b: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Return that of two normal scores' lying above −a and −b, by Plackett's integral."""
    end = np.arcsin(np.clip(correlation, -1, 1))
    angle = np.multiply.outer((_NODES + 1) / 2, end)
    density = np.exp(-(a**2 + b**2 - 2 * a * b * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    return end / (4 * np.pi) * np.tensordot(_WEIGHTS, density, 1)
