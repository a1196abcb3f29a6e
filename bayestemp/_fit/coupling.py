"""How strongly to correlate the random numbers that drive different fields."""

from collections.abc import Iterable

import numpy as np

from bayestemp._climate.estimates import correlation_of
from bayestemp._gp.density import Density
from bayestemp._gp.sampling import Chains

_SAMPLES = 40


def driving_correlation(densities: Iterable[Density], chains: list[Chains]) -> np.ndarray:
    """Aim at the correlation that the fields' errors have when a station is left out.

    Two fields can only be as alike as their kernels: one that is mostly nugget cannot follow one
    that is mostly smooth. The drivers are correlated more strongly to make up for that.
    """
    errors, mixes = [], []
    for density, samples in zip(densities, chains, strict=True):
        thetas = samples.pooled[:: max(len(samples.pooled) // _SAMPLES, 1)]
        left_out = [density.conditionals(theta) for theta in thetas]
        errors.append(np.mean([c.error.T / c.sd for c in left_out], 0))
        nugget = np.array([density.process.unpack(theta).nugget_sd for theta in thetas])
        share = np.minimum(nugget / [np.median(c.sd) for c in left_out], 1) ** 2
        mixes += [np.sqrt([share, 1 - share]).mean(1)] * len(errors[-1])
    likeness = np.array(mixes) @ np.array(mixes).T
    np.fill_diagonal(likeness, 1)
    values, vectors = np.linalg.eigh(correlation_of(np.vstack(errors), 0) / likeness.clip(0.5))
    return correlation_of(vectors * np.sqrt(values.clip(0)), 0.1 / errors[0].shape[1])
