"""How much of each station's weather its neighbours cannot tell: the terrain model's nugget."""

import numpy as np
from scipy import special

from bayestemp._climate.least_squares import Estimates, harmonic_names
from bayestemp._climate.seasons import fit_log_sd
from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.network import VARIABLES
from bayestemp._weather.interpolation import Interpolator


def unexplained_weather(
    filled: np.ndarray, seen: np.ndarray, interpolator: Interpolator, count: int
) -> tuple[Estimates, np.ndarray, np.ndarray]:
    """Predict each station of (day, variable, station) from the others.

    Returns the log odds of the unexplained share, less those that the kernel expects, as `count`
    harmonics; then the stations' scores and their predictions, in units of the errors' sd.
    """
    day_of_year = np.arange(len(filled)) % YEAR
    waves = harmonics(np.arange(YEAR), count)
    scores, explained, parts = np.empty_like(filled), np.empty_like(filled), []
    for v, variable in enumerate(VARIABLES):
        weights, expected = interpolator.leave_one_out_matrix(v)
        predicted = filled[:, v] @ weights.T
        predicted /= fit_log_sd(predicted, day_of_year, count)[1]
        actual = np.where(seen[:, v], filled[:, v], np.nan)
        # Two series of unit variance with correlation ρ differ by a variance of 2(1 − ρ).
        spread, sd = fit_log_sd(actual - predicted, day_of_year, count)
        correlation = np.clip(1 - sd**2 / 2, 0.1, 0.995)
        share = 1 - correlation**2
        scores[:, v] = actual / np.sqrt(share.mean(0))
        explained[:, v] = np.where(seen[:, v], correlation * predicted, 0) / np.sqrt(share.mean(0))
        log_odds = special.logit(share[:YEAR]) - special.logit(np.clip(expected, 0.01, 0.99))
        slope = (4 / (correlation * (1 + correlation)))[:YEAR].mean(0)  # of log odds by log sd
        raw = Estimates.of(harmonic_names(f"{variable}_nugget", count), spread)
        values = np.linalg.lstsq(waves, log_odds)[0]
        parts.append(Estimates(raw.fields, values, raw.influence * slope, raw.variance * slope**2))
    return Estimates.stack(parts), scores, explained
