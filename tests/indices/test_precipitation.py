"""Indices of precipitation against their definitions written out."""

import warnings
from functools import partial
from itertools import accumulate

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import xclim

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._indices import blocks
from tests.any_xclim import directly
from tests.indices.made_up import made_up, made_up_grid, with_rain

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:numpy.ndarray size", "ignore:.*too few replicates", "ignore:.*was under way"
)
ACROSS_YEARS = ["wettest_five_days", "longest_dry_spell", "longest_wet_spell"]


def by_hand(days):
    """Return each index's daily values for one member and place, and how a year reduces them."""
    pr, low, high = (days[name].values.astype(float) for name in ("pr", "tasmin", "tasmax"))

    def so_far(inside):
        return list(accumulate(inside.astype(int), lambda run, today: (run + 1) * today))

    return {
        "total_precipitation": (pr, sum),
        "wet_days": (pr >= 1, sum),
        "heavy_precipitation_days": (pr >= 10, sum),
        "wettest_day": (pr, max),
        "wettest_five_days": ([pr[max(i - 4, 0) : i + 1].sum() for i in range(len(pr))], max),
        "longest_dry_spell": (so_far(pr < 1), max),
        "longest_wet_spell": (so_far(pr >= 1), max),
        "snowfall": (pr * (low + high <= 0), sum),
        "hot_dry_days": ((high > 30) & (pr < 1), sum),
    }


def test_every_index_from_desert_to_rainforest_in_both_hemispheres():
    ensemble = made_up((45, -40, 20, -5, 25), members=2, end="2006-12-31")
    ensemble = with_rain(ensemble, np.array([0.3, 0.3, 0.003, 1, 0]))
    result = bt.indices(ensemble.chunk())
    assert len(result.indices.split()) == 18
    for site, member in np.ndindex(5, 2):
        south = site % 2
        days = ensemble.isel(site=site, realization=member, time=slice(181 * south, None))
        year = (days.time.dt.year - south * (days.time.dt.month < 7)).values
        for name, (daily, reduce) in by_hand(days).items():
            expected = [reduce(np.array(daily)[year == 2003 + n]) for n in range(4 - south)]
            found = result[name].values[member, : 4 - south, site]
            np.testing.assert_allclose(found, expected, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("chunk", [100, 1100])
def test_storms_and_spells_run_on_through_new_year_wherever_blocks_end(chunk):
    ensemble = with_rain(made_up([45], members=1, end="2008-12-31"), chance=0)
    ensemble.pr.loc[:, "2003-12-29":"2004-01-03"] = 10
    ensemble.pr.loc[:, "2006-12-31"] = 7
    ensemble.pr.loc[:, "2007-12-21"] = np.nan
    result = bt.indices(ensemble.chunk(time=chunk), ACROSS_YEARS).squeeze()
    np.testing.assert_array_equal(result.wettest_five_days, [30, 50, 0, 7, np.nan, 0])
    np.testing.assert_array_equal(result.longest_wet_spell, [3, 6, 0, 1, np.nan, 0])
    np.testing.assert_array_equal(result.longest_dry_spell, [362, 363, 728, 1092, np.nan, 376])


def test_blocks_and_order_change_nothing_and_masked_cells_stay_empty(monkeypatch):
    grid = with_rain(made_up_grid((1.0, 2.0), members=1, end="2004-12-31"))
    names = ["wettest_five_days", "longest_dry_spell"]
    whole = bt.indices(grid.chunk(), names)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 3_000)
    shuffled = grid.chunk(time=100).transpose("time", "lat", "lon", "realization")
    xr.testing.assert_identical(bt.indices(shuffled, names), whole)
    assert all(values.isnull().all() for values in whole.isel(lat=0, lon=0).values())
    cell = bt.indices(grid.isel(lat=1, lon=1), names)
    xr.testing.assert_allclose(cell, whole.isel(lat=1, lon=1))


def test_a_dry_season_that_the_first_year_cuts_is_named():
    ensemble = made_up([14])
    summer = ensemble.time.dt.month.isin([6, 7, 8]).values[:, None]
    ensemble = with_rain(ensemble, 0.6 * summer)
    with pytest.warns(
        bt.BayestempWarning, match="longest_dry_spell of 2003 is too short.*year-start"
    ):
        bt.indices(ensemble, "longest_dry_spell")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*was under way")
        result = bt.indices(ensemble, "longest_dry_spell", year_start=7)
    assert (result.longest_dry_spell >= 273).all()


def test_a_gap_blanks_only_the_indices_that_read_it():
    ensemble = with_rain(made_up([45], members=1))
    ensemble.pr[0, 10] = ensemble.tasmin[0, 400] = ensemble.tasmax[0, 800] = np.nan
    result = bt.indices(ensemble, ["wet_days", "frost_days", "snowfall"]).squeeze()
    blank = [np.flatnonzero(result[name].isnull()).tolist() for name in result.indices.split()]
    assert blank == [[0], [1], [0, 1, 2]]


def test_amounts_take_units_and_a_reading_on_the_threshold_counts():
    ensemble = with_rain(made_up([45], members=1, end="2003-12-31"), chance=0)
    ensemble.pr[0, :4, 0] = [25.3, 25.4, 25.5, 50.8]
    asked = dict.fromkeys("abc", "heavy_precipitation_days") | {"top": "wettest_day"}
    result = bt.indices(
        ensemble[["pr"]],
        asked,
        threshold={"a": "1in", "b": "25.5 mm", "c": 25.3},
        above={"top": ["5cm", "2 inches"]},
    )
    assert [result[name].item() for name in "abc"] == [3, 2, 4]
    assert result.top_chance_above.to_series().droplevel(1).to_dict() == {50: 1, 50.8: 0}
    with pytest.raises(bt.InputError, match="pr in kg m-2 s-1. Convert it to mm d-1"):
        bt.indices(ensemble.assign(pr=ensemble.pr.assign_attrs(units="kg m-2 s-1")), "wet_days")


def test_xclim_indicators_of_precipitation_give_what_xclim_gives():
    ensemble = with_rain(made_up([45], members=2))
    asked = {
        "intensity": xclim.atmos.daily_pr_intensity,
        "three_days": partial(xclim.atmos.max_n_day_precipitation_amount, window=3),
        "snow": xclim.atmos.solid_precip_accumulation,
    }
    result = bt.indices(ensemble, asked)
    with warnings.catch_warnings(action="ignore"):
        ensemble["tas"] = ((ensemble.tasmin + ensemble.tasmax) / 2).assign_attrs(units="degC")
        for name, indicator in asked.items():
            direct = directly(indicator, ds=ensemble, freq="YS")
            np.testing.assert_allclose(
                result[name], direct.transpose(*ensemble.tasmin.dims), rtol=1e-6
            )
    assert "too little snow" in result.snow.comment
    own = {"intensity": partial(xclim.atmos.daily_pr_intensity, pr=ensemble.pr)}
    np.testing.assert_array_equal(
        bt.indices(ensemble.drop_vars("pr"), own).intensity, result.intensity
    )


def test_return_levels_of_deserts_and_rare_snow_are_never_negative():
    ensemble = made_up([45] * 4, members=10, end="2012-12-31", warmth=(0, 3, 5, 30))
    ensemble = with_rain(ensemble, np.array([0.3, 0.01, 0.002, 0]))
    names = ["wettest_day", "total_precipitation", "snowfall"]
    result = bt.indices(ensemble, names, return_periods=[5, 20])
    for name in (f"{index}_return_level_{tail}" for index in names for tail in ("high", "low")):
        level, (lower, upper) = result[name], result[f"{name}_interval"].transpose("bound", ...)
        assert ((lower >= 0) & (lower <= level) & (level <= upper)).all()
        assert (upper.sel(site="s3") == 0).all()


@pytest.mark.parametrize("make", [made_up, made_up_grid])
def test_the_command_shows_the_return_level_and_owns_up_to_missed_snow(
    make, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    with_rain(make((45.0, 46.0), members=25, end="2004-12-31")).to_netcdf("e.nc")
    command = "indices e.nc --index wettest_day snowfall --above wettest_day=2 in --out i.csv"
    assert main([*command.split(), "--plot", "i.svg"]) == 0
    out, picture = capsys.readouterr().out, (tmp_path / "i.svg").read_text(encoding="utf-8")
    for words in ("10-year level", "above 50.8", "Gauges catch too little snow"):
        assert words in out and words in picture
    table = pd.read_csv("i.csv").set_index("index")
    assert f"{table.return_level_high_10_upper['wettest_day'].max():.1f}" in out
    assert table.note["snowfall"].str.contains("too little snow").all()
    assert set(table.units) == {"mm"}


@pytest.mark.parametrize("make", [made_up, made_up_grid])
def test_one_who_fears_too_little_is_shown_the_low_level(make, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with_rain(make((45.0, 46.0), members=25, end="2004-12-31")).to_netcdf("e.nc")
    command = "indices e.nc --index total_precipitation --below 500 --out i.csv --plot i.svg"
    assert main(command.split()) == 0
    out, picture = capsys.readouterr().out, (tmp_path / "i.svg").read_text(encoding="utf-8")
    assert "10-year low" in out and "10-year low" in picture and "year level" not in out + picture
    assert f"{pd.read_csv('i.csv').return_level_low_10_lower.min():.1f}" in out


def test_a_return_period_that_was_asked_for_is_printed_on_the_harsh_side(tmp_path, capsys):
    made_up((45.0, 46.0), members=50, end="2004-12-31").to_netcdf(tmp_path / "e.nc")
    command = ["indices", str(tmp_path / "e.nc"), "--out", str(tmp_path / "i.csv"), "--index"]
    assert main([*command, "coldest_night", "hottest_day", "--return-periods", "20"]) == 0
    cold, hot = capsys.readouterr().out.split("hottest_day:")
    table = pd.read_csv(tmp_path / "i.csv").set_index("index")
    assert f"{table.return_level_low_20['coldest_night'].min():.1f}" in cold
    assert f"{table.return_level_high_20['hottest_day'].min():.1f}" in hot
    assert "20-year low" in cold and "20-year level" in hot
