"""Members as NetCDF files with time first, read by xarray and by CDO."""

import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._exports import netcdf
from tests.derived.made_up import ensemble
from tests.windows import garble_netcdf_names

RUN = {"start": "2031-12-01", "end": "2032-03-31", "members": 2, "seed": 3}


@pytest.fixture(scope="module")
def grid(rain_fit, rainy_country):
    places = bt.grid(rainy_country.dem).isel(lat=slice(20, 24), lon=slice(20, 25))
    places["elevation"][0, 0] = np.nan
    return bt.simulate(rain_fit, places, **RUN)


def cdo(*words):
    if not shutil.which("cdo"):
        pytest.skip("needs cdo")
    done = subprocess.run(["cdo", "-s", *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("streamed", [False, True])
def test_a_member_is_the_ensembles_with_what_is_derived(grid, tmp_path, monkeypatch, streamed):
    given = grid
    if streamed:
        monkeypatch.setattr(netcdf, "MOST_VALUES", 100)
        given = grid.chunk(time=50, lon=2)
    index = bt.export(given, "netcdf", tmp_path, wind=3, co2=450)
    assert index.file.tolist() == ["m000.nc", "m001.nc"]
    expected = bt.derive(grid, wind=3).isel(realization=1, drop=True)
    with xr.open_dataset(tmp_path / "m001.nc") as found:
        xr.testing.assert_equal(found, expected)
        assert all(found[name].dims == ("time", "lat", "lon") for name in found)
        assert (found.realization, found.draw, found.co2_ppm, found.wind_speed) == (1, 1, 450, 3)
        assert "not fitted" in found.rsds.comment and found.pr.units == "mm d-1"


def test_cdo_reads_a_grid_its_mask_and_its_dates_without_a_warning(grid, tmp_path):
    bt.export(grid, "netcdf", tmp_path)
    path = tmp_path / "m000.nc"
    described = cdo("sinfon", path)
    assert "lonlat" in described.stdout and described.stderr == ""
    assert cdo("showdate", path).stdout.split() == grid.time.dt.strftime("%F").values.tolist()
    means = cdo("outputf,%.6f", "-fldmean", "-monsum", "-selname,pr", path).stdout.split()
    totals = grid.pr[0].resample(time="MS").sum(min_count=1)
    expected = totals.weighted(np.cos(np.radians(grid.lat))).mean(("lat", "lon"))
    np.testing.assert_allclose(np.array(means, float), expected, rtol=1e-4)


@pytest.mark.parametrize(("calendar", "start"), [("noleap", "2032"), ("standard", "2999")])
def test_temperature_alone_at_sites_on_any_calendar(tmp_path, monkeypatch, calendar, start):
    time = xr.date_range(start, periods=70, calendar=calendar, use_cftime=True)
    days = ensemble(days=70).drop_vars("pr").assign_coords(time=time, site=["Łąka", "007", "東京"])
    with monkeypatch.context() as patch, pytest.warns(bt.BayestempWarning, match="not used"):
        garble_netcdf_names(patch)
        bt.export(days, "netcdf", tmp_path / "Łąka", wind=3)
    path = shutil.copy(tmp_path / "Łąka/m001.nc", tmp_path)
    with xr.open_dataset(path, decode_times=xr.coders.CFDatetimeCoder(use_cftime=True)) as found:
        xr.testing.assert_equal(found, days.isel(realization=1, drop=True))
    assert cdo("showdate", path).stdout.split() == time.strftime("%Y-%m-%d").tolist()
    nearest = cdo("outputf,%.6f", "-timmax", "-selname,tasmax", path).stdout.split()
    np.testing.assert_allclose(np.array(nearest, float), days.tasmax[1].max("time"), atol=1e-5)


def test_an_export_does_not_replace_its_own_input(tmp_path):
    bt.export(ensemble(days=3), "netcdf", tmp_path)
    with xr.open_dataset(tmp_path / "m000.nc") as member:
        with pytest.raises(bt.InputError, match="one of the inputs"):
            bt.export(member, "netcdf", tmp_path)
        assert bt.export(member, "aquacrop", tmp_path / "again").site.tolist()[0] == "plain"
