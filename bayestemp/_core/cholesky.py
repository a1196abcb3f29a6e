"""Cholesky's factors of many small matrices at once.

One such matrix is too small for a processor's vectors, so `LANES` of them go side by side: arrays
are (tile, ..., lane). Each matrix gets the same bits whatever its company.
"""

import numpy as np

from bayestemp._core.compiled import compiled

LANES = 64


def in_lanes(values: np.ndarray) -> np.ndarray:
    """Turn (item, ...) into (tile, ..., lane), filling the last tile with the last item."""
    padded = values[np.minimum(np.arange(len(values) + -len(values) % LANES), len(values) - 1)]
    return np.ascontiguousarray(np.moveaxis(padded.reshape(-1, LANES, *values.shape[1:]), 1, -1))


def from_lanes(values: np.ndarray, count: int) -> np.ndarray:
    return np.moveaxis(values, -1, 1).reshape(-1, *values.shape[1:-1])[:count]


def plain_factorise(matrices: np.ndarray) -> np.ndarray:
    """Overwrite the lower triangles (tile, i, j, lane) with L, its diagonal as reciprocals.

    Return the last rows of L⁻¹ as (tile, j, lane), which are not finite where there is no L. With
    σ² the variance of a matrix's last variable given the others, and w its weights on them, that
    row is (−w, 1) / σ.
    """
    lower = np.linalg.cholesky(np.moveaxis(matrices, -1, 1))
    rows, diagonal = np.linalg.inv(lower)[..., -1, :], np.eye(matrices.shape[1], dtype=bool)
    lower[..., diagonal] **= -1
    matrices[...] = np.moveaxis(lower, 1, -1)
    return np.moveaxis(rows, 1, -1)


@compiled
def factorise(matrices: np.ndarray) -> np.ndarray:
    tiles, size, _, lanes = matrices.shape
    rows, total = np.empty((tiles, size, lanes)), np.empty(lanes)
    for tile in range(tiles):
        lower, row = matrices[tile], rows[tile]
        for i in range(size):
            for j in range(i + 1):
                for s in range(lanes):
                    total[s] = lower[i, j, s]
                for k in range(j):
                    for s in range(lanes):
                        total[s] -= lower[i, k, s] * lower[j, k, s]
                for s in range(lanes):
                    lower[i, j, s] = total[s] * lower[j, j, s] if j < i else 1 / np.sqrt(total[s])
        for j in range(size - 1, -1, -1):  # solve Lᵀ row = (0, …, 0, 1)
            total[:] = j == size - 1
            for i in range(j + 1, size):
                for s in range(lanes):
                    total[s] -= lower[i, j, s] * row[i, s]
            for s in range(lanes):
                row[j, s] = total[s] * lower[j, j, s]
    return rows
