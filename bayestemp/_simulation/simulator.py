"""Any block of an ensemble, as a pure function of its members, days and places.

A member is one realization of the weather everywhere, under one posterior draw of the climate.
"""

import threading
import uuid
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import cachetools
import numpy as np

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.cache import cached
from bayestemp._core.calendar import Days
from bayestemp._core.geometry import Points
from bayestemp._core.streams import Stream
from bayestemp._core.threads import one_blas_thread
from bayestemp._core.variables import ByVariable
from bayestemp._gp.draws import FieldDraw
from bayestemp._simulation.conditioning import Conditioner
from bayestemp._simulation.crossing import Crossing
from bayestemp._simulation.forcing import Forcing
from bayestemp._simulation.observations import Observations, restore_observed
from bayestemp._simulation.scenario import Scenario
from bayestemp._weather.station_weather import StationWeather

_EXPERIMENTS_AT_ONCE = 2  # on one worker: a run, and the one that it is compared with


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that decides the members, besides the model."""

    climates: list[ClimatePosterior]  # of the thermometers, and of any gauges
    fitted_years: list[int]  # first and last
    days: Days
    seed: int
    crossing: Crossing
    observations: Observations | None
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # the same in its copies

    def draw_of(self, member: int) -> int:
        return self.crossing.draw_of(member)

    def scenario_of(self, member: int) -> Scenario | None:
        return self.crossing.scenario_of(member)

    def key(self, stream: Stream, member: int) -> np.uint64:
        """Return the key to a member's counter-based random numbers."""
        return stream.of(self.seed, member).generate_state(1, np.uint64)[0]

    def year(self, year: int) -> Days:
        return Days.of_year(year, self.days.calendar)


class YearSlice(NamedTuple):
    """The days of a block that lie in one calendar year."""

    year: int
    whole: Days
    within: slice  # of the year's days
    into: slice  # of the block's days


class Simulator(ABC):
    """Each model has a subclass, which gives `fill`, `misfit` and the two numbers below."""

    members_per_block: int  # how many members a block should hold, if its days are few
    harmonics: int  # of the forcing

    def __init__(self, model: StationWeather, experiment: Experiment) -> None:
        self.model, self.experiment, self.climate = model, experiment, experiment.climates[0]
        self.variables = [variable for one in experiment.climates for variable in one.variables]
        observed = experiment.observations
        # Held weakly, or the cycle would keep both caches until the garbage collector ran.
        misfit = partial(type(self).misfit, weakref.proxy(self))
        self.conditioner = Conditioner(observed, model, misfit) if observed else None

    @abstractmethod
    def fill(self, points: Points, members: range, days: Days, out: ByVariable) -> None:
        """Write the members' values into `out`, each of which is (member, day, place)."""

    @abstractmethod
    def misfit(self, member: int, year: int, observed: np.ndarray) -> np.ndarray:
        """Return a year's observations less the member's free run, as the dynamics count them.

        Both are (day, series), and NaN where nothing was observed.
        """

    def block(self, points: Points, members: range, days: slice) -> np.ndarray:
        """Return float32 (variable, member, day, place)."""
        shape = (len(self.variables), len(members), len(self.experiment.days[days]), len(points))
        out = np.empty(shape, np.float32)
        self.write_block(points, members, days, out)
        return out

    def write_block(self, points: Points, members: range, days: slice, out: ByVariable) -> None:
        if not out[0].size:
            return
        experiment, span = self.experiment, self.experiment.days[days]
        with one_blas_thread():
            self.fill(points, members, span, out)
        # A scenario moves the days that happened, so they cannot come back as they were.
        if experiment.observations and not experiment.crossing.scenarios:
            restore_observed(experiment.climates, experiment.observations, points, span, out)

    @cached()
    def draw(self, number: int) -> FieldDraw:
        return self.climate.draw(self.experiment.seed, number)

    @cached()
    def forcing(self, year: int, scenario: Scenario | None) -> Forcing:
        experiment = self.experiment
        return Forcing.of(experiment.year(year), self.harmonics, experiment.fitted_years, scenario)

    def year_slices(self, days: Days) -> Iterator[YearSlice]:
        for year in range(days[:1].year[0], days[-1:].year[0] + 1):
            whole = self.experiment.year(year)
            first, stop = max(whole.first, days.first), min(whole.stop, days.stop)
            within, into = (slice(first - d.first, stop - d.first) for d in (whole, days))
            yield YearSlice(year, whole, within, into)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.experiment, type(self), self.model)


@cachetools.cached(
    cachetools.LRUCache(_EXPERIMENTS_AT_ONCE),
    key=lambda experiment, *_: experiment.token,
    lock=threading.Lock(),
)
def _unpickled(experiment: Experiment, kind: type[Simulator], model: StationWeather) -> Simulator:
    """Give the copies that reach a worker one simulator, so that they share its caches."""
    return kind(model, experiment)
