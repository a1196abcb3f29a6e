"""Each gauge's seasonal chance of a wet day, and the mean and shape of its amounts.

Each curve is fitted by Fisher scoring, first to all gauges as one. Where a gauge's own days say
nothing, as of the amounts in a month that never rains, it keeps the network's seasonal course.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayestemp._climate.estimates import Estimates, harmonic_names
from bayestemp._climate.least_squares import Regression, regress
from bayestemp._climate.record import Record
from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP, WET_DAY_MM
from bayestemp._models.terrain.rain.margins import SHAPE_LIMITS, WET_LIMITS, Curves

# Given a curve (day of year, gauge), each day's step towards its own data, and the step's weight.
Scoring = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_STEPS = 6
# The prior sds of a gauge's constant and harmonics about the network's. They are far wider than
# networks differ, and matter only where there are next to no wet days.
_PRIOR_SD = {"wet": (2.0, 0.5), "amount": (1.5, 0.3), "shape": (0.5, 0.15)}
_NETWORK_SD = 1.0  # of the network's own harmonics
_RELATIVE_VARIANCE = 1.5  # of typical amounts; it only weighs the data against those priors
_MOST_RATIO = 25.0  # of an amount to its mean; bounds what a wrong value does to the shape
_LEAST_MEAN_MM = 0.1
_LEAST_WET_DAYS = 30  # in the whole network


def describe_gauges(record: Record, counts: list[int]) -> tuple[Estimates, Curves]:
    """Return the estimates of curves with so many harmonics, and those as (day of year, gauge)."""
    mm = record.values[:, 0].reshape(record.years, YEAR, -1).astype(float)
    is_wet = np.where(np.isnan(mm), np.nan, mm >= WET_DAY_MM)
    excess = np.where(is_wet == 1, mm - WET_DAY_MM, np.nan)
    wet_days = np.nansum(is_wet, (0, 1))
    if wet_days.sum() < _LEAST_WET_DAYS:
        raise InputError(
            f"The gauges have {wet_days.sum():.0f} days of {WET_DAY_MM:g} mm or more between them, "
            f"and a fit needs {_LEAST_WET_DAYS}. Are the amounts in mm (--precipitation-units)? "
            "If so, add years, or fit without precipitation."
        )

    def of_chance(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        limited = np.clip(curve, *WET_LIMITS)
        chance, density = special.ndtr(limited), np.exp(-(limited**2) / 2) / np.sqrt(2 * np.pi)
        return limited - curve + (is_wet - chance) / density, density**2 / (chance * (1 - chance))

    def of_mean(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return excess * np.exp(-curve) - 1, np.full_like(curve, 1 / _RELATIVE_VARIANCE)

    def of_variance(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = np.clip(curve, *SHAPE_LIMITS)
        m2, m3, m4 = (
            special.gamma(1 + k * shape) / special.gamma(1 + shape) ** k for k in (2, 3, 4)
        )
        slope = 2 * m2 * (special.digamma(1 + 2 * shape) - special.digamma(1 + shape))
        # The second term allows for the mean's own error.
        miss = ratio**2 - m2 - 2 * m2 * (ratio - 1)
        weight = slope**2 / (m4 - m2**2 - 4 * m2 * (m3 - m2) + 4 * m2**2 * (m2 - 1))
        return shape - curve + miss / slope, np.full_like(curve, weight.mean())

    chance = (wet_days + 0.5) / (np.isfinite(mm).sum((0, 1)) + 1)
    mean = (np.nansum(excess, (0, 1)) + np.nanmean(excess)) / (wet_days + 1)
    wet, a = _fit_curve("wet", counts[0], special.ndtri(chance), of_chance)
    amount, log_m = _fit_curve("amount", counts[1], np.log(mean.clip(_LEAST_MEAN_MM)), of_mean)
    ratio = np.minimum(excess * np.exp(-log_m), _MOST_RATIO)
    shape, c = _fit_curve("shape", counts[2], np.ones(len(mean)), of_variance)
    curves = Curves(np.clip(a, *WET_LIMITS), log_m, np.clip(c, *SHAPE_LIMITS))
    return Estimates.stack([wet, amount, shape]), curves


def _fit_curve(
    name: str, count: int, levels: np.ndarray, scoring: Scoring
) -> tuple[Estimates, np.ndarray]:
    """Start from each gauge's level; return the estimates, and the curves that they make."""
    seasons = harmonics(np.arange(YEAR), count)
    network = _network_curve(seasons, levels, scoring)
    network[0] += np.median(levels)
    ridge = np.repeat(_PRIOR_SD[name], [1, 2 * count]) ** -2.0
    prior, coefficients = seasons @ network[:, None], np.repeat(network[:, None], len(levels), 1)
    coefficients[0] += levels - np.median(levels)
    for _ in range(_STEPS):
        curve = seasons @ coefficients
        steps, weights = scoring(curve)
        normal = _normal_equations(seasons, steps + curve - prior, weights)
        solved = np.linalg.solve(normal[0] + np.diag(ridge), normal[1][..., None])[..., 0]
        coefficients = network[:, None] + solved.T
    years = len(steps)
    daily = (steps + curve - prior).reshape(years * YEAR, -1)
    fitted = regress(np.tile(seasons, (years, 1)), daily, ridge, np.tile(weights, (years, 1)))
    estimates = _with_prior(harmonic_names(f"{PRCP.name}_{name}", count), fitted, network, ridge)
    return estimates, seasons @ estimates.values


def _network_curve(seasons: np.ndarray, levels: np.ndarray, scoring: Scoring) -> np.ndarray:
    """Return the coefficients of one curve that all gauges add to their levels."""
    network, ridge = np.zeros(seasons.shape[1]), np.eye(seasons.shape[1]) / _NETWORK_SD**2
    for _ in range(_STEPS):
        curve = seasons @ network[:, None] + levels
        # A network's gauges see much the same storms, so together they count as one.
        gram, products = (x.mean(0) for x in _normal_equations(seasons, *scoring(curve)))
        network += np.linalg.solve(gram + ridge, products - ridge @ network)
    return network


def _normal_equations(
    seasons: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each gauge's XᵀWX and XᵀWy, for y (year, day, gauge)."""
    total = weights * np.isfinite(y).sum(0)
    return seasons.T * total.T[:, None] @ seasons, (weights * np.nansum(y, 0)).T @ seasons


def _with_prior(
    names: list[str], fitted: Regression, network: np.ndarray, ridge: np.ndarray
) -> Estimates:
    """What a gauge took from the network is an error that leaving out its years cannot see."""
    borrowed = np.einsum("sij,j->is", fitted.inverse_gram**2, ridge)
    fitted = fitted._replace(coefficients=fitted.coefficients + network[:, None])
    return Estimates.of(names, fitted).widened(borrowed)
