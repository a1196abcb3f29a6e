import numpy as np

import bayestemp as bt
from bayestemp._weather.estimator import choose_time_bandwidth


def test_cross_validation_follows_how_fast_the_variance_changes():
    rng, angle = np.random.default_rng(0), 2 * np.pi * np.arange(365)[:, None] / 365
    slow, fast = (2 + np.cos(k * angle) + rng.normal(0, 0.5, (365, 30)) for k in (1, 8))
    assert 2 <= choose_time_bandwidth(fast) < 4 < 7 < choose_time_bandwidth(slow) < 20


def test_terrains_estimate_is_the_kernel_mean_of_the_stations_innovations(country, terrain_fit):
    estimator = terrain_fit._contents.model.estimator
    apart = abs(estimator.day_of_year - 9)
    weights = np.exp(-np.minimum(apart, 365 - apart) / estimator.time_bandwidth)
    innovations = estimator.innovations.reshape(len(weights), 40)
    literal = np.average(innovations[:, :, None] * innovations[:, None], 0, weights)
    found = terrain_fit.weather_covariance(bt.sites(country.network), 10).covariance.values
    np.testing.assert_allclose(found.reshape(40, 40), literal, atol=1e-4)
    assert np.linalg.eigvalsh(found.reshape(40, 40))[0] > 0
