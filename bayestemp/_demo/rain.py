"""Invented precipitation: its climate as a function of place, and the storms that bring it.

As with the temperatures, nothing comes from the models. Amounts have a generalised Pareto tail.
"""

import numpy as np
from scipy import special

from bayestemp._core.variables import WET_DAY_MM
from bayestemp._demo.landscape import FourierFeatures, SyntheticTerrain
from bayestemp._demo.weather import Layer, SyntheticWeather, TravellingField

WIND_BEARING = 250.0  # degrees clockwise from north, from which the wet wind blows
_UPWIND_KM = np.arange(3.0, 46.0, 3.0)
_SHELTER_KM = 50  # a ridge's shadow fades by 1/e over this distance
_STORMS: tuple[Layer, ...] = (
    (0.52, 220, 1.6, 120),
    (0.05, 900, 25.0, 0),
    (0.01, 1500, 300.0, 0),
    (0.30, 45, 0.9, 40),
    (0.12, 5, 0.4, 0),
)
_CLOUD = 0.45  # the correlation of storminess with an overcast sky, which narrows the day's range
_TAIL = 0.1  # the Pareto shape: above zero, heavier than an exponential's
_LEAST_WET = WET_DAY_MM - 0.05  # what a gauge that reads tenths rounds up to a wet day
_DRIZZLE = 0.35  # days with less than that but some, for each wet day


class SyntheticRain:
    """Wetter with height and in summer, and drier behind ridges. `summer` runs from -1 to 1."""

    def __init__(
        self,
        rng: np.random.Generator,
        terrain: SyntheticTerrain,
        weather: SyntheticWeather,
        days: int,
    ) -> None:
        self._terrain, self._weather = terrain, weather
        self._regional, self._siting = FourierFeatures(rng, 80), FourierFeatures(rng, 1.2)
        self._storms = TravellingField(rng, _STORMS, days, None)

    def shelter(self, xy: np.ndarray) -> np.ndarray:
        """Metres by which the ground upwind rises above a place; far ridges count for less."""
        bearing = np.radians(WIND_BEARING)
        upwind = xy[:, None] + _UPWIND_KM[:, None] * [np.sin(bearing), np.cos(bearing)]
        rise = self._terrain.elevation(upwind) - self._terrain.elevation(xy)[:, None]
        return (rise * np.exp(-_UPWIND_KM / _SHELTER_KM)).max(1).clip(0)

    def expected(self, xy: np.ndarray, elevation: np.ndarray, summer: np.ndarray) -> np.ndarray:
        """Return the mean amount in mm, and the chance of a wet day: (2, days, places)."""
        chance, excess = self._climate(xy, elevation, summer)
        return np.stack([chance * (_LEAST_WET + excess + _DRIZZLE * _LEAST_WET / 2), chance])

    def amounts(self, xy: np.ndarray, elevation: np.ndarray, summer: np.ndarray) -> np.ndarray:
        """Return each recorded day's mm, as (day, place)."""
        chance, excess = self._climate(xy, elevation, summer)
        chill = 0.15 + 0.2 * summer  # summer's storms come with cold air, and winter's do not
        own = np.sqrt(1 - _CLOUD**2 - chill**2) * self._storms(xy)
        storminess = own - _CLOUD * self._weather.clear_sky(xy) - chill * self._weather.warmth(xy)
        rank = special.ndtr(-storminess) / chance  # uniform from 0 to 1 on wet days, wettest first
        wet = _LEAST_WET + excess * (1 - _TAIL) * (rank**-_TAIL - 1) / _TAIL
        drizzle = _LEAST_WET * (1 - (rank - 1) / _DRIZZLE)
        return np.where(rank < 1, wet, drizzle.clip(0))

    def _climate(
        self, xy: np.ndarray, elevation: np.ndarray, summer: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the chance of a wet day, and the mean mm by which one exceeds the least."""
        lift = 0.3 * (elevation / 1000 - 1) - 0.5 * self.shelter(xy) / 1000
        # Winter's fronts feel the terrain more than summer's showers do.
        wetness = lift * (1 - 0.25 * summer) + 0.12 * self._regional(xy) + 0.03 * self._siting(xy)
        chance = 0.7 * special.expit(-0.3 + 0.35 * summer + 0.8 * wetness)
        return chance, 7.5 * np.exp(0.2 * summer + 0.55 * wetness)
