import numpy as np
import pytest
from scipy import optimize, stats

from bayestemp._gp import stacks
from bayestemp._gp.density import Density
from bayestemp._gp.process import NUGGET_SD, RANGE, SD
from tests.gp.made_up import literal_station_covariance, places, process_on


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("neighbours", [None, 29])
def test_density_and_gradient_match_a_literal_normal(seed, neighbours):
    rng = np.random.default_rng(seed)
    stations = places(30, rng, terrain=seed % 2)
    stations.position[1] = stations.position[0]  # twins
    stations.position[3] = stations.position[2] + 0.5
    process = process_on(stations, rng, fields=1 + seed % 3)
    theta = rng.normal(process.prior_mean, process.prior_sd / 2)

    def literal(theta):
        covariance = literal_station_covariance(process, theta, stations)
        return stats.multivariate_normal(cov=covariance).logpdf(process.values.T).sum()

    value, gradient = Density(process, stations, neighbours).value_and_gradient(theta)
    slopes = [(literal(theta + e) - literal(theta - e)) / 2e-5 for e in 1e-5 * np.eye(len(theta))]
    # The literal form has no jitter, which is a millionth of the variance.
    assert value == pytest.approx(literal(theta), abs=2e-3)
    np.testing.assert_allclose(gradient, slopes, atol=3e-3, rtol=1e-3)
    dense = stats.multivariate_normal(cov=process.covariance(process.unpack(theta), stations))
    assert value == pytest.approx(dense.logpdf(process.values.T).sum(), abs=1e-8)


def test_density_and_gradient_match_pymcs_own_gp():
    pm, pt = stacks.load("pymc"), stacks.load("pytensor.tensor")
    rng = np.random.default_rng(0)
    stations = places(25, rng, terrain=False)
    process = process_on(stations, rng)
    with pm.Model() as model:
        sd, length, nugget = (pt.exp(pm.Flat(name)) for name in "abc")
        kernel = sd**2 * pm.gp.cov.Matern32(2, length) + pm.gp.cov.Constant(25 + 0.1**2)
        kernel += nugget**2 * pm.gp.cov.Matern32(2, 1.5)
        pm.gp.Marginal(cov_func=kernel).marginal_likelihood(
            "y", stations.position[:, :2], process.values[:, 0], sigma=np.sqrt(process.noise)
        )
    mode = stacks.load("pytensor.compile.mode").Mode(linker="py", optimizer="fast_compile")
    with stacks.quietly():
        theirs = model.compile_fn([model.logp(), model.dlogp()], mode=mode)
    value, gradient = theirs({"a": 0.2, "b": 4.4, "c": -0.8})
    ours = Density(process, stations).value_and_gradient(np.array([0.2, 4.4, 0, -0.8]))  # ν = 3/2
    assert ours[0] == pytest.approx(value, abs=1e-3)
    np.testing.assert_allclose(ours[1][[SD, RANGE, NUGGET_SD]], gradient, atol=2e-3)


def laplace(density):
    """The posterior's mode, and its standard deviations by the curvature there."""
    mean, sd = density.process.prior_mean, density.process.prior_sd

    def cost(theta):
        value, gradient = density.value_and_gradient(theta)
        return 0.5 * np.sum(((theta - mean) / sd) ** 2) - value, (theta - mean) / sd**2 - gradient

    mode = optimize.minimize(cost, mean, jac=True, method="L-BFGS-B").x
    curvature = optimize.approx_fprime(mode, lambda theta: cost(theta)[1], 1e-4)
    return mode, np.sqrt(np.linalg.inv(curvature).diagonal())


def test_nearest_neighbours_lead_to_the_exact_posterior():
    rng = np.random.default_rng(1)
    stations = places(400, rng)
    process = process_on(stations, rng)
    exact, near = Density(process, stations), Density(process, stations, 20)
    thetas = rng.normal(process.prior_mean, 0.15, (12, 7))
    values = np.array([[d.value_and_gradient(t)[0] for t in thetas] for d in (exact, near)])
    assert np.std(values[0] - values[1]) < 0.15 * np.std(values[0])
    (mode, sd), (moved, width), (poor, _) = map(
        laplace, (exact, near, Density(process, stations, 2))
    )
    assert abs((moved - mode) / sd).max() < 1 < abs((poor - mode) / sd).max()
    np.testing.assert_allclose(width, sd, rtol=0.25)
    a, b = (d.conditionals(process.prior_mean) for d in (exact, near))
    assert np.sqrt(np.mean((a.error - b.error) ** 2)) < 0.2 * a.error.std()
    np.testing.assert_allclose(b.sd, a.sd, rtol=0.1)
    steps = 1e-5 * np.eye(7)
    slopes = [[near.value_and_gradient(thetas[0] + s * e)[0] for e in steps] for s in (1, -1)]
    expected = np.subtract(*slopes) / 2e-5
    np.testing.assert_allclose(near.value_and_gradient(thetas[0])[1], expected, atol=1e-4)
