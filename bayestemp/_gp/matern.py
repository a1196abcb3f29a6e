"""The Matérn correlation for any smoothness, as a bicubic spline in log distance and log ν.

With r the distance in ranges and x = √(2ν) r, the correlation is 2^(1−ν) x^ν K_ν(x) / Γ(ν).
"""

from functools import cache

import numpy as np
from scipy import ndimage, special

from bayestemp._core.compiled import compiled

SMOOTHNESS_LIMITS = (0.2, 8.0)
_FIRST_KNOT, _KNOT_STEP, _KNOTS = -20.0, 0.05, 500  # in log r
_FIRST_ROW, _ROW_STEP, _ROWS = -2.8, 0.08, 77  # in log ν, with margins for the spline's edges


def exact_correlation(distance: np.ndarray, smoothness: np.ndarray | float) -> np.ndarray:
    x = np.sqrt(2 * smoothness) * np.maximum(distance, 1e-12)
    scale = (1 - smoothness) * np.log(2) - special.gammaln(smoothness) + smoothness * np.log(x)
    return np.where(distance > 0, np.exp(scale - x) * special.kve(smoothness, x), 1.0)


@cache
def _spline() -> np.ndarray:
    distance = np.exp(_FIRST_KNOT + _KNOT_STEP * np.arange(_KNOTS))
    smoothness = np.exp(_FIRST_ROW + _ROW_STEP * np.arange(_ROWS))[:, None]
    return ndimage.spline_filter(exact_correlation(distance, smoothness), mode="nearest")


def correlation(squared_distance: np.ndarray, smoothness: float) -> np.ndarray:
    """Return the correlation at squared distances in ranges, in any shape."""
    flat = np.ascontiguousarray(squared_distance, dtype=float).ravel()
    return correlation_and_slopes(flat, smoothness)[0].reshape(np.shape(squared_distance))


def correlation_and_slopes(squared_distance: np.ndarray, smoothness: float) -> np.ndarray:
    """Return three rows: the correlation, and its derivatives by squared distance and by log ν."""
    logs = np.log(squared_distance + 1e-300)
    return _evaluate(_spline(), squared_distance, logs, np.log(smoothness))


@compiled
def _basis(u: float) -> tuple[float, float, float, float]:
    v = 1 - u
    return v**3 / 6, (4 + u * u * (3 * u - 6)) / 6, (4 + v * v * (3 * v - 6)) / 6, u**3 / 6


@compiled
def _basis_slope(u: float) -> tuple[float, float, float, float]:
    v = 1 - u
    return -v * v / 2, u * (1.5 * u - 2), v * (2 - 1.5 * v), u * u / 2


@compiled
def _evaluate(
    spline: np.ndarray, squares: np.ndarray, logs: np.ndarray, log_smoothness: float
) -> np.ndarray:
    position = (log_smoothness - _FIRST_ROW) / _ROW_STEP
    row = int(position)
    weights, slopes = _basis(position - row), _basis_slope(position - row)
    value, by_smoothness = np.zeros(_KNOTS), np.zeros(_KNOTS)
    for j in range(4):
        for k in range(_KNOTS):
            value[k] += weights[j] * spline[row - 1 + j, k]
            by_smoothness[k] += slopes[j] / _ROW_STEP * spline[row - 1 + j, k]
    out = np.zeros((3, len(logs)))
    for i in range(len(logs)):
        position = (0.5 * logs[i] - _FIRST_KNOT) * (1 / _KNOT_STEP)
        if position < 1:
            out[0, i] = 1.0
        elif position < _KNOTS - 3:
            k = int(position)
            weights, slopes = _basis(position - k), _basis_slope(position - k)
            total = slope = change = 0.0
            for j in range(4):
                total += weights[j] * value[k - 1 + j]
                slope += slopes[j] * value[k - 1 + j]
                change += weights[j] * by_smoothness[k - 1 + j]
            out[0, i], out[1, i], out[2, i] = total, slope / (2 * _KNOT_STEP * squares[i]), change
    return out
