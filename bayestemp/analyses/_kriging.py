"""The mean and sd, as (field, station), of stations' estimates given other stations' estimates.

These differ from the fields at the same places: an estimate has its own sampling error, and shares
with all the others the error that comes of having seen the same years.
"""

from dataclasses import astuple, replace

import numpy as np
from scipy import linalg

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.threads import one_blas_thread
from bayestemp._gp.mixture import Mixture, left_out_errors, thinned
from bayestemp._gp.process import Inputs, Process

_DRAWS = 50  # of θ; each costs a factorisation, and only a mean and an sd are needed


def leave_one_out(climate: ClimatePosterior) -> tuple[np.ndarray, np.ndarray]:
    """Predict every station from the rest, under the hyperparameters fitted to all."""
    found = []
    with one_blas_thread():
        for process, chains in zip(climate.processes, climate.chains, strict=True):
            errors = left_out_errors(climate.density(process), thinned(chains, _DRAWS))
            found.append(process.scale[:, None] * errors.pool())
    error, sd = np.concatenate(found, 1)
    return climate.stations.estimates - error, sd


def predict_unseen(
    climate: ClimatePosterior, chosen: list[int], without: ClimatePosterior
) -> tuple[np.ndarray, np.ndarray]:
    """Predict some stations of `climate` from a fit that never saw them."""
    new = without.inputs(climate.stations.points[np.array(chosen)])
    pairs = zip(astuple(without.stations.inputs), astuple(new), strict=True)
    together, found = Inputs(*map(np.concatenate, pairs)), []
    for whole, process, chains in zip(
        climate.processes, without.processes, without.chains, strict=True
    ):
        new_noise = whole.noise[chosen] * np.mean((whole.scale / process.scale) ** 2)
        joint = replace(process, noise=np.append(process.noise, new_noise))
        mixture = Mixture.stack(_krige(joint, theta, together) for theta in thinned(chains, _DRAWS))
        departure, sd = process.scale[:, None] * mixture.pool()
        found.append([(new.design @ process.slope_mean).T + departure, sd])
    mean, sd = np.concatenate(found, 1)
    return mean, sd


def _krige(process: Process, theta: np.ndarray, stations: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """Return the scaled mean and sd of the last stations, for which the process has no values."""
    covariance, seen = process.covariance(process.unpack(theta), stations), len(process.values)
    across = covariance[:seen, seen:]
    weights = linalg.cho_solve(linalg.cho_factor(covariance[:seen, :seen]), across)
    variance = covariance.diagonal()[seen:] - (weights * across).sum(0)
    return process.values.T @ weights, np.sqrt(variance)
