"""The observations that members are conditioned on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from bayestemp._climate.locating import ON_STATION_KM
from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.calendar import Days, day_numbers
from bayestemp._core.errors import InputError, counted, listed, warn
from bayestemp._core.geometry import Points
from bayestemp._core.variables import TEMPERATURES, ByVariable

_ON_STATION_METRES = 10.0  # of height, beyond which a place at a station's coordinates is another
_GAP_TO_OBSERVED = 0.2  # °C; keeps Tmin below Tmax when both are rounded to tenths


@dataclass(frozen=True, eq=False)
class Observations:
    days: Days  # from the first observation to the last
    values: np.ndarray  # (day, series of the fit)

    def during(self, days: Days, series: np.ndarray | slice = slice(None)) -> np.ndarray:
        first = max(days.first, self.days.first)
        stop = max(min(days.stop, self.days.stop), first)
        known = self.values[first - self.days.first : stop - self.days.first, series]
        out = np.full((len(days), *known.shape[1:]), np.nan, np.float32)
        out[first - days.first :][: len(known)] = known
        return out


def match_observations(
    climates: list[ClimatePosterior], given: xr.Dataset, days: Days
) -> Observations:
    """Put a network's values on the fit's series and the simulation's calendar."""
    given = given.assign_coords(station=[str(station) for station in given["station"].values])
    _check_stations(climates, given)
    absent = xr.full_like(given[TEMPERATURES[0].name], np.nan, np.float32)
    series = np.hstack(
        [
            given.get(variable.name, absent)
            .drop_duplicates("station", keep="last")
            .reindex(station=climate.stations.ids)
            .transpose("time", "station")
            .values
            for climate in climates
            for variable in climate.variables
        ]
    )
    numbers, kept = day_numbers(given["time"].values, days.calendar)
    kept &= np.isfinite(series).any(1)
    if not (kept & (numbers >= days.first) & (numbers < days.stop)).any():
        dates = given["time"].values[kept].astype("datetime64[D]")
        span = f"run from {dates.min()} to {dates.max()}" if len(dates) else "hold no values"
        raise InputError(
            f"The given data have no observations in the period to simulate: they {span}. Choose a "
            "period that holds at least one observed day, or leave out --given."
        )
    numbers, first = numbers[kept], int(numbers[kept].min())
    values = np.full((numbers.max() - first + 1, series.shape[1]), np.nan, np.float32)
    values[numbers - first] = series[kept]
    return Observations(Days(first, len(values), days.calendar), values)


def _check_stations(climates: list[ClimatePosterior], given: xr.Dataset) -> None:
    """Say which stations hold a variable that the fit does not have for them."""
    ids = given["station"].values
    fitted = list(dict.fromkeys(x for climate in climates for x in climate.stations.ids))
    unknown = ~np.isin(ids, fitted)
    if unknown.all():
        raise InputError(
            f"The fit knows none of the given stations ({listed(ids)}). Its stations are "
            f"{listed(fitted)}."
        )
    if unknown.any():
        warn(
            f"The fit does not know {counted(len(ids[unknown]), 'given station')}, so they are not "
            f"used: {listed(ids[unknown], 20)}. Fit again with them to use them."
        )
    for climate in climates:
        for variable in (v for v in climate.variables if v.name in given):
            has = given[variable.name].notnull().any("time").values
            if (unused := has & ~unknown & ~np.isin(ids, climate.stations.ids)).any():
                warn(
                    f"The fit has no {variable.quantity} at {listed(ids[unused], 20)}, so those "
                    "given values are not used. Fit again with them to use them."
                )


def restore_observed(
    climates: list[ClimatePosterior],
    seen: Observations,
    points: Points,
    days: Days,
    out: ByVariable,
) -> None:
    """Give places on stations their observed values to the last bit, not to within rounding."""
    first = 0
    by_kind = out[: len(TEMPERATURES)], out[len(TEMPERATURES) :]
    for climate, own in zip(climates, by_kind, strict=False):
        series = first + np.arange(len(own) * len(climate.stations.ids)).reshape(len(own), -1)
        first += series.size
        for place, stations in _on_stations(climate, points):
            values = seen.during(days, series[:, stations])
            count = np.isfinite(values).sum(2)
            observed = (np.nansum(values, 2) / np.where(count, count, np.nan)).T  # (variable, day)
            here = np.array([one[..., place] for one in own])  # (variable, member, day)
            if climate.variables == TEMPERATURES:
                # Where only one of the pair was observed, the other gives way to it.
                here[0] = np.fmin(here[0], observed[1] - _GAP_TO_OBSERVED)
                here[1] = np.fmax(here[1], observed[0] + _GAP_TO_OBSERVED)
            for one, simulated, known in zip(own, here, observed, strict=True):
                one[..., place] = np.where(np.isnan(known), simulated, known)


def _on_stations(climate: ClimatePosterior, points: Points) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each place that stands on some, with their numbers."""
    nearby = KDTree(climate.stations.inputs.position).query_ball_point(points.xyz, ON_STATION_KM)
    for place in np.flatnonzero([len(found) for found in nearby]):
        stations = np.sort(nearby[place])
        if climate.geography.needs_elevation:
            step = np.abs(climate.stations.elevation[stations] - points.elevation[place])
            stations = stations[step <= _ON_STATION_METRES]
        yield int(place), stations
