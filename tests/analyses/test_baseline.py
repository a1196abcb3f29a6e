import numpy as np
import pytest
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist

import bayestemp as bt
from bayestemp.analyses import _baseline
from bayestemp.analyses._baseline import BivariateMatern, expect, fit_baseline, greatest_correlation

TRUTH = BivariateMatern(*np.array([[2.0, 3.0], [60.0, 90.0], [0.5, 1.1], [0.8, 1.2]]), 0.3)


def literal_covariance(model, xyz):
    km = cdist(xyz, xyz)

    def matern(length, nu):
        x = np.maximum(km / length, 1e-30)
        return 2 ** (1 - nu) / special.gamma(nu) * x**nu * special.kv(nu, x)

    own = [
        sd**2 * matern(length, nu) + tau**2 * np.eye(len(km))
        for sd, length, nu, tau in zip(*model[:4], strict=True)
    ]
    cross = (
        model.correlation * model.sd.prod() * matern(max(model.range), sum(model.smoothness) / 2)
    )
    return np.block([[own[0], cross], [cross, own[1]]])


def literal_log_likelihood(model, xyz, values):
    covariance, seen = literal_covariance(model, xyz), np.isfinite(values)
    return sum(
        stats.multivariate_normal(cov=covariance[np.ix_(pattern, pattern)])
        .logpdf(values[(seen == pattern).all(1)][:, pattern])
        .sum()
        for pattern in map(np.array, set(map(tuple, seen.tolist())))
        if pattern.any()
    )


def synthetic(stations, days, seed, missing=0.0):
    rng = np.random.default_rng(seed)
    xyz = rng.uniform(0, [250, 250, 0], (stations, 3))
    values = rng.multivariate_normal(np.zeros(2 * stations), literal_covariance(TRUTH, xyz), days)
    values[rng.random(values.shape) < missing] = np.nan
    return xyz, values


def test_covariance_and_likelihood_are_the_literal_ones():
    xyz, values = synthetic(6, 60, seed=1, missing=0.3)
    xyz[1], values[0] = xyz[0], np.nan  # twins, and a day without reports
    covariance = TRUTH.covariance(_baseline.matern_blocks(xyz))
    np.testing.assert_allclose(covariance, literal_covariance(TRUTH, xyz), atol=2e-4)
    exact = expect(literal_covariance(TRUTH, xyz), values)[1]
    assert exact == pytest.approx(literal_log_likelihood(TRUTH, xyz, values), abs=1e-8)


def test_known_parameters_are_recovered_through_gaps():
    xyz, values = synthetic(20, 4000, seed=2, missing=0.25)
    found = fit_baseline(values.reshape(-1, 2, 20), xyz)
    # Range, smoothness and nugget trade off, so they are less well known than the rest.
    np.testing.assert_allclose(found[1:4], TRUTH[1:4], rtol=0.15)
    np.testing.assert_allclose(found.sd, TRUTH.sd, rtol=0.04)
    assert found.correlation == pytest.approx(0.3, abs=0.02)


def test_no_optimiser_of_the_literal_likelihood_does_better():
    xyz, values = synthetic(7, 600, seed=3)
    values[:250, [0, 7, 8]] = values[400:, [2, 3, 12]] = np.nan

    def misfit(x):
        model = BivariateMatern(*np.exp(x[:8]).reshape(4, 2), x[8])
        return -literal_log_likelihood(model, xyz, values)

    found = fit_baseline(values.reshape(-1, 2, 7), xyz)
    start = np.append(np.log(found[:4]), found.correlation)
    near = np.column_stack([start - 0.1, start + 0.1])
    best = optimize.minimize(misfit, start, bounds=near, options={"maxiter": 12})
    assert misfit(start) - best.fun < 0.02


@pytest.mark.parametrize("seed", range(5))
def test_the_greatest_correlation_is_where_the_spectra_touch(seed):
    rng = np.random.default_rng(seed)
    ranges, smoothness = rng.uniform(20, 200, 2), rng.uniform(0.1, 3, 2)
    frequency = np.append(0, np.geomspace(1e-5, 100, 400))

    def spectrum(length, nu):
        scale = special.gamma(nu + 1.5) / special.gamma(nu) * length ** (-2 * nu)
        return scale / (length**-2 + frequency**2) ** (nu + 1.5)

    own = np.sqrt(np.prod([spectrum(*pair) for pair in zip(ranges, smoothness, strict=True)], 0))
    limit = (own / spectrum(ranges.max(), smoothness.mean())).min()
    assert greatest_correlation(ranges, smoothness) == pytest.approx(limit)


def test_an_unfinished_fit_says_so(monkeypatch):
    monkeypatch.setattr(_baseline, "_MOST_ROUNDS", 1)
    xyz, values = synthetic(5, 100, seed=4, missing=0.3)
    with pytest.warns(bt.BayestempWarning, match="still improving"):
        fit_baseline(values.reshape(-1, 2, 5), xyz)
