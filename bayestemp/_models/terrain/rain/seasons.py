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

# Given a curve (day of year, gauge), each day's step towards its own data (year, day, gauge), and
# the steps' weights, as in Fisher scoring.
Scoring = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_STEPS, _USUAL_STEP, _TINY = 12, 2.0, 1e-12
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


class _Curve(NamedTuple):
    estimates: Estimates
    to_harmonics: np.ndarray
    daily: np.ndarray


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

    def of_chance(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        density = -(curve**2 + np.log(2 * np.pi)) / 2
        up, down = (np.exp(density - special.log_ndtr(a)) for a in (curve, -curve))
        weight = up * down + _TINY
        return (is_wet * (up + down) - down) / weight, weight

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
    wet = _fit_curve("wet", counts[0], special.ndtri(chance), of_chance)
    amount = _fit_curve("amount", counts[1], np.log(mean.clip(_LEAST_MEAN_MM)), of_mean)
    ratio = np.minimum(excess * np.exp(-amount.daily), _MOST_RATIO)
    shape = _fit_curve("shape", counts[2], np.ones(len(mean)), of_variance)
    estimates = Estimates.stack([curve.estimates for curve in (wet, amount, shape)])
    to_harmonics = linalg.block_diag(*(curve.to_harmonics for curve in (wet, amount, shape)))
    curves = Curves(wet.daily.clip(*WET_LIMITS), amount.daily, shape.daily.clip(*SHAPE_LIMITS))
    return GaugeClimate(estimates, to_harmonics, curves)


def _fit_curve(name: str, count: int, levels: np.ndarray, scoring: Scoring) -> _Curve:
    """Start from each gauge's level."""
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
        grams, slopes = _cautious_step(design, *scoring(design @ (network[:, None] + own)))
        own += np.linalg.solve(grams + np.diag(ridge), (slopes - ridge * own.T)[..., None])[
            ..., 0
        ].T
    # One more step, as a regression, gives the errors.
    steps, weights = scoring(design @ (network[:, None] + own))
    y, each_year = (design @ own + steps).reshape(-1, len(levels)), (len(steps), 1)
    fitted = regress(np.tile(design, each_year), y, ridge, np.tile(weights, each_year))
    fitted = fitted._replace(coefficients=own)
    estimates = _with_prior(harmonic_names(f"{PRCP.name}_{name}", count), fitted, network, ridge)
    return _Curve(estimates, to_harmonics, design @ estimates.values)


def _network_curve(
    seasons: np.ndarray, levels: np.ndarray, scoring: Scoring
) -> tuple[np.ndarray, np.ndarray]:
    """Return the harmonics that all gauges add to their levels, and a gauge's information."""
    network, ridge = np.zeros(seasons.shape[1]), np.eye(seasons.shape[1]) / _NETWORK_SD**2
    for _ in range(_STEPS):
        curve = seasons @ network[:, None] + levels
        # A network's gauges see much the same storms, so together they count as one.
        gram, slope = (x.mean(0) for x in _cautious_step(seasons, *scoring(curve)))
        network += np.linalg.solve(gram + ridge, slope - ridge @ network)
    return network, gram


def _cautious_step(
    design: np.ndarray, steps: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each gauge's curvature and slope of the log likelihood.

    A surprising day adds curvature, or one wet day in a rainless season would throw the curve far.
    """
    curvature = weights * np.nansum(np.maximum(np.abs(steps) / _USUAL_STEP, 1), 0)
    return design.T * curvature.T[:, None] @ design, (weights * np.nansum(steps, 0)).T @ design


def _with_prior(
    names: list[str], fitted: Regression, network: np.ndarray, ridge: np.ndarray
) -> Estimates:
    """What a gauge took from the network is an error that leaving out its years cannot see."""
    borrowed = np.einsum("sij,j->is", fitted.inverse_gram**2, ridge)
    fitted = fitted._replace(coefficients=fitted.coefficients + network[:, None])
    return Estimates.of(names, fitted).widened(borrowed)
