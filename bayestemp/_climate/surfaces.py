"""Rasters of the network's neighbourhood, derived once at fit time and kept in the fit.

Simulation reads these and never the DEM that it is given, which supplies elevations alone. That
is why a covariate means the same at fit and at simulation, whatever either DEM's resolution.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import ndimage

from bayestemp._core.errors import InputError, listed
from bayestemp._core.geometry import EARTH_RADIUS_KM, Points
from bayestemp._core.stored import Stored
from bayestemp._rasters.raster import Raster

_KM_PER_DEGREE = np.pi * EARTH_RADIUS_KM / 180
_MARGIN_KM = 200.0  # round the stations; farther out they say little of the climate
_FINEST_DEGREES, _MOST_CELLS = 1 / 120, 1_500_000  # keep the fit's file small
_FADE_KM = 20.0  # beyond the rasters, so that their edge leaves no step in a map
_LEAST_SEA_KM2 = 300.0  # smaller patches without data are voids, or ponds


@dataclass(frozen=True, eq=False)
class Surfaces(Stored):
    layers: list[str]
    lat: Annotated[np.ndarray, "row"]
    lon: Annotated[np.ndarray, "column"]  # rises past 180 at the date line
    values: Annotated[np.ndarray, "layer", "row", "column"]

    @property
    def cell_km(self) -> np.ndarray:
        return _cell_km(self.lat, self.lon, self.lat.mean())

    def _cell_coordinates(self, points: Points) -> np.ndarray:
        middle = (self.lon[0] + self.lon[-1]) / 2
        lon = points.lon + 360 * np.round((middle - points.lon) / 360)
        pairs = ((points.lat, self.lat), (lon, self.lon))
        return np.array([(x - a[0]) / (a[-1] - a[0]) * (len(a) - 1) for x, a in pairs])

    def sample(self, layer: str, points: Points) -> np.ndarray:
        values, where = self.values[self.layers.index(layer)], self._cell_coordinates(points)
        return ndimage.map_coordinates(values, where, float, order=1, mode="nearest")

    def elevation(self, points: Points) -> np.ndarray:
        """Return the DEM's height, or NaN where it does not reach."""
        if "ground" not in self.layers:
            return np.full(len(points), np.nan)
        return np.where(self.coverage(points) == 1, self.sample("ground", points), np.nan)

    def coverage(self, points: Points) -> np.ndarray:
        """Return 1 within the rasters, fading to 0 a little way outside."""
        where = self._cell_coordinates(points)
        beyond = np.maximum(-0.5 - where, where + 0.5 - np.array(self.values.shape[1:])[:, None])
        km = np.maximum(beyond.max(0), 0) * (self.lat[1] - self.lat[0]) * _KM_PER_DEGREE
        return np.maximum(1 - km / _FADE_KM, 0)


def derive_surfaces(
    stations: Points, ids: list[str], dem: Raster | None, rasters: Mapping[str, Raster]
) -> Surfaces | None:
    """Cut the DEM's neighbourhood of the stations, and put users' rasters on the same cells."""
    base = dem or next(iter(rasters.values()), None)
    if base is None:
        return None
    if np.isnan(base.sample(stations.lat, stations.lon)).mean() > 0.5:
        raise InputError(
            f"{base.name} has no data at most stations ({listed(ids, 3)}). It covers "
            f"{base.bounds}. Is it the right file, and are latitude and longitude swapped?"
        )
    west, south, east, north = box = _neighbourhood(stations)
    step = max(_FINEST_DEGREES, np.sqrt((east - west) * (north - south) / _MOST_CELLS))
    grid = base.on_grid(box, step if base.resolution < 0.99 * step else None)
    if min(grid.shape) < 2:
        raise InputError(f"{base.name} has under two cells each way here. Give a finer one.")
    lat, lon = (np.linspace(a[0], a[-1], len(a)) for a in (grid["lat"].values, grid["lon"].values))
    cell_km = _cell_km(lat, lon, stations.lat.mean())
    layers = _terrain_layers(grid.values.astype(float), cell_km) if dem else {}
    for name, raster in rasters.items():
        values = raster.sample(lat[:, None], lon)
        if np.isnan(raster.sample(stations.lat, stations.lon)).mean() > 0.5:
            raise InputError(f"The raster {name!r} ({raster.name}) has no data at most stations.")
        layers[f"raster:{name}"] = _filled((values - np.nanmean(values)) / (np.nanstd(values) or 1))
    return Surfaces(list(layers), lat, lon, np.array(list(layers.values()), np.float32))


def _cell_km(lat: np.ndarray, lon: np.ndarray, at: float) -> np.ndarray:
    """Return a cell's height and width, at a latitude."""
    cell_km = _KM_PER_DEGREE * np.array([lat[1] - lat[0], lon[1] - lon[0]])
    cell_km[1] *= max(np.cos(np.radians(at)), 0.05)
    return cell_km


def _neighbourhood(stations: Points) -> tuple[float, float, float, float]:
    lon = np.sort(stations.lon)
    gaps = np.diff(lon, prepend=lon[-1] - 360)
    west, width = lon[gaps.argmax()], 360 - gaps.max()
    margin = _MARGIN_KM / _KM_PER_DEGREE
    wider = min(
        margin / np.cos(np.radians(np.abs(stations.lat).clip(0, 85).max())), (360 - width) / 2
    )
    south, north = max(stations.lat.min() - margin, -90), min(stations.lat.max() + margin, 90)
    west += 360 * (west - wider < -180)
    return west - wider, south, west + width + wider, north


def _filled(values: np.ndarray) -> np.ndarray:
    """Give each cell without data the value of the nearest one with."""
    missing = np.isnan(values)
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def _find_sea(elevation: np.ndarray, cell_km: np.ndarray) -> np.ndarray:
    """DEMs show the sea as no data, as zero, or as depths that run off their edge."""
    patches, count = ndimage.label(~(elevation > 0))
    labels = np.arange(count + 1)
    on_edge = np.isin(labels, np.r_[patches[[0, -1]].ravel(), patches[:, [0, -1]].ravel()])
    cells = np.bincount(patches.ravel())
    blank = np.bincount(patches.ravel(), ~(elevation.ravel() < 0)) > cells / 2
    is_sea = (labels > 0) & (on_edge | blank) & (cells * cell_km.prod() >= _LEAST_SEA_KM2)
    return is_sea[patches]


def _terrain_layers(elevation: np.ndarray, cell_km: np.ndarray) -> dict[str, np.ndarray]:
    sea = _find_sea(elevation, cell_km)
    ground = _filled(np.where(sea & (elevation < 0), 0, elevation))

    def extreme(sign: int, radius_km: float) -> np.ndarray:
        rows, columns = (np.arange(-(n := int(radius_km / km)), n + 1) * km for km in cell_km)
        disc = np.hypot(rows[:, None], columns) <= radius_km
        highest = sign * ndimage.maximum_filter(sign * ground, footprint=disc, mode="nearest")
        # Unblurred, each peak and pit would stamp its disc on the maps.
        return ndimage.gaussian_filter(highest, radius_km / 6 / cell_km, mode="nearest")

    layers = {
        "ground": ground,
        "ground_2km": ndimage.gaussian_filter(ground, 1.5 / cell_km, mode="nearest"),
        "ground_4km": ndimage.gaussian_filter(ground, 4 / cell_km, mode="nearest"),
        "lowest_6km": extreme(-1, 6),
        "lowest_15km": extreme(-1, 15),
        "highest_15km": extreme(1, 15),
    }
    if sea.any() and not sea.all():
        layers["sea_distance"] = ndimage.distance_transform_edt(~sea, sampling=cell_km)
    return layers
