"""An ensemble's values, for any region of it: all that a worker needs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayestemp._core.geometry import Points
from bayestemp._ensemble.blocks import Region, shape_of

if TYPE_CHECKING:
    from bayestemp._simulation.simulator import Simulator


@dataclass(frozen=True, eq=False)
class Source:
    simulator: "Simulator"
    points: Points
    numbers: np.ndarray  # each place's position in `points`, or -1 if it is masked

    @classmethod
    def over(cls, simulator: "Simulator", points: Points, mask: np.ndarray) -> "Source":
        numbers = np.full(mask.shape, -1, np.int32)
        numbers[mask] = np.arange(len(points))
        return cls(simulator, points, numbers)

    def values(self, region: Region) -> np.ndarray:
        """Return Tmin and Tmax, shape (2, members, days, *places)."""
        values = np.empty((2, *shape_of(region)), np.float32)
        self.fill(region, values)
        return values

    def fill(self, region: Region, out: np.ndarray) -> None:
        """Write `values` into `out`, whose rows of places must follow each other in memory."""
        members, days = range(region[0].start, region[0].stop), region[1]
        numbers = self.numbers[region[2:]].ravel()
        flat = out.reshape((*out.shape[:3], -1), copy=False)
        land = numbers >= 0
        if not land.any():
            flat[...] = np.nan
            return
        # The unmasked places are simulated at the front of each day's row, then spread out.
        front = flat[..., : np.count_nonzero(land)]
        self.simulator.block(self.points[numbers[land]], members, days, out=front)
        if not land.all():
            _spread(flat, land)


def _spread(flat: np.ndarray, land: np.ndarray) -> None:
    origin = np.where(land, np.cumsum(land) - 1, -1)
    flat[..., -1] = np.nan
    step = max(2**17 // len(land), 1)  # days at a time, so that the copy stays in the cache
    for series in (series for variable in flat for series in variable):
        for first in range(0, len(series), step):
            part = series[first : first + step]
            part[...] = part.take(origin, axis=1)
