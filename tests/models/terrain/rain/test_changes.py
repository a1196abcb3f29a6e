"""A scenario's factors on totals, wet days and the heaviest amounts."""

import numpy as np
import pytest
from scipy import special

import bayestemp as bt
from bayestemp._models.terrain.rain.changes import changed
from bayestemp._models.terrain.rain.margins import Curves, Margin
from bayestemp._simulation.scenario import RainFactors

SCORES = special.ndtri((np.arange(400_000) + 0.5) / 400_000)[:, None, None]


def described(mm):
    ordered = np.sort(mm, 0)
    return np.array([mm.mean(0), (mm >= 1).mean(0), ordered[-len(mm) // 100 :].mean(0)])


@pytest.mark.parametrize("seed", range(5))
def test_the_margin_gives_all_three_factors(seed):
    rng, margin = np.random.default_rng(seed), Margin(0.4, 2.0, 5.0)
    curves = Curves(*rng.uniform([[[-1]], [[1]], [[1]]], [[[0]], [[2.5]], [[1.3]]], (3, 2, 3)))
    total = rng.uniform(0.6, 1.6, 2)
    factors = total * np.array([[1, 1], rng.uniform(0.85, 1.05, 2), rng.uniform(0.98, 1.12, 2)])
    new = changed(margin, curves, RainFactors(*factors))
    found = described(margin.to_mm(SCORES, new)) / described(margin.to_mm(SCORES, curves))
    np.testing.assert_allclose(found, np.repeat(factors[..., None], 3, 2), rtol=0.003)


def test_what_cannot_be_had_stays_possible():
    margin, curves = (
        Margin(0.4, 2.0, 5.0),
        Curves(*np.array([-4.4, 2.4, -2, 2, 1.2, 1.2]).reshape(3, 1, 2)),
    )
    for factors in np.ndindex(2, 2, 2):
        new = changed(margin, curves, RainFactors(*np.array([0.1, 5])[list(factors), None]))
        mm = margin.unlimited.to_mm(SCORES[::100], new)
        assert np.isfinite(mm).all() and mm.min() >= 0


def test_members_change_by_the_factors_and_keep_their_storms(rain_fit):
    gauges = rain_fit.stations.query("prcp_days > 0")[:4]
    run = {"start": "2041-01-01", "end": "2060-12-31", "members": 6, "seed": 1}
    factors = {"precipitation": 1.1, "wet_days": 0.85, "heaviest": 1.35}
    plain, new = (bt.simulate(rain_fit, gauges, **run, scenario=x) for x in (None, factors))
    monthly = [
        [described(days.values.reshape(-1, 4)) for _, days in x.pr.groupby("time.month")]
        for x in (plain, new)
    ]
    found = np.mean(np.divide(*monthly[::-1]), (0, 2))
    np.testing.assert_allclose(found, list(factors.values()), rtol=0.02)
    assert (plain.pr >= 1).where(new.pr >= 1, True).all()
    np.testing.assert_array_equal(new.tasmax, plain.tasmax)
    # The same member, whatever else is asked for.
    part = bt.simulate(rain_fit, gauges[2:], **run, scenario=factors, chunks={"time": 1000})
    np.testing.assert_array_equal(part.pr[1], new.pr[1, :, 2:])


def test_neutral_factors_and_the_start_of_a_ramp_change_nothing(rain_fit):
    run = {"start": "2019-01-01", "end": "2021-12-31", "members": 1, "seed": 1}
    ramp = {"precipitation": 0, "wet_days": 0.5, "ramp": [2020, 2021]}
    plain, neutral, ramped = (
        bt.simulate(rain_fit, rain_fit.stations, **run, scenario=scenario).pr
        for scenario in (None, {"wet_days": 1, "heaviest": 1}, ramp)
    )
    np.testing.assert_allclose(neutral, plain, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(ramped.sel(time="2019"), plain.sel(time="2019"), 1e-3, 1e-3)
    assert ramped.sel(time="2021").max() == 0 < ramped.sel(time="2020").max()
