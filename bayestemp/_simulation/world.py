"""What a structure must provide to be simulated, and the parts that all structures share."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayestemp._core.calendar import Days, harmonics
from bayestemp._core.geometry import Points
from bayestemp._fit.parts import Parts
from bayestemp._gp.draws import FieldDraw
from bayestemp._simulation.conditioning import Conditioner, Observations
from bayestemp._simulation.departure import trend_decades
from bayestemp._simulation.memo import Memo
from bayestemp._simulation.scenario import Scenario
from bayestemp._weather.noise import Stream, stream_key

Pair = tuple[np.ndarray, np.ndarray]  # Tmin and Tmax, each (member, day, place)
FORCING_TERMS = 3  # after the harmonics: the trend, a scenario's shift, and its shift per km


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that decides the members' worlds."""

    parts: Parts
    days: Days
    seed: int
    draws: int | None
    scenario: Scenario | None
    observations: Observations | None

    def draw_of(self, member: int) -> int:
        return member if self.draws is None else member % self.draws

    def key(self, stream: Stream, member: int) -> np.uint64:
        return stream_key(self.seed, stream, member)


class Stretch(NamedTuple):
    """The part of a block that lies in one calendar year."""

    year: int
    whole: Days
    within: slice  # of the year's days
    into: slice  # of the block's days


class Forcing(NamedTuple):
    basis: np.ndarray  # (variable, term, day): the harmonics, then the FORCING_TERMS
    variability: np.ndarray  # (variable, day)


class World(ABC):
    members_per_block: int

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.parts = recipe, recipe.parts
        self._draws: Memo[FieldDraw] = Memo(16)
        self._forcings: Memo[Forcing] = Memo(64)
        structure, seen = self.parts.structure, recipe.observations
        self.conditioner: Conditioner | None = None
        if seen:
            self.conditioner = Conditioner(
                seen, structure.dynamics, structure.precision, self.misfit
            )

    @abstractmethod
    def fill(self, points: Points, members: range, days: Days, out: Pair) -> None:
        """Write the members' temperatures into `out`."""

    @abstractmethod
    def misfit(self, member: int, year: int, observed: np.ndarray) -> np.ndarray:
        """Return a year's observations less the member's free run, as the dynamics count them.

        Both are (day, variable, station), and NaN where nothing was observed.
        """

    def draw(self, member: int) -> FieldDraw:
        number = self.recipe.draw_of(member)
        return self._draws.get(number, lambda: self.parts.draw(self.recipe.seed, number))

    def year(self, year: int) -> Days:
        return Days.of_year(year, self.recipe.days.calendar)

    def stretches(self, days: Days) -> Iterator[Stretch]:
        for year in range(days[:1].year[0], days[-1:].year[0] + 1):
            whole = self.year(year)
            first, stop = max(whole.first, days.first), min(whole.stop, days.stop)
            within, into = (slice(first - d.first, stop - d.first) for d in (whole, days))
            yield Stretch(year, whole, within, into)

    def forcing(self, year: int, count: int, plain: bool = False) -> Forcing:
        """Return what drives the mean in a year; without the scenario if `plain`."""
        scenario = None if plain else self.recipe.scenario
        return self._forcings.get(
            (year, count, plain),
            lambda: _forcing(self.year(year), count, self.parts.header.years, scenario),
        )

    def with_scenario_terms(self, cycle: np.ndarray, points: Points) -> np.ndarray:
        """Extend a mean cycle (variable, term, place) to match `Forcing.basis`."""
        scenario, extra = self.recipe.scenario, np.ones((2, 2, len(points)))
        reference = scenario.reference_elevation if scenario else 0.0
        extra[:, 1] = np.nan_to_num(points.elevation - reference) / 1000
        return np.concatenate([cycle, extra], 1)


def _forcing(days: Days, count: int, fitted: list[int], scenario: Scenario | None) -> Forcing:
    basis = np.zeros((2, 2 * count + 1 + FORCING_TERMS, len(days)), np.float32)
    basis[:, :-FORCING_TERMS] = harmonics(days.day_of_year, count).T
    basis[:, -3] = trend_decades(days, fitted, scenario)
    if not scenario:
        return Forcing(basis, np.ones((2, len(days)), np.float32))
    basis[:, -2], basis[:, -1] = scenario.shift(days), scenario.shift_per_km(days)
    return Forcing(basis, np.ascontiguousarray(scenario.variability(days), np.float32))


def name_of(points: Points) -> bytes:
    table = np.array([points.lat, points.lon, points.elevation], float)
    return hashlib.blake2b(table.tobytes(), digest_size=16).digest()
