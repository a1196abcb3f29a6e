import shutil
import subprocess
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._ensemble import blocks
from bayestemp._ensemble.opening import open_ensemble
from tests.ensemble.examples import OPTIONS, SITES, names

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
@pytest.mark.parametrize(
    "options", [{}, {"workers": 2}, {"chunks": {"realization": 2, "time": 45, "lat": 3, "lon": 4}}]
)
def test_files_hold_the_same_ensemble(
    terrain_fit, grid, expected, small_blocks, tmp_path, name, options
):
    with bt.simulate(terrain_fit, grid, **OPTIONS, **options, out=tmp_path / name) as written:
        assert written.tasmin.chunks
        xr.testing.assert_identical(written.compute(), expected)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / name), expected)
    assert names(tmp_path) == [name]


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_rerun_replaces_a_file_that_is_still_open(terrain_fit, tmp_path, name):
    first = bt.simulate(terrain_fit, SITES, **OPTIONS | {"seed": 6}, out=tmp_path / name)
    first.tasmin.mean().compute()
    second = bt.simulate(terrain_fit, SITES, **OPTIONS, out=tmp_path / name)
    xr.testing.assert_identical(second.compute(), bt.simulate(terrain_fit, SITES, **OPTIONS))
    assert second.tasmin.data.name != first.tasmin.data.name  # Dask caches results by name
    assert second.site.values.tolist() == list(SITES.station)


@pytest.mark.parametrize(
    ("start", "end", "calendar", "count"),
    [
        ("0001-01-01", "0001-03-01", "gregorian", 60),
        ("1582-10-01", "1582-10-31", "gregorian", 31),
        ("2020-02-01", "2020-03-01", "gregorian", 30),
        ("2020-02-01", "2020-03-01", "noleap", 29),
        ("2300-02-01", "2300-03-01", "gregorian", 29),
        ("9999-12-01", "9999-12-31", "gregorian", 31),
        ("9999-12-31", "9999-12-31", "noleap", 1),
    ],
)
def test_any_year_on_either_calendar(terrain_fit, tmp_path, start, end, calendar, count):
    options = {"start": start, "end": end, "calendar": calendar, "members": 1, "seed": 1}
    ensemble = bt.simulate(terrain_fit, SITES, **options)
    dates = [str(day)[:10] for day in ensemble.indexes["time"]]
    assert (dates[0], dates[-1], len(dates)) == (start, end, count)
    for name in ("out.nc", "out.zarr", "out.csv"):
        with bt.simulate(terrain_fit, SITES, **options, out=tmp_path / name) as written:
            xr.testing.assert_equal(written, ensemble)
    assert list(pd.read_csv(tmp_path / "out.csv").date) == dates * 3


@pytest.mark.parametrize("chunks", [{"realization": 2, "site": 2}, {"realization": 2}])
def test_csv_is_sorted_and_keeps_ids_as_text(terrain_fit, tmp_path, chunks):
    path = tmp_path / "out.csv"
    ensemble = bt.simulate(terrain_fit, SITES, **OPTIONS, chunks=chunks, out=path).compute()
    table = pd.read_csv(path, dtype={"site": str})
    rows = ensemble.to_dataframe(["realization", "site", "time"]).reset_index()
    assert list(table) == ["realization", "site", "date", "tmin", "tmax"]
    assert list(table.site) == list(rows.site.replace("=Alp, upper", "'=Alp, upper"))
    assert list(table.realization) == list(rows.realization)
    assert list(table.date) == list(rows.time.astype(str))
    np.testing.assert_allclose(table[["tmin", "tmax"]], rows[["tasmin", "tasmax"]], atol=6e-4)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_memory_does_not_grow_with_the_output(terrain_fit, grid, monkeypatch, tmp_path, name):
    def peak(years):
        options = {"start": "2001-01-01", "end": f"{2000 + years}-12-31", "members": 1, "seed": 1}
        tracemalloc.start()
        bt.simulate(terrain_fit, grid, **options, out=tmp_path / name).close()
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    year = 366 * grid.elevation.size
    monkeypatch.setattr(blocks, "MOST_VALUES", year)
    peak(1)
    assert peak(22) - peak(2) < 8 * year * 20 / 4


def cf_complaints(path):
    checker = pytest.importorskip("compliance_checker.cf.cf")
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.checkers = {"cf": checker.CF1_11Check}
    with suite.load_dataset(str(path)) as file:
        results, errors = suite.run_all(file, ["cf"], skip_checks=[])["cf"]
    assert results and not errors
    return [text for result in results if result.value[0] < result.value[1] for text in result.msgs]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("calendar", ["gregorian", "noleap"])
def test_grids_pass_the_cf_checker(terrain_fit, grid, tmp_path, calendar):
    options = OPTIONS | {"calendar": calendar, "scenario": {"shift": 1}}
    bt.simulate(terrain_fit, grid, **options, out=tmp_path / "out.nc").close()
    bt.simulate(terrain_fit, grid, **options).to_netcdf(tmp_path / "saved.nc")
    assert cf_complaints(tmp_path / "out.nc") == []
    assert cf_complaints(tmp_path / "saved.nc") == []


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_sites_meet_cf_but_for_the_order_it_recommends(terrain_fit, tmp_path):
    bt.simulate(terrain_fit, SITES, **OPTIONS, out=tmp_path / "out.nc").close()
    complaints = cf_complaints(tmp_path / "out.nc")
    assert [text for text in complaints if "not in the recommended order" not in text] == []


def test_a_file_of_sites_can_be_open_many_times(terrain_fit, tmp_path):
    with bt.simulate(terrain_fit, SITES, **OPTIONS, out=tmp_path / "out.nc") as written:
        for _ in range(3):
            xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), written)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_rioxarray_finds_the_place(terrain_fit, grid, expected, tmp_path, name):
    pytest.importorskip("rioxarray")
    bt.simulate(terrain_fit, grid, **OPTIONS, out=tmp_path / name).close()
    for data in (expected, xr.load_dataset(tmp_path / name)):
        day = data.tasmin.isel(realization=0, time=0)
        assert day.rio.crs.to_epsg() == 4326
        assert day.rio.bounds() == pytest.approx((9.39, 46.39, 9.61, 46.57))


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is not installed")
def test_ncdump_reads_dates_and_ids(terrain_fit, tmp_path):
    bt.simulate(terrain_fit, SITES, **OPTIONS, out=tmp_path / "out.nc").close()
    words = ["ncdump", "-t", "-v", "time,site", tmp_path / "out.nc"]
    text = subprocess.check_output(words, encoding="utf-8")
    for words in ('"2015-11-20"', '"2016-02-29"', '"007"', "float tasmin(realization, time, site)"):
        assert words in text


def test_xclim_takes_it_as_it_is(expected):
    xclim = pytest.importorskip("xclim")
    year = expected.sel(time="2016")
    with xclim.set_options(cf_compliance="raise", data_validation="raise", as_dataset=False):
        frost = xclim.atmos.frost_days(ds=year)
        spread = xclim.atmos.daily_temperature_range(ds=year)
    np.testing.assert_array_equal(frost.squeeze().fillna(0), (year.tasmin < 0).sum("time"))
    np.testing.assert_allclose(
        spread.squeeze(), (year.tasmax - year.tasmin).mean("time", skipna=False), atol=1e-3
    )


def test_what_is_no_ensemble_is_refused(grid, tmp_path):
    grid.to_netcdf(tmp_path / "dem.nc")
    (tmp_path / "out.csv").write_text("realization,site,date,tmin,tmax\n")
    (tmp_path / "empty.zarr").mkdir()
    for name, message in {
        "dem.nc": "not an ensemble.*holds elevation",
        "out.csv": "neither NetCDF nor Zarr",
        "empty.zarr": "neither NetCDF nor Zarr",
        "absent.nc": "does not exist",
    }.items():
        with pytest.raises(bt.InputError, match=f"{name}.*{message}"):
            open_ensemble(tmp_path / name)
