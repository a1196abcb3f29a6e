"""Everything that a fit holds."""

from dataclasses import dataclass

import xarray as xr

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._climate.steps import Steps
from bayestemp._core.calendar import Days
from bayestemp._core.stored import Stored
from bayestemp._models.base import Model, Settings
from bayestemp._simulation.observations import match_observations
from bayestemp._simulation.scenario import Scenario
from bayestemp._simulation.simulator import Experiment, Simulator


@dataclass(frozen=True, eq=False)
class Header(Stored):
    model: str  # its name
    settings: Settings
    seed: int
    years: list[int]  # first and last
    neighbours: int | None  # of the likelihood, if it is not the exact one
    processes: list[str]


@dataclass(frozen=True, eq=False)
class FitContents:
    header: Header
    steps: Steps
    model: Model
    climate: ClimatePosterior

    def simulator(
        self,
        days: Days,
        *,
        seed: int,
        draws: int | None = None,
        scenario: Scenario | None = None,
        given: xr.Dataset | None = None,
    ) -> Simulator:
        climate, years = self.climate, self.header.years
        observed = None if given is None else match_observations(climate.stations.ids, given, days)
        experiment = Experiment(climate, years, days, seed, draws, scenario, observed)
        return self.model.simulator(experiment)
