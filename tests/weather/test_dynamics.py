import numpy as np
import pytest

from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.gaps import expected_in_gaps, fit_through_gaps
from bayestemp._weather.interpolation import fit_interpolator


def test_shocks_invert_the_run_however_it_is_cut(terrain_fit):
    dynamics, day = terrain_fit._parts.structure.dynamics, np.arange(400) % 365
    shocks = np.random.default_rng(0).standard_normal((400, 40), np.float32)
    state = dynamics.rest()
    series = np.vstack(
        [dynamics.run(shocks[p], day[p], state) for p in np.split(np.arange(400), 4)]
    )
    np.testing.assert_allclose(dynamics.shocks_of(series, day), shocks, atol=1e-4)


def test_gaps_get_the_dense_conditional_mean(terrain_fit):
    structure, day, rng = (
        terrain_fit._parts.structure,
        np.arange(175, 190),
        np.random.default_rng(1),
    )
    dynamics, precision = structure.dynamics, structure.precision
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


def test_travelling_weather_is_learnt_through_heavy_gaps():
    rng, days = np.random.default_rng(2), 7300
    front = rng.normal(size=days + 1)
    east = np.tile(np.arange(8) >= 4, 2)
    series = np.where(east, front[:-1, None], front[1:, None])  # the east is a day behind
    series = (0.8 * series + 0.6 * rng.normal(size=series.shape)).astype(np.float32)
    series[rng.random(series.shape) < 0.2] = np.nan
    series[:4000, 5] = np.nan
    stations = np.c_[50.0 * np.arange(8), np.zeros((8, 2))]
    filled, dynamics, _ = fit_through_gaps(series, stations, 2, [8, 40, 300], 4, rng)
    day = np.arange(days) % 365
    shuffled = rng.permutation(dynamics.shocks_of(filled, day))
    again = dynamics.run(shuffled, day, dynamics.rest())
    for sample in (filled[:4000], again):
        assert sample[:, 5].std() == pytest.approx(1, abs=0.06)
        assert np.corrcoef(sample[:-1, 1], sample[1:, 5])[0, 1] == pytest.approx(0.64, abs=0.07)
        assert np.corrcoef(sample[:, 6], sample[:, 5])[0, 1] == pytest.approx(0.64, abs=0.06)


def test_an_explosive_autoregression_is_seen_to_be():
    steady, explosive = (Dynamics.local(np.full((3, 1, 2, 2), a)) for a in (0.45, 0.51))
    assert steady.is_stable() and not explosive.is_stable()


def test_cross_validation_finds_the_kernel_and_weights_never_jump():
    rng = np.random.default_rng(3)
    position, height = np.c_[rng.uniform(0, 300, (60, 2)), np.zeros(60)], rng.random((60, 1)) * 2
    scaled = np.c_[position, 100 * height]
    covariance = 0.9 * np.exp(-np.linalg.norm(scaled[:, None] - scaled, axis=2) / 500)
    series = rng.multivariate_normal(np.zeros(60), covariance + 0.1 * np.eye(60), (5000, 2))
    fitted = fit_interpolator(series, position, height)
    np.testing.assert_allclose(fitted.bandwidth, 500, rtol=0.25)
    np.testing.assert_allclose(fitted.axis_km, 100, rtol=0.25)
    np.testing.assert_allclose(fitted.local_share, 0.1, atol=0.03)

    line = position[0] + np.linspace(0, 1, 20_001)[:, None] * (position[1] - position[0])
    found = fitted.at(line, np.tile(height[0], (len(line), 1)))
    dense = np.zeros((len(line), 60))
    np.add.at(dense, (np.arange(len(line))[:, None], found.stations), found.weights[0])
    np.testing.assert_allclose(dense[0], np.eye(60)[0], atol=1e-9)
    assert abs(np.diff(dense[1000:], axis=0)).max() < 2e-3
