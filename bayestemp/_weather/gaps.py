"""What the stations' gaps held, given their neighbours, the other variable and nearby days."""

import numpy as np

from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.precision import Precision

TOLERANCE, _MOST_STEPS = 5e-3, 80


def expected_in_gaps(
    series: np.ndarray,
    day_of_year: np.ndarray,
    dynamics: Dynamics,
    precision: Precision,
    tolerance: float = TOLERANCE,
) -> np.ndarray:
    """Replace the NaNs of (day, series) with their conditional mean.

    That mean makes the innovations most likely, a linear problem that conjugate gradients solve.
    """
    gaps = np.flatnonzero(np.isnan(series))
    filled = np.nan_to_num(series).astype(np.float32)
    if not len(gaps):
        return filled

    def curvature(x: np.ndarray) -> np.ndarray:
        weighted = precision.apply(dynamics.innovations_of(x, day_of_year), day_of_year)
        return dynamics.innovations_transposed(weighted, day_of_year).take(gaps)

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
