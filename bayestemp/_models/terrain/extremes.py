"""Let the year's coldest night and hottest day have their observed size.

Real extremes come in spells, more so than extremes of a Gaussian autoregression do. With exact
margins the model would get more separate tries at a record each year, and overshoot. So one
number for the whole network eases each variable's far tail, in the season of its extreme.
"""

from dataclasses import replace

import numpy as np

from bayestemp._climate.estimates import Estimates
from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.variables import TEMPERATURES
from bayestemp._models.terrain import margins
from bayestemp._models.terrain.seasons import Cycles

_TRIAL = -0.2  # a change of tail slope, to find its effect
_EXPECTED_MISS = 0.6  # °C; a measured miss is believed as far as its error is smaller
_LEAST_EFFECT = -0.02  # °C, of the trial; a smaller one is noise, and is not divided by
_MOST_CHANGE = 0.4  # twice the trial, beyond which its effect is no longer in proportion


def match_yearly_extremes(
    climate: Estimates, cycles: Cycles, observed: np.ndarray, simulated: np.ndarray
) -> Estimates:
    """Adjust the tail estimates, given scores (year, day, variable, station) with no gaps."""
    values = climate.values.copy()
    for v, (sign, tail) in enumerate([(-1, "cold_tail"), (1, "warm_tail")]):
        variable = TEMPERATURES[v].name
        mean, log_sd, *shapes = (
            _curve(climate, cycles, variable, curve)
            for curve in ("mean", "log_sd", *margins.SHAPES)
        )
        peak = (sign * mean).argmax(0)
        in_season = (0.5 + 0.5 * np.cos(2 * np.pi * (np.arange(YEAR)[:, None] - peak) / YEAR)) ** 2
        seasons = harmonics(np.arange(YEAR), cycles.tail)
        coefficients = np.linalg.lstsq(seasons, in_season)[0]
        shape, eased = np.array(shapes), np.array(shapes)
        eased[margins.SHAPES.index(tail)] += _TRIAL * seasons @ coefficients

        curves = (sign, mean, np.exp(log_sd))
        real = _yearly_extremes(observed[:, :, v], shape, *curves)
        plain, tried = (_yearly_extremes(simulated[:, :, v], s, *curves) for s in (shape, eased))
        error = plain.var() / len(real) + plain.var() / len(plain)
        miss = (real.mean() - plain.mean()) * _EXPECTED_MISS**2 / (_EXPECTED_MISS**2 + error)
        change = _TRIAL * miss / min(tried.mean() - plain.mean(), _LEAST_EFFECT)
        rows = [climate.fields.index(name) for name in cycles.names(variable, tail)]
        values[rows] += np.clip(change, -_MOST_CHANGE, _MOST_CHANGE) * coefficients
    return replace(climate, values=values)


def _curve(climate: Estimates, cycles: Cycles, variable: str, curve: str) -> np.ndarray:
    coefficients = climate.select(cycles.names(variable, curve)).values
    return harmonics(np.arange(YEAR), cycles.count(curve)) @ coefficients


def _yearly_extremes(
    scores: np.ndarray, shape: np.ndarray, sign: int, mean: np.ndarray, sd: np.ndarray
) -> np.ndarray:
    """Return each year's extreme, times `sign`, averaged over the stations."""
    values = (sign * (mean + sd * margins.to_anomaly(year, shape)) for year in scores)
    return np.array([year.max(0).mean() for year in values])
