import numpy as np
import pytest

import bayestemp as bt
from bayestemp._fit.fitting import prepare
from bayestemp._fit.priors import likelihood_neighbours
from bayestemp._fit.settings import read_model
from bayestemp._gp import stacks
from bayestemp._gp.density import Density
from bayestemp._gp.process import NUGGET_SD, RANGE, SD
from bayestemp._gp.sampling import SamplerSettings, sample_process, sampled_density
from benchmarks.neighbours import FITTED, HELD_OUT, compare
from tests.gp.made_up import places, process_on


def test_the_real_sampler_recovers_known_parameters():
    rng = np.random.default_rng(3)
    stations = places(60, rng, terrain=False)
    truth = np.array([0.8, np.log(45), 0.5, -0.3])  # each well away from its prior's centre
    process = process_on(stations, rng, fields=12, theta=truth)
    settings = SamplerSettings(chains=4, draws=200, tune=120, target_accept=0.85, retries=2)
    chains = sample_process(process, stations, None, settings, np.random.SeedSequence(1))
    mean, sd = chains.pooled.mean(0), chains.pooled.std(0)
    assert chains.mixed and not chains.diverging.any()
    assert (abs(mean - truth) < 3 * sd).all()
    assert (sd < 0.25 * process.prior_sd)[[SD, RANGE, NUGGET_SD]].all()

    # Importance sampling knows nothing of gradients or of PyMC.
    proposals = rng.multivariate_normal(mean, 2.5 * np.cov(chains.pooled.T), 3000)
    density, precision = Density(process, stations), np.linalg.inv(2.5 * np.cov(chains.pooled.T))
    logs = np.array([density.value_and_gradient(theta)[0] for theta in proposals])
    logs -= 0.5 * (((proposals - process.prior_mean) / process.prior_sd) ** 2).sum(1)
    logs += 0.5 * np.einsum("ni,ij,nj->n", proposals - mean, precision, proposals - mean)
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    assert (abs(weights @ proposals - mean) < 0.25 * sd).all()
    np.testing.assert_allclose(np.sqrt(weights @ (proposals - mean) ** 2), sd, rtol=0.2)


def test_a_fit_samples_the_model_that_users_inspect(country):
    """`fit` drives NUTS by hand, in other coordinates; plain `pm.sample` knows nothing of that."""
    pm, az = stacks.load("pymc"), stacks.load("arviz")
    climate = prepare(country.network, "terrain", country.dem, (), 0).climates[0]
    (process,) = (p for p in climate.processes if p.name == "tmin_annual_cycle")
    settings = SamplerSettings(chains=4, draws=300, tune=120, target_accept=0.85, retries=2)
    ours = sample_process(
        process, climate.stations.inputs, None, settings, np.random.SeedSequence(1)
    )
    with bt.pymc_model(country.network, process.name, dem=country.dem), stacks.quietly():
        options = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "progressbar": False}
        plain = pm.sample(500, tune=300, chains=2, cores=1, random_seed=1, **options)
    theirs = plain.posterior["theta"].values.reshape(-1, len(process.parameters))
    sd, ess = theirs.std(0), az.ess(plain, var_names=["theta"])["theta"].values
    error = sd * np.sqrt(1 / ess + 1 / ours.ess)
    assert (abs(ours.pooled.mean(0) - theirs.mean(0)) < 3.5 * error).all()
    np.testing.assert_allclose(ours.pooled.std(0), sd, rtol=0.2)
    np.testing.assert_allclose(np.corrcoef(ours.pooled.T), np.corrcoef(theirs.T), atol=0.2)
    assert (abs(process.prior_mean - theirs.mean(0)) > 10 * error).any()  # the data had a say


@pytest.mark.statistical
def test_on_400_stations_neighbours_predict_as_the_exact_likelihood_does():
    rng = np.random.default_rng(0)
    stations = places(FITTED + HELD_OUT, rng)
    # Height counts for five times what the prior expects.
    theta = np.array([0, np.log(200), 0, -1, 0, -1, 0.2])
    process = process_on(stations, rng, fields=3, theta=theta)
    neighbours = likelihood_neighbours(read_model("terrain")[1], FITTED)
    hyper, shift, width, exact, near = compare(process, stations, neighbours)
    assert hyper < 1 and shift < 0.05 and abs(width - 1) < 0.02 and abs(exact - near) < 0.01


def test_neighbours_are_the_nearest_in_the_process_own_metric():
    rng = np.random.default_rng(0)
    stations, theta = places(200, rng), np.array([0, np.log(400), 0, -2, -1, -1, 0])
    process = process_on(stations, rng, fields=4, theta=theta)
    exact, own, priors = (
        density.value_and_gradient(theta)[0]
        for density in (
            Density(process, stations),
            sampled_density(process, stations, 8),
            Density(process, stations, 8),
        )
    )
    assert abs(exact - own) < 0.5 * abs(exact - priors)
