"""How much of each station's weather its neighbours cannot tell: the terrain model's nugget."""

import numpy as np
from scipy import special

from bayestemp._climate.estimates import Estimates, harmonic_names
from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.variables import PRCP, Variable
from bayestemp._models.base import LocalWeather
from bayestemp._models.terrain.seasons import fit_log_sd
from bayestemp._weather.interpolation import Interpolator

# Both keep the unexplained share from 1% to 99%, and so its log odds within reason.
_CORRELATION_LIMITS, _SHARE_LIMITS = (0.1, 0.995), (0.01, 0.99)
_GUESS_SD = 0.25  # of the log odds, where they could not be measured
# A gauge is judged on the days when its neighbours' score is above this: on the rest its own is
# drawn, and decides little. Those days' scores have a mean square of one and so much.
RAINY_SCORE = 0.6
_RAINY_EXTRA = (
    RAINY_SCORE * np.exp(-(RAINY_SCORE**2) / 2) / np.sqrt(2 * np.pi) / special.ndtr(-RAINY_SCORE)
)


def expected_log_odds(interpolator: Interpolator, v: int) -> np.ndarray:
    """Return those of each station's unexplained share, as the kernel expects it."""
    return special.logit(np.clip(interpolator.leave_one_out(v)[2], *_SHARE_LIMITS))


def local_weather(interpolator: Interpolator, nuggets: np.ndarray) -> LocalWeather:
    expected = [expected_log_odds(interpolator, v) for v in range(len(nuggets))]
    share = special.expit(nuggets + expected)
    return LocalWeather(100 * share, "%", "variance that neighbours cannot tell")


def as_expected(variables: tuple[Variable, ...], years: int, count: int) -> Estimates:
    """Return a lone station's nuggets: with no neighbour to say otherwise, the kernel is right."""
    names = [name for one in variables for name in harmonic_names(f"{one.name}_nugget", count)]
    values = np.zeros((len(names), 1))
    return Estimates(names, values, np.zeros((years, *values.shape)), values + _GUESS_SD**2)


def unexplained_weather(
    variables: tuple[Variable, ...],
    filled: np.ndarray,
    seen: np.ndarray,
    interpolator: Interpolator,
    count: int,
) -> tuple[Estimates, np.ndarray, np.ndarray]:
    """Predict each station of (day, variable, station) from the others.

    Returns the log odds of the unexplained share, less those that the kernel expects, as `count`
    harmonics; then the stations' scores and their predictions, in units of the errors' sd.
    """
    day_of_year = np.arange(len(filled)) % YEAR
    seasons = harmonics(np.arange(YEAR), count)
    scores, explained, estimates = np.empty_like(filled), np.empty_like(filled), []
    for v, variable in enumerate(variables):
        predicted = filled[:, v] @ interpolator.leave_one_out_matrix(v).T
        predicted /= fit_log_sd(predicted, day_of_year, count)[1]
        actual = np.where(seen[:, v], filled[:, v], np.nan)
        errors, extra = actual - predicted, 0.0
        if variable == PRCP:
            errors[predicted < RAINY_SCORE], extra = np.nan, _RAINY_EXTRA
        # Two series of unit variance with correlation ρ differ by a mean square of 2(1 − ρ), and
        # by (1 − ρ)² more for each unit of extra mean square that the days counted have in one.
        log_sd, sd = fit_log_sd(errors, day_of_year, count)
        sd = sd[:YEAR].copy()
        correlation = np.clip(1 - sd**2 / (1 + np.sqrt(1 + extra * sd**2)), *_CORRELATION_LIMITS)
        share = 1 - correlation**2
        error_sd = np.sqrt(share.mean(0))
        scores[:, v] = actual / error_sd
        explained[:, v] = np.where(seen[:, v], correlation[day_of_year] * predicted, 0) / error_sd

        log_odds = special.logit(share) - expected_log_odds(interpolator, v)
        slope = (4 / (correlation * (1 + correlation))).mean(0)  # of log odds by log sd
        of_log_sd = Estimates.of(harmonic_names(f"{variable.name}_nugget", count), log_sd)
        estimates.append(of_log_sd.transformed(np.linalg.lstsq(seasons, log_odds)[0], slope))
    return Estimates.stack(estimates), scores, explained
