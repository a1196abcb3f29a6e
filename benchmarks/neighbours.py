"""Does the nearest-neighbour likelihood predict as the exact one does, on 400 real stations?

The stations are of the mountainous western United States. Each process is sampled under both
likelihoods, and each posterior predicts the estimates of 200 more stations among them.
"""

from dataclasses import replace

import joblib
import numpy as np

import bayestemp as bt
from bayestemp._fit.fitting import prepare
from bayestemp._fit.priors import likelihood_neighbours
from bayestemp._fit.settings import read_model
from bayestemp._gp.mixture import Mixture, thinned
from bayestemp._gp.process import Inputs, Process
from bayestemp._gp.sampling import SamplerSettings, sample_process
from benchmarks.calibration import some_places
from benchmarks.common import Rows, data

FITTED, HELD_OUT = 400, 200
_SAMPLER = SamplerSettings(chains=2, draws=100, tune=60, target_accept=0.85, retries=0)
_DRAWS = 40


def compare(process: Process, places: Inputs, neighbours: int, seed: int = 1) -> np.ndarray:
    """Fit the first stations, and predict the rest.

    Return the largest shift of a hyperparameter and the typical one of a prediction, each in exact
    posterior sds; the ratio of the predictions' sds; and each likelihood's coverage at 90%.
    """
    fitted = replace(process, values=process.values[:FITTED], noise=process.noise[:FITTED])
    stations, sequence = some_places(places, slice(FITTED)), np.random.SeedSequence(seed)
    exact, near = (
        sample_process(fitted, stations, n, _SAMPLER, sequence) for n in (None, neighbours)
    )
    (mean, sd), (moved, width) = (
        Mixture.stack(_predict(process, places, theta) for theta in thinned(chains, _DRAWS)).pool()
        for chains in (exact, near)
    )
    truth = process.values[FITTED:].T
    return np.array(
        [
            abs((near.pooled.mean(0) - exact.pooled.mean(0)) / exact.pooled.std(0)).max(),
            np.sqrt(np.mean(((moved - mean) / sd) ** 2)),
            np.mean(width / sd),
            np.mean(abs(truth - mean) < 1.645 * sd),
            np.mean(abs(truth - moved) < 1.645 * width),
        ]
    )


def _predict(process: Process, places: Inputs, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By exact kriging, as the fields are drawn whichever likelihood was sampled."""
    covariance = process.covariance(process.unpack(theta), places)
    towards = covariance[:FITTED, FITTED:]
    weights = np.linalg.solve(covariance[:FITTED, :FITTED], towards)
    variance = covariance.diagonal()[FITTED:] - (weights * towards).sum(0)
    return process.values[:FITTED].T @ weights, np.sqrt(variance)


def run() -> Rows:
    network = bt.read_network(data() / "conus/ushcn-1991-2020.nc")
    western = np.argsort(network.lon.values)[: FITTED + HELD_OUT]
    network = network.isel(station=western)
    climate = prepare(network, "terrain", data() / "conus/elevation.tif", (), 0).climates[0]
    order = np.random.default_rng(0).permutation(len(climate.stations.ids))
    places = some_places(climate.stations.inputs, order)
    neighbours = likelihood_neighbours(read_model("terrain")[1], FITTED)
    shuffled = (replace(p, values=p.values[order], noise=p.noise[order]) for p in climate.processes)
    found = joblib.Parallel(-1)(joblib.delayed(compare)(p, places, neighbours) for p in shuffled)
    hyper, shift, width, exact, near = np.transpose(found)
    yield (
        "processes, neighbours, stations predicted",
        f"{len(found)}, {neighbours}, {len(order) - FITTED}",
    )
    yield "predictions move, in their sds", f"{shift.mean():.3f}; at most {shift.max():.3f}"
    yield "their sds, over the exact ones", f"{width.min():.3f} to {width.max():.3f}"
    yield "90% intervals hold: exact, neighbours", f"{exact.mean():.1%}, {near.mean():.1%}"
    yield "the largest difference in one process", f"{100 * abs(exact - near).max():.1f} points"
    yield (
        "a process's worst hyperparameter moves, in posterior sds",
        f"median {np.median(hyper):.1f}; at most {hyper.max():.1f}",
    )
