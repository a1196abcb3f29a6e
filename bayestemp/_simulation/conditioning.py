"""Bend a member's free weather to what the stations observed (Matheron's rule, in time as well).

The observations less the free run are known on some days at some stations. Their conditional mean
everywhere else, added to the free run, is a draw given the observations.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from bayestemp._core.calendar import Days, day_numbers
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.geometry import Points
from bayestemp._core.network import VARIABLES
from bayestemp._fit.parts import ON_STATION_KM, Parts
from bayestemp._simulation.memo import Memo
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.gaps import expected_in_gaps
from bayestemp._weather.precision import Precision

# Each calendar year is solved with margins of its own, so that cost is linear in time.
_DAYS_BEFORE, _DAYS_AFTER = 90, 30
_FADING_YEARS = 8  # after the last observation, until nothing is left of it
_TOLERANCE = 0.01
_ON_STATION_METRES = 10.0
_GAP_TO_OBSERVED = 0.2  # °C


@dataclass(frozen=True, eq=False)
class Observations:
    days: Days  # from the first observation to the last
    values: np.ndarray  # (day, variable, station of the fit)

    def during(self, days: Days, stations: np.ndarray | slice = slice(None)) -> np.ndarray:
        first = max(days.first, self.days.first)
        stop = max(min(days.stop, self.days.stop), first)
        known = self.values[first - self.days.first : stop - self.days.first][..., stations]
        out = np.full((len(days), *known.shape[1:]), np.nan, np.float32)
        out[first - days.first :][: len(known)] = known
        return out


def match_observations(parts: Parts, given: xr.Dataset, days: Days) -> Observations:
    """Put a network's values on the fit's stations and the simulation's calendar."""
    numbering = {station: number for number, station in enumerate(parts.stations.ids)}
    ids = [str(station) for station in given["station"].values]
    known = np.array([station in numbering for station in ids])
    if not known.any():
        raise InputError(
            f"The fit knows none of the given stations ({listed(ids)}). Its stations are "
            f"{listed(numbering)}."
        )
    if not known.all():
        warn(
            f"The fit does not know {(~known).sum()} given station(s), so they are not used: "
            f"{listed(np.array(ids)[~known], 20)}. Fit again with them to use them."
        )
    pair = np.stack([given[name].transpose("time", "station").values for name in VARIABLES], 1)
    numbers, kept = day_numbers(given["time"].values, days.calendar)
    kept &= np.isfinite(pair[..., known]).any((1, 2))
    if not (kept & (numbers >= days.first) & (numbers < days.stop)).any():
        dates = given["time"].values[kept].astype("datetime64[D]")
        span = f"run from {dates.min()} to {dates.max()}" if len(dates) else "hold no values"
        raise InputError(
            f"The given data have no observations in the period to simulate: they {span}. Choose a "
            "period that holds at least one observed day, or leave out --given."
        )
    numbers, first = numbers[kept], int(numbers[kept].min())
    values = np.full((numbers.max() - first + 1, 2, len(numbering)), np.nan, np.float32)
    columns = [numbering[station] for station in ids if station in numbering]
    values[np.ix_(numbers - first, [0, 1], columns)] = pair[kept][..., known]
    return Observations(Days(first, len(values), days.calendar), values)


class Conditioner:
    def __init__(
        self,
        observations: Observations,
        dynamics: Dynamics,
        precision: Precision,
        misfit: Callable[[int, int, np.ndarray], np.ndarray],
    ) -> None:
        self._seen, self._dynamics, self._precision = observations, dynamics, precision
        self._misfit, self._last_year = misfit, int(observations.days[-1:].year[0])
        self._misfits: Memo[np.ndarray] = Memo(12)
        # Blocks of places ask for the same years again, and solving is the dear part.
        self._corrections: Memo[np.ndarray] = Memo(200_000 // observations.values[0].size + 4)

    def correction(self, member: int, year: int) -> np.ndarray:
        """Return what to add to the free run at the stations, as (day, variable, station)."""
        return self._corrections.get((member, year), lambda: self._correct(member, year))

    def _year(self, year: int) -> Days:
        return Days.of_year(year, self._seen.days.calendar)

    def _correct(self, member: int, year: int) -> np.ndarray:
        days = self._year(year)
        if year > self._last_year + _FADING_YEARS:
            return np.zeros((len(days), *self._seen.values.shape[1:]), np.float32)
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
        if stop < days.stop:  # with no more shocks to learn of, the correction runs down
            longer = window.widened(0, days.stop - stop)
            shocks = np.zeros((len(longer), series.shape[1]), np.float32)
            shocks[: len(window)] = self._dynamics.shocks_of(series, window.day_of_year)
            later = self._dynamics.run(shocks, longer.day_of_year, self._dynamics.rest())
            series = np.vstack([series, later[len(window) :]])
        return series[days.first - first : days.stop - first].reshape(len(days), 2, -1).copy()

    def _window_misfit(self, member: int, window: Days) -> np.ndarray:
        years = range(window.year[0], window.year[-1] + 1)
        whole = np.vstack([self._year_misfit(member, year) for year in years])
        return whole[window.first - self._year(years[0]).first :][: len(window)]

    def _year_misfit(self, member: int, year: int) -> np.ndarray:
        def make() -> np.ndarray:
            observed = self._seen.during(self._year(year))
            misfit = observed if np.isnan(observed).all() else self._misfit(member, year, observed)
            return misfit.reshape(len(observed), -1).astype(np.float32)

        return self._misfits.get((member, year), make)


def restore_observed(
    parts: Parts, seen: Observations, points: Points, days: Days, out: tuple[np.ndarray, np.ndarray]
) -> None:
    """Give places on stations their observed values to the last bit, not to within rounding."""
    nearby = KDTree(parts.stations.inputs.position).query_ball_point(points.xyz, ON_STATION_KM)
    for place in np.flatnonzero([len(found) for found in nearby]):
        stations = np.sort(nearby[place])
        if parts.geography.needs_elevation:
            step = np.abs(parts.stations.elevation[stations] - points.elevation[place])
            stations = stations[step <= _ON_STATION_METRES]
        values = seen.during(days, stations)
        count = np.isfinite(values).sum(2)
        low, high = (np.nansum(values, 2) / np.where(count, count, np.nan)).T
        tmin, tmax = out[0][..., place], out[1][..., place]
        # Where only one of the pair was observed, the other gives way to it.
        tmin[...] = np.where(np.isnan(low), np.fmin(tmin, high - _GAP_TO_OBSERVED), low)
        tmax[...] = np.where(np.isnan(high), np.fmax(tmax, low + _GAP_TO_OBSERVED), high)
