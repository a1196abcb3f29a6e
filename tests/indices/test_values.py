"""Yearly values against the definitions written out, and their statistics."""

import warnings
from functools import partial
from itertools import groupby

import numpy as np
import pytest
import xarray as xr
import xclim

import bayestemp as bt
from bayestemp._indices import blocks
from tests.any_xclim import directly
from tests.indices.made_up import made_up, made_up_grid

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*too few replicates")


def by_hand(days, south):
    """Return the nine indices of one member's one year at one place."""
    low, high = days.tasmin.values, days.tasmax.values
    mean = (low.astype(float) + high) / 2
    month, day, number = (
        getattr(days.time.dt, part).values for part in ("month", "day", "dayofyear")
    )
    spring = month >= 7 if south else (month < 7) | ((month == 7) & (day == 1))
    autumn = month < 7 if south else month >= 7
    runs = [len(list(run)) for hot, run in groupby(high > 30) if hot]
    return {
        "frost_days": (low < 0).sum(),
        "last_spring_frost": max(number[spring & (low < 0)], default=np.nan),
        "first_autumn_frost": min(number[autumn & (low < 0)], default=np.nan),
        "growing_degree_days": np.maximum(mean - 4, 0).sum(),
        "heating_degree_days": np.maximum(17 - mean, 0).sum(),
        "cooling_degree_days": np.maximum(mean - 18, 0).sum(),
        "hottest_day": high.max(),
        "coldest_night": low.min(),
        "heat_wave_days": sum(run for run in runs if run >= 3),
    }


@pytest.mark.parametrize(
    ("first", "calendar"), [(2003, "gregorian"), (2303, "gregorian"), (1, "noleap")]
)
def test_every_index_in_both_hemispheres(first, calendar):
    ensemble = made_up(
        (45, -40, 50, -30), warmth=(0, 0, 11, 11), members=2, calendar=calendar,
        start=f"{first}-03-10", end=f"{first + 2}-08-20",
    )  # fmt: skip
    result = bt.indices(ensemble)
    assert result.year.values.tolist() == [first, first + 1]
    assert result.frost_days.sel(year=first, site="s0").isnull().all()
    for site, member in np.ndindex(4, 2):
        south = site % 2
        for year in (first, first + 1) if south else (first + 1,):
            span = (f"{year:04}-07", f"{year + 1:04}-06") if south else (f"{year:04}",) * 2
            days = ensemble.isel(site=site, realization=member).sel(time=slice(*span))
            found = result.isel(site=site, realization=member).sel(year=year)
            for name, value in by_hand(days, south).items():
                np.testing.assert_allclose(found[name], value, rtol=1e-5, err_msg=name)


def test_blocks_and_order_change_nothing(monkeypatch):
    grid = made_up_grid(members=2, end="2004-12-31")
    names = ["heat_wave_days", "first_autumn_frost"]
    whole = bt.indices(grid, names)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 12_000)
    shuffled = grid.chunk(time=100, lat=1).transpose("time", "lat", "lon", "realization")
    xr.testing.assert_identical(bt.indices(shuffled, names), whole)
    assert whole.isel(lat=0, lon=0).to_dataarray().isnull().all()
    cell = bt.indices(grid.isel(lat=2, lon=1), names)
    xr.testing.assert_allclose(cell, whole.isel(lat=2, lon=1))


def test_a_missing_day_blanks_its_year_alone():
    ensemble = made_up([45])
    ensemble.tasmin[0, 400] = np.nan
    result = bt.indices(ensemble, "frost_days")
    assert np.argwhere(result.frost_days.isnull().values).tolist() == [[0, 1, 0]]
    assert result.frost_days_mean == pytest.approx(float(result.frost_days.mean()))


def test_a_reading_on_the_threshold_is_not_beyond_it():
    ensemble = made_up([45], members=1, end="2003-12-31")
    result = bt.indices(ensemble, {"a": "frost_days", "b": "frost_days"}, threshold={"a": -2.2})
    tenths = (10 * ensemble.tasmin).round()
    assert (tenths == -22).any()
    assert (result.a.item(), result.b.item()) == ((tenths < -22).sum(), (tenths < 0).sum())
    hottest = round(float(ensemble.tasmax.max()), 1)
    result = bt.indices(ensemble, "hottest_day", above=hottest, below=hottest)
    assert result.hottest_day_chance_above == 0
    assert result.hottest_day_chance_below == 0


def test_year_start_keeps_a_winter_whole_and_leaves_frost_dates_alone():
    ensemble, names = made_up([45]), ["frost_days", "last_spring_frost"]
    result = bt.indices(ensemble, names, year_start=7)
    winter = (ensemble.tasmin.sel(time=slice("2003-07", "2004-06")) < 0).sum("time")
    np.testing.assert_array_equal(result.frost_days.sel(year=2003), winter)
    xr.testing.assert_equal(result[names[1]], bt.indices(ensemble, names[1])[names[1]])


def test_statistics_are_those_of_the_pooled_years():
    result = bt.indices(made_up([45], members=20), "coldest_night", below=[-12, -14])
    years = result.coldest_night.values.ravel()
    found = result.isel(site=0)
    np.testing.assert_allclose(
        found.coldest_night_quantiles, np.quantile(years, [0.05, 0.5, 0.95]), rtol=1e-6
    )
    low, high = found.coldest_night_return_level_low, found.coldest_night_return_level_high
    np.testing.assert_allclose([low[0], high[0]], np.quantile(years, [0.1, 0.9]), rtol=1e-6)
    assert low.sel(return_period=[50, 100]).isnull().all()
    chances = found.coldest_night_chance_below.sel(coldest_night_below=[-12, -14])
    np.testing.assert_allclose(chances, [(years < -12).mean(), (years < -14).mean()], rtol=1e-6)


def test_years_with_no_frost_count_as_safe_years():
    ensemble = made_up([45, 45], members=10, end="2003-12-31", warmth=40)
    ensemble.tasmin[:6, 119, 0] = -1
    ensemble.tasmin[:6, 279, 0] = -1
    result = bt.indices(
        ensemble,
        ["last_spring_frost", "first_autumn_frost"],
        above={"last_spring_frost": 100},
        below={"first_autumn_frost": 300},
    )
    rare, never = result.isel(site=0), result.isel(site=1)
    np.testing.assert_array_equal(rare.last_spring_frost_quantiles, [np.nan, 120, 120])
    np.testing.assert_array_equal(rare.first_autumn_frost_quantiles, [280, 280, np.nan])
    np.testing.assert_allclose(result.last_spring_frost_chance_above, [[0.6, 0]])
    np.testing.assert_allclose(result.first_autumn_frost_chance_below, [[0.6, 0]])
    np.testing.assert_allclose(result.last_spring_frost_chance_of_none, [0.4, 1])
    assert rare.last_spring_frost_mean == 0.6 * 120
    assert never.last_spring_frost_mean.isnull()
    assert never.last_spring_frost.isnull().all()


@pytest.mark.parametrize("calendar", ["gregorian", "noleap"])
def test_a_date_is_the_same_date_in_leap_years(calendar):
    ensemble = made_up(members=1, warmth=40, calendar=calendar)
    time = ensemble.time.dt
    ensemble["tasmin"] = ensemble.tasmin.where((time.month != 4) | (time.day != 15), -1)
    dates = ["04-14", "04-15"]
    names = ["last_spring_frost", "first_autumn_frost"]
    result = bt.indices(ensemble, names, above=dict.fromkeys(names, dates))
    assert result.last_spring_frost_chance_above.sel(site="s0").values.tolist() == [1, 0]
    assert result.first_autumn_frost_chance_above.sel(site="s1").values.tolist() == [1, 0]


def test_a_known_split_comes_through_an_index():
    rng = np.random.default_rng(1)
    ensemble = made_up([45] * 60, members=120, end="2003-12-31")
    ensemble = ensemble.assign_coords(draw=ensemble.realization % 40)
    hottest = 50 + rng.normal(0, 1, (40, 60))[ensemble.draw] + rng.normal(0, 2, (120, 60))
    ensemble.tasmax[:, 200] = hottest
    result = bt.indices(ensemble, "hottest_day")
    assert result.attrs["replicates"] == "members"
    assert result.hottest_day_climate_share.mean() == pytest.approx(0.2, abs=0.04)
    assert result.hottest_day_weather_sd.mean() == pytest.approx(2, abs=0.1)


def test_xclim_indicators_give_what_xclim_gives(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 10_000)
    ensemble = made_up([45, 50], members=2, warmth=(0, 2))
    member = ensemble.tasmax.isel(realization=0, drop=True)
    with warnings.catch_warnings(action="ignore"):
        usual = xclim.core.calendar.percentile_doy(member, per=90).sel(percentiles=90)
    asked = {
        "warm_nights": partial(xclim.atmos.tropical_nights, thresh="18 degC"),
        "hot_days": partial(xclim.atmos.tx90p, tasmax_per=usual),
        "range": xclim.atmos.daily_temperature_range,
    }
    result = bt.indices(ensemble, asked)
    for name, indicator in asked.items():
        with warnings.catch_warnings(action="ignore"):
            direct = directly(indicator, ds=ensemble, freq="YS")
        np.testing.assert_allclose(result[name], direct.transpose(*ensemble.tasmin.dims), rtol=1e-6)
        assert result[name].units == direct.units


def test_northern_default_dates_are_flagged_in_the_south():
    # xclim 1.0.1 cannot read its own default threshold.
    last_frost = partial(xclim.atmos.last_spring_frost, thresh="0 degC")
    with pytest.warns(bt.BayestempWarning, match="before_date of last_spring_frost suit the north"):
        bt.indices(made_up([-40], members=1), last_frost)
