"""Skewed margins: a smooth, rising map from a normal score z to a standardised anomaly.

The map's slope runs in straight lines between knots at z = −3, −1.5, 0, 1.5 and 3, and keeps its
last value beyond them, so tails go on past any record. Four shape numbers say by how much the
slope exceeds 1 at the flanks (±1.5) and in the tails (±3); the middle slope makes the average 1.
The result has mean 0 and variance 1.
"""

from functools import lru_cache

import numpy as np
from scipy import special

FLANKS, TAILS = ("cold_flank", "warm_flank"), ("cold_tail", "warm_tail")
SHAPES = (*FLANKS, *TAILS)
STEP = 1.5  # between knots
LEAST_SLOPE = 0.2  # keeps the map rising, whatever shapes are drawn
_RIDGE = 0.05  # for samples too small to reach the tails
_ESTIMATE_LIMITS = (-2, 3)  # far beyond any climate's shapes; only a degenerate sample gets there
_ERROR_SCALE_LIMITS = (0.7, 1.5)  # an error grows with its slope, whose estimate is itself noisy


def _ramp(u: np.ndarray) -> np.ndarray:
    """Integrate a slope that rises from 0 to 1 over one step."""
    passed = np.clip(u / STEP, 0, 1)
    return passed * (u - STEP * passed / 2)


def _pieces(z: np.ndarray) -> np.ndarray:
    """Return the map of a unit slope at one knot alone: the four of SHAPES, then the middle."""
    cold, warm, coldest, warmest = -_ramp(-z), _ramp(z), -_ramp(-z - STEP), _ramp(z - STEP)
    return np.array([cold - coldest, warm - warmest, coldest, warmest, z - cold - warm])


# Moments of the pieces under a standard normal, by quadrature.
_Z = np.linspace(-9, 9, 3601)
_WEIGHT = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
PIECE_MEANS = _pieces(_Z) @ _WEIGHT
PIECE_COVARIANCE = np.cov(_pieces(_Z), aweights=_WEIGHT, ddof=0)
_KNOT_SHARES = _pieces(_Z) @ (_Z * _WEIGHT)  # of the average slope
MIDDLE_PER_SHAPE = -_KNOT_SHARES[:4] / _KNOT_SHARES[4]


def _slopes(shape: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the five slopes, and the mean and sd of the map that they make."""
    middle = np.tensordot(MIDDLE_PER_SHAPE, shape, 1)
    slopes = np.maximum(1 + np.concatenate([shape, middle[None]]), LEAST_SLOPE)
    variance = (slopes * np.tensordot(PIECE_COVARIANCE, slopes, 1)).sum(0)
    return slopes, np.tensordot(PIECE_MEANS, slopes, 1), np.sqrt(variance)


def to_anomaly(z: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """`shape` has SHAPES as its first axis, and then as many as `z`."""
    slopes, mean, sd = _slopes(shape)
    return ((slopes * _pieces(z)).sum(0) - mean) / sd


def to_score(anomaly: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Invert `to_anomaly`: between knots it is a quadratic."""
    slopes, mean, sd = _slopes(shape)
    target = anomaly * sd + mean
    flank, tail = (np.where(target < 0, slopes[k], slopes[k + 1]) for k in (0, 2))
    left, z = np.abs(target), 0.0
    for low, high in ((slopes[4], flank), (flank, tail)):
        rise = np.minimum(left, STEP * (low + high) / 2)
        slope_reached = np.sqrt(low**2 + 2 * (high - low) * rise / STEP)
        z, left = z + 2 * rise / (low + slope_reached), left - rise
    return np.copysign(z + left / tail, target)


def _regressors(z: np.ndarray) -> np.ndarray:
    pieces = _pieces(z)
    return np.vstack([np.ones(len(z)), z, pieces[:4] + MIDDLE_PER_SHAPE[:, None] * pieces[4]])


# How far one value at z moves the estimate of each shape, in a large normal sample.
_DUAL = np.linalg.solve(_regressors(_Z) * _WEIGHT @ _regressors(_Z).T, _regressors(_Z))
_INFLUENCE = np.cumsum(_DUAL[2:], 1) * (_Z[1] - _Z[0])


def plotting_positions(ranks: np.ndarray, count: int) -> np.ndarray:
    """Return Blom's chances for ranks that count from 0."""
    return (ranks + 0.625) / (count + 0.25)


def pseudo_observations(sample: np.ndarray) -> np.ndarray:
    """Return (shape, day), whose means estimate the shapes and whose scatter is their error's.

    The estimate regresses the sorted sample on the map's pieces at normal quantiles.
    """
    order, (to_beta, influence) = np.argsort(sample, kind="stable"), _by_rank(len(sample))
    beta = to_beta @ sample[order]
    estimate = np.clip(beta[2:] / max(beta[1], 1e-3), *_ESTIMATE_LIMITS)
    error_scale = np.clip(1 + estimate, *_ERROR_SCALE_LIMITS)[:, None]
    pseudo = np.empty(influence.shape)
    pseudo[:, order] = estimate[:, None] + error_scale * influence
    return pseudo


@lru_cache(1)
def _by_rank(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each rank's weight in that regression, and its influence on the shapes."""
    z = special.ndtri(plotting_positions(np.arange(count), count))
    x, influence = _regressors(z), _INFLUENCE[:, np.searchsorted(_Z, z)]
    to_beta = np.linalg.inv(x @ x.T + np.diag([0, 0, *[_RIDGE] * 4])) @ x
    return to_beta, influence - influence.mean(1, keepdims=True)
