"""What the stations' gaps held, given their neighbours, the other variable and nearby days."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.precision import Precision

TOLERANCE = 5e-3  # of the first residual; what is left is small beside a gap's own uncertainty
_MOST_STEPS = 80  # bounds the time, should very long gaps converge slowly


def times_precision(
    series: np.ndarray, day_of_year: np.ndarray, dynamics: Dynamics, precision: Precision
) -> np.ndarray:
    """Multiply (day, series) by Q, the precision of all days together.

    With L the map from series to innovations, and P their precision, Q = LᵀPL.
    """
    weighted = precision.apply(dynamics.innovations_of(series, day_of_year), day_of_year)
    return dynamics.innovations_transposed(weighted, day_of_year)


def expected_in_gaps(
    series: np.ndarray,
    day_of_year: np.ndarray,
    dynamics: Dynamics,
    precision: Precision,
    tolerance: float = TOLERANCE,
) -> np.ndarray:
    """Replace the NaNs of (day, series) with their conditional mean.

    The mean x of the gaps g, given the rest r, solves Q_gg x = −Q_gr y_r.
    """
    gaps = np.flatnonzero(np.isnan(series))
    filled = np.nan_to_num(series).astype(np.float32, copy=False)
    if not len(gaps):
        return filled
    # Solving in units of each value's conditional sd preconditions the system.
    sd, in_gaps = precision.diagonal(day_of_year).take(gaps) ** -0.5, np.zeros_like(filled)

    def gap_rows(values: np.ndarray) -> np.ndarray:
        return sd * times_precision(values, day_of_year, dynamics, precision).take(gaps)

    def among_gaps(standard: np.ndarray) -> np.ndarray:
        in_gaps.put(gaps, sd * standard)
        return gap_rows(in_gaps)

    system = LinearOperator((len(gaps), len(gaps)), among_gaps, dtype=np.float32)
    standard, _ = cg(system, -gap_rows(filled), rtol=tolerance, maxiter=_MOST_STEPS)
    filled.put(gaps, sd * standard)
    return filled
