import numpy as np

from bayestemp._weather.interpolation import fit_interpolator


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
