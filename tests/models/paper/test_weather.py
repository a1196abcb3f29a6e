import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from scipy.spatial.distance import cdist

import bayestemp as bt
from bayestemp._climate.record import make_record
from bayestemp._core.calendar import Days
from bayestemp._core.geometry import cartesian
from bayestemp._models.paper.regression import regress_stations
from bayestemp._models.paper.weather import smoothed
from bayestemp._weather.estimator import KernelEstimator, add_days


def gappy(rng, days, stations, missing):
    innovations = rng.normal(size=(days, 2, stations)) + rng.normal(size=(days, 1, 1))
    innovations *= 1.5 + np.cos(2 * np.pi * np.arange(days) / 365)[:, None, None]
    innovations[rng.random(innovations.shape) < missing] = np.nan
    return innovations


def estimate(estimator, stations, places, bandwidth, day):
    fields = smoothed(estimator.innovations, stations, places, bandwidth)
    fields = fields.reshape(len(fields), -1).astype(float)
    return fields.T * estimator.weights(day) @ fields


def triple_sum(w, day_of_year, to_x, to_y, i, j, day, bandwidth, time_bandwidth):
    """The paper's estimator with missing data, term by term."""
    total = mass = 0.0
    for t in range(len(w)):
        top = bottom = 0.0
        for k in range(w.shape[2]):
            for m in range(w.shape[2]):
                if not np.isnan(w[t, i, k] + w[t, j, m]):
                    weight = np.exp(-to_x[k] / bandwidth) * np.exp(-to_y[m] / bandwidth)
                    top += weight * w[t, i, k] * w[t, j, m]
                    bottom += weight
        apart = abs(int(day_of_year[t]) - day)
        weight = np.exp(-(apart if apart <= 182 else 365 - apart) / time_bandwidth)
        total, mass = total + weight * top / bottom, mass + weight
    return total / mass


def test_the_estimator_is_the_papers_triple_sum():
    rng = np.random.default_rng(0)
    stations, places = rng.uniform(0, 100, (5, 3)), rng.uniform(0, 100, (2, 3))
    innovations = np.round(gappy(rng, 730, 5, 0.3), 0)
    innovations[:, :, 0] = np.nan_to_num(innovations[:, :, 0])
    day_of_year, km = np.arange(730) % 365, cdist(places, stations)
    estimator = KernelEstimator.of(innovations, day_of_year, 8.0)
    for day in (2, 200):
        found = estimate(estimator, stations, places, 20.0, day).reshape(2, 2, 2, 2)
        for i, x, j, y in [(0, 0, 0, 0), (0, 0, 0, 1), (0, 1, 1, 0), (1, 1, 1, 1)]:
            literal = triple_sum(innovations, day_of_year, km[x], km[y], i, j, day, 20.0, 8.0)
            assert found[i, x, j, y] == pytest.approx(literal, rel=1e-5)


def test_users_get_the_triple_sum_of_the_fits_residuals(country, paper_fit):
    record, model = make_record(country.network, []), paper_fit._contents.model
    residuals = regress_stations(record, model.terms)[1]
    near = np.isfinite(residuals).any(2).all(1) & (abs(record.day_of_year - 151) < 183)
    sites = {"station": ["a", "b"], "lat": [46.3, 46.6], "lon": [9.2, 9.9], "elevation": [900, 900]}
    km = cdist(cartesian(sites["lat"], sites["lon"]), record.points.xyz)
    literal = triple_sum(
        residuals[near], record.day_of_year[near], *km, 0, 1, 151, *paper_fit.bandwidths.values()
    )
    found = paper_fit.weather_covariance(bt.sites(sites), "06-01").covariance
    pair = {"variable": "tmin", "site": "a", "other_variable": "tmax", "other_site": "b"}
    assert found.sel(pair).item() == pytest.approx(literal, rel=1e-3)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.floats(0, 0.9), st.floats(0.01, 500), st.integers(0, 364))
def test_the_estimate_is_nonnegative_definite(seed, missing, bandwidth, day):
    rng = np.random.default_rng(seed)
    estimator = KernelEstimator.of(
        gappy(rng, 365, 7, missing), np.arange(365), rng.uniform(0.5, 60)
    )
    places = rng.uniform(-3000, 3000, (25, 3)) * rng.random((25, 1)) ** 3
    stations = rng.uniform(0, 99, (7, 3))
    found = estimate(estimator, stations, places, bandwidth, day)
    values = np.linalg.eigvalsh(found)
    assert values[-1] > 0 and values[0] > -1e-10 * values[-1]
    # Any factor would pass that, so this one must also be the paper's.
    logs = np.where(np.isnan(estimator.innovations[:, :, None]), -np.inf, -cdist(places, stations))
    fields = np.nansum(
        special.softmax(logs / bandwidth, -1) * estimator.innovations[:, :, None], -1
    )
    fields = fields.reshape(len(fields), -1)
    np.testing.assert_allclose(found, fields.T * estimator.weights(day) @ fields, atol=1e-3)


def test_weights_that_underflow_still_give_the_nearest_report():
    stations = np.array([[0.0, 0, 0], [5000, 0, 0], [9000, 0, 0]])
    innovations = np.array([[[np.nan, 2, 7], [1, 2, 7]]], np.float32)
    assert smoothed(innovations, stations, stations[:1], 1.0).ravel().tolist() == [2, 1]


def test_draws_have_the_estimators_covariance_with_gaps():
    rng = np.random.default_rng(1)
    stations, places = rng.uniform(0, 100, (8, 3)), rng.uniform(0, 100, (5, 3))
    estimator = KernelEstimator.of(gappy(rng, 1825, 8, 0.35), np.arange(1825) % 365, 8.0)
    fields = smoothed(estimator.innovations, stations, places, 15.0)
    fields = fields.reshape(len(fields), -1)
    for day in (0, 170):
        years = (Days(365 * year + day, 1, "noleap") for year in range(30_000))
        picks = zip(*(estimator.pick(np.uint64(7), days) for days in years), strict=True)
        draws = add_days(fields, *map(np.vstack, picks))
        expected = estimate(estimator, stations, places, 15.0, day)
        sd = np.sqrt(np.diag(expected))
        np.testing.assert_allclose(draws.var(0), sd**2, rtol=0.03)
        np.testing.assert_allclose(np.corrcoef(draws.T), expected / np.outer(sd, sd), atol=0.03)
        assert np.mean((draws / sd) ** 4) == pytest.approx(3, abs=0.15)


def test_the_nugget_is_the_papers_clipped_mean_excess(country, paper_fit):
    record, sites = make_record(country.network, []), bt.sites(country.network.isel(station=[4]))
    squares = regress_stations(record, paper_fit._contents.model.terms)[1][:, :, 4] ** 2
    local = np.nanmean(squares.reshape(-1, 365, 2), 0)
    smooth = [paper_fit.weather_covariance(sites, d + 1).variance[:, 0] for d in range(0, 365, 5)]
    expected = np.sqrt(np.maximum(local.mean(0) - np.mean(smooth, 0), 0))
    found = paper_fit.estimates.estimate.sel(field=["tmin_nugget", "tmax_nugget"])[:, 4]
    np.testing.assert_allclose(found, expected, atol=0.01)
