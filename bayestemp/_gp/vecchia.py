"""Vecchia's approximation, for large networks: each station given only a few earlier ones.

A station's block is those neighbours and then itself. If L Lᵀ is the block's covariance, the last
row of L⁻¹ is the station's row of W. With all earlier stations as neighbours, this is
`ExactSolver`. The kernels' arrays are padded to the largest block:

    blocks   (station, slot)        the stations of each block, and `sizes` how many they are
    lookup   (station, slot, slot)  the pair that two of them make
    factors  (station, slot, slot)  L, with reciprocals on its diagonal
    rows     (station, slot)        the row of W
"""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from bayestemp._core.compiled import compiled_reordering


class VecchiaSolver:
    """A `Solver` whose neighbours are the nearest predecessors in a farthest-first order."""

    def __init__(self, coordinates: np.ndarray, neighbours: int) -> None:
        count = len(coordinates)
        self._blocks, self._sizes = _conditioning_sets(cdist(coordinates, coordinates), neighbours)
        rows, columns = self._blocks[:, :, None], self._blocks[:, None, :]
        codes = np.maximum(rows, columns) * count + np.minimum(rows, columns)
        pairs, lookup = np.unique(codes, return_inverse=True)
        self.first, self.second = np.divmod(pairs, count)
        self._lookup = lookup.reshape(codes.shape).astype(np.int32)
        self._used = np.arange(self._blocks.shape[1]) < self._sizes[:, None]
        self._pattern = (self._blocks[self._used], np.append(0, np.cumsum(self._sizes)))
        self._factors = np.zeros(codes.shape)
        self._rows = np.zeros(self._blocks.shape)

    def whitener(self, covariance: np.ndarray) -> sparse.csr_array:
        if not factor_blocks(covariance, self._lookup, self._sizes, self._factors, self._rows):
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        return sparse.csr_array((self._rows[self._used], *self._pattern), copy=True)

    def sensitivity(self, residuals: np.ndarray, fields: int) -> np.ndarray:
        out = np.zeros(len(self.first))
        blocks = (self._blocks, self._lookup, self._sizes, self._factors, self._rows)
        block_sensitivity(*blocks, np.ascontiguousarray(residuals), fields, out)
        return out


def _conditioning_sets(distance: np.ndarray, neighbours: int) -> tuple[np.ndarray, np.ndarray]:
    """Return `blocks` and `sizes`, ordering the stations from the most central one."""
    count = len(distance)
    blocks = np.repeat(np.arange(count)[:, None], neighbours + 1, 1)
    sizes = np.ones(count, int)
    order = [int(distance.sum(1).argmin())]
    gap = np.full(count, np.inf)  # from each station to the nearest that is in the order
    for _ in range(count - 1):
        gap = np.minimum(gap, distance[order[-1]])
        gap[order[-1]] = -1
        station, earlier = int(gap.argmax()), np.array(order)
        nearest = earlier[np.argsort(distance[station, earlier], kind="stable")[:neighbours]]
        blocks[station, : len(nearest)], sizes[station] = nearest, len(nearest) + 1
        order.append(station)
    return blocks, sizes


def plain_factor_blocks(
    covariance: np.ndarray,
    lookup: np.ndarray,
    sizes: np.ndarray,
    factors: np.ndarray,
    rows: np.ndarray,
) -> bool:
    """Fill `factors` and `rows` from the pairs' covariances. Say whether every block has an L."""
    for s, size in enumerate(sizes):
        try:
            lower = np.linalg.cholesky(covariance[lookup[s, :size, :size]])
        except np.linalg.LinAlgError:
            return False
        rows[s, :size] = np.linalg.inv(lower)[-1]
        factors[s, :size, :size] = np.tril(lower, -1) + np.diag(1 / lower.diagonal())
    return True


@compiled_reordering
def factor_blocks(
    covariance: np.ndarray,
    lookup: np.ndarray,
    sizes: np.ndarray,
    factors: np.ndarray,
    rows: np.ndarray,
) -> bool:
    for s in range(len(sizes)):
        size = sizes[s]
        for j in range(size):
            for i in range(j, size):
                total = covariance[lookup[s, j, i]]
                for k in range(j):
                    total -= factors[s, i, k] * factors[s, j, k]
                if i > j:
                    factors[s, i, j] = total * factors[s, j, j]
                elif total > 0:
                    factors[s, j, j] = 1 / np.sqrt(total)
                else:
                    return False
        # Solve Lᵀ row = (0, …, 0, 1).
        for i in range(size):
            rows[s, i] = i == size - 1
        for i in range(size - 1, -1, -1):
            rows[s, i] *= factors[s, i, i]
            for k in range(i):
                rows[s, k] -= factors[s, i, k] * rows[s, i]
    return True


def plain_block_sensitivity(
    blocks: np.ndarray,
    lookup: np.ndarray,
    sizes: np.ndarray,
    factors: np.ndarray,
    rows: np.ndarray,
    residuals: np.ndarray,
    fields: int,
    out: np.ndarray,
) -> None:
    """Add each block's share of `Solver.sensitivity` to `out` (pair,)."""
    for s, size in enumerate(sizes):
        row, in_block = rows[s, :size], residuals[blocks[s, :size]]
        white = row @ in_block
        factor = factors[s, : size - 1, : size - 1]  # of the neighbours alone
        lower = np.tril(factor, -1) + np.diag(1 / factor.diagonal())
        # A pair moves the station's prediction from its neighbours, and that prediction's variance.
        through_mean = np.append(np.linalg.solve(lower @ lower.T, in_block[:-1] @ white), 0)
        through_variance = 0.5 * (white @ white - fields) * row
        np.add.at(out, lookup[s, :size, :size], np.outer(through_mean + through_variance, row))


@compiled_reordering
def block_sensitivity(
    blocks: np.ndarray,
    lookup: np.ndarray,
    sizes: np.ndarray,
    factors: np.ndarray,
    rows: np.ndarray,
    residuals: np.ndarray,
    fields: int,
    out: np.ndarray,
) -> None:
    white, effect = np.empty(residuals.shape[1]), np.empty(blocks.shape[1])
    for s in range(len(sizes)):
        size = sizes[s]
        white[:] = 0
        for i in range(size):
            for c in range(len(white)):
                white[c] += rows[s, i] * residuals[blocks[s, i], c]
        excess = -float(fields)
        for c in range(len(white)):
            excess += white[c] ** 2
        # The effect through the mean, by substitution forwards and then backwards.
        for i in range(size - 1):
            total = 0.0
            for c in range(len(white)):
                total += white[c] * residuals[blocks[s, i], c]
            for k in range(i):
                total -= factors[s, i, k] * effect[k]
            effect[i] = total * factors[s, i, i]
        effect[size - 1] = 0
        for i in range(size - 2, -1, -1):
            effect[i] *= factors[s, i, i]
            for k in range(i):
                effect[k] -= factors[s, i, k] * effect[i]
        for i in range(size):  # and that through the variance
            effect[i] += 0.5 * excess * rows[s, i]
        for i in range(size):
            out[lookup[s, i, i]] += effect[i] * rows[s, i]
            for k in range(i):
                out[lookup[s, i, k]] += effect[i] * rows[s, k] + effect[k] * rows[s, i]
