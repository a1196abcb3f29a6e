"""What the stations' gaps held, given their neighbours, the other variable and nearby days."""

import numpy as np

from bayestemp._core.calendar import YEAR
from bayestemp._weather.dynamics import Dynamics, fit_dynamics
from bayestemp._weather.precision import Precision, fit_precision

_TOLERANCE, _MOST_STEPS = 5e-3, 80
_ROUNDS = (0.05, 0.02, 0.01, _TOLERANCE)  # the tolerance of each round of fitting


def expected_in_gaps(
    series: np.ndarray,
    day_of_year: np.ndarray,
    dynamics: Dynamics,
    precision: Precision,
    tolerance: float = _TOLERANCE,
) -> np.ndarray:
    """Replace the NaNs of (day, series) with their conditional mean.

    That mean makes the shocks as likely as can be, a linear problem that conjugate gradients solve.
    """
    gaps = np.flatnonzero(np.isnan(series))
    filled = np.nan_to_num(series).astype(np.float32)
    if not len(gaps):
        return filled

    def curvature(x: np.ndarray) -> np.ndarray:
        weighted = precision.apply(dynamics.shocks_of(x, day_of_year), day_of_year)
        return dynamics.shocks_of_transposed(weighted, day_of_year).take(gaps)

    scale = 1 / precision.diagonal(day_of_year).take(gaps)
    residual = -curvature(filled)
    direction, solution, spread = scale * residual, np.zeros_like(residual), np.zeros_like(filled)
    size = first_size = (residual * direction).sum()
    for _ in range(_MOST_STEPS):
        if size <= tolerance**2 * first_size:
            break
        spread.put(gaps, direction)
        response = curvature(spread)
        step = size / (direction * response).sum()
        solution += step * direction
        residual -= step * response
        size, previous = (scale * residual**2).sum(), size
        direction = scale * residual + size / previous * direction
    filled.put(gaps, solution)
    return filled


def fit_through_gaps(
    series: np.ndarray,
    stations: np.ndarray,
    lags: int,
    running_means: list[float],
    patterns: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Dynamics, Precision]:
    """Alternate between fitting the weather and drawing the gaps from it.

    The gaps are drawn, not averaged: means would lose variance and inflate correlations.
    """
    day_of_year, seen = np.arange(len(series)) % YEAR, np.isfinite(series)
    filled = np.nan_to_num(series)
    dynamics = Dynamics.local(np.zeros((len(stations), 0, 2, 2)))
    precision = fit_precision(filled, seen, stations)
    for tolerance in _ROUNDS:
        free = dynamics.run(precision.draw(day_of_year, rng), day_of_year, dynamics.rest())
        filled = free + expected_in_gaps(series - free, day_of_year, dynamics, precision, tolerance)
        dynamics = fit_dynamics(filled, seen, lags, running_means, patterns)
        precision = fit_precision(dynamics.shocks_of(filled, day_of_year), seen, stations)
    return filled, dynamics, precision
