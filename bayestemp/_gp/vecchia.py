"""Vecchia's approximation, for large networks: each station given only a few earlier ones.

A station's block is those neighbours and then itself. If L Lᵀ is the block's covariance, the last
row of L⁻¹ is the station's row of W. With all earlier stations as neighbours, this is
`ExactSolver`. Blocks lie side by side, as `_core/cholesky.py` takes them:

    lookup   (tile, slot, slot, lane)    the pair that two of a block's stations make
    factors  (tile, slot, slot, lane)    L, with reciprocals on its diagonal
    rows     (tile, slot, lane)          the row of W
    table    (tile, slot, column, lane)  the table at the block's stations

A slot with no station holds a dummy of unit variance, which goes with nothing.
"""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from bayestemp._core.cholesky import LANES, factorise, from_lanes, in_lanes
from bayestemp._core.compiled import compiled

_DUMMY = -1


class VecchiaSolver:
    """A `Solver` whose neighbours are the nearest predecessors in a farthest-first order."""

    def __init__(self, table: np.ndarray, coordinates: np.ndarray, neighbours: int) -> None:
        count = len(table)
        self._blocks = _conditioning_sets(coordinates, min(neighbours, count - 1))
        blocks = np.pad(self._blocks, ((0, -count % LANES), (0, 0)), constant_values=_DUMMY)
        rows, columns = blocks[:, :, None], blocks[:, None, :]
        real = np.minimum(rows, columns) != _DUMMY
        codes = (np.maximum(rows, columns) * count + np.minimum(rows, columns))[real]
        pairs, numbers = np.unique(codes, return_inverse=True)
        self.first, self.second = np.divmod(pairs, count)
        # Two entries after the pairs' are the dummies' covariance and their variance.
        lookup = np.tile(len(pairs) + np.eye(blocks.shape[1], dtype=np.uint32), (len(blocks), 1, 1))
        lookup[real] = numbers
        self._lookup = in_lanes(lookup)
        self._table = in_lanes(np.pad(table, ((0, 1), (0, 0)))[blocks])
        self._factors = np.zeros(self._lookup.shape)

    def whiten(self, covariance: np.ndarray) -> tuple[np.ndarray, float]:
        _gather(np.append(covariance, (0, 1)), self._lookup, self._factors)
        self._rows = factorise(self._factors)
        log_determinant = np.log(self._rows[:, -1]).sum()
        if not np.isfinite(log_determinant):
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        self._white = np.einsum("tis,tics->tcs", self._rows, self._table)
        return (self._white @ self._white.mT).sum(0), log_determinant

    @property
    def whitener(self) -> sparse.csr_array:
        rows, real = from_lanes(self._rows, len(self._blocks)), self._blocks != _DUMMY
        starts = np.append(0, np.cumsum(real.sum(1)))
        return sparse.csr_array((rows[real], self._blocks[real], starts))

    def sensitivity(self, mix: np.ndarray, fields: int) -> np.ndarray:
        weighted, out = mix @ mix.T @ self._white, np.zeros(len(self.first) + 2)
        # Each station's white residuals, times themselves and times its block's residuals.
        excess = np.einsum("tcs,tcs->ts", self._white, weighted) - fields
        products = np.einsum("tics,tcs->tis", self._table, weighted)
        block_sensitivity(self._lookup, self._factors, self._rows, products, excess, out)
        return out[:-2]


def _conditioning_sets(coordinates: np.ndarray, neighbours: int) -> np.ndarray:
    """Return the blocks (station, slot), ordering the stations from the most central one."""
    distance = cdist(coordinates, coordinates)
    count = len(distance)
    blocks, order = np.full((count, neighbours + 1), _DUMMY), np.empty(count, int)
    blocks[:, -1], order[0] = np.arange(count), distance.sum(1).argmin()
    gap = np.full(count, np.inf)  # from each station to the nearest that is in the order
    for rank in range(1, count):
        gap = np.minimum(gap, distance[order[rank - 1]])
        gap[order[rank - 1]] = -1
        order[rank] = station = gap.argmax()
        nearest = np.argsort(distance[station, order[:rank]], kind="stable")[:neighbours]
        blocks[station, : len(nearest)] = order[nearest]
    return blocks


@compiled
def _gather(values: np.ndarray, lookup: np.ndarray, out: np.ndarray) -> None:
    """Set the lower triangles of `out` to values[lookup]."""
    tiles, size, _, lanes = lookup.shape
    for tile in range(tiles):
        for i in range(size):
            for j in range(i + 1):
                for s in range(lanes):
                    out[tile, i, j, s] = values[lookup[tile, i, j, s]]


def plain_block_sensitivity(
    lookup: np.ndarray,
    factors: np.ndarray,
    rows: np.ndarray,
    products: np.ndarray,
    excess: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each block's share of `Solver.sensitivity` to `out` (pair,). May overwrite `products`."""
    for tile, s in np.ndindex(*excess.shape):
        row, factor = rows[tile, :, s], factors[tile, :-1, :-1, s]  # of the neighbours alone
        lower = np.tril(factor, -1) + np.diag(1 / factor.diagonal())
        # A pair moves the station's prediction from its neighbours, and that prediction's variance.
        through_mean = np.append(np.linalg.solve(lower @ lower.T, products[tile, :-1, s]), 0)
        through_variance = 0.5 * excess[tile, s] * row
        np.add.at(out, lookup[tile, ..., s], np.outer(through_mean + through_variance, row))


@compiled
def block_sensitivity(
    lookup: np.ndarray,
    factors: np.ndarray,
    rows: np.ndarray,
    products: np.ndarray,
    excess: np.ndarray,
    out: np.ndarray,
) -> None:
    tiles, size, lanes = rows.shape
    total = np.empty(lanes)
    for tile in range(tiles):
        lower, row, effect = factors[tile], rows[tile], products[tile]
        # The effect through the mean, by substitution forwards and then backwards.
        for i in range(size - 1):
            for k in range(i):
                for s in range(lanes):
                    effect[i, s] -= lower[i, k, s] * effect[k, s]
            for s in range(lanes):
                effect[i, s] *= lower[i, i, s]
        effect[size - 1] = 0
        for i in range(size - 2, -1, -1):
            for s in range(lanes):
                effect[i, s] *= lower[i, i, s]
            for k in range(i):
                for s in range(lanes):
                    effect[k, s] -= lower[i, k, s] * effect[i, s]
        for i in range(size):
            for s in range(lanes):  # and that through the variance
                effect[i, s] += 0.5 * excess[tile, s] * row[i, s]
            for k in range(i + 1):
                share = 1.0 if k < i else 0.5
                for s in range(lanes):
                    total[s] = share * (effect[i, s] * row[k, s] + effect[k, s] * row[i, s])
                for s in range(lanes):
                    out[lookup[tile, i, k, s]] += total[s]
