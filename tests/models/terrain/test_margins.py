from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from bayestemp._climate.record import make_record
from bayestemp._core.calendar import harmonics
from bayestemp._models.terrain import daily_kernel, margins
from bayestemp._models.terrain.daily_inputs import MARGIN
from bayestemp._models.terrain.seasons import Cycles, describe_stations

Z = special.ndtri((np.arange(20_000) + 0.5) / 20_000)


@pytest.mark.parametrize("seed", range(12))
def test_any_shape_rises_is_standard_and_inverts(seed):
    shape = np.random.default_rng(seed).normal(0, 0.15 * seed, (4, 1))
    values = margins.to_anomaly(Z, shape)
    assert (np.diff(values) > 0).all()
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=3e-3)
    wide = np.linspace(-9, 9, 640)
    np.testing.assert_allclose(margins.to_score(margins.to_anomaly(wide, shape), shape), wide, 1e-9)

    fast = wide.astype(np.float32)
    maps = np.empty((7, 640), np.float32)
    daily_kernel._make_maps(np.tile(shape, 640).astype(np.float32), MARGIN, maps)
    daily_kernel._to_anomaly(fast, maps, MARGIN.knot_step)
    np.testing.assert_allclose(fast, margins.to_anomaly(wide, shape), atol=1e-4)


def test_the_shape_estimate_is_right_and_knows_its_error():
    rng, shape = np.random.default_rng(0), np.array([[0.25], [-0.2], [0.3], [-0.1]])
    samples = [3 + 2 * margins.to_anomaly(rng.normal(size=3000), shape) for _ in range(150)]
    pseudo = np.array([margins.pseudo_observations(sample) for sample in samples])
    np.testing.assert_allclose(pseudo.mean((0, 2)), shape[:, 0], atol=0.04)
    # The error is a normal sample's, so only near the truth for a skewed one.
    np.testing.assert_allclose(pseudo.std(2).mean(0) / 3000**0.5, pseudo.mean(2).std(0), rtol=0.4)


def test_known_seasons_come_back_through_gaps_and_wild_values(country):
    rng, record = np.random.default_rng(1), make_record(country.network, [])
    seasons = harmonics(record.day_of_year, 1)
    mean, sd = seasons @ [5, -9, -3] + 0.4 * record.trend / 2, np.exp(seasons @ [1.2, 0.3, 0])
    z = rng.normal(size=record.values.shape)
    shape = np.array([0.2, -0.15, 0.2, -0.1]).reshape(4, 1, 1, 1)
    values = mean[:, None, None] + sd[:, None, None] * margins.to_anomaly(z, shape)
    values[np.isnan(record.values)] = np.nan
    values[100::700] = 4177
    estimates, scores = describe_stations(replace(record, values=values), Cycles(6, 3, 2, 2, True))
    truth = {"mean": 5, "mean_cos1": -9, "mean_cos4": 0, "trend": 0.4, "log_sd": 1.2}
    truth |= {"log_sd_cos1": 0.3, "cold_flank": 0.2, "warm_flank": -0.15}
    for field, value in truth.items():
        found = estimates.select([f"tmin_{field}", f"tmax_{field}"])
        assert found.values.mean() == pytest.approx(
            value, abs=0.03 + found.variance.mean() ** 0.5 / 2
        )
    assert np.isnan(scores[100::700]).all()
    assert np.nanstd(scores - z) < 0.15
