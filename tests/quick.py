"""Fits with the real sampler but short chains, for tests of everything but convergence."""

import warnings
from dataclasses import replace

import bayestemp as bt

SHORT_CHAINS = {"chains": 2, "draws": 25, "tune": 20, "retries": 0}


def quick_fit(network, model="terrain", *, settings=None, seed=1, **options):
    model = {"extends": model, "sampler": SHORT_CHAINS, **(settings or {})}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The sampler did not converge")
        return bt.fit(network, model, seed=seed, workers=1, **options)


def with_climate(fit, **changes):
    """The same fit, but for these members of its `ClimatePosterior`."""
    contents = fit._contents
    return bt.Fit(replace(contents, climate=replace(contents.climate, **changes)))
