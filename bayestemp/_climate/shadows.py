"""Layers for rain shadows: what the wind has crossed before a place, and what it climbs there."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy import ndimage

from bayestemp._climate.surfaces import Surfaces

BEARINGS = np.arange(0, 360, 15)  # whence a wind blows, clockwise from north
_SMOOTHING_KM = 6.0  # clouds do not follow smaller hills
_CELL_KM = 3.0  # so finer cells would add only time
_NEAR_KM, _FAR_KM, _SLOPE_KM = 60, 250, 30
_FAN_DEGREES = 30  # to either side: storms do not all come from one bearing
_LAYERS = ("barrier_60km", "barrier_250km", "rise_30km")


class Shadows:
    """A DEM's layers for the wind from each of `BEARINGS`, on coarse cells."""

    def __init__(self, surfaces: Surfaces) -> None:
        self._surfaces, cell_km = surfaces, surfaces.cell_km
        ground = surfaces.values[surfaces.layers.index("ground")]
        self._ground = ndimage.gaussian_filter(ground, _SMOOTHING_KM / cell_km, mode="nearest")
        shape = np.clip(np.round(ground.shape * cell_km / _CELL_KM), 2, ground.shape).astype(int)
        coarse = _resized(self._ground, shape)
        coarse_km = cell_km * (np.array(ground.shape) - 1) / (shape - 1)
        self._along = np.array(
            [_along(coarse, coarse_km, bearing) for bearing in BEARINGS.tolist()]
        )

    def surfaces(self, winds: Mapping[float, float]) -> Surfaces:
        """Add the layers, averaged over these bearings by their weights."""
        apart = np.abs((BEARINGS - np.array(list(winds))[:, None] + 180) % 360 - 180)
        fans = np.clip((_FAN_DEGREES - apart) / BEARINGS[1] + 1, 0, 1)
        weights = np.array(list(winds.values())) @ fans
        averaged = np.tensordot(weights / weights.sum(), self._along, 1)
        shape, old = self._ground.shape, self._surfaces
        layers = dict(zip(old.layers, old.values, strict=True)) | {"ground_6km": self._ground}
        layers |= {name: _resized(x, shape) for name, x in zip(_LAYERS, averaged, strict=True)}
        return replace(old, layers=list(layers), values=np.array(list(layers.values()), np.float32))


def _resized(values: np.ndarray, shape: tuple[int, ...] | np.ndarray) -> np.ndarray:
    """Keep the corner cells' centres where they are."""
    return ndimage.zoom(values, np.divide(shape, values.shape), order=1, mode="nearest")


def _along(ground: np.ndarray, cell_km: np.ndarray, bearing: float) -> list[np.ndarray]:
    """Return the layers in metres, for one wind. Rows run north and columns east."""
    upwind = np.array([np.cos(np.radians(bearing)), np.sin(np.radians(bearing))]) / cell_km
    margins = np.ceil(_FAR_KM / cell_km).astype(int) + 1
    padded = np.pad(ground, margins[:, None], mode="edge")

    def ground_at(km: float) -> np.ndarray:
        row, column = margins + np.round(km * upwind).astype(int)
        return padded[row : row + ground.shape[0], column : column + ground.shape[1]]

    steps = np.arange(_CELL_KM, _FAR_KM, _CELL_KM)
    near, far = (
        reduce(np.maximum, map(ground_at, steps[steps <= km]), ground) for km in (_NEAR_KM, _FAR_KM)
    )
    rise = np.mean([ground_at(-km) - ground_at(km) for km in steps[steps <= _SLOPE_KM]], 0)
    return [near - ground, far - ground, rise]
