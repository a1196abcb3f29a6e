import pickle
from unittest.mock import Mock

import numpy as np
import pytest

from bayestemp._gp.density import Density
from bayestemp._gp.nuts import STATISTICS, Nuts, points_of, statistics_of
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


def test_the_op_can_be_pickled_and_evaluates_a_recent_point_once(case):
    density, thetas = case
    op = pickle.loads(pickle.dumps(LogDensity(density)))  # as `pm.sample` does with several cores
    op.density.value_and_gradient = evaluate = Mock(wraps=op.density.value_and_gradient)
    for theta in thetas[[0, 1, 0]]:
        value, gradient = outputs = [[None], [None]]
        op.perform(None, [theta], outputs)
        np.testing.assert_equal((*value, *gradient), density.value_and_gradient(theta))
    assert evaluate.call_count == 2


def test_nuts_is_given_the_models_own_density(case):
    posterior = Reparameterised(case[0])
    nuts = Nuts(posterior, np.random.default_rng(0))
    nuts.tune(posterior.phi(case[0].process.prior_mean), 0.1 * np.eye(len(case[1][0])), 0.8, 5)
    trace = nuts.run(posterior.phi(case[0].process.prior_mean), 5)
    logp = sampling_model(posterior).compile_logp(mode="FAST_COMPILE")
    found = statistics_of(trace)[:, list(STATISTICS).index("lp")]
    np.testing.assert_allclose(found, [logp({"phi": phi}) for phi in points_of(trace)])
