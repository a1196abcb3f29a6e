"""Fitting Colorado, beside the textbook way: one pm.gp.Marginal per field and pm.sample."""

import logging
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits

import bayestemp as bt
from bayestemp._gp import stacks
from bayestemp._gp.process import Process
from benchmarks.common import Rows, colorado_fit, fit_colorado, sampler_figures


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
    ours = sum(chains.ess.min() for chains in fit._contents.climate.chains) / costs["paper"].seconds
    position = fit._contents.climate.stations.inputs.position
    _textbook(
        fit._contents.climate.processes[0], position, draws=9, tune=9
    )  # fills the compiler's cache
    ess, elapsed = np.array(
        [_textbook(process, position) for process in fit._contents.climate.processes]
    ).T
    theirs, rates = ess.sum() / elapsed.sum(), ess / elapsed
    yield "effective draws of a field per second: paper, whole command", f"{ours:.0f}"
    yield (
        "the same, textbook (ν = 3/2, pm.sample alone, compiled before)",
        f"{theirs:.1f} in {elapsed.sum():.0f} s; {rates.min():.1f} to {rates.max():.1f} by field",
    )
    yield "ratio", f"{ours / theirs:.1f}"


def _textbook(process: Process, position: np.ndarray, **lengths: int) -> tuple[float, float]:
    """Return the least effective sample size of a field's parameters, and the seconds it took."""
    pm, az = stacks.load("pymc"), stacks.load("arviz")
    logging.getLogger("pymc").setLevel(logging.ERROR)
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
        start = time.perf_counter()
        trace = pm.sample(cores=2, **quiet, **lengths)  # two cores, as ours has
        elapsed = time.perf_counter() - start
    ess = az.ess(trace)
    return float(np.min([ess[name] for name in ess.data_vars])), elapsed
