import numpy as np
import pytest
from scipy import stats

from bayestemp._models.terrain.autoregression import fit_filled
from bayestemp._weather.censoring import draw_below, normal_below
from bayestemp._weather.gaps import times_precision
from bayestemp._weather.series import Series

DAY = np.arange(3650) % 365


@pytest.fixture(scope="module")
def weather():
    """Two thermometers and three gauges elsewhere, under a known autoregression."""
    rng = np.random.default_rng(0)
    layout = Series(rng.normal(size=(2, 3)), rng.normal(size=(3, 3)))
    series = rng.multivariate_normal(np.zeros(7), 0.6 + 0.4 * np.eye(7), len(DAY)) * 0.87
    for day in range(1, len(series)):
        series[day] += 0.5 * series[day - 1]
    series = series.astype(np.float32)
    return series, *fit_filled(series, np.isfinite(series), layout, 2, [8, 40], [2, 2])


@pytest.mark.parametrize("limit", [-6, -1, -0.3, 1.5, np.inf])
def test_a_truncated_normal_is_scipys(limit):
    rng = np.random.default_rng(1)
    drawn = [normal_below(float(limit), rng) for _ in range(3000)]
    assert stats.kstest(drawn, stats.truncnorm(-np.inf, limit).cdf).pvalue > 0.001


def test_dynamics_of_any_set_of_series_are_recovered_inverted_and_transposed(weather):
    series, dynamics, _ = weather
    impulse = np.zeros((2, 7), np.float32)
    impulse[0] = 1
    tomorrow = np.mean(
        [dynamics.run(impulse, d + DAY[:2], dynamics.rest())[1] for d in (0, 182)], 0
    )
    np.testing.assert_allclose(tomorrow, 0.5, atol=0.05)
    x, y, day = series[:50], series[50:100], DAY[:50]
    innovations = dynamics.innovations_of(x, day)
    np.testing.assert_allclose(dynamics.run(innovations, day, dynamics.rest()), x, atol=1e-4)
    back = dynamics.innovations_transposed(y, day)
    assert (innovations * y).sum() == pytest.approx((x * back).sum(), abs=1e-3)


def test_sweeps_agree_with_rejection_from_the_dense_conditional(weather):
    series, dynamics, precision = weather
    rng, day, known = np.random.default_rng(2), DAY[:8], series[20:28]
    ceiling = np.full(known.shape, np.nan, np.float32)
    ceiling[3:5, 4:6], ceiling[5, 6], ceiling[4, 0] = known[3:5, 4:6] + 0.3, np.inf, np.inf
    free = ~np.isnan(ceiling).ravel()
    units = np.eye(known.size, dtype=np.float32).reshape(-1, *known.shape)
    q = np.array([times_precision(unit, day, dynamics, precision).ravel() for unit in units], float)
    covariance = np.linalg.inv(q[np.ix_(free, free)])
    mean = -covariance @ q[np.ix_(free, ~free)] @ known.ravel()[~free]
    exact = rng.multivariate_normal(mean, covariance, 400_000, check_valid="ignore")
    exact = exact[(exact < ceiling.ravel()[free]).all(1)]

    state, chain = known.copy(), []
    for _ in range(1500):
        draw_below(state, ceiling, day, dynamics, precision, 1, rng)
        chain.append(state.ravel()[free])
    np.testing.assert_array_equal(state.ravel()[~free], known.ravel()[~free])
    np.testing.assert_allclose(np.mean(chain, 0), exact.mean(0), atol=0.06)
    np.testing.assert_allclose(np.std(chain, 0), exact.std(0), rtol=0.1)
