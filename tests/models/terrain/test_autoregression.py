import numpy as np
import pytest

from bayestemp._models.terrain.autoregression import fit_through_gaps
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
