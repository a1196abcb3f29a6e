"""The Matérn correlation for any smoothness, as a bicubic spline in log distance and log ν.

With r the distance in ranges and x = √(2ν) r, the correlation is 2^(1−ν) x^ν K_ν(x) / Γ(ν).
"""

from functools import cache

import numpy as np
from scipy import ndimage, special

from bayestemp._core.compiled import compiled

SMOOTHNESS_LIMITS = (0.2, 8.0)
_FIRST_KNOT, _KNOT_STEP, _KNOTS = -20.0, 0.05, 500  # in log r, from where the correlation is 1 to 0
_FIRST_ROW, _ROW_STEP, _ROWS = -2.8, 0.08, 77  # in log ν, with margins for the spline's edges
_TINY_DISTANCE, _TINY_SQUARE = 1e-12, 1e-300  # keep the logs finite at no distance


def exact_correlation(distance: np.ndarray, smoothness: np.ndarray | float) -> np.ndarray:
    """The plain version: the formula itself, at distances in ranges."""
    x = np.sqrt(2 * smoothness) * np.maximum(distance, _TINY_DISTANCE)
    log_constant = (1 - smoothness) * np.log(2) - special.gammaln(smoothness)
    factor = np.exp(log_constant + smoothness * np.log(x) - x)  # `kve` is K_ν(x) exp(x)
    return np.where(distance > 0, factor * special.kve(smoothness, x), 1.0)


def correlation(squared_distance: np.ndarray, smoothness: float) -> np.ndarray:
    """Do as `exact_correlation` does, by the spline and from squared distances of any shape."""
    flat = np.ascontiguousarray(squared_distance, dtype=float).ravel()
    return correlation_and_derivatives(flat, smoothness)[0].reshape(np.shape(squared_distance))


def correlation_and_derivatives(squared_distance: np.ndarray, smoothness: float) -> np.ndarray:
    """Return three rows: the correlation, and its derivatives by squared distance and by log ν."""
    logs = np.log(squared_distance + _TINY_SQUARE)
    return _evaluate(_spline(), squared_distance, logs, np.log(smoothness))


@cache
def _spline() -> np.ndarray:
    """Return the B-spline coefficients, as (row, knot)."""
    distance = np.exp(_FIRST_KNOT + _KNOT_STEP * np.arange(_KNOTS))
    smoothness = np.exp(_FIRST_ROW + _ROW_STEP * np.arange(_ROWS))[:, None]
    return ndimage.spline_filter(exact_correlation(distance, smoothness), mode="nearest")


@compiled
def _basis(u: float) -> tuple[float, float, float, float]:
    """Weigh the four knots round a point that lies u of the way between the middle two."""
    v = 1 - u
    return v**3 / 6, (4 + u * u * (3 * u - 6)) / 6, (4 + v * v * (3 * v - 6)) / 6, u**3 / 6


@compiled
def _basis_derivative(u: float) -> tuple[float, float, float, float]:
    v = 1 - u
    return -v * v / 2, u * (1.5 * u - 2), v * (2 - 1.5 * v), u * u / 2


@compiled
def _evaluate(
    spline: np.ndarray, squares: np.ndarray, logs: np.ndarray, log_smoothness: float
) -> np.ndarray:
    # First the spline in log r alone that goes with this ν, and its derivative by log ν.
    position = (log_smoothness - _FIRST_ROW) / _ROW_STEP
    row = int(position)
    weights, derivatives = _basis(position - row), _basis_derivative(position - row)
    curve, curve_by_smoothness = np.zeros(_KNOTS), np.zeros(_KNOTS)
    for j in range(4):
        for k in range(_KNOTS):
            curve[k] += weights[j] * spline[row - 1 + j, k]
            curve_by_smoothness[k] += derivatives[j] / _ROW_STEP * spline[row - 1 + j, k]
    out = np.zeros((3, len(logs)))
    for i in range(len(logs)):
        position = (0.5 * logs[i] - _FIRST_KNOT) * (1 / _KNOT_STEP)
        if position < 1:
            out[0, i] = 1.0
        elif position < _KNOTS - 3:
            k = int(position)
            weights, derivatives = _basis(position - k), _basis_derivative(position - k)
            value = by_position = by_smoothness = 0.0
            for j in range(4):
                value += weights[j] * curve[k - 1 + j]
                by_position += derivatives[j] * curve[k - 1 + j]
                by_smoothness += weights[j] * curve_by_smoothness[k - 1 + j]
            by_square = by_position / (2 * _KNOT_STEP * squares[i])
            out[0, i], out[1, i], out[2, i] = value, by_square, by_smoothness
    return out
