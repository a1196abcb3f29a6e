"""How strongly to correlate the random numbers that drive different fields."""

from collections.abc import Iterable

import numpy as np

from bayestemp._climate.estimates import correlation_of
from bayestemp._gp.density import Density
from bayestemp._gp.mixture import left_out_errors, thinned
from bayestemp._gp.sampling import Chains

_DRAWS = 40  # of θ; each costs a factorisation, and only means over them are needed
_LEAST_LIKENESS = 0.5  # so that making up for unlike kernels at most doubles a correlation
# Towards independence, divided by the number of stations: just enough for a Cholesky factor, also
# when fields outnumber stations.
_SHRINKAGE = 0.1


def driving_correlation(densities: Iterable[Density], chains: list[Chains]) -> np.ndarray:
    """Aim at the correlation that the fields' errors have when a station is left out.

    Two fields can only be as alike as their kernels: one that is mostly nugget cannot follow one
    that is mostly smooth. The drivers are correlated more strongly to make up for that.
    """
    errors, compositions = [], []
    for density, own_chains in zip(densities, chains, strict=True):
        thetas = thinned(own_chains, _DRAWS)
        left_out = left_out_errors(density, thetas)
        errors.append(left_out.z.mean(0))
        nugget_sd = np.array([density.process.unpack(theta).nugget_sd for theta in thetas])
        nugget_share = np.minimum(nugget_sd / np.median(left_out.sd, (1, 2)), 1) ** 2  # (draw,)
        composition = np.sqrt([nugget_share, 1 - nugget_share]).mean(1)
        compositions += [composition] * len(density.process.fields)
    z = np.vstack(errors)  # (field, station)

    # The correlation that two fields would have if their drivers were the same.
    likeness = np.array(compositions) @ np.array(compositions).T
    np.fill_diagonal(likeness, 1)
    wanted = correlation_of(z, 0) / likeness.clip(_LEAST_LIKENESS)
    # That need not be a correlation matrix, so drop its negative eigenvalues.
    eigenvalues, eigenvectors = np.linalg.eigh(wanted)
    root = eigenvectors * np.sqrt(eigenvalues.clip(0))
    return correlation_of(root, _SHRINKAGE / z.shape[1])
