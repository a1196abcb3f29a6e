import numpy as np
import pytest

from bayestemp._models.terrain.autoregression import _grams, fit_through_gaps
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.series import Series


def test_travelling_weather_is_learnt_through_heavy_gaps():
    rng, days = np.random.default_rng(2), 7300
    front = rng.normal(size=days + 1)
    east = np.tile(np.arange(8) >= 4, 2)
    series = np.where(east, front[:-1, None], front[1:, None])  # the east is a day behind
    series = (0.8 * series + 0.6 * rng.normal(size=series.shape)).astype(np.float32)
    series[rng.random(series.shape) < 0.2] = np.nan
    series[:4000, 5] = np.nan
    stations = np.c_[50.0 * np.arange(8), np.zeros((8, 2))]
    filled, _, dynamics, _ = fit_through_gaps(series, Series(stations), 2, [8, 40, 300], [4], rng)
    day = np.arange(days) % 365
    shuffled = rng.permutation(dynamics.innovations_of(filled, day))
    again = dynamics.run(shuffled, day, dynamics.rest())
    for sample in (filled[:4000], again):
        assert sample[:, 5].std() == pytest.approx(1, abs=0.06)
        assert np.corrcoef(sample[:-1, 1], sample[1:, 5])[0, 1] == pytest.approx(0.64, abs=0.07)
        assert np.corrcoef(sample[:, 6], sample[:, 5])[0, 1] == pytest.approx(0.64, abs=0.06)


def test_each_series_sums_of_squares_are_those_of_the_days_it_saw():
    rng, days = np.random.default_rng(0), 730
    filled = rng.standard_normal((days, 8), np.float32)  # three pairs, then two gauges
    seen = rng.random(filled.shape) < [1, 0.9, 0.6, 0.4, 0.05, 1, 0.8, 0.2]
    form = Dynamics.blank(2, [8], np.linalg.qr(rng.normal(size=(8, 2)))[0], paired=6)
    day = np.arange(days) % 365
    regional = form.predictors(filled @ form.patterns, day).astype(float)
    remainder = filled - filled @ form.patterns @ form.patterns.T
    found = list(_grams(form, regional, regional.T @ regional, filled, seen))
    assert sorted(series for series, *_ in found) == list(range(8))
    for series, v, width, gram in found:
        group = [series % 3, series % 3 + 3] if series < 6 else [series]
        assert (group[v], len(group)) == (series, width)
        own = remainder[:, group]
        table = np.hstack([regional, form.predictors(own, day), own])[seen[:, series]]
        np.testing.assert_allclose(gram, table.T @ table, atol=2e-3)
