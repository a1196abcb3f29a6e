"""Fitting Colorado, beside the textbook way: one pm.gp.Marginal per field and pm.sample."""

import logging
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits

import bayestemp as bt
from bayestemp._gp import stacks
from benchmarks.common import Rows, colorado_fit, fit_colorado, sampler_figures

_TEXTBOOK_FIELD = "tmin_intercept"


def run() -> Rows:
    costs = {}
    for model in ("terrain", "paper"):
        with tempfile.TemporaryDirectory() as empty:
            caches = dict.fromkeys(["NUMBA_CACHE_DIR", "PYTHONPYCACHEPREFIX"], empty)
            caches["PYTENSOR_FLAGS"] = f"base_compiledir={empty}"
            first, costs[model] = (fit_colorado(model, **caches) for _ in range(2))
        figures = sampler_figures(bt.load(colorado_fit(model)))
        yield f"{model}, the first time", str(first)
        yield model, f"{costs[model]}; {figures}"
    fit = bt.load(colorado_fit("paper"))
    ours = sum(chains.ess.min() for chains in fit._parts.chains) / costs["paper"].seconds
    theirs = _textbook_rate(fit)
    yield "effective draws of a field per second: paper, whole command", f"{ours:.0f}"
    yield f"the same, textbook ({_TEXTBOOK_FIELD}, ν = 3/2, compiled before)", f"{theirs:.1f}"
    yield "ratio", f"{ours / theirs:.1f}"


def _textbook_rate(fit: bt.Fit) -> float:
    pm, az = stacks.load("pymc"), stacks.load("arviz")
    logging.getLogger("pymc").setLevel(logging.ERROR)
    process = next(p for p in fit._parts.processes if p.name == _TEXTBOOK_FIELD)
    position = fit._parts.stations.inputs.position
    # Left alone, the two chains' BLAS threads fight over the cores, which would flatter us.
    with pm.Model(), stacks.quietly(), threadpool_limits(1):
        sd, length, nugget = (
            pm.LogNormal(process.parameters[i], process.prior_mean[i], process.prior_sd[i])
            for i in (0, 1, 3)
        )
        mean = pm.gp.mean.Constant(pm.Normal("mean", 0, process.slope_sd[0]))
        gp = pm.gp.Marginal(mean_func=mean, cov_func=sd**2 * pm.gp.cov.Matern32(3, length))
        noise = pm.math.sqrt(nugget**2 + process.noise)
        gp.marginal_likelihood("y", position - position.mean(0), process.values[:, 0], sigma=noise)
        quiet = {"progressbar": False, "compute_convergence_checks": False, "random_seed": 1}
        pm.sample(draws=2, tune=2, chains=1, **quiet)
        start = time.perf_counter()
        trace = pm.sample(cores=2, **quiet)  # two cores, as ours has
        elapsed = time.perf_counter() - start
    ess = az.ess(trace)
    return float(np.min([ess[name] for name in ess.data_vars])) / elapsed
