"""The variance of a blend of stations, from the seasonal covariance of their free run."""

import numpy as np

from bayestemp._core.compiled import compiled


def plain_blend_variance(
    covariance: np.ndarray, stations: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return wᵀ C w as (variable, harmonic, place), by the arrays of a `Kriging`."""
    among = covariance[:, stations[:, :, None], stations[:, None, :]]
    return np.einsum("vpi,vpijh,vpj->vhp", weights, among, weights)


@compiled
def blend_variance(covariance: np.ndarray, stations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    out = np.zeros((len(covariance), covariance.shape[3], len(stations)))
    total = np.empty(covariance.shape[3])
    for v in range(len(covariance)):
        for p in range(len(stations)):
            total[:] = 0
            for i in range(stations.shape[1]):
                for j in range(i + 1):  # the lower triangle, counted twice off the diagonal
                    weight = weights[v, p, i] * weights[v, p, j] * (1 + (j < i))
                    for h in range(len(total)):
                        total[h] += weight * covariance[v, stations[p, i], stations[p, j], h]
            out[v, :, p] = total
    return out
