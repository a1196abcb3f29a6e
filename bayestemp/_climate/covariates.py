"""Covariates of place, in fixed units chosen so that each varies by about one in mountains."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayestemp._climate.surfaces import Surfaces
from bayestemp._core.geometry import Points
from bayestemp._core.stored import Stored
from bayestemp._gp.process import Inputs


class Covariate(NamedTuple):
    meaning: str
    layers: tuple[str, ...]  # of `Surfaces`
    formula: Callable[..., np.ndarray]  # of the points, then of those layers there


def _log_height(height: np.ndarray, metres: float) -> np.ndarray:
    """The first metres above a valley's floor count the most."""
    return np.log1p(np.maximum(height, 0) / metres)


# fmt: off
COVARIATES = {
    "elevation": Covariate("km", (), lambda p: p.elevation / 1000),
    "latitude": Covariate("5 degrees north", (), lambda p: p.lat / 5),
    "above_hollow": Covariate("log(1 + height above the lowest ground within 6 km / 100 m)",
        ("lowest_6km",), lambda p, z: _log_height(p.elevation - z, 100)),
    "above_valley": Covariate("log(1 + height above the lowest ground within 15 km / 100 m)",
        ("lowest_15km",), lambda p, z: _log_height(p.elevation - z, 100)),
    "below_summit": Covariate("log(1 + depth below the highest ground within 15 km / 200 m)",
        ("highest_15km",), lambda p, z: _log_height(z - p.elevation, 200)),
    "knoll": Covariate("1.5 tanh(height above the ground smoothed over 1.5 km / 200 m)",
        ("ground_2km",), lambda p, z: 1.5 * np.tanh((p.elevation - z) / 200)),
    "ridge": Covariate("1.5 tanh(height above the ground smoothed over 4 km / 200 m)",
        ("ground_4km",), lambda p, z: 1.5 * np.tanh((p.elevation - z) / 200)),
    "relief": Covariate("log(1 + span of heights within 15 km / 300 m)",
        ("lowest_15km", "highest_15km"), lambda _, a, b: _log_height(b - a, 300)),
    "shore": Covariate("2 exp(-distance to the sea / 25 km)",
        ("sea_distance",), lambda _, km: 2 * np.exp(-km / 25)),
    "maritime": Covariate("2 exp(-distance to the sea / 100 km)",
        ("sea_distance",), lambda _, km: 2 * np.exp(-km / 100)),
    # Only a fit with precipitation has these layers.
    "height_6km": Covariate("km of the ground smoothed over 6 km",
        ("ground_6km",), lambda _, z: z / 1000),
    "shadow_60km": Covariate("log(1 + height of the highest ground within 60 km upwind / 300 m)",
        ("barrier_60km",), lambda _, z: _log_height(z, 300)),
    "shadow_250km": Covariate("log(1 + height of the highest ground within 250 km upwind / 300 m)",
        ("barrier_250km",), lambda _, z: _log_height(z, 300)),
    "upslope_30km": Covariate("asinh(mean height of the 30 km downwind less those upwind / 300 m)",
        ("rise_30km",), lambda _, z: np.arcsinh(z / 300)),
}
# fmt: on


def _covariate(name: str) -> Covariate:
    own = Covariate("a standard deviation of the raster", (f"raster:{name}",), lambda _, x: x)
    return COVARIATES.get(name, own)


def unit_of(name: str) -> str:
    """Say what a covariate is, and so what one unit of it means."""
    return _covariate(name).meaning


def available(names: list[str], surfaces: Surfaces | None) -> list[str]:
    """Keep the covariates whose layers exist: most need a DEM, and some a sea in it."""
    layers = set(surfaces.layers if surfaces else [])
    return [name for name in names if set(_covariate(name).layers) <= layers]


@dataclass(frozen=True, eq=False)
class Geography(Stored):
    """Which covariates a fit uses, and for what."""

    terms: list[str]  # in the fields' means
    climate_axes: list[str]  # in the Gaussian processes' distance
    weather_axes: list[str]  # in the weather's distance
    roughness: list[str]  # scaling the processes' nuggets; one or none
    centres: dict[str, float]  # each covariate's mean over the stations

    @property
    def needs_elevation(self) -> bool:
        return any(name in COVARIATES and name != "latitude" for name in self.centres)

    def columns(self, names: list[str], points: Points, surfaces: Surfaces | None) -> np.ndarray:
        """Return centred covariates as (place, covariate); typical values where rasters end."""
        out = np.empty((len(points), len(names)))
        coverage = surfaces.coverage(points) if surfaces else 1
        for i, name in enumerate(names):
            out[:, i] = evaluate(name, points, surfaces) - self.centres[name]
            if _covariate(name).layers:
                out[:, i] *= coverage
        return out

    def inputs(self, points: Points, surfaces: Surfaces | None) -> Inputs:
        return Inputs(
            position=points.xyz,
            axes=self.columns(self.climate_axes, points, surfaces),
            design=np.c_[np.ones(len(points)), self.columns(self.terms, points, surfaces)],
            roughness=self.columns(self.roughness, points, surfaces).sum(1),
        )


def evaluate(name: str, points: Points, surfaces: Surfaces | None) -> np.ndarray:
    _, layers, formula = _covariate(name)
    return formula(points, *(surfaces.sample(layer, points) for layer in layers if surfaces))
