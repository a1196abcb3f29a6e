"""Linear algebra behind the density: exact, or nearest-neighbour (Vecchia) for large networks.

A solver names the pairs of stations whose covariance it needs. From those it makes a whitener W,
with WᵀW the inverse covariance, and the sensitivity of the log density to each pair.
"""

from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from bayestemp._core.compiled import compiled_reordering


class Solver(Protocol):
    first: np.ndarray
    second: np.ndarray

    def whitener(self, covariance: np.ndarray) -> Any:
        """Return W, triangular up to a reordering. Raises LinAlgError if there is none."""

    def sensitivity(self, residuals: np.ndarray, fields: int) -> np.ndarray:
        """Differentiate `fields` · log|W| − ‖W residuals‖² / 2 by each pair, at the last W."""


class ExactSolver:
    def __init__(self, stations: int) -> None:
        self.first, self.second = np.tril_indices(stations)
        self._flat = self.first + self.second * stations
        self._share = np.where(self.first == self.second, 0.5, 1.0)
        self._size = stations

    def whitener(self, covariance: np.ndarray) -> np.ndarray:
        matrix = np.zeros(self._size**2)
        matrix[self._flat] = covariance
        square = matrix.reshape(self._size, -1).T
        lower, failed = lapack.dpotrf(square, lower=True, clean=False, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        self._whitener = lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
        return self._whitener

    def sensitivity(self, residuals: np.ndarray, fields: int) -> np.ndarray:
        precision = self._whitener.T @ self._whitener
        solved = precision @ residuals
        return (solved @ solved.T - fields * precision).take(self._flat) * self._share


class VecchiaSolver:
    """Conditions each station on its nearest predecessors in a farthest-first order."""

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
        if not _factor_blocks(covariance, self._lookup, self._sizes, self._factors, self._rows):
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        return sparse.csr_array((self._rows[self._used], *self._pattern), copy=True)

    def sensitivity(self, residuals: np.ndarray, fields: int) -> np.ndarray:
        out = np.zeros(len(self.first))
        blocks = (self._blocks, self._lookup, self._sizes, self._factors, self._rows)
        _block_sensitivity(*blocks, np.ascontiguousarray(residuals), fields, out)
        return out


def _conditioning_sets(distance: np.ndarray, neighbours: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each station's predecessors followed by itself, padded, and how many those are."""
    count = len(distance)
    blocks = np.repeat(np.arange(count)[:, None], neighbours + 1, 1)
    sizes = np.ones(count, int)
    order = [int(distance.sum(1).argmin())]
    gap = np.full(count, np.inf)
    for _ in range(count - 1):
        gap = np.minimum(gap, distance[order[-1]])
        gap[order[-1]] = -1
        station, earlier = int(gap.argmax()), np.array(order)
        nearest = earlier[np.argsort(distance[station, earlier], kind="stable")[:neighbours]]
        blocks[station, : len(nearest)], sizes[station] = nearest, len(nearest) + 1
        order.append(station)
    return blocks, sizes


@compiled_reordering
def _factor_blocks(
    covariance: np.ndarray,
    lookup: np.ndarray,
    sizes: np.ndarray,
    factors: np.ndarray,
    rows: np.ndarray,
) -> bool:
    """Factor each block, keeping reciprocals on the diagonal, and find its row of W."""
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
        for i in range(size):
            rows[s, i] = i == size - 1
        for i in range(size - 1, -1, -1):
            rows[s, i] *= factors[s, i, i]
            for k in range(i):
                rows[s, k] -= factors[s, i, k] * rows[s, i]
    return True


@compiled_reordering
def _block_sensitivity(
    blocks: np.ndarray,
    lookup: np.ndarray,
    sizes: np.ndarray,
    factors: np.ndarray,
    rows: np.ndarray,
    residuals: np.ndarray,
    fields: int,
    out: np.ndarray,
) -> None:
    white, v = np.empty(residuals.shape[1]), np.empty(blocks.shape[1])
    for s in range(len(sizes)):
        size = sizes[s]
        white[:] = 0
        for i in range(size):
            for c in range(len(white)):
                white[c] += rows[s, i] * residuals[blocks[s, i], c]
        excess = -float(fields)
        for c in range(len(white)):
            excess += white[c] ** 2
        # v solves the neighbours' own system for their residuals, weighted by `white`.
        for i in range(size - 1):
            total = 0.0
            for c in range(len(white)):
                total += white[c] * residuals[blocks[s, i], c]
            for k in range(i):
                total -= factors[s, i, k] * v[k]
            v[i] = total * factors[s, i, i]
        v[size - 1] = 0
        for i in range(size - 2, -1, -1):
            v[i] *= factors[s, i, i]
            for k in range(i):
                v[k] -= factors[s, i, k] * v[i]
        for i in range(size):
            v[i] += 0.5 * excess * rows[s, i]
        for i in range(size):
            out[lookup[s, i, i]] += v[i] * rows[s, i]
            for k in range(i):
                out[lookup[s, i, k]] += v[i] * rows[s, k] + v[k] * rows[s, i]
