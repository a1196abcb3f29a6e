"""Fits with the real sampler but short chains, for tests of everything but convergence."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import bayestemp as bt
from bayestemp._fit import chains
from bayestemp._gp.nuts import STATISTICS
from bayestemp._gp.sampling import Chains

SHORT_CHAINS = {"chains": 2, "draws": 25, "tune": 20, "retries": 0}


def quick_fit(network, model="terrain", *, settings=None, seed=1, **options):
    model = {"extends": model, "sampler": SHORT_CHAINS, **(settings or {})}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The sampler did not converge")
        return bt.fit(network, model, seed=seed, workers=1, **options)


def unsampled_fit(network, model="terrain", **options):
    """A fit whose hyperparameters stay at their prior means, for tests of the rest."""

    def stay(process, *_):
        theta, each = np.tile(process.prior_mean, (2, 10, 1)), np.ones(len(process.parameters))
        return Chains(theta, np.zeros((2, 10, len(STATISTICS))), each, 0 * each)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chains, "sample_process", stay)
        return quick_fit(network, model, **options)


def with_climate(fit, **changes):
    """The same fit, but for these members of its `ClimatePosterior`."""
    contents = fit._contents
    return bt.Fit(replace(contents, climate=replace(contents.climate, **changes)))
