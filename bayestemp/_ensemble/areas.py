"""Simulate a region of an ensemble of areas: their cells a block at a time, added up at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayestemp._core.variables import ByVariable
from bayestemp._ensemble import blocks
from bayestemp._ensemble.blocks import Region
from bayestemp._ensemble.regions import RegionSimulator
from bayestemp._places.parts import means

_VALUES_IN_CACHE = 2**17  # added up at a time, since SciPy copies them in double precision


@dataclass(frozen=True, eq=False)
class AreaSimulator(RegionSimulator):
    shares: Any  # sparse (area, point)

    def fill(self, region: Region, out: ByVariable) -> None:
        members, days, areas = region
        cells = np.unique(self.shares[areas].indices)
        shares, total = self.shares[areas][:, cells], np.zeros(self.shape(region))
        shape, span = (*total.shape[1:3], len(cells)), self.simulator.experiment.days[days]
        for who, when, tile in blocks.plan(shape, span, {}, batch=self.simulator.members_per_block):
            values = self.simulator.block(
                self.points[cells[tile]],
                range(members.start, members.stop)[who],
                slice(days.start + when.start, days.start + when.stop),
            )
            sums, weights = total[:, who, when], shares[:, tile]
            step = max(_VALUES_IN_CACHE // values[:, :, 0].size, 1)
            for first in range(0, values.shape[2], step):
                some = slice(first, first + step)
                sums[:, :, some] += means(weights, values[:, :, some])
        for one, area_means in zip(out, total, strict=True):
            one[...] = area_means
