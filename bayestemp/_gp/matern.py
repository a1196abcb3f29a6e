"""The Matérn correlation for any smoothness, as a bicubic spline in squared distance and log ν.

With r the distance in ranges and x = √(2ν) r, the correlation is 2^(1−ν) x^ν K_ν(x) / Γ(ν).
"""

from functools import cache

import numpy as np
from scipy import ndimage, special

from bayestemp._core.compiled import compiled

SMOOTHNESS_LIMITS = (0.2, 8.0)
_FIRST_ROW, _ROW_STEP, _ROWS = -2.8, 0.08, 77  # in log ν, with margins for the spline's edges
_TINY_DISTANCE = 1e-12  # keeps the log finite at no distance
# Knots in r² run from where the correlation is 1 to where it is 0. They are the floats with only
# four bits of mantissa, sixteen to each doubling, so a float's leading bits name its piece.
_DROPPED_BITS = 48
_FIRST_KNOT, _LAST_KNOT = (
    int(x) for x in np.array([2.0**-58, 2.0**14]).view("i8") >> _DROPPED_BITS
)
_KNOTS = (np.arange(_FIRST_KNOT, _LAST_KNOT + 1, dtype="i8") << _DROPPED_BITS).view(float)


def exact_correlation(distance: np.ndarray, smoothness: np.ndarray | float) -> np.ndarray:
    """The plain version: the formula itself, at distances in ranges."""
    x = np.sqrt(2 * smoothness) * np.maximum(distance, _TINY_DISTANCE)
    return np.where(distance > 0, _factor(x, smoothness) * special.kve(smoothness, x), 1.0)


def _factor(x: np.ndarray, smoothness: np.ndarray | float) -> np.ndarray:
    """Return what multiplies `kve`, which is K_ν(x) exp(x)."""
    log_constant = (1 - smoothness) * np.log(2) - special.gammaln(smoothness)
    return np.exp(log_constant + smoothness * np.log(x) - x)


def correlation(squared_distance: np.ndarray, smoothness: float) -> np.ndarray:
    """Do as `exact_correlation` does, by the spline and from squared distances of any shape."""
    flat = np.ascontiguousarray(squared_distance, dtype=float).ravel()
    return correlation_and_derivatives(flat, smoothness)[0].reshape(np.shape(squared_distance))


def correlation_and_derivatives(squared_distance: np.ndarray, smoothness: float) -> np.ndarray:
    """Return three rows: the correlation, and its derivatives by squared distance and by log ν."""
    return _evaluate(_spline(), _KNOTS, squared_distance, smoothness)


@cache
def _spline() -> np.ndarray:
    """Return (piece, row, power): Hermite's cubics from each knot, as a B-spline along log ν."""
    smoothness = np.exp(_FIRST_ROW + _ROW_STEP * np.arange(_ROWS))
    squares, width = _KNOTS[:, None], np.diff(_KNOTS)[:, None]
    x, values = np.sqrt(2 * smoothness * squares), exact_correlation(squares**0.5, smoothness)
    slopes = -smoothness / x * _factor(x, smoothness) * special.kve(smoothness - 1, x)
    start, end, mean = slopes[:-1], slopes[1:], np.diff(values, axis=0) / width
    bend, twist = (3 * mean - 2 * start - end) / width, (start + end - 2 * mean) / width**2
    cubics = np.stack([values[:-1], start, bend, twist], -1)
    return ndimage.spline_filter1d(cubics, axis=1, mode="nearest")


@compiled
def _basis(u: float) -> tuple[float, float, float, float]:
    """Weigh the four rows round a point that lies u of the way between the middle two."""
    v = 1 - u
    return v**3 / 6, (4 + u * u * (3 * u - 6)) / 6, (4 + v * v * (3 * v - 6)) / 6, u**3 / 6


@compiled
def _basis_derivative(u: float) -> tuple[float, float, float, float]:
    v = 1 - u
    return -v * v / 2, u * (1.5 * u - 2), v * (2 - 1.5 * v), u * u / 2


@compiled
def _evaluate(
    spline: np.ndarray, knots: np.ndarray, squares: np.ndarray, smoothness: float
) -> np.ndarray:
    position = (np.log(smoothness) - _FIRST_ROW) / _ROW_STEP
    row = int(position)
    weights, derivatives = _basis(position - row), _basis_derivative(position - row)
    # Each piece's cubic at this ν, and its derivative by log ν, are made when first needed.
    cubics, is_made = np.empty((len(spline), 2, 4)), np.zeros(len(spline), np.bool_)
    out, bits = np.empty((3, len(squares))), squares.view(np.int64)
    for i in range(len(squares)):
        piece = np.uint64((bits[i] >> _DROPPED_BITS) - _FIRST_KNOT)  # below the first, it is huge
        if piece >= len(spline):
            out[0, i], out[1, i], out[2, i] = squares[i] < 1, 0, 0
            continue
        if not is_made[piece]:
            is_made[piece] = True
            for power in range(4):
                value = by_position = 0.0
                for j in range(4):
                    value += weights[j] * spline[piece, row - 1 + j, power]
                    by_position += derivatives[j] * spline[piece, row - 1 + j, power]
                cubics[piece, 0, power], cubics[piece, 1, power] = value, by_position / _ROW_STEP
        x, (c, d) = squares[i] - knots[piece], (cubics[piece, 0], cubics[piece, 1])
        out[0, i] = c[0] + x * (c[1] + x * (c[2] + x * c[3]))
        out[1, i] = c[1] + x * (2 * c[2] + 3 * x * c[3])
        out[2, i] = d[0] + x * (d[1] + x * (d[2] + x * d[3]))
    return out
