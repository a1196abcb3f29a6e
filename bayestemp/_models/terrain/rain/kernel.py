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
_TILE = 64  # places that are turned round together, from days innermost to places innermost
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127  # of a float32


def _polynomial(
    function: Callable[[np.ndarray], np.ndarray], low: float, high: float, degree: int
) -> tuple[f32, ...]:
    """Return the limits, then the coefficients from the highest, for x scaled to within ±1."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return tuple(map(f32, (low, high, *np.polynomial.chebyshev.cheb2poly(series.coef)[::-1])))


# All are good to 1e-4.
_HAZARD = _polynomial(
    lambda z: -special.log_ndtr(-z), -margins.WET_LIMITS[1], margins.MOST_SCORE, 11
)
_LOG_GAMMA = _polynomial(lambda c: special.gammaln(1 + c), *margins.SHAPE_LIMITS, 4)
_LOG = _polynomial(np.log, 1, 2, 6)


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
    rows = (x.reshape(-1) for x in daily)
    _to_mm(*rows, *map(f32, (*limits, WET_DAY_MM)), _HAZARD, _LOG_GAMMA, _LOG)
    _turn(daily[-1], factor, f32(margins.MOST_MM), out)


@compiled
def _to_mm(
    wet: np.ndarray,
    amount: np.ndarray,
    shape: np.ndarray,
    score: np.ndarray,
    least_wet: f32,
    most_wet: f32,
    most_amount: f32,
    drizzle: f32,
    wet_mm: f32,
    hazard: tuple[f32, ...],
    log_gamma: tuple[f32, ...],
    log: tuple[f32, ...],
) -> None:
    """Leave the amounts in `score`. Short loops let the processor overlap their iterations."""
    for i in range(len(score)):
        a, z = min(max(wet[i], least_wet), most_wet), score[i]
        wet[i] = min(max(f32(1) + (z + a) / drizzle, f32(0)), f32(1))
        score[i] = max(_evaluate(hazard, z) - _evaluate(hazard, -a), f32(_LEAST_EXPONENTIAL))
    for i in range(len(score)):
        c = min(max(shape[i], log_gamma[0]), log_gamma[1])
        score[i] = min(amount[i], most_amount) - _evaluate(log_gamma, c) + c * _log(log, score[i])
    for i in range(len(score)):
        score[i] = wet_mm * wet[i] + (_exp(score[i]) if wet[i] >= f32(1) else f32(0))


@inlined
def _log(of_mantissa: tuple[f32, ...], x: f32) -> f32:
    """This and `_exp` vectorise, where libm does not."""
    bits = f32(x).view(np.int32)
    power = np.int32((bits >> _MANTISSA_BITS) - _EXPONENT_BIAS)
    mantissa = np.int32(bits - (power << _MANTISSA_BITS)).view(f32)
    return f32(power) * f32(np.log(2)) + _evaluate(of_mantissa, mantissa)


@inlined
def _exp(x: f32) -> f32:
    """As `daily_kernel._exponentiate`, which a cached kernel of another file must not call."""
    y = min(max(x, f32(-16)), f32(16)) * f32(1 / 32)
    y = f32(1) + y * (f32(1) + y * (f32(1 / 2) + y * (f32(1 / 6) + y * f32(1 / 24))))
    for _ in range(5):
        y *= y
    return y


@inlined
def _evaluate(polynomial: tuple[f32, ...], x: f32) -> f32:
    low, high = polynomial[:2]
    scaled = (min(max(x, low), high) - low) * (f32(2) / (high - low)) - f32(1)
    total = f32(0)
    for coefficient in polynomial[2:]:
        total = total * scaled + coefficient
    return total


@compiled
def _turn(mm: np.ndarray, factor: np.ndarray, most: f32, out: np.ndarray) -> None:
    """Scale and limit `mm` (place, padded day), and put it in `out` (day, place)."""
    for start in range(0, len(mm), _TILE):
        tile = mm[start : start + _TILE]
        for day in range(len(out)):
            row = out[day, start:]
            for p in range(len(tile)):
                row[p] = min(factor[day] * tile[p, day], most)
