"""Each gauge's seasonal chance of a wet day, and the mean and shape of its amounts.

Each curve is fitted by maximum likelihood, first to all gauges as one. Where a gauge's own days say
nothing, as of the amounts in a month that never rains, it keeps the network's seasonal course.

Where rain is seasonal, the errors of plain harmonics are large and cancel each other in the wet
season, which fields that are smoothed one by one would undo. So the harmonics are made orthogonal
over the days that tell of them: a curve's first field is its level when it rains.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from bayestemp._climate.estimates import Estimates, harmonic_names
from bayestemp._climate.least_squares import Regression, regress
from bayestemp._climate.record import Record
from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP, WET_DAY_MM
from bayestemp._models.terrain.rain.margins import SHAPE_LIMITS, WET_LIMITS, Curves

# Given a curve (day of year, gauge), each day's step towards its own data and the step's weight,
# both (year, day, gauge).
Scoring = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_STEPS, _TINY = 10, 1e-12
# The prior sds of a gauge's constant and harmonics about the network's. They are far wider than
# networks differ, and matter only where there are next to no wet days.
_PRIOR_SD = {"wet": (2.0, 0.5), "amount": (1.5, 0.3), "shape": (0.5, 0.15)}
_NETWORK_SD = 1.0  # of the network's own harmonics
_RELATIVE_VARIANCE = 1.5  # of typical amounts; it only weighs the data against those priors
_MOST_RATIO = 25.0  # of an amount to its mean; bounds what a wrong value does to the shape
_EVEN_WEIGHT = 0.1  # of all days alike, so that no field stands for rainless ones alone
_LEAST_MEAN_MM = 0.1
_LEAST_WET_DAYS = 30  # in the whole network


class GaugeClimate(NamedTuple):
    estimates: Estimates
    to_harmonics: np.ndarray  # (harmonic of a curve, field)
    curves: Curves  # (day of year, gauge)


def describe_gauges(record: Record, counts: list[int]) -> GaugeClimate:
    """`counts` says how many harmonics each of the three curves has."""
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

    # A weight is the expected information, or the observed one where that is more: then one wet day
    # in a rainless season cannot throw a step too far.
    def of_chance(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        density = -(curve**2 + np.log(2 * np.pi)) / 2
        up, down = (np.exp(density - special.log_ndtr(a)) for a in (curve, -curve))
        slope = np.where(is_wet == 1, up, -down)
        weight = np.maximum(up * down, slope * (slope + curve)) + _TINY
        return slope / weight + 0 * is_wet, weight

    def of_mean(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ratio = excess * np.exp(-curve)
        return (ratio - 1) / np.fmax(ratio, 1), np.fmax(ratio, 1) / _RELATIVE_VARIANCE

    def of_variance(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = np.clip(curve, *SHAPE_LIMITS)
        m2, m3, m4 = (
            special.gamma(1 + k * shape) / special.gamma(1 + shape) ** k for k in (2, 3, 4)
        )
        slope = 2 * m2 * (special.digamma(1 + 2 * shape) - special.digamma(1 + shape))
        # The second term allows for the mean's own error.
        miss = ratio**2 - m2 - 2 * m2 * (ratio - 1)
        weight = slope**2 / (m4 - m2**2 - 4 * m2 * (m3 - m2) + 4 * m2**2 * (m2 - 1))
        return shape - curve + miss / slope, np.full(mm.shape, weight.mean())

    chance = (wet_days + 0.5) / (np.isfinite(mm).sum((0, 1)) + 1)
    mean = (np.nansum(excess, (0, 1)) + np.nanmean(excess)) / (wet_days + 1)
    wet = _fit_curve("wet", counts[0], special.ndtri(chance), of_chance)
    amount = _fit_curve("amount", counts[1], np.log(mean.clip(_LEAST_MEAN_MM)), of_mean)
    ratio = np.minimum(excess * np.exp(-amount[2]), _MOST_RATIO)
    shape = _fit_curve("shape", counts[2], np.ones(len(mean)), of_variance)
    estimates, bases, (a, log_m, c) = zip(wet, amount, shape, strict=True)
    curves = Curves(np.clip(a, *WET_LIMITS), log_m, np.clip(c, *SHAPE_LIMITS))
    return GaugeClimate(Estimates.stack(list(estimates)), linalg.block_diag(*bases), curves)


def _fit_curve(
    name: str, count: int, levels: np.ndarray, scoring: Scoring
) -> tuple[Estimates, np.ndarray, np.ndarray]:
    """Start from each gauge's level; return one curve's part of a `GaugeClimate`."""
    seasons = harmonics(np.arange(YEAR), count)
    network, information = _network_curve(seasons, levels, scoring)
    even = seasons.T @ seasons / YEAR
    gram = (1 - _EVEN_WEIGHT) * information / information[0, 0] + _EVEN_WEIGHT * even
    to_harmonics = np.linalg.inv(np.linalg.cholesky(gram)).T * np.sqrt(even.diagonal())
    design, network = seasons @ to_harmonics, np.linalg.solve(to_harmonics, network)

    ridge = np.repeat(_PRIOR_SD[name], [1, 2 * count]) ** -2.0
    network[0] += np.median(levels)
    own = np.pad(levels[None] - np.median(levels), ((0, 2 * count), (0, 0)))  # (term, gauge)
    for _ in range(_STEPS):
        steps, weights = scoring(design @ (network[:, None] + own))
        y = design @ own + steps
        grams, products = _normal_equations(design, y, weights)
        own = np.linalg.solve(grams + np.diag(ridge), products[..., None])[..., 0].T
    y, weights = (x.reshape(-1, len(levels)) for x in (y, weights))
    fitted = regress(np.tile(design, (len(steps), 1)), y, ridge, weights)
    estimates = _with_prior(harmonic_names(f"{PRCP.name}_{name}", count), fitted, network, ridge)
    return estimates, to_harmonics, design @ estimates.values


def _network_curve(
    seasons: np.ndarray, levels: np.ndarray, scoring: Scoring
) -> tuple[np.ndarray, np.ndarray]:
    """Return the harmonics that all gauges add to their levels, and a gauge's information."""
    network, ridge = np.zeros(seasons.shape[1]), np.eye(seasons.shape[1]) / _NETWORK_SD**2
    for _ in range(_STEPS):
        curve = seasons @ network[:, None] + levels
        # A network's gauges see much the same storms, so together they count as one.
        gram, products = (x.mean(0) for x in _normal_equations(seasons, *scoring(curve)))
        network += np.linalg.solve(gram + ridge, products - ridge @ network)
    return network, gram


def _normal_equations(
    seasons: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each gauge's XᵀWX and XᵀWy, for y (year, day, gauge)."""
    total = (weights * np.isfinite(y)).sum(0)
    return seasons.T * total.T[:, None] @ seasons, np.nansum(weights * y, 0).T @ seasons


def _with_prior(
    names: list[str], fitted: Regression, network: np.ndarray, ridge: np.ndarray
) -> Estimates:
    """What a gauge took from the network is an error that leaving out its years cannot see."""
    borrowed = np.einsum("sij,j->is", fitted.inverse_gram**2, ridge)
    fitted = fitted._replace(coefficients=fitted.coefficients + network[:, None])
    return Estimates.of(names, fitted).widened(borrowed)
