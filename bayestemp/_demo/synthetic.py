"""A synthetic network and DEM whose true climate is known everywhere."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayestemp._core.calendar import DAYS_IN_MONTH, MONTH_OF_DAY, YEAR, Days
from bayestemp._core.geometry import wrap_longitude
from bayestemp._core.georeference import with_crs
from bayestemp._core.variables import PRCP, TEMPERATURES, TMIN, Variable
from bayestemp._demo.landscape import Plane, SyntheticClimate, SyntheticTerrain, square
from bayestemp._demo.rain import SyntheticRain
from bayestemp._demo.weather import SyntheticWeather

LABEL = "Synthetic data made by bayestemp. These are not observations."
WARMING_PER_YEAR = 0.03  # °C
_CANDIDATES = 4000  # places from which the stations are chosen
_LOW_GROUND = 1.2  # the log odds of a station on the lowest ground against the highest
_OUTAGE_SHARE, _STRAY_SHARE = 0.7, 0.3  # of the missing days
_NORMAL_YEARS = 30
_NO_GAUGE = slice(2, None, 7)  # the thermometers that stand alone


class SyntheticCountry:
    """An invented country. `network` and `dem` are what a user would have; the rest is truth.

    `stations` counts the thermometers. With `precipitation`, most of them gain a gauge, and half
    as many gauges again stand alone, after them. The temperatures are the same either way.
    """

    def __init__(
        self,
        *,
        stations: int = 30,
        years: tuple[int, int] = (2011, 2020),
        centre: tuple[float, float] = (46.5, 9.5),
        extent_km: float = 200,
        relief: float = 2500,
        coast: bool = False,
        missing: float = 0.05,
        cells: int = 60,
        seed: int = 0,
        precipitation: bool = False,
    ) -> None:
        streams = np.random.default_rng(seed).spawn(8)
        land, climate, weather, siting, gaps, unrecorded, rain, gauges = streams
        self._unrecorded_seed = int(unrecorded.integers(2**63))
        self._days = Days.between(f"{years[0]}-01-01", f"{years[1]}-12-31")
        self._plane = Plane(*centre)
        self._terrain = SyntheticTerrain(land, extent_km, relief, coast)
        self._climate = SyntheticClimate(climate, self._plane, self._terrain)
        self._weather = SyntheticWeather(weather, len(self._days))
        self._rain = SyntheticRain(rain, self._terrain, self._weather, len(self._days))
        self.dem = self._dem(extent_km, cells)
        self.network = self._stations(self._site_stations(siting, stations, extent_km))
        readings = self.observe(*_where(self.network))
        for variable, values in zip(TEMPERATURES, readings, strict=True):
            self.network[variable.name] = _series(variable, values)
        _punch_gaps([self.network[v.name] for v in TEMPERATURES], missing, gaps)
        if precipitation:
            self._add_gauges(gauges, extent_km, missing)

    def elevation(self, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
        """Return the true height of the ground in metres."""
        return self._terrain.elevation(self._km(lat, lon))

    def normals(self, lat: ArrayLike, lon: ArrayLike, elevation: ArrayLike) -> np.ndarray:
        """Return the true monthly means at mid-record: (2, 12, places), Tmin first."""
        return _monthly_means(self._mean(lat, lon, elevation, np.arange(YEAR)), MONTH_OF_DAY)

    def observe(self, lat: ArrayLike, lon: ArrayLike, elevation: ArrayLike) -> np.ndarray:
        """Return what thermometers would have read, with no gaps: (2, days, places)."""
        day, year = self._days.day_of_year, self._days.decimal_year
        mean = self._mean(lat, lon, elevation, day)
        mean += WARMING_PER_YEAR * (year - year.mean())[:, None]
        summer = self._climate.summer((day + 0.5) / YEAR)
        return self._weather.around(mean, self._km(lat, lon), summer).round(1).astype("float32")

    def unrecorded_years(
        self, lat: ArrayLike, lon: ArrayLike, elevation: ArrayLike, years: int
    ) -> Iterator[np.ndarray]:
        """Yield other years of the mid-record climate, each (2, 365, places); always the same."""
        rng, day = np.random.default_rng(self._unrecorded_seed), np.arange(YEAR)
        mean = self._mean(lat, lon, elevation, day)
        summer = self._climate.summer((day + 0.5) / YEAR)
        for _ in range(years):
            yield SyntheticWeather(rng, YEAR, self._weather).around(
                mean, self._km(lat, lon), summer
            )

    def standard_normals(self, lat: ArrayLike, lon: ArrayLike, elevation: ArrayLike) -> np.ndarray:
        """Return the monthly means of 30 years, the recorded ones among them, like `normals`.

        That is what a fit's normals stand for. It differs from `normals` by 30 years' weather.
        """
        where, month = (lat, lon, elevation), MONTH_OF_DAY[self._days.day_of_year]
        recorded = len(set(self._days.year))
        others = max(_NORMAL_YEARS - recorded, 0)
        total = recorded * _monthly_means(self.observe(*where), month)
        for year in self.unrecorded_years(*where, others):
            total += _monthly_means(year, MONTH_OF_DAY)
        return total / (recorded + others)

    def rain_normals(self, lat: ArrayLike, lon: ArrayLike, elevation: ArrayLike) -> np.ndarray:
        """Return each month's true total in mm, and chance of a wet day: (2, 12, places)."""
        summer = self._climate.summer((np.arange(YEAR) + 0.5) / YEAR)
        daily = self._rain.expected(self._km(lat, lon), np.ravel(elevation), summer)
        amount, chance = _monthly_means(daily, MONTH_OF_DAY)
        return np.stack([amount * DAYS_IN_MONTH[:, None], chance])

    def observe_rain(self, lat: ArrayLike, lon: ArrayLike, elevation: ArrayLike) -> np.ndarray:
        """Return the mm that gauges would have read, with no gaps: (days, places)."""
        summer = self._climate.summer((self._days.day_of_year + 0.5) / YEAR)
        amounts = self._rain.amounts(self._km(lat, lon), np.ravel(elevation), summer)
        return amounts.round(1).astype("float32")

    def _km(self, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
        return self._plane.km(np.ravel(lat).astype(float), np.ravel(lon).astype(float))

    def _mean(
        self, lat: ArrayLike, lon: ArrayLike, elevation: ArrayLike, day: np.ndarray
    ) -> np.ndarray:
        return self._climate.mean(self._km(lat, lon), np.ravel(elevation), (day + 0.5) / YEAR)

    def _dem(self, extent_km: float, cells: int) -> xr.DataArray:
        xy = square(extent_km / 2 * (1 - 1 / cells), cells)
        lat, lon = self._plane.degrees(xy)
        height = np.where(self._terrain.inland_km(xy) > 0, self._terrain.elevation(xy), np.nan)
        east = lon[0] + (360 if lon.min() < -180 else 0)
        return xr.DataArray(
            height.astype("float32"),
            dims=("lat", "lon"),
            coords={
                "lat": ("lat", lat[:, 0], {"units": "degrees_north", "standard_name": "latitude"}),
                "lon": ("lon", east, {"units": "degrees_east", "standard_name": "longitude"}),
            },
            name="elevation",
            attrs={"units": "m", "standard_name": "surface_altitude", "source": LABEL},
        )

    def _site_stations(self, rng: np.random.Generator, count: int, extent_km: float) -> np.ndarray:
        """Spread stations over the land, favouring low ground as real networks do."""
        xy = rng.uniform(-0.45 * extent_km, 0.45 * extent_km, (max(_CANDIDATES, 4 * count), 2))
        xy = xy[self._terrain.inland_km(xy) > 0.02 * extent_km]
        height = self._terrain.elevation(xy)
        appeal = np.exp(-_LOW_GROUND * (height - height.min()) / (np.ptp(height) or 1))
        nearest = np.full(len(xy), float(extent_km))
        chosen = []
        for _ in range(count):
            odds = appeal * nearest**2
            chosen.append(rng.choice(len(xy), p=odds / odds.sum()))
            nearest = np.minimum(nearest, np.linalg.norm(xy - xy[chosen[-1]], axis=1))
        return xy[chosen]

    def _add_gauges(self, rng: np.random.Generator, extent_km: float, missing: float) -> None:
        thermometers = self.network.sizes["station"]
        xy = self._site_stations(rng, (thermometers + 1) // 2, extent_km)
        gauges = self._stations(xy, thermometers + 1)
        for variable in TEMPERATURES:
            blank = np.full((len(self._days), len(xy)), np.nan, "float32")
            gauges[variable.name] = _series(variable, blank)
        network = xr.concat([self.network, gauges], "station")
        amounts = self.observe_rain(*_where(network))
        amounts[:, :thermometers][:, _NO_GAUGE] = np.nan
        network[PRCP.name] = _series(PRCP, amounts)
        _punch_gaps([network[PRCP.name]], missing, rng)
        self.network = network

    def _stations(self, xy: np.ndarray, first: int = 1) -> xr.Dataset:
        """Return a network with no records yet."""
        lat, lon = self._plane.degrees(xy)
        lat, lon = lat.round(4), wrap_longitude(lon).round(4)
        elevation = self.elevation(lat, lon).round()
        numbers = range(first, first + len(xy))
        return xr.Dataset(
            coords={
                "station": [f"SYN{number:03}" for number in numbers],
                "time": self._days.time_axis(),
                "lat": ("station", lat, {"units": "degrees_north"}),
                "lon": ("station", lon, {"units": "degrees_east"}),
                "elevation": ("station", elevation, {"units": "m"}),
                "name": ("station", [f"Synthetic station {number}" for number in numbers]),
            },
            attrs={"title": "Synthetic station network", "source": LABEL},
        )

    def sites(self) -> pd.DataFrame:
        """Return three places that differ: a station, a valley floor and a remote ridge."""
        cells = self.dem[3:-3, 3:-3].to_series().dropna().reset_index()
        xy = self._km(cells.lat, cells.lon)
        days = self.network[TMIN.name].count("time").values
        stations = self._km(self.network.lat, self.network.lon)[days > 0]
        remoteness = np.linalg.norm(xy[:, None] - stations, axis=-1).min(1)
        depth = self._terrain.depth(xy, cells.elevation.to_numpy())
        high = cells.elevation >= cells.elevation.quantile(0.95)
        low = cells.elevation <= cells.elevation.quantile(0.1)
        picked = cells.iloc[[np.argmax(low * depth * remoteness), np.argmax(high * remoteness)]]
        station = self.network.isel(station=int(np.argmax(days)))
        lat = np.append(station.lat, picked.lat).round(4)
        lon = wrap_longitude(np.append(station.lon, picked.lon)).round(4)
        return pd.DataFrame(
            {
                "station": ["town", "orchard", "ridge"],
                "lat": lat,
                "lon": lon,
                "elevation": self.elevation(lat, lon).round(),
                "name": [
                    f"Synthetic town (at station {station.station.item()})",
                    "Synthetic orchard on a valley floor",
                    "Synthetic remote ridge",
                ],
            }
        )


def _monthly_means(daily: np.ndarray, month: np.ndarray) -> np.ndarray:
    return np.stack([daily[:, month == m].mean(1, float) for m in range(12)], 1)


def _where(network: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    return network.lat, network.lon, network.elevation


def _series(variable: Variable, values: np.ndarray) -> xr.Variable:
    return xr.Variable(("station", "time"), values.T.copy(), {"units": variable.units})


def _punch_gaps(records: list[xr.DataArray], share: float, rng: np.random.Generator) -> None:
    """Blank about `share` of the values: one long outage at each station, and stray days."""
    stations, days = records[0].shape
    length = rng.uniform(0, 2 * _OUTAGE_SHARE * share * days, (stations, 1))
    since_start = np.arange(days) - rng.uniform(0, 1, (stations, 1)) * (days - length)
    outage = (since_start >= 0) & (since_start < length)
    for series in records:
        series.values[outage | (rng.random(outage.shape) < _STRAY_SHARE * share)] = np.nan


def demo_data(*, precipitation: bool = False) -> tuple[xr.Dataset, xr.DataArray]:
    """Make the synthetic mountain network of ``bayestemp demo``, to try things on.

    The country is invented: 200 km square around 46.5° N 9.5° E, with 30 stations that report
    from 2011 to 2020, with gaps. It is the same on every call.

    Parameters
    ----------
    precipitation : bool
        Add ``prcp`` in mm, and 15 gauges that have no thermometer.

    Returns
    -------
    network : xarray.Dataset
        Daily ``tmin`` and ``tmax`` in °C, laid out as `read_network` returns them.
    dem : xarray.DataArray
        Elevation in metres on ``(lat, lon)``, for `fit` and `grid`.

    Examples
    --------
    >>> network, dem = bt.demo_data()
    >>> dict(network.sizes)
    {'station': 30, 'time': 3653}
    """
    country = SyntheticCountry(precipitation=precipitation)
    return country.network, with_crs(country.dem.to_dataset())["elevation"]
