"""Everything that a fit holds."""

from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._climate.steps import Steps
from bayestemp._core.calendar import Days
from bayestemp._core.geometry import Points
from bayestemp._core.stored import Stored
from bayestemp._core.variables import Variable
from bayestemp._models.base import Model, PrecipitationModel, Settings
from bayestemp._simulation.crossing import Crossing
from bayestemp._simulation.observations import match_observations
from bayestemp._simulation.scenario import Scenario
from bayestemp._simulation.simulator import Experiment, Simulator


@dataclass(frozen=True, eq=False)
class Header(Stored):
    model: str  # its name
    settings: Settings
    seed: int
    years: list[int]  # first and last
    processes: list[str]
    gauge_years: list[int] | None
    wind_bearing: float | None  # the likeliest, of the rain shadows


class Precipitation(NamedTuple):
    model: PrecipitationModel
    climate: ClimatePosterior  # the gauges'


@dataclass(frozen=True, eq=False)
class FitContents:
    header: Header
    steps: Steps
    model: Model
    climate: ClimatePosterior  # the thermometers'
    gauge_climate: ClimatePosterior | None = None

    @property
    def precipitation(self) -> Precipitation | None:
        model, climate = self.model.precipitation, self.gauge_climate
        return Precipitation(model, climate) if model and climate else None

    @property
    def climates(self) -> list[ClimatePosterior]:
        return [self.climate, self.gauge_climate] if self.gauge_climate else [self.climate]

    @property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(variable for climate in self.climates for variable in climate.variables)

    @property
    def fields(self) -> list[str]:
        return [field for climate in self.climates for field in climate.stations.fields]

    def locate(self, points: Points, labels: list[str] | None) -> Points:
        return self.climate.locate(points, labels, self.gauge_climate)

    def simulator(
        self,
        days: Days,
        *,
        seed: int,
        draws: int | None = None,
        scenarios: tuple[Scenario, ...] = (),
        given: xr.Dataset | None = None,
    ) -> Simulator:
        climates, years = self.climates, self.header.years
        observed = None if given is None else match_observations(climates, given, days)
        experiment = Experiment(climates, years, days, seed, Crossing(scenarios, draws), observed)
        return self.model.simulator(experiment)
