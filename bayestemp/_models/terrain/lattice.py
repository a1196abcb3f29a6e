"""The weather that no station sees: persistent noise on lattices fixed to the Earth.

A place weighs the nodes round it, so the noise is continuous and the same at any resolution.

What is unseen in a wide gap is wide too, so there are lattices of several spacings. Under the
weather's kernel each spacing holds so much variance. Stations see the widest weather best, so a
place's unexplained variance is that of the finest lattice, then of the next, until none is left.
That comes close to the kernel's covariance given the stations, at a cost linear in places.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayestemp._core.calendar import Days
from bayestemp._core.compiled import compiled
from bayestemp._core.geometry import EARTH_RADIUS_KM, Points, network_spacing
from bayestemp._core.stored import Stored
from bayestemp._models.terrain.persistence import Persistence
from bayestemp._weather import noise
from bayestemp._weather.interpolation import Interpolator

_NODES = 12  # no place has more within the radius
_FINEST = 0.7  # of the stations' spacing: what is local is all but independent between stations
_FINEST_KM = (2.0, 60.0)  # finer would speckle maps, and coarser would not be local
_COARSER = 3  # each spacing, over the last
_REACH = 0.75  # in spacings: a lattice holds what the kernel loses within this distance
_RADIUS = 1.2  # in spacings; beyond a cell's half diagonal, so that every place has nodes
_OFFSETS = np.array(list(product((-1, 0, 1), repeat=3)))
_METRES_PER_SPACING = 1000.0  # climbing this far changes the noise as one spacing across does


class NodeWeights(NamedTuple):
    codes: np.ndarray  # names of the nodes in use
    local: int  # how many of them, which come first, are the finest lattice's
    nodes: np.ndarray  # (place, node): positions in `codes`
    weights: np.ndarray  # (variable, place, node), of unit length
    counts: np.ndarray  # (place,): how many nodes come before those of no weight


@dataclass(frozen=True, eq=False)
class Lattice(Stored):
    spacing: float  # km, of the finest lattice
    scales: int  # how many lattices there are
    local: Persistence  # of the finest lattice: that of the stations' leave-one-out errors
    wide: Persistence  # of the others: that of the weather as a whole

    def weights_at(self, points: Points, shares: np.ndarray) -> NodeWeights:
        """Weigh the nodes round each place, given each lattice's (variable, place, scale) share."""
        height = np.nan_to_num(points.elevation) / _METRES_PER_SPACING / EARTH_RADIUS_KM
        position = points.xyz * (1 / self.spacing + height)[:, None]
        nodes, counts = (
            np.zeros((len(points), self.scales * _NODES), int),
            np.zeros(len(points), int),
        )
        weights = np.zeros((len(shares), *nodes.shape), np.float32)
        codes: list[np.ndarray] = []
        for scale in range(self.scales):
            used = np.flatnonzero(shares[..., scale].any(0))
            cells, near = surrounding_nodes(position[used] / _COARSER**scale, _OFFSETS)
            found = np.flatnonzero(near)
            place = used[found // _NODES]
            # The finest lattice's nodes are named by their cell alone, as in stored fits.
            cells = cells.reshape(-1, 3).take(found, 0)
            cells = np.pad(cells, ((0, 0), (0, min(scale, 1))), constant_values=scale)
            numbers, named = pd.factorize(noise.cell_codes(cells))
            # Each place's nodes follow those that it has, so that empty slots cost nothing.
            slots = place * nodes.shape[1] + counts[place] + found % _NODES
            nodes.put(slots, sum(map(len, codes)) + numbers)
            for own, share in zip(weights, np.sqrt(shares[..., scale]), strict=True):
                own.put(slots, share[place] * near.take(found))
            counts += np.bincount(place, minlength=len(counts))
            codes.append(named)
        nodes, weights = (x[..., : counts.max()].copy() for x in (nodes, weights))
        return NodeWeights(np.concatenate(codes), len(codes[0]), nodes, weights, counts)

    def scale_shares(self, interpolator: Interpolator, unexplained: np.ndarray) -> np.ndarray:
        """Share out unexplained variance (variable, place) among the lattices, finest first."""
        km = _REACH * self.spacing * float(_COARSER) ** np.arange(self.scales - 1)
        held = np.array([1 - interpolator.kernel(v, km) for v in range(len(unexplained))])
        filled = np.minimum(held[:, None] / unexplained[..., None], 1)
        return np.diff(filled, prepend=0, append=1)

    def series(self, key: np.uint64, nodes: NodeWeights, year: Days, out: np.ndarray) -> None:
        """Fill `out` (variable, node, day) for a calendar year; any further days are left."""
        self.local.series(key, nodes.codes[: nodes.local], year, out, 0)
        self.wide.series(key, nodes.codes[nodes.local :], year, out, nodes.local)


def plain_surrounding_nodes(
    position: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes (place, node, xyz) within the radius, and biweights of unit length."""
    cells = np.rint(position)[:, None] + offsets
    squared = ((cells - position[:, None]) ** 2).sum(2)
    weights = np.maximum(1 - squared / _RADIUS**2, 0) ** 2
    first = np.argsort(weights == 0, axis=1, kind="stable")[:, :_NODES]
    weights = np.take_along_axis(weights, first, 1)
    cells = np.take_along_axis(cells, first[..., None], 1) * (weights[..., None] > 0)
    return cells, weights / np.linalg.norm(weights, axis=1, keepdims=True)


@compiled
def surrounding_nodes(position: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cells = np.zeros((len(position), _NODES, 3), np.int64)
    weights = np.zeros((len(position), _NODES), np.float32)
    for p in range(len(position)):
        found, length = 0, 0.0
        for offset in offsets:
            squared = 0.0
            for axis in range(3):
                squared += (np.rint(position[p, axis]) + offset[axis] - position[p, axis]) ** 2
            if squared < _RADIUS**2 and found < _NODES:
                for axis in range(3):
                    cells[p, found, axis] = np.rint(position[p, axis]) + offset[axis]
                weights[p, found] = (1 - squared / _RADIUS**2) ** 2
                length += weights[p, found] ** 2
                found += 1
        for j in range(_NODES):
            weights[p, j] /= np.sqrt(length)
    return cells, weights


def fit_lattice(interpolator: Interpolator, local: Persistence, wide: Persistence) -> Lattice:
    """Span the scales from below the stations' spacing to the kernel's bandwidth."""
    spacing = float(np.clip(_FINEST * network_spacing(interpolator.position), *_FINEST_KM))
    widest = np.clip(interpolator.bandwidth.max(), spacing, EARTH_RADIUS_KM / _COARSER)
    scales = 1 + int(np.ceil(np.log(widest / spacing) / np.log(_COARSER)))
    return Lattice(spacing, scales, local, wide)
