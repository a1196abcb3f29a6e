import pickle

import numpy as np
import pytest

from bayestemp._gp.density import Density
from bayestemp._gp.pymc_model import LogDensity, build_model, sampling_model
from bayestemp._gp.reparameterisation import Reparameterised
from tests.gp.made_up import places, process_on


@pytest.fixture(params=[False, True], ids=["plain", "terrain"])
def case(request):
    rng = np.random.default_rng(0)
    stations = places(25, rng, terrain=request.param)
    process = process_on(stations, rng, fields=2)
    thetas = rng.normal(process.prior_mean, 1.5 * process.prior_sd, (5, len(process.prior_sd)))
    return Density(process, stations), thetas


def differences(function, x):
    steps = 1e-5 * np.eye(len(x))
    return np.array([function(x + step) - function(x - step) for step in steps]) / 2e-5


def test_the_change_is_one_to_one_and_keeps_volume(case):
    posterior = Reparameterised(case[0])
    for theta in case[1]:
        phi = posterior.phi(theta)
        np.testing.assert_allclose(posterior.theta(phi), theta, atol=1e-12)
        assert np.linalg.det(differences(posterior.theta, phi)) == pytest.approx(1, abs=1e-6)


def test_the_sampled_model_is_the_one_that_users_can_inspect(case):
    density, posterior = case[0], Reparameterised(case[0])
    shown = build_model(density, list(map(str, range(25)))).compile_logp(mode="FAST_COMPILE")
    model = sampling_model(posterior)
    logp, dlogp = model.compile_logp(mode="FAST_COMPILE"), model.compile_dlogp(mode="FAST_COMPILE")
    for theta in case[1]:
        phi = posterior.phi(theta)
        assert logp({"phi": phi}) == pytest.approx(shown({"theta": theta}), rel=1e-9)
        expected = differences(lambda x: shown({"theta": posterior.theta(x)}), phi)
        np.testing.assert_allclose(dlogp({"phi": phi}), expected, rtol=1e-4, atol=1e-5)


def test_a_recent_point_is_not_evaluated_again_even_in_another_process(case):
    density, thetas = case
    op, first, again = LogDensity(density), [[None], [None]], [[None], [None]]
    op.perform(None, [thetas[0]], first)
    op.perform(None, [thetas[1]], again)
    sent = pickle.loads(pickle.dumps(op))  # as `pm.sample` does with several cores
    sent.density = None
    sent.perform(None, [thetas[0]], again)
    np.testing.assert_equal(again, first)
