"""One call of `simulate`: checked at once, and made ready to compute only when that is needed."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import xarray as xr

from bayestemp._core.arguments import whole_number
from bayestemp._core.calendar import Days
from bayestemp._core.errors import InputError, counted, warn
from bayestemp._core.geometry import Points
from bayestemp._core.seeds import choose_seed
from bayestemp._core.variables import PRCP, Variable
from bayestemp._core.version import __version__
from bayestemp._ensemble import blocks, limits
from bayestemp._ensemble.areas import AreaSimulator
from bayestemp._ensemble.digest import digest
from bayestemp._ensemble.regions import RegionSimulator
from bayestemp._places.layout import Layout
from bayestemp._simulation.crossing import Crossing

if TYPE_CHECKING:
    from bayestemp._ensemble.departure import Departure
    from bayestemp._fit.result import Fit
    from bayestemp._simulation.scenario import Scenario


@dataclass(eq=False)
class Request:
    fit: "Fit"
    layout: Layout
    days: Days
    members: int
    draws: int | None
    given_seed: int | None
    scenarios: tuple["Scenario", ...]
    given: xr.Dataset | None
    chunks: blocks.Chunks | None
    seed: int = field(init=False)

    def __post_init__(self) -> None:
        self.members = whole_number(self.members, "members")
        self.draws = None if self.draws is None else whole_number(self.draws, "draws")
        self.crossing = Crossing(self.scenarios, self.draws)
        self._check_crossing()
        for baseline in dict.fromkeys(one.baseline for one in self.scenarios if one.baseline):
            self._warn_of_baseline(*baseline)
        if any(one.changes_precipitation for one in self.scenarios) and PRCP not in self.variables:
            warn(
                "The scenario's precipitation is not used, because the fit has none. To simulate "
                "it, fit with --precipitation."
            )
        self.seed = choose_seed(self.given_seed)
        sizes = dict(zip(self.dims, self.shape, strict=True))
        self.fixed_chunks = {} if self.chunks is None else blocks.read_chunks(self.chunks, sizes)

    def _check_crossing(self) -> None:
        count = len(self.crossing.each)
        even = -(-self.members // count) * count
        if self.members < count:
            raise InputError(
                f"{count} scenarios need as many members, not {self.members}. Ask for a multiple "
                f"of {count}, such as {count * 10}."
            )
        if self.members != even:
            warn(
                f"{self.members} members do not go evenly into {count} scenarios, so the first "
                f"weigh more. Ask for {even}."
            )
        if count > 1 and self.draws and self.draws * count > even:
            warn(
                f"Only {even // count} of the {self.draws} draws are used, since each meets all "
                f"{count} scenarios. To use them all, ask for {self.draws * count} members."
            )

    def _warn_of_baseline(self, start: int, end: int) -> None:
        first, last = self.fit.years
        if start < first or end > last:
            warn(
                f"The scenario's baseline, {start}-{end}, reaches beyond the fitted years, "
                f"{first}-{last}. Those beyond count with the climate of the nearest fitted day, "
                "so any change in between is missed. Fit those years, or choose another baseline."
            )

    def __str__(self) -> str:
        place = "cell" if self.layout.is_grid else "area" if self.layout.has_areas else "site"
        return (
            f"{counted(self.members, 'member')} × {counted(len(self.days), 'day')} × "
            f"{counted(math.prod(self.layout.shape), place)}"
        )

    @property
    def dims(self) -> tuple[str, ...]:
        return ("realization", "time", *self.layout.dims)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.members, len(self.days), *self.layout.shape)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.fit._contents.variables

    @property
    def bytes_per_place_day(self) -> int:
        return blocks.BYTES_PER_VALUE * len(self.variables)

    @property
    def bytes(self) -> int:
        return self.bytes_per_place_day * math.prod(self.shape)

    @cached_property
    def points(self) -> Points:
        """The unmasked places, or the areas' cells, each with an elevation."""
        return self.fit._contents.locate(self.layout.points, self.layout.point_labels)

    @cached_property
    def departure(self) -> "Departure":
        from bayestemp._ensemble.departure import Departure

        return Departure.of(self.fit._contents, self.points, self.days, self.crossing, self.members)

    @cached_property
    def region_simulator(self) -> RegionSimulator:
        points = self.points
        simulator = self.fit._contents.simulator(
            self.days,
            seed=self.seed,
            draws=self.draws,
            scenarios=self.scenarios,
            given=self.given,
        )
        if self.layout.has_areas:
            return AreaSimulator(simulator, points, self.layout.positions, self.layout.shares)
        return RegionSimulator(simulator, points, self.layout.positions)

    def plan(self, fixed: dict[int, int], *, square: bool = False) -> blocks.Blocks:
        limits.check_shape(self, fixed)
        batch = self.region_simulator.simulator.members_per_block
        cells = len(self.points) / self.shape[2] if self.layout.has_areas else 0
        return blocks.plan(self.shape, self.days, fixed, batch=batch, square=square, cells=cells)

    def fingerprint(self) -> str:
        """Name all that decides the result but a seed that was drawn, alike in any process."""
        shares = self.layout.shares
        return digest(
            __version__,
            self.fit._checksum,
            self.layout.coords,
            *([] if shares is None else [self.points.xyz, shares.data, shares.indices]),
            (self.days.first, self.days.count, self.days.calendar),
            (self.members, self.draws, None if self.given_seed is None else self.seed),
            self.crossing.text or None,
            self.given,
            self.fixed_chunks,
        )
