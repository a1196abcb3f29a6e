import numpy as np
import pytest

from bayestemp._gp.draws import Coupling, FieldDraw
from bayestemp._gp.process import SMOOTHNESS, Inputs
from tests.gp.made_up import literal_covariance, literal_station_covariance, places, process_on

DRAWS = 1500


@pytest.fixture(scope="module")
def setting():
    rng = np.random.default_rng(0)
    stations, new = places(20, rng), places(6, rng)
    for name in ("position", "axes", "design", "roughness"):
        getattr(new, name)[:2] = getattr(stations, name)[0]  # on a station, and 1 km from it
        getattr(new, name)[3] = getattr(new, name)[2]
    new.position[1, 0] += 1
    new.position[3, 0] += 15
    processes = [process_on(stations, rng, name=name) for name in "ab"]
    thetas = [processes[0].prior_mean + shift for shift in (0, [0.3, 0.4, -1, -0.2, 0.3, 0, 0.3])]
    coupling = Coupling(np.array([[1, -0.9], [-0.9, 1]]), np.eye(2))
    made = [FieldDraw(processes, thetas, stations, coupling, rng) for _ in range(DRAWS)]
    return stations, new, processes, thetas, made[0], np.array([draw.at(new) for draw in made])


@pytest.mark.parametrize("field", [0, 1])
def test_draws_follow_the_dense_conditional(setting, field):
    stations, new, processes, thetas, one, draws = setting
    process, theta = processes[field], thetas[field]
    cross = literal_covariance(process, theta, new, stations)
    gain = cross @ np.linalg.inv(literal_station_covariance(process, theta, stations))
    mean = gain @ process.values[:, 0]
    covariance = literal_covariance(process, theta, new, new) - gain @ cross.T
    sd = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose(one.mean_at(new)[field], mean, atol=2e-3)
    assert (abs(draws[:, field].mean(0) - mean) < 4 * sd / DRAWS**0.5).all()
    np.testing.assert_allclose(draws[:, field].std(0), sd, rtol=0.07)  # 4 standard errors
    correlation = covariance / np.outer(sd, sd)
    np.testing.assert_allclose(np.corrcoef(draws[:, field].T), correlation, atol=0.1)


def test_fields_with_different_kernels_keep_their_dependence(setting):
    draws = setting[-1]
    assert all(np.corrcoef(draws[:, :, place].T)[0, 1] < -0.75 for place in range(2, 6))


def test_a_place_gets_the_same_bits_in_any_company(setting):
    draw, many = setting[4], places(300, np.random.default_rng(5))
    for some in (slice(137, 138), slice(None, None, -1), slice(5, 200, 3)):
        few = Inputs(*(x[some] for x in (many.position, many.axes, many.design, many.roughness)))
        np.testing.assert_array_equal(draw.at(few), draw.at(many)[:, some])


def test_one_processs_smoothness_does_not_shift_the_random_numbers_of_the_rest(setting):
    stations, _, processes, thetas, *_ = setting
    following = set()
    for change in (0, 0.5, 2):
        rng, first = np.random.default_rng(0), thetas[0].copy()
        first[SMOOTHNESS] += change
        FieldDraw(processes, [first, thetas[1]], stations, Coupling(np.eye(2), np.eye(2)), rng)
        following.add(rng.random())
    assert len(following) == 1
