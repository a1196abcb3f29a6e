"""Simulate any region of an ensemble, with NaN in its masked cells: all that a worker needs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayestemp._core.geometry import Points
from bayestemp._core.variables import ByVariable
from bayestemp._ensemble.blocks import Region

if TYPE_CHECKING:
    from bayestemp._simulation.simulator import Simulator

_VALUES_IN_CACHE = 2**17  # copied at a time, so that they stay in the processor's cache


@dataclass(frozen=True, eq=False)
class RegionSimulator:
    simulator: "Simulator"
    points: Points
    numbers: np.ndarray  # each place's position in `points`, or -1 if it is masked

    def shape(self, region: Region) -> tuple[int, ...]:
        return (len(self.simulator.variables), *(axis.stop - axis.start for axis in region))

    def empty(self, region: Region) -> np.ndarray:
        """Return room for a region's values."""
        return np.empty(self.shape(region), np.float32)

    def values(self, region: Region) -> np.ndarray:
        """Return the region as (variable, member, day, *place)."""
        values = self.empty(region)
        self.fill(region, values)
        return values

    def fill(self, region: Region, out: ByVariable) -> None:
        """Write `values` into `out`, whose rows of places must follow each other in memory."""
        members, days = range(region[0].start, region[0].stop), region[1]
        numbers = self.numbers[region[2:]].ravel()
        flat = [one.reshape((*one.shape[:2], -1), copy=False) for one in out]
        land = numbers >= 0
        if not land.any():
            for one in flat:
                one[...] = np.nan
            return
        # The unmasked places are simulated at the front of each day's row, then spread out.
        front = [one[..., : np.count_nonzero(land)] for one in flat]
        self.simulator.write_block(self.points[numbers[land]], members, days, front)
        if not land.all():
            _spread(flat, land)


def _spread(flat: ByVariable, land: np.ndarray) -> None:
    origin = np.where(land, np.cumsum(land) - 1, -1)
    step = max(_VALUES_IN_CACHE // len(land), 1)
    for series in (series for variable in flat for series in variable):
        series[:, -1] = np.nan
        for first in range(0, len(series), step):
            days = series[first : first + step]
            days[...] = days.take(origin, axis=1)
