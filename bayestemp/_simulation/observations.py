"""The observations that members are conditioned on."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from bayestemp._climate.locating import ON_STATION_KM
from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.calendar import Days, day_numbers
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.geometry import Points
from bayestemp._core.variables import NAMES, TEMPERATURES

_ON_STATION_METRES = 10.0  # of height, beyond which a place at a station's coordinates is another
_GAP_TO_OBSERVED = 0.2  # °C; keeps Tmin below Tmax when both are rounded to tenths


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


def match_observations(stations: list[str], given: xr.Dataset, days: Days) -> Observations:
    """Put a network's values on the fit's stations and the simulation's calendar."""
    numbering = {station: number for number, station in enumerate(stations)}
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
    series = np.stack([given[name].transpose("time", "station").values for name in NAMES], 1)
    numbers, kept = day_numbers(given["time"].values, days.calendar)
    kept &= np.isfinite(series[..., known]).any((1, 2))
    if not (kept & (numbers >= days.first) & (numbers < days.stop)).any():
        dates = given["time"].values[kept].astype("datetime64[D]")
        span = f"run from {dates.min()} to {dates.max()}" if len(dates) else "hold no values"
        raise InputError(
            f"The given data have no observations in the period to simulate: they {span}. Choose a "
            "period that holds at least one observed day, or leave out --given."
        )
    numbers, first = numbers[kept], int(numbers[kept].min())
    values = np.full((numbers.max() - first + 1, len(NAMES), len(numbering)), np.nan, np.float32)
    columns = [numbering[station] for station in ids if station in numbering]
    values[np.ix_(numbers - first, range(len(NAMES)), columns)] = series[kept][..., known]
    return Observations(Days(first, len(values), days.calendar), values)


def restore_observed(
    climate: ClimatePosterior, seen: Observations, points: Points, days: Days, out: np.ndarray
) -> None:
    """Give places on stations their observed values to the last bit, not to within rounding."""
    nearby = KDTree(climate.stations.inputs.position).query_ball_point(points.xyz, ON_STATION_KM)
    for place in np.flatnonzero([len(found) for found in nearby]):
        stations = np.sort(nearby[place])
        if climate.geography.needs_elevation:
            step = np.abs(climate.stations.elevation[stations] - points.elevation[place])
            stations = stations[step <= _ON_STATION_METRES]
        values = seen.during(days, stations)
        count = np.isfinite(values).sum(2)
        observed = (np.nansum(values, 2) / np.where(count, count, np.nan)).T  # (variable, day)
        here = out[..., place].copy()  # (variable, member, day)
        # Where only one of the pair was observed, the other gives way to it.
        low, high = (TEMPERATURES.index(variable) for variable in TEMPERATURES)
        here[low] = np.fmin(here[low], observed[high] - _GAP_TO_OBSERVED)
        here[high] = np.fmax(here[high], observed[low] + _GAP_TO_OBSERVED)
        out[..., place] = np.where(np.isnan(observed)[:, None], here, observed[:, None])
