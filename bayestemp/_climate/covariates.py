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
    layers: tuple[str, ...]  # of `Surfaces`
    formula: Callable[..., np.ndarray]  # of the points, then of those layers there


def _log_height(height: np.ndarray, metres: float) -> np.ndarray:
    """The first metres above a valley's floor count the most."""
    return np.log1p(np.maximum(height, 0) / metres)


COVARIATES = {
    "elevation": Covariate((), lambda p: p.elevation / 1000),
    "latitude": Covariate((), lambda p: p.lat / 5),
    "above_hollow": Covariate(("lowest_6km",), lambda p, z: _log_height(p.elevation - z, 100)),
    "above_valley": Covariate(("lowest_15km",), lambda p, z: _log_height(p.elevation - z, 100)),
    "below_summit": Covariate(("highest_15km",), lambda p, z: _log_height(z - p.elevation, 200)),
    "knoll": Covariate(("ground_2km",), lambda p, z: 1.5 * np.tanh((p.elevation - z) / 200)),
    "ridge": Covariate(("ground_4km",), lambda p, z: 1.5 * np.tanh((p.elevation - z) / 200)),
    "relief": Covariate(("lowest_15km", "highest_15km"), lambda _, a, b: _log_height(b - a, 300)),
    "shore": Covariate(("sea_distance",), lambda _, km: 2 * np.exp(-km / 25)),
    "maritime": Covariate(("sea_distance",), lambda _, km: 2 * np.exp(-km / 100)),
}


def _covariate(name: str) -> Covariate:
    return COVARIATES.get(name) or Covariate((f"raster:{name}",), lambda _, values: values)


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
        for i, name in enumerate(names):
            out[:, i] = evaluate(name, points, surfaces) - self.centres[name]
            if surfaces and _covariate(name).layers:
                out[:, i] *= surfaces.coverage(points)
        return out

    def inputs(self, points: Points, surfaces: Surfaces | None) -> Inputs:
        return Inputs(
            position=points.xyz,
            axes=self.columns(self.climate_axes, points, surfaces),
            design=np.c_[np.ones(len(points)), self.columns(self.terms, points, surfaces)],
            roughness=self.columns(self.roughness, points, surfaces).sum(1),
        )


def evaluate(name: str, points: Points, surfaces: Surfaces | None) -> np.ndarray:
    layers, formula = _covariate(name)
    return formula(points, *(surfaces.sample(layer, points) for layer in layers if surfaces))
