"""`derive` on ensembles of every shape: lazy, one world, and clear about mistakes."""

import dask
import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._derived import blocks
from tests.derived.made_up import ensemble

NAMES = ["rsds", "tdps", "hurs", "evspsblpot"]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def days():
    return ensemble()


@pytest.fixture(scope="module")
def whole(days):
    return bt.derive(days).load()


def test_the_ensemble_gains_four_variables_that_say_what_they_are(days, whole):
    xr.testing.assert_identical(whole.drop_vars(NAMES), ensemble())
    assert list(days) == ["tasmin", "tasmax", "pr"]
    assert [whole[name].units for name in NAMES] == ["W m-2", "degC", "%", "mm d-1"]
    for name in NAMES:
        assert (whole[name].dims, whole[name].dtype) == (days.pr.dims, "float32")
        assert "not fitted" in whole[name].comment
    assert "2 m/s" in whole.evspsblpot.comment


def test_nothing_is_computed_until_it_is_asked_for(days):
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        assert bt.derive(days.chunk(time=200)).rsds.chunks == ((2,), (200, 300), (3,))
        assert bt.derive(days).rsds.chunks


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.chunk(realization=1, time=190, site=2),
        lambda d: d.chunk(time=7),
        lambda d: d.isel(time=slice(100)).chunk(time=30),
        lambda d: d.isel(time=slice(180)).chunk(time=30),
        lambda d: d.isel(time=0),
        lambda d: d.isel(realization=[1], site=[2, 0]),
        lambda d: d.isel(realization=1, site=1),
        lambda d: d.transpose("site", "time", "realization"),
        lambda d: d.convert_calendar("proleptic_gregorian", use_cftime=True),
        lambda d: d.assign_coords(lon=d.lon % 360),
        lambda d: d.reset_coords(),
    ],
)
def test_a_member_is_one_world_however_it_is_cut(days, whole, change):
    xr.testing.assert_identical(bt.derive(change(days)), change(whole))


def test_long_runs_and_wide_blocks_go_in_pieces_that_join(days, whole, monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_DAYS", 130)
    monkeypatch.setattr(blocks, "_VALUES_IN_CACHE", 1)
    xr.testing.assert_identical(bt.derive(days.chunk(time=250)), whole)


def test_the_seed_is_the_ensembles_unless_given(days, whole):
    xr.testing.assert_identical(bt.derive(days, seed=7), whole)
    assert (bt.derive(days, seed=8).tdps != whole.tdps).mean() > 0.99
    fresh = bt.derive(days.drop_attrs(deep=False))
    xr.testing.assert_equal(bt.derive(days, seed=fresh.rsds.seed), fresh)


def test_members_with_the_same_weather_differ_in_their_noise(days):
    twins = days.isel(realization=[0, 0]).assign_coords(realization=["dry", "wet"])
    assert (bt.derive(twins).tdps.diff("realization") != 0).mean() > 0.99


def test_wind_changes_only_evaporation(whole):
    windy = bt.derive(whole, wind=6).load()
    xr.testing.assert_identical(windy.drop_vars("evspsblpot"), whole.drop_vars("evspsblpot"))
    assert windy.evspsblpot.mean() > 1.1 * whole.evspsblpot.mean()
    assert windy.evspsblpot.wind_speed == 6 and "6 m/s" in windy.evspsblpot.comment


@pytest.mark.parametrize("name", ["tasmin", "tasmax", "pr"])
def test_a_missing_day_stays_missing_and_spoils_no_other(days, whole, name):
    gap = days.time.isin(days.time[[0, 250]])
    found = bt.derive(days.assign({name: days[name].where(~gap)})).load()
    for derived in NAMES:
        assert (found[derived].isnull() == gap).all()
    assert abs(found.rsds - whole.rsds).mean() < 0.2
    assert abs(found.tdps - whole.tdps).mean() < 0.05


def test_days_left_out_count_as_missing(days):
    summer = days.time.dt.month.isin([4, 5, 6])
    masked = bt.derive(days.where(summer)).sel(time=summer)
    xr.testing.assert_identical(bt.derive(days.sel(time=summer)), masked)


def test_a_simulated_grid_agrees_with_its_cells_and_keeps_its_mask(
    rain_fit, rainy_country, tmp_path
):
    grid = bt.grid(rainy_country.dem).isel(lat=slice(20, 24), lon=slice(20, 25))
    grid["elevation"][0, 0] = np.nan
    run = {"start": "2399-11-01", "end": "2400-06-30", "members": 2, "seed": 3}
    bt.simulate(rain_fit, grid, calendar="noleap", out=tmp_path / "grid.zarr", **run)
    found = bt.derive(tmp_path / "grid.zarr").load()
    assert (found.hurs.isnull() == grid.elevation.isnull()).all()
    assert found.rsds.grid_mapping in found.coords
    cell = grid.isel(lat=2, lon=3)
    site = {name: [float(cell[name])] for name in ("lat", "lon", "elevation")}
    alone = bt.derive(bt.simulate(rain_fit, site, calendar="noleap", **run)).isel(site=0)
    np.testing.assert_array_equal(found.evspsblpot.isel(lat=2, lon=3), alone.evspsblpot)
    found.to_netcdf(tmp_path / "derived.nc")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.drop_vars("pr"), "no precipitation.*--precipitation"),
        (lambda d: d.drop_vars("elevation"), "no elevation"),
        (lambda d: d.assign_coords(elevation=d.elevation.where(d.lat > 0)), "at altiplano"),
        (lambda d: d.assign_coords(lat=d.lat * 2), "'lat' is 156.4 at svalbard"),
        (lambda d: d.assign(tasmin=d.tasmin.assign_attrs(units="K")), "in K. Convert"),
        (lambda d: d.resample(time="MS").mean(), "day by day"),
        (lambda d: d.isel(time=slice(None, None, -1)), "Sort it"),
        (lambda d: d.isel(time=slice(0)), "no values"),
        (lambda d: d.assign_coords(time=range(500)), "Give it dates"),
        (lambda d: d.tasmin, "not a DataArray"),
    ],
)
def test_an_unfit_ensemble_is_refused_with_the_remedy(days, change, message):
    with pytest.raises(bt.InputError, match=message):
        bt.derive(change(days))


@pytest.mark.parametrize("wind", [-1, 99, np.nan, "2", True, None, [2, 3]])
def test_an_impossible_wind_is_refused(days, wind):
    with pytest.raises(bt.InputError, match="in m/s"):
        bt.derive(days, wind=wind)
