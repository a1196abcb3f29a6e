"""Invented terrain and climate, as functions of place.

Nothing here comes from the models, so that they can be tested against it. The numbers
are invented too, to look like mountains of middle latitudes; none is an estimate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

KM_PER_DEGREE = 111.2
_BASE_M = 400.0  # the height of inland valleys
_POOL_NODES = 97  # along each side of the lattice that holds the surroundings' height
_SURROUNDINGS_KM = 9  # how far cold air drains
_POOL_DEPTH_M = 350  # a deeper valley is hardly colder
_SEA_KM = 25  # the sea's influence falls by 1/e over this distance
_LEAST_MEAN_RANGE = 2.0  # °C; leaves the weather room to narrow it


@dataclass(frozen=True)
class Plane:
    """Kilometres east and north of a centre."""

    lat: float
    lon: float

    @property
    def _km_per_degree_east(self) -> float:
        return KM_PER_DEGREE * float(np.cos(np.radians(self.lat)))

    def km(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        east = ((lon - self.lon + 180) % 360 - 180) * self._km_per_degree_east
        return np.stack([east, (lat - self.lat) * KM_PER_DEGREE], -1)

    def degrees(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return latitude and longitude; the longitude runs on past the date line."""
        return (
            self.lat + xy[..., 1] / KM_PER_DEGREE,
            self.lon + xy[..., 0] / self._km_per_degree_east,
        )


class FourierFeatures:
    """A smooth random surface of unit variance, correlated over about `scale_km`."""

    def __init__(self, rng: np.random.Generator, scale_km: float, count: int = 24) -> None:
        direction = np.pi * (np.arange(count) + rng.random(count)) / count
        size = rng.uniform(0.5, 2.0, count) / scale_km
        self.wavenumbers = size * np.stack([np.cos(direction), np.sin(direction)])  # (2, count)
        self._phases = rng.uniform(0, 2 * np.pi, count)

    def angles(self, xy: np.ndarray) -> np.ndarray:
        return xy @ self.wavenumbers + self._phases

    def __call__(self, xy: np.ndarray) -> np.ndarray:
        return np.sqrt(2 / len(self._phases)) * np.cos(self.angles(xy)).sum(-1)


def square(half_km: float, nodes: int) -> np.ndarray:
    """Return a lattice of shape (north, east, 2) from -half_km to half_km."""
    axis = np.linspace(-half_km, half_km, nodes)
    return np.stack(np.meshgrid(axis, axis), -1)


class SyntheticTerrain:
    """A massif cut by main valleys and their side valleys, perhaps with the sea to its west."""

    def __init__(
        self, rng: np.random.Generator, extent_km: float, relief: float, coast: bool
    ) -> None:
        self._half, self._coast, self._relief = extent_km / 2, coast, relief
        self._massif, self._shore, self._main, self._side, self._rough = (
            FourierFeatures(rng, extent_km / across) for across in (4, 5, 11, 26, 45)
        )
        lattice = square(self._half, _POOL_NODES)
        self._highest = self._shape(lattice).max()
        spacing = extent_km / (_POOL_NODES - 1)
        self._surroundings = ndimage.gaussian_filter(
            self.elevation(lattice), _SURROUNDINGS_KM / spacing, mode="nearest"
        )

    def inland_km(self, xy: np.ndarray) -> np.ndarray:
        """Distance from the shore; negative at sea."""
        if not self._coast:
            return np.full(xy.shape[:-1], np.inf)
        return xy[..., 0] + self._half * (0.55 + 0.13 * np.tanh(self._shore(xy)))

    def _shape(self, xy: np.ndarray) -> np.ndarray:
        # The zero lines of a smooth surface wind and join as rivers do.
        main = np.tanh(0.9 * np.abs(self._main(xy)))
        side = np.tanh(np.abs(self._side(xy) + 0.4 * self._rough(xy)))
        uplift = 0.7 + 0.3 * np.tanh(self._massif(xy))
        shape = uplift * (0.25 + main * (0.5 + 0.5 * side)) - 0.1
        return shape * np.tanh(np.maximum(self.inland_km(xy), 0) / (0.35 * self._half))

    def elevation(self, xy: np.ndarray) -> np.ndarray:
        base = 0.0 if self._coast else _BASE_M
        return base + self._relief * self._shape(xy) / self._highest

    def depth(self, xy: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        """Metres below the surrounding country; negative on ridges."""
        node = (xy / self._half + 1) / 2 * (_POOL_NODES - 1)
        around = ndimage.map_coordinates(self._surroundings, node.T[::-1], order=1, mode="nearest")
        return around - elevation


class SyntheticClimate:
    """The true mean of Tmin and Tmax on each day of the year."""

    def __init__(self, rng: np.random.Generator, plane: Plane, terrain: SyntheticTerrain) -> None:
        self._plane, self._terrain = plane, terrain
        self._regional = [FourierFeatures(rng, 90) for _ in range(3)]
        self._siting = [FourierFeatures(rng, 1.2) for _ in range(2)]

    def summer(self, year_fraction: np.ndarray) -> np.ndarray:
        """1 at the height of summer and -1 in the depth of winter, as a column."""
        hemisphere = 1 if self._plane.lat >= 0 else -1
        return -hemisphere * np.cos(2 * np.pi * (year_fraction[:, None] - 0.05))

    def mean(self, xy: np.ndarray, elevation: np.ndarray, year_fraction: np.ndarray) -> np.ndarray:
        """Return °C as (variable, day, place), for Tmin and Tmax."""
        summer, km = self.summer(year_fraction), elevation / 1000  # (day, 1) and (place,)
        latitude = np.abs(self._plane.degrees(xy)[0])
        maritime = np.exp(-np.maximum(self._terrain.inland_km(xy), 0) / _SEA_KM)
        warmth, dryness, seasonality = (field(xy) for field in self._regional)
        tmax_siting, range_siting = (field(xy) for field in self._siting)

        sea_level = 31 - 0.0062 * latitude**2
        damping = 1 - 0.3 * maritime  # the sea narrows both the year's range and the day's
        amplitude = 0.21 * latitude * damping * (1 + 0.05 * seasonality)
        second_harmonic = 2 * summer**2 - 1
        cycle = amplitude * (summer + 0.06 * second_harmonic)
        lapse_rate = 5.8 + 0.9 * summer  # per km
        tmax = sea_level + cycle - lapse_rate * km + 0.7 * warmth + 0.15 * tmax_siting

        open_range = (9.5 + 1.6 * summer) * damping * np.exp(-0.08 * km)
        # Cold air drains into valleys at night, most of all in winter.
        pooling = np.tanh(self._terrain.depth(xy, elevation) / _POOL_DEPTH_M) * (1.3 - 0.4 * summer)
        daily_range = open_range + pooling + 0.5 * dryness + 0.25 * range_siting
        return np.stack([tmax - np.maximum(daily_range, _LEAST_MEAN_RANGE), tmax])
