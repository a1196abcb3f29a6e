"""Precipitation's inner loop: `Margin.to_mm` in float32, with polynomials for its functions."""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayestemp._core.compiled import compiled, inlined
from bayestemp._core.variables import WET_DAY_MM
from bayestemp._models.terrain.rain import margins
from bayestemp._models.terrain.rain.margins import Curves, Margin

f32 = np.float32

_LEAST_EXPONENTIAL = 1e-6  # has a logarithm, and gives no excess to speak of
_TILE = 16  # places that are turned round together: one line of the processor's cache


def _polynomial(
    function: Callable[[np.ndarray], np.ndarray], low: float, high: float, degree: int
) -> tuple[f32, ...]:
    """Return the limits, then the coefficients from the highest, for x scaled to within ±1."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return tuple(map(f32, (low, high, *np.polynomial.chebyshev.cheb2poly(series.coef)[::-1])))


# Both are good to 1e-4.
_HAZARD = _polynomial(
    lambda z: -special.log_ndtr(-z), -margins.WET_LIMITS[1], margins.MOST_SCORE, 11
)
_LOG_GAMMA = _polynomial(lambda c: special.gammaln(1 + c), *margins.SHAPE_LIMITS, 4)


def plain_make_normal(
    score: np.ndarray, strength: np.ndarray, cubics: np.ndarray, limits: tuple[float, float]
) -> None:
    """Take a blend's shape out of `score` (place, day), in place. See `normal_scores.py`."""
    change = np.polynomial.polynomial.polyval(score.clip(*limits), cubics, tensor=False)
    score += strength[:, None] * change


@compiled
def make_normal(
    score: np.ndarray, strength: np.ndarray, cubics: np.ndarray, limits: tuple[float, float]
) -> None:
    for p in range(len(score)):
        for day in range(score.shape[1]):
            z = min(max(score[p, day], f32(limits[0])), f32(limits[1]))
            change = cubics[0, day] + z * (
                cubics[1, day] + z * (cubics[2, day] + z * cubics[3, day])
            )
            score[p, day] += strength[p] * change


def plain_precipitation(
    daily: np.ndarray, margin: Margin, factor: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (day, place) from a, log m, c and the score, each (place, padded day).

    `daily` may be overwritten. `factor` (day,) is the scenario's.
    """
    *curves, score = daily[..., : len(out)].astype(float)
    out[...] = np.minimum(factor * margin.to_mm(score, Curves(*curves)), margins.MOST_MM).T


def precipitation(daily: np.ndarray, margin: Margin, factor: np.ndarray, out: np.ndarray) -> None:
    limits = (margins.WET_LIMITS[0], margin.most_wet, margin.most_amount, margin.drizzle)
    base, log_scale, shape, exponential = daily
    rows = (x.reshape(-1) for x in daily)
    _prepare(*rows, *map(f32, limits), _HAZARD, _LOG_GAMMA)
    # NumPy has vectorised logarithms and exponentials, which Numba lacks.
    excess = np.log(exponential, out=exponential)
    excess *= shape
    excess += log_scale
    np.exp(excess, out=excess)
    _finish(base, excess, factor, f32(WET_DAY_MM), f32(margins.MOST_MM), out)


@compiled
def _prepare(
    wet: np.ndarray,
    amount: np.ndarray,
    shape: np.ndarray,
    score: np.ndarray,
    least_wet: f32,
    most_wet: f32,
    most_amount: f32,
    drizzle: f32,
    hazard: tuple[f32, ...],
    log_gamma: tuple[f32, ...],
) -> None:
    """Turn the four into the share of 1 mm that falls, the log scale, the limited c, and E."""
    for i in range(len(score)):
        a = min(max(wet[i], least_wet), most_wet)
        c = min(max(shape[i], log_gamma[0]), log_gamma[1])
        z = score[i]
        wet[i] = min(max(f32(1) + (z + a) / drizzle, f32(0)), f32(1))
        amount[i] = min(amount[i], most_amount) - _evaluate(log_gamma, c)
        shape[i] = c
        score[i] = max(_evaluate(hazard, z) - _evaluate(hazard, -a), f32(_LEAST_EXPONENTIAL))


@inlined
def _evaluate(polynomial: tuple[f32, ...], x: f32) -> f32:
    low, high = polynomial[:2]
    scaled = (min(max(x, low), high) - low) * (f32(2) / (high - low)) - f32(1)
    total = f32(0)
    for coefficient in polynomial[2:]:
        total = total * scaled + coefficient
    return total


@compiled
def _finish(
    base: np.ndarray, excess: np.ndarray, factor: np.ndarray, wet: f32, most: f32, out: np.ndarray
) -> None:
    for p in range(len(base)):
        for day in range(len(factor)):
            mm = wet * base[p, day] + (excess[p, day] if base[p, day] >= f32(1) else f32(0))
            excess[p, day] = min(factor[day] * mm, most)
    for start in range(0, len(base), _TILE):
        for day in range(len(out)):
            for p in range(start, min(start + _TILE, len(base))):
                out[day, p] = excess[p, day]
