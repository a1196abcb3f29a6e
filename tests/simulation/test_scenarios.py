"""Scenarios in real simulations, with both models."""

import numpy as np
import pytest

import bayestemp as bt
from tests.quick import quick_fit

ROUNDING = 0.101  # two values, each perhaps rounded to 0.1 °C


@pytest.fixture
def run(country):
    def simulate(fit, scenario=None, *, year=2041, **options):
        period = {"start": f"{year}-01-01", "end": f"{year}-12-31", "members": 4} | options
        ensemble = bt.simulate(fit, country.sites(), seed=5, scenario=scenario, **period)
        return ensemble.assign_coords(elevation=("site", country.sites().elevation))

    return simulate


def test_the_difference_from_a_plain_run_is_the_scenario_alone(any_fit, run):
    monthly = np.linspace(0, 2.2, 12)
    scenario = {
        "shift": {"tmin": -1.0, "tmax": monthly},
        "shift_per_km": {"tmax": 0.5},
        "reference_elevation": 200,
        "ramp": [2041, 2042],
    }
    changed = run(any_fit, scenario, start="2040-07-01", end="2042-06-30")
    change = changed - run(any_fit, start="2040-07-01", end="2042-06-30")
    strength = np.clip((np.arange(730) - 184 + 0.5) / 365, 0, 1)[:, None]
    by_height = 0.5 * (changed.elevation.values - 200) / 1000
    tmax = strength * (monthly[change.time.dt.month - 1, None] + by_height)
    # The few days on which the floor on the daily range held are the exception.
    assert (abs(change.tasmin + strength) < ROUNDING).mean() > 0.995
    assert (abs(change.tasmax - tmax) < ROUNDING).mean() > 0.995
    assert "ramp = [2041, 2042]" in changed.attrs["scenario"]


def test_variability_scales_departures_and_keeps_the_mean(any_fit, run):
    calm, usual, wild = (run(any_fit, {"variability": factor}) for factor in (0, 1, 1.5))
    assert abs(usual.tasmax - run(any_fit).tasmax).max() < ROUNDING
    departure = usual.tasmax - calm.tasmax
    assert departure.std() > 2
    assert abs(departure.mean()) < 0.8
    assert (abs(wild.tasmax - calm.tasmax - 1.5 * departure) < 2 * ROUNDING).mean() > 0.97


def test_the_trend_is_held_unless_carried_on_with_its_uncertainty(any_fit, run):
    def gain(year):
        options = {"year": year, "members": 12, "draws": 6}
        change = run(any_fit, "continued-trend", **options) - run(any_fit, **options)
        return ((change.tasmin + change.tasmax) / 2).mean("time").isel(site=0).values

    assert abs(gain(2015)).max() < 0.01
    sooner, later = gain(2040), gain(2060)
    np.testing.assert_allclose(later, sooner * 39.5 / 19.5, atol=0.05, rtol=0.02)
    np.testing.assert_allclose(later[:6], later[6:], atol=0.1)  # these share their draws
    assert later.std() > 0.2


@pytest.mark.parametrize("scenario", ["warmer-nights", {"shift": {"tmin": 12}, "variability": 2}])
def test_terrain_keeps_nights_colder_than_days(terrain_fit, run, scenario):
    ensemble = run(terrain_fit, scenario, members=20)
    assert (ensemble.tasmin.round(1) < ensemble.tasmax.round(1)).all()


def test_warmer_nights_leave_the_days_alone(terrain_fit, run):
    change = run(terrain_fit, "warmer-nights") - run(terrain_fit)
    assert change.tasmin.mean() == pytest.approx(3, abs=0.05)
    assert change.tasmax.mean() == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("year", [1950, 2013, 2050])
def test_a_shift_from_a_baseline_is_exactly_that_in_any_year(any_fit, run, year):
    then = run(any_fit, {"variability": 0}, start="2015-01-01", end="2020-12-31", calendar="noleap")
    scenario = {"variability": 0, "shift": 2, "baseline": [2015, 2020]}
    change = run(any_fit, scenario, year=year, calendar="noleap").mean("time") - then.mean("time")
    np.testing.assert_allclose(change.to_dataarray(), 2, atol=1e-3)


def test_a_baseline_beyond_the_fitted_years_is_named(terrain_fit, run):
    with pytest.warns(bt.BayestempWarning, match="1991-2020, reaches beyond.*2011-2020"):
        run(terrain_fit, {"baseline": [1991, 2020]})


@pytest.mark.parametrize("model", ["paper", "terrain"])
@pytest.mark.statistical
def test_an_ensemble_says_how_far_its_climate_lies_from_the_normal(country, run, model):
    warming = country.network.tmin.copy(data=np.tile(np.linspace(-2, 2, 3653), (20, 1)))
    # With shared weather counted as no error, the trend is large and all members have it.
    priors = {"trend": {"normal_years": 1, "centre_sd": 50}}
    fit = quick_fit(country.network + warming, model, settings={"priors": priors})
    normal = run(fit, {"baseline": fit.years}, members=20)
    assert (normal.attrs["tasmin_departure"], normal.attrs["normal_years"]) == (0, "2011-2020")
    by_height = {"shift_per_km": {"tmax": 1}, "reference_elevation": 0, "ramp": [2040, 2043]}
    for scenario in (None, by_height, {"shift": {"tmax": 2}, "baseline": [2011, 2020]}):
        ensemble = run(fit, scenario, members=20)
        found = ensemble.attrs["tasmax_departure"]
        assert found == pytest.approx((ensemble.tasmax - normal.tasmax).mean().item(), abs=0.15)
        assert found > 1
        assert "°C from the fitted normal of 2011-2020" in ensemble.attrs["climate"]
    assert "lies +0.00 / +2.00 °C" in ensemble.attrs["climate"]
