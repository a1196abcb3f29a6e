"""The variance of a blend of stations, from the seasonal covariance of their free run."""

import numpy as np

from bayestemp._core.compiled import compiled_reordering


def plain_blend_variance(
    covariance: np.ndarray, stations: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return wᵀ C w as (variable, harmonic, place), by the arrays of a `Kriging`."""
    among = covariance[:, stations[:, :, None], stations[:, None, :]]
    return np.einsum("vpi,vpijh,vpj->vhp", weights, among, weights)


@compiled_reordering  # each place's sum is done whole
def blend_variance(covariance: np.ndarray, stations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    variables, count, _, harmonics = covariance.shape
    out, size = np.empty((variables, harmonics, len(stations))), stations.shape[1]
    pairs = size * (size + 1) // 2  # the lower triangle, counted twice off the diagonal
    starts, products = np.empty(pairs, np.uint64), np.empty(pairs)
    for v in range(variables):
        table = covariance[v].ravel()
        for p in range(len(stations)):
            pair = 0
            for i in range(size):
                for j in range(i + 1):
                    starts[pair] = (stations[p, i] * count + stations[p, j]) * harmonics
                    products[pair] = weights[v, p, i] * weights[v, p, j] * (1 + (j < i))
                    pair += 1
            for h in range(harmonics):
                total = 0.0
                for pair in range(pairs):
                    total += products[pair] * table[starts[pair] + np.uint64(h)]
                out[v, h, p] = total
    return out
