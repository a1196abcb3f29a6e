"""The climate fields of a fit: their Gaussian processes, and posterior draws at any place."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from bayestemp._climate.covariates import Geography
from bayestemp._climate.locating import Locating
from bayestemp._climate.surfaces import Surfaces
from bayestemp._core.geometry import Points, is_network
from bayestemp._core.stored import Stored
from bayestemp._core.streams import Stream
from bayestemp._core.variables import PRCP, Variable, variables_in
from bayestemp._gp.density import Density
from bayestemp._gp.draws import Coupling, FieldDraw
from bayestemp._gp.process import Inputs, Process
from bayestemp._gp.sampling import Chains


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

    @property
    def variables(self) -> tuple[Variable, ...]:
        return variables_in({field.partition("_")[0] for field in self.stations.fields})

    @property
    def is_network(self) -> bool:
        return is_network(self.stations.inputs.position)

    def density(self, process: Process) -> Density:
        return Density(process, self.stations.inputs, self.neighbours)

    def inputs(self, points: Points) -> Inputs:
        return self.geography.inputs(points, self.surfaces)

    def weather_axes(self, points: Points) -> np.ndarray:
        return self.geography.columns(self.geography.weather_axes, points, self.surfaces)

    def locate(
        self, points: Points, labels: list[str] | None, gauges: "ClimatePrior | None" = None
    ) -> Points:
        """Fill in absent elevations, and warn of places that the network says little about."""
        kinds = {"thermometer": self, "gauge": gauges} if gauges else {"station": self}
        stations = Points.joined([one.stations.points for one in kinds.values()])
        needs_elevation = any(one.geography.needs_elevation for one in kinds.values())
        locating = Locating(stations, self.surfaces, needs_elevation, points, labels)
        located = locating.located()
        few = {kind: one.stations.points for kind, one in kinds.items() if not one.is_network}
        if len(few) > 1 and few["thermometer"] == few["gauge"]:
            few = {"station": few["gauge"]}
        for kind, own in few.items():
            locating.warn_if_away_from(own, kind, located)
        for kind, one in kinds.items() if gauges else ():
            if one.is_network:
                locating.warn_if_far_from(one.stations.points, kind)
        return located


@dataclass(frozen=True, eq=False)
class ClimatePosterior(ClimatePrior):
    chains: list[Chains]  # one for each process
    coupling: Coupling

    def draw(self, seed: int, number: int, sample: int | None = None) -> FieldDraw:
        """Return a seed's posterior draw of that number, hyperparameters and fields.

        `sample` picks the hyperparameters from the pooled chains; by default the seed does.
        """
        stream = Stream.RAIN_CLIMATE if PRCP in self.variables else Stream.CLIMATE
        rng = np.random.default_rng(stream.of(seed, number))
        by_chance = rng.integers(len(self.chains[0].pooled))
        thetas = [c.pooled[by_chance if sample is None else sample] for c in self.chains]
        return FieldDraw(self.processes, thetas, self.stations.inputs, self.coupling, rng)

    def central_fields(self, points: Points) -> np.ndarray:
        """Return the posterior mean (field, place) quickly, at the median hyperparameters."""
        thetas = [np.median(chains.pooled, 0) for chains in self.chains]
        unused = np.random.default_rng(0)
        draw = FieldDraw(self.processes, thetas, self.stations.inputs, self.coupling, unused)
        return draw.mean_at(self.inputs(points))
