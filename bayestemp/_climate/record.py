"""A network as the fit sees it: whole 365-day years at stations with enough data.

Thermometers make one record and gauges another, each with its own stations and years.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayestemp._core.calendar import MONTH_OF_DAY, YEAR, day_numbers, effective_years
from bayestemp._core.errors import InputError, counted, listed, warn
from bayestemp._core.geometry import LEAST_NETWORK, Points, count_spots, wrap_longitude
from bayestemp._core.variables import PRCP, TEMPERATURES, Variable, variables_in

MAX_STATIONS = 3000  # to hold dense matrices
MIN_YEARS = 3  # for errors from leaving out years
_MIN_MONTHS, _MIN_DAYS_IN_MONTH = 10, 20  # so that harmonics have no long gap to swing through
_STRAY_DAYS = 28  # a year with fewer than this, at every station, counts as none
_THIN_YEAR = 1 / 3  # of the fullest year's values
_KEPT_SHARE = 2 / 3  # of MIN_YEARS: what a station keeps for the weather, even from thin years


@dataclass(frozen=True, eq=False)
class Record:
    values: np.ndarray  # (day, variable, station) in °C or mm; NaN where missing
    first_year: int
    ids: list[str]
    names: list[str]
    points: Points
    # (variable, station): the error, in (°C per decade)², that removing steps left in the trend
    trend_variance: np.ndarray | float = 0.0
    variables: tuple[Variable, ...] = TEMPERATURES

    @property
    def years(self) -> int:
        return len(self.values) // YEAR

    @property
    def last_year(self) -> int:
        return self.first_year + self.years - 1

    @property
    def day_of_year(self) -> np.ndarray:
        return np.tile(np.arange(YEAR), self.years)

    @property
    def trend(self) -> np.ndarray:
        """The paper's drift, from −1 to 1 over the record."""
        return (np.arange(len(self.values)) + 0.5) / len(self.values) * 2 - 1

    @property
    def days_seen(self) -> np.ndarray:
        """How many days were observed, as (year, variable, station)."""
        return _days_seen(self.values)

    def network_years(self, variable: int) -> float:
        """How many whole years would give the stations' average as much weather as it holds."""
        days = self.days_seen[:, variable]
        return float(effective_years((days / days.sum(0)).sum(1)))

    def on(self, dates: np.ndarray) -> np.ndarray:
        """Return the values of days that count from the year 0; NaN beyond the record."""
        rows = dates - self.first_year * YEAR
        values = self.values.take(rows, 0, mode="clip")
        values[(rows < 0) | (rows >= len(self.values))] = np.nan
        return values


def well_observed_days(records: list[Record]) -> np.ndarray:
    """Number the days of the years when many thermometers reported, and of each station's best few.

    In the others, the weather between stations would be drawn rather than seen.
    """
    years = np.arange(min(r.first_year for r in records), max(r.last_year for r in records) + 1)
    dates = np.arange(years[0] * YEAR, (years[-1] + 1) * YEAR)
    days = [_days_seen(record.on(dates)) for record in records]
    total = days[0].sum((1, 2))
    kept = total >= _THIN_YEAR * total.max()
    for station in np.hstack([seen.min(1) for seen in days]).T:
        for year in np.lexsort((-total, -station)):
            if station[kept].sum() >= min(MIN_YEARS * YEAR, station.sum()) * _KEPT_SHARE:
                break
            kept[year] = True
    return dates[np.repeat(kept, YEAR)]


def _days_seen(values: np.ndarray) -> np.ndarray:
    return _by_year(np.isfinite(values)).sum(1)


def _by_year(daily: np.ndarray) -> np.ndarray:
    return daily.reshape(len(daily) // YEAR, YEAR, *daily.shape[1:])


def make_records(network: xr.Dataset, exclude: list[str]) -> list[Record]:
    """Return the thermometers' record, and the gauges' if the network has precipitation."""
    kinds = [TEMPERATURES, (PRCP,)] if PRCP in variables_in(network) else [TEMPERATURES]
    return [make_record(network, exclude, variables) for variables in kinds]


def make_record(
    network: xr.Dataset, exclude: list[str], variables: tuple[Variable, ...] = TEMPERATURES
) -> Record:
    _check_layout(network)
    ids = np.array([str(station) for station in network["station"].values])
    if unknown := sorted(set(exclude) - set(ids)):
        raise InputError(f"Cannot exclude {listed(unknown)}: the data have no such station.")
    wanted = ~np.isin(ids, exclude) & ~_lacking(network, variables)
    network, ids = network.isel(station=wanted), ids[wanted]
    values, first_year = _whole_years(network, variables)
    enough, instrument = _has_enough(values, variables), _instrument(variables)
    if (~enough).any() and enough.any():
        warn(
            f"Left out {(~enough).sum()} of {len(ids)} {instrument}s for too little data: "
            f"{listed(ids[~enough])}. {_need(variables)}"
        )
    _check_size(enough, variables)
    network, ids, values = network.isel(station=enough), ids[enough], values[:, :, enough]
    first, last = _years_to_fit(_days_seen(values).max((1, 2)), first_year, variables)
    values = np.ascontiguousarray(values[first * YEAR : (last + 1) * YEAR])
    names = [_text(x) for x in network["name"].values] if "name" in network else [""] * len(ids)
    points = _points(network, ids)
    return Record(values, first_year + first, ids.tolist(), names, points, variables=variables)


def _lacking(network: xr.Dataset, variables: tuple[Variable, ...]) -> np.ndarray:
    """Mark the stations that have only the other kind of instrument."""
    has = {v: network[v.name].notnull().any("time").values for v in variables_in(network)}
    return np.any(list(has.values()), 0) & ~np.any([has[v] for v in variables], 0)


def _instrument(variables: tuple[Variable, ...]) -> str:
    return "gauge" if PRCP in variables else "station"


def _need(variables: tuple[Variable, ...]) -> str:
    what = "precipitation, wet or dry" if PRCP in variables else "both Tmin and Tmax"
    return (
        f"A {_instrument(variables)} needs {YEAR} days with {what}, among them "
        f"{_MIN_DAYS_IN_MONTH} in each of {_MIN_MONTHS} calendar months."
    )


def _years_to_fit(
    days: np.ndarray, first_year: int, variables: tuple[Variable, ...]
) -> tuple[int, int]:
    """Return the first and last year, given the most days that any station has in each.

    A few days beyond an empty year would stretch the period that the normals stand for.
    """
    reported, held = np.flatnonzero(days), np.flatnonzero(days >= _STRAY_DAYS)
    held = held if len(held) else reported
    first, last = int(held[0]), int(held[-1])
    first, last = first - (first - 1 in reported), last + (last + 1 in reported)
    inside = (reported >= first) & (reported <= last)
    if inside.sum() < MIN_YEARS:
        data = "The gauges" if PRCP in variables else "The data"
        raise InputError(
            f"{data} cover {counted(int(inside.sum()), 'year')}, and a fit needs {MIN_YEARS} to "
            "tell climate from weather. Add data, or widen --years."
        )
    if not inside.all():
        warn(
            f"Left out a few stray days in {listed(first_year + reported[~inside])}: the rest of "
            f"the data are of {first_year + first}-{first_year + last}. Are their dates right?"
        )
    return first, last


def _text(name: object) -> str:
    return name if isinstance(name, str) else ""


def _check_layout(network: xr.Dataset) -> None:
    if not network.sizes["time"]:
        raise InputError("The network has no days. Check the period that was selected.")
    if not network.indexes["station"].is_unique:
        raise InputError("The network has a station id more than once. Give each its own.")


def _whole_years(network: xr.Dataset, variables: tuple[Variable, ...]) -> tuple[np.ndarray, int]:
    numbers, kept = day_numbers(network["time"].values, "noleap")
    first, last = numbers.min() // YEAR, numbers.max() // YEAR
    values = np.full(
        ((last - first + 1) * YEAR, len(variables), network.sizes["station"]), np.nan, np.float32
    )
    for v, variable in enumerate(variables):
        series = network[variable.name].transpose("time", "station").values
        values[numbers[kept] - first * YEAR, v] = series[kept]
    values[np.isinf(values)] = np.nan
    return values, int(first) + 1970


def _has_enough(values: np.ndarray, variables: tuple[Variable, ...]) -> np.ndarray:
    by_day = _by_year(np.isfinite(values).all(1)).sum(0)
    by_month = np.array([by_day[month == MONTH_OF_DAY].sum(0) for month in range(12)])
    # A desert's gauge may never see rain.
    varies = PRCP in variables or (np.fmax.reduce(values) > np.fmin.reduce(values)).all(0)
    months = (by_month >= _MIN_DAYS_IN_MONTH).sum(0)
    return (months >= _MIN_MONTHS) & (by_day.sum(0) >= YEAR) & varies


def _check_size(enough: np.ndarray, variables: tuple[Variable, ...]) -> None:
    stations = f"{_instrument(variables)}s"
    if not enough.any():
        raise InputError(
            f"Too few {stations}: 0 of {len(enough)} have enough data, and a fit needs one. "
            f"{_need(variables)} Add {stations}, or widen --years."
        )
    if enough.sum() > MAX_STATIONS:
        raise InputError(
            f"Too many {stations}: {enough.sum():,}, and a fit takes {MAX_STATIONS:,}. "
            "Split the region, or thin the network."
        )


def _points(network: xr.Dataset, ids: np.ndarray) -> Points:
    lat, lon, elevation = (
        network[name].values.astype(float) if name in network else np.full(len(ids), np.nan)
        for name in ("lat", "lon", "elevation")
    )
    if (missing := np.isnan(lat + lon)).any():
        raise InputError(
            f"No coordinates for {counted(missing.sum(), 'station')}: {listed(ids[missing])}. Give "
            "a station table with station, lat, lon and elevation (--stations), or exclude them."
        )
    if (wrong := np.abs(lat) > 90).any():
        raise InputError(
            f"The latitude of {listed(ids[wrong])} is beyond 90°. Are latitude and longitude "
            "swapped?"
        )
    points = Points(lat, wrap_longitude(lon), elevation)
    if len(points) >= LEAST_NETWORK and count_spots(points.xyz) == 1:
        raise InputError(f"All {len(points)} stations stand in one place. Check their coordinates.")
    return points
