"""Synthetic processes, and their covariance written out with SciPy's Bessel function."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from bayestemp._gp.matern import exact_correlation
from bayestemp._gp.process import Inputs, Process

PARAMETERS = ["variance", "range", "smoothness", "nugget"]
TERRAIN = ["range_in_elevation", "shrinkage", "roughness_effect"]


def places(count, rng, terrain=True):
    position = np.c_[rng.uniform(0, 400, (count, 2)), np.full(count, 6000.0)]
    covariates = rng.normal(size=(count, 3 * terrain))
    design = np.c_[np.ones(count), covariates]
    return Inputs(position, covariates[:, :1], design, covariates[:, 2:].sum(1))


def literal_covariance(process, theta, a, b):
    """Of the field itself, without the stations' errors."""
    h = process.unpack(theta)
    scaled = cdist(a.coordinates / h.ranges, b.coordinates / h.ranges)
    near = exact_correlation(cdist(a.position, b.position) / process.nugget_range, 1.5)
    rough = np.exp(h.roughness_effect * (a.roughness[:, None] + b.roughness))
    slopes = np.where(np.isnan(process.slope_sd), h.shrinkage, process.slope_sd) ** 2
    smooth = h.sd**2 * exact_correlation(scaled, h.smoothness)
    return smooth + h.nugget_sd**2 * rough * near + (a.design * slopes) @ b.design.T


def literal_station_covariance(process, theta, stations):
    errors = np.diag(process.noise) + process.shared_error**2
    return literal_covariance(process, theta, stations, stations) + errors


def process_on(stations, rng, fields=1, theta=None, name="made_up"):
    """A process whose values are drawn from the model at `theta`."""
    terrain, count = bool(stations.axes.size), len(stations.position)
    size = 7 if terrain else 4
    process = Process(
        name=name,
        fields=[f"{name}{i}" for i in range(fields)],
        parameters=(PARAMETERS + TERRAIN)[:size],
        prior_mean=np.array([0, np.log(100), 0, -1, 1, -1, 0.0])[:size],
        prior_sd=np.array([0.8, 1, 1.2, 0.8, 1, 1, 0.4])[:size],
        smoothness_limits=[0.5, 4.5],
        nugget_range=1.5,
        unit=1.0,
        scale=np.ones(fields),
        slope_mean=np.zeros((stations.design.shape[1], fields)),
        slope_sd=np.array([5, 2, np.nan, np.nan])[: stations.design.shape[1]],
        values=np.zeros((count, fields)),
        noise=rng.uniform(0.01, 0.05, count),
        shared_error=0.1,
    )
    covariance = literal_station_covariance(
        process, process.prior_mean if theta is None else theta, stations
    )
    return replace(
        process, values=np.linalg.cholesky(covariance) @ rng.normal(size=(count, fields))
    )
