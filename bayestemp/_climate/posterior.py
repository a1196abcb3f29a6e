"""The climate fields of a fit: their Gaussian processes, and posterior draws at any place."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from bayestemp._climate.covariates import Geography
from bayestemp._climate.surfaces import Surfaces
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.geometry import Points, typical_spacing
from bayestemp._core.stored import Stored
from bayestemp._core.streams import Stream
from bayestemp._gp.density import Density
from bayestemp._gp.draws import Coupling, FieldDraw
from bayestemp._gp.process import Inputs, Process
from bayestemp._gp.sampling import Chains

ON_STATION_KM = 0.002  # the fifth decimal of a degree
# A place is far outside the network if it lies beyond all three of these from every station.
_FAR_SPACINGS, _FAR_SHARE_OF_EXTENT, _FAR_KM = 3, 1 / 4, 50
_FAR_METRES = 1500  # above or below every station


@dataclass(frozen=True, eq=False)
class Stations(Stored):
    ids: list[str]
    names: list[str]
    fields: list[str]
    lat: Annotated[np.ndarray, "station"]
    lon: Annotated[np.ndarray, "station"]
    elevation: Annotated[np.ndarray, "station"]
    days: Annotated[np.ndarray, "variable", "station"]  # observed
    estimates: Annotated[np.ndarray, "field", "station"]
    standard_errors: Annotated[np.ndarray, "field", "station"]
    inputs: Inputs

    @property
    def points(self) -> Points:
        return Points(self.lat, self.lon, self.elevation)


@dataclass(frozen=True, eq=False)
class ClimatePrior:
    """The processes and their data, as they stand before any sampling."""

    stations: Stations
    geography: Geography
    surfaces: Surfaces | None
    processes: list[Process]
    neighbours: int | None  # of the likelihood, if it is not the exact one

    def density(self, process: Process) -> Density:
        return Density(process, self.stations.inputs, self.neighbours)

    def inputs(self, points: Points) -> Inputs:
        return self.geography.inputs(points, self.surfaces)

    def weather_axes(self, points: Points) -> np.ndarray:
        return self.geography.columns(self.geography.weather_axes, points, self.surfaces)

    def locate(self, points: Points, labels: list[str] | None) -> Points:
        """Fill in absent elevations, and warn of places that the network says little about."""
        xyz = self.stations.inputs.position
        km, nearest = KDTree(xyz).query(points.xyz)
        elevation = points.elevation.copy()
        on_station = np.isnan(elevation) & (km < ON_STATION_KM)
        elevation[on_station] = self.stations.elevation[nearest[on_station]]
        absent = np.isnan(elevation)
        if absent.any() and self.surfaces:
            elevation[absent] = self.surfaces.elevation(points[absent])
        if np.isnan(elevation).any() and self.geography.needs_elevation:
            raise InputError(
                f"No elevation for {_name(np.isnan(elevation), labels)}, and the fit holds no DEM "
                "there. Give elevations in the site table, or fit with a DEM that covers them."
            )
        extent = pdist(xyz).max()
        reach = max(_FAR_SPACINGS * typical_spacing(xyz), _FAR_SHARE_OF_EXTENT * extent, _FAR_KM)
        if (km > reach).any():
            edge_of_grid = labels is None and (km <= reach).any()
            advice = "" if edge_of_grid else " Are latitude and longitude swapped, or a sign wrong?"
            warn(
                f"Far outside the network: {_name(km > reach, labels)}, up to {km.max():,.0f} km "
                f"from the nearest station. Results there are extrapolation.{advice}"
            )
        low, high = (f.reduce(self.stations.elevation) for f in (np.fmin, np.fmax))
        beyond = np.maximum(elevation - high, low - elevation) > _FAR_METRES
        if beyond.any() and self.geography.needs_elevation:
            warn(
                f"Over {_FAR_METRES:,} m above or below every station ({low:,.0f} to "
                f"{high:,.0f} m): {_name(beyond, labels)}. Results there are extrapolation. Are "
                "the elevations in metres?"
            )
        return Points(points.lat, points.lon, elevation)


@dataclass(frozen=True, eq=False)
class ClimatePosterior(ClimatePrior):
    chains: list[Chains]  # one for each process
    coupling: Coupling

    def draw(self, seed: int, number: int, sample: int | None = None) -> FieldDraw:
        """Return a seed's posterior draw of that number, hyperparameters and fields.

        `sample` picks the hyperparameters from the pooled chains; by default the seed does.
        """
        rng = np.random.default_rng(Stream.CLIMATE.of(seed, number))
        by_chance = rng.integers(len(self.chains[0].pooled))
        thetas = [c.pooled[by_chance if sample is None else sample] for c in self.chains]
        return FieldDraw(self.processes, thetas, self.stations.inputs, self.coupling, rng)

    def central_fields(self, points: Points) -> np.ndarray:
        """Return the posterior mean (field, place) quickly, at the median hyperparameters."""
        thetas = [np.median(chains.pooled, 0) for chains in self.chains]
        unused = np.random.default_rng(0)
        draw = FieldDraw(self.processes, thetas, self.stations.inputs, self.coupling, unused)
        return draw.mean_at(self.inputs(points))


def _name(which: np.ndarray, labels: list[str] | None) -> str:
    return listed(np.array(labels)[which]) if labels else f"{which.sum():,} cell(s)"
