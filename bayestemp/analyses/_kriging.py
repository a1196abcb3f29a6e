"""The mean and sd, as (field, station), of stations' estimates given other stations' estimates.

These differ from the fields at the same places: an estimate has its own sampling error, and shares
with all the others the error that comes of having seen the same years.
"""

from dataclasses import astuple, replace

import numpy as np
from scipy import linalg

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.threads import one_blas_thread
from bayestemp._gp.process import Inputs
from bayestemp._gp.sampling import Chains

_HYPERPARAMETER_DRAWS = 50


def _thinned(chains: Chains) -> np.ndarray:
    return chains.pooled[:: max(len(chains.pooled) // _HYPERPARAMETER_DRAWS, 1)]


def _mixture(
    draws: list[tuple[np.ndarray, np.ndarray]], scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pool each draw's scaled mean (station, field) and variance (station,)."""
    means, variances = (np.array(part) for part in zip(*draws, strict=True))
    sd = np.sqrt(variances.mean(0)[:, None] + means.var(0))
    return (scale * means.mean(0)).T, (scale * sd).T


def leave_one_out(climate: ClimatePosterior) -> tuple[np.ndarray, np.ndarray]:
    """Predict every station from the rest, under the hyperparameters fitted to all."""
    found = []
    with one_blas_thread():
        for process, chains in zip(climate.processes, climate.chains, strict=True):
            draws = map(climate.density(process).conditionals, _thinned(chains))
            found.append(_mixture([(draw.error, draw.sd**2) for draw in draws], process.scale))
    error, sd = map(np.vstack, zip(*found, strict=True))
    return climate.stations.estimates - error, sd


def predict_unseen(
    climate: ClimatePosterior, chosen: list[int], without: ClimatePosterior
) -> tuple[np.ndarray, np.ndarray]:
    """Predict some stations of `climate` from a fit that never saw them."""
    new, seen = (
        without.inputs(climate.stations.points[np.array(chosen)]),
        len(without.stations.ids),
    )
    pairs = zip(astuple(without.stations.inputs), astuple(new), strict=True)
    together, found = Inputs(*map(np.concatenate, pairs)), []
    for whole, process, chains in zip(
        climate.processes, without.processes, without.chains, strict=True
    ):
        noise = whole.noise[chosen] * np.mean((whole.scale / process.scale) ** 2)
        joint, draws = replace(process, noise=np.append(process.noise, noise)), []
        prior = new.design @ process.slope_mean / process.scale
        for theta in _thinned(chains):
            covariance = joint.covariance(process.unpack(theta), together)
            across = covariance[:seen, seen:]
            weights = linalg.cho_solve(linalg.cho_factor(covariance[:seen, :seen]), across)
            variance = covariance.diagonal()[seen:] - (weights * across).sum(0)
            draws.append((prior + weights.T @ process.values, variance))
        found.append(_mixture(draws, process.scale))
    mean, sd = map(np.vstack, zip(*found, strict=True))
    return mean, sd
