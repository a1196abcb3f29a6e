import numpy as np

from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.gaps import expected_in_gaps


def test_innovations_invert_the_run_however_it_is_cut(terrain_fit):
    dynamics, day = terrain_fit._contents.model.dynamics, np.arange(400) % 365
    innovations = np.random.default_rng(0).standard_normal((400, 40), np.float32)
    state = dynamics.rest()
    series = np.vstack(
        [dynamics.run(innovations[p], day[p], state) for p in np.split(np.arange(400), 4)]
    )
    np.testing.assert_allclose(dynamics.innovations_of(series, day), innovations, atol=1e-4)


def test_gaps_get_the_dense_conditional_mean(terrain_fit):
    day, rng = np.arange(175, 190), np.random.default_rng(1)
    dynamics, precision = (
        terrain_fit._contents.model.dynamics,
        terrain_fit._contents.model.precision,
    )
    units = np.eye(15 * 40, dtype=np.float32).reshape(-1, 15, 40)
    response = np.array([dynamics.run(unit, day, dynamics.rest()).ravel() for unit in units], float)
    inverse = np.array([precision.apply(unit, day).ravel() for unit in units], float)
    covariance = response.T @ np.linalg.solve(inverse, response)
    values = np.linalg.cholesky(covariance) @ rng.normal(size=600)
    seen = rng.random((15, 40)) > 0.3
    seen[6:8] = False
    seen = seen.ravel()
    expected = covariance[:, seen] @ np.linalg.solve(covariance[np.ix_(seen, seen)], values[seen])
    gappy = np.where(seen, values, np.nan).reshape(15, 40)
    found = expected_in_gaps(gappy, day, dynamics, precision, tolerance=1e-5)
    np.testing.assert_allclose(found.ravel(), expected, atol=0.02)


def test_an_explosive_autoregression_is_seen_to_be():
    steady, explosive = (Dynamics.local(np.full((3, 1, 2, 2), a)) for a in (0.45, 0.51))
    assert steady.is_stable() and not explosive.is_stable()
