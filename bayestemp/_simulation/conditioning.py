"""Bend a member's free weather to what the stations observed (Matheron's rule, in time as well).

The observations less the free run are known on some days at some stations. Their conditional mean
everywhere else, added to the free run, is a draw given the observations.
"""

from collections.abc import Callable

import numpy as np

from bayestemp._core.cache import LARGE, cached
from bayestemp._core.calendar import Days
from bayestemp._simulation.observations import Observations
from bayestemp._weather.gaps import expected_in_gaps
from bayestemp._weather.station_weather import StationWeather

# Each calendar year is solved with margins of its own, so that cost is linear in time.
_DAYS_BEFORE, _DAYS_AFTER = 90, 30
_FADING_YEARS = 8  # after the last observation, until nothing is left of it
_TOLERANCE = 0.01  # of the solver; its error is then far below the weather's own spread


class Conditioner:
    def __init__(
        self,
        observations: Observations,
        weather: StationWeather,
        misfit: Callable[[int, int, np.ndarray], np.ndarray],
    ) -> None:
        self._seen, self._misfit = observations, misfit
        self._dynamics, self._precision = weather.dynamics, weather.precision
        self._last_year = int(observations.days[-1:].year[0])

    def _year(self, year: int) -> Days:
        return Days.of_year(year, self._seen.days.calendar)

    @cached(LARGE)  # each block of places asks for the same years again
    def correction(self, member: int, year: int) -> np.ndarray:
        """Return what to add to the free run at the stations, as (day, series)."""
        days = self._year(year)
        if year > self._last_year + _FADING_YEARS:
            return np.zeros((len(days), self._seen.values.shape[1]), np.float32)
        first = self._year(min(year, self._last_year)).first - _DAYS_BEFORE
        stop = min(days.stop + _DAYS_AFTER, self._seen.days.stop)
        window = Days(first, stop - first, days.calendar)
        series = expected_in_gaps(
            self._window_misfit(member, window),
            window.day_of_year,
            self._dynamics,
            self._precision,
            _TOLERANCE,
        )
        if stop < days.stop:  # with no more innovations to learn of, the correction runs down
            longer = window.widened(0, days.stop - stop)
            innovations = np.zeros((len(longer), series.shape[1]), np.float32)
            innovations[: len(window)] = self._dynamics.innovations_of(series, window.day_of_year)
            later = self._dynamics.run(innovations, longer.day_of_year, self._dynamics.rest())
            series = np.vstack([series, later[len(window) :]])
        return series[days.first - first : days.stop - first].copy()

    def _window_misfit(self, member: int, window: Days) -> np.ndarray:
        years = range(window.year[0], window.year[-1] + 1)
        whole = np.vstack([self._year_misfit(member, year) for year in years])
        return whole[window.first - self._year(years[0]).first :][: len(window)]

    @cached()
    def _year_misfit(self, member: int, year: int) -> np.ndarray:
        """Return (day, series)."""
        observed = self._seen.during(self._year(year))
        misfit = observed if np.isnan(observed).all() else self._misfit(member, year, observed)
        return misfit.astype(np.float32)
