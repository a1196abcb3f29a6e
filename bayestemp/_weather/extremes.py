"""Let the year's coldest night and hottest day have their observed size.

Real extremes come in spells, more so than extremes of a Gaussian autoregression do. With exact
margins the model would get more separate tries at a record each year, and overshoot. So one
number for the whole network eases each variable's far tail, in the season of its extreme.
"""

from dataclasses import replace

import numpy as np

from bayestemp._climate import margins
from bayestemp._climate.least_squares import Estimates
from bayestemp._climate.seasons import Cycles
from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.network import VARIABLES

_TRIAL = -0.2  # a change of tail slope, to find its effect
_EXPECTED_MISS = 0.6  # °C; a measured miss is believed as far as its error is smaller
_MOST_CHANGE = 0.4


def match_yearly_extremes(
    climate: Estimates, cycles: Cycles, observed: np.ndarray, simulated: np.ndarray
) -> Estimates:
    """Adjust the tail estimates, given scores (year, day, variable, station) with no gaps."""
    values = climate.values.copy()
    for v, (sign, tail) in enumerate([(-1, "cold_tail"), (1, "warm_tail")]):
        mean, log_sd, *shapes = (
            _curve(climate, cycles, VARIABLES[v], part)
            for part in ("mean", "log_sd", *margins.SHAPES)
        )
        peak = (sign * mean).argmax(0)
        season = (0.5 + 0.5 * np.cos(2 * np.pi * (np.arange(YEAR)[:, None] - peak) / YEAR)) ** 2
        waves = harmonics(np.arange(YEAR), cycles.tail)
        coefficients = np.linalg.lstsq(waves, season)[0]
        shape, eased = np.array(shapes), np.array(shapes)
        eased[margins.SHAPES.index(tail)] += _TRIAL * waves @ coefficients

        curves = (sign, mean, np.exp(log_sd))
        real = _yearly_extremes(observed[:, :, v], shape, *curves)
        plain, tried = (_yearly_extremes(simulated[:, :, v], s, *curves) for s in (shape, eased))
        error = plain.var() / len(real) + plain.var() / len(plain)
        miss = (real.mean() - plain.mean()) * _EXPECTED_MISS**2 / (_EXPECTED_MISS**2 + error)
        change = _TRIAL * miss / min(tried.mean() - plain.mean(), -0.02)
        rows = [climate.fields.index(name) for name in cycles.names(VARIABLES[v], tail)]
        values[rows] += np.clip(change, -_MOST_CHANGE, _MOST_CHANGE) * coefficients
    return replace(climate, values=values)


def _curve(climate: Estimates, cycles: Cycles, variable: str, part: str) -> np.ndarray:
    coefficients = climate.select(cycles.names(variable, part)).values
    return harmonics(np.arange(YEAR), cycles.count(part)) @ coefficients


def _yearly_extremes(
    scores: np.ndarray, shape: np.ndarray, sign: int, mean: np.ndarray, sd: np.ndarray
) -> np.ndarray:
    """Return each year's extreme, times `sign`, averaged over the stations."""
    values = (sign * (mean + sd * margins.to_anomaly(year, shape)) for year in scores)
    return np.array([year.max(0).mean() for year in values])
