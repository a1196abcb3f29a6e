"""What moves the mean from day to day: the seasons, the fitted trend and a scenario."""

from typing import NamedTuple

import numpy as np

from bayestemp._core.calendar import YEAR, Days, harmonics
from bayestemp._core.geometry import Points
from bayestemp._core.variables import TEMPERATURES
from bayestemp._simulation.scenario import Scenario

# The rows of a basis that follow its harmonics, counted from the end.
FORCING_TERMS = 3
TREND, SHIFT, SHIFT_PER_KM = range(-FORCING_TERMS, 0)


class Forcing(NamedTuple):
    """A place's mean is its `with_scenario_terms` times the basis."""

    basis: np.ndarray  # (variable, term, day)
    variability: np.ndarray  # (variable, day): the scenario's factor on anomalies

    @classmethod
    def of(cls, days: Days, count: int, fitted: list[int], scenario: Scenario | None) -> "Forcing":
        """`count` is the number of harmonics, and `fitted` the first and last year of the fit."""
        seasons = harmonics(days.day_of_year, count).T
        basis = np.zeros((len(TEMPERATURES), len(seasons) + FORCING_TERMS, len(days)), np.float32)
        basis[:, :TREND] = seasons
        basis[:, TREND] = trend_decades(days, fitted, scenario)
        variability = np.ones_like(basis[:, 0])
        if scenario:
            basis[:, SHIFT] = scenario.shift(days)
            basis[:, SHIFT_PER_KM] = scenario.shift_per_km(days)
            variability[:] = scenario.variability(days)
        return cls(basis, variability)


def with_scenario_terms(cycle: np.ndarray, points: Points, scenario: Scenario | None) -> np.ndarray:
    """Extend a mean cycle (variable, term, place), which ends in the trend, to match a basis."""
    reference = scenario.reference_elevation if scenario else 0.0
    terms = np.ones((len(cycle), 2, len(points)))
    terms[:, SHIFT_PER_KM] = np.nan_to_num(points.elevation - reference) / 1000
    return np.concatenate([cycle, terms], 1)


def trend_decades(days: Days, fitted: list[int], scenario: Scenario | None) -> np.ndarray:
    """Return how far along the fitted trend each day stands, from the fitted years' middle."""
    first, stop = fitted[0], fitted[1] + 1
    held = (first + 0.5 / YEAR, stop - 0.5 / YEAR)
    if scenario and scenario.baseline:
        middles = np.arange(scenario.baseline[0], scenario.baseline[1] + 1) + 0.5
        when = np.full(len(days), np.clip(middles, *held).mean())
    elif scenario and scenario.continue_trend:
        when = days.decimal_year
    else:
        when = np.clip(days.decimal_year, *held)
    return (when - (first + stop) / 2) / 10
