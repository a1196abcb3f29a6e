"""One call of `simulate`: checked at once, and made ready to compute only when that is needed."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import xarray as xr

from bayestemp._core.arguments import whole_number
from bayestemp._core.calendar import Days
from bayestemp._core.errors import warn
from bayestemp._core.geometry import Points
from bayestemp._core.seeds import choose_seed
from bayestemp._core.variables import PRCP, Variable
from bayestemp._core.version import __version__
from bayestemp._ensemble import blocks, limits
from bayestemp._ensemble.areas import AreaSimulator
from bayestemp._ensemble.digest import digest
from bayestemp._ensemble.regions import RegionSimulator
from bayestemp._places.layout import Layout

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
    scenario: "Scenario | None"
    given: xr.Dataset | None
    chunks: blocks.Chunks | None
    seed: int = field(init=False)

    def __post_init__(self) -> None:
        self.members = whole_number(self.members, "members")
        self.draws = None if self.draws is None else whole_number(self.draws, "draws")
        self._warn_of_baseline()
        if self.scenario and self.scenario.changes_precipitation and PRCP not in self.variables:
            warn(
                "The scenario's precipitation is not used, because the fit has none. To simulate "
                "it, fit with --precipitation."
            )
        self.seed = choose_seed(self.given_seed)
        sizes = dict(zip(self.dims, self.shape, strict=True))
        self.fixed_chunks = {} if self.chunks is None else blocks.read_chunks(self.chunks, sizes)

    def _warn_of_baseline(self) -> None:
        if not (self.scenario and self.scenario.baseline):
            return
        (start, end), (first, last) = self.scenario.baseline, self.fit.years
        if start < first or end > last:
            warn(
                f"The scenario's baseline, {start}-{end}, reaches beyond the fitted years, "
                f"{first}-{last}. Those beyond count with the climate of the nearest fitted day, "
                "so any change in between is missed. Fit those years, or choose another baseline."
            )

    def __str__(self) -> str:
        places = "cells" if self.layout.is_grid else "areas" if self.layout.has_areas else "sites"
        return (
            f"{self.members:,} members × {len(self.days):,} days × "
            f"{math.prod(self.layout.shape):,} {places}"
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

        return Departure.of(self.fit._contents, self.points, self.days, self.scenario)

    @cached_property
    def region_simulator(self) -> RegionSimulator:
        points = self.points
        simulator = self.fit._contents.simulator(
            self.days,
            seed=self.seed,
            draws=self.draws,
            scenario=self.scenario,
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
            self.scenario and self.scenario.text,
            self.given,
            self.fixed_chunks,
        )
