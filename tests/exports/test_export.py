"""What all exports share: names, the index, the folder, the climate and the refusals."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._core import atomic
from bayestemp._exports import source, text
from tests.derived.made_up import ensemble

FORMATS = ["dssat", "apsim", "pcse", "aquacrop", "swat+"]
pytestmark = pytest.mark.filterwarnings("ignore:.*(does not carry|for 20 °C)")
NAMES = ["z", "../up", "=1+1", "CON", "con", "Plön", "東京", "a b", "a_b", "007", "x" * 300, "A"]


@pytest.fixture(scope="module")
def days():
    return ensemble(days=20)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize("format", FORMATS)
def test_any_names_become_safe_files_that_sort_by_member_and_site(tmp_path, format):
    days = ensemble(dict.fromkeys(NAMES, (40.0, 9.0, 100.0)), members=11, days=3)
    index = bt.export(days, format, tmp_path / "out")
    assert index.site.tolist() == NAMES * 11 and index.realization.is_monotonic_increasing
    assert index.file.tolist() == sorted(index.file) and index.file.str.lower().is_unique
    listed = {"index.csv", *" ".join([*index.file, *index.other_files]).split()}
    assert set(contents(tmp_path / "out")) == listed and len(list(tmp_path.iterdir())) == 1
    assert all(re.fullmatch(r"(m\d+/)?\w[\w-]{0,55}\.\w+", name, re.ASCII) for name in listed)
    stored = pd.read_csv(tmp_path / "out/index.csv", dtype=str)
    assert stored.site[:12].tolist() == [name.replace("=", "'=") for name in NAMES]


def test_files_do_not_depend_on_blocks_chunks_or_other_members(days, tmp_path, monkeypatch):
    bt.export(days, "aquacrop", tmp_path / "whole")
    whole = contents(tmp_path / "whole")
    monkeypatch.setattr(source, "MOST_VALUES", 40)
    bt.export(bt.derive(days.chunk(time=7)).transpose(), "aquacrop", tmp_path / "cut")
    assert contents(tmp_path / "cut") == whole
    index = bt.export(days.isel(realization=1, site=0), "aquacrop", tmp_path / "one")
    assert (tmp_path / "one" / index.file.item()).read_bytes() == whole["m001_s0_plain.txt"]


def test_a_grids_unmasked_cells_are_its_sites(days, tmp_path):
    row = days.drop_vars(["site", "lat", "lon"]).rename(site="lon").assign_coords(lon=[9, 10, 11])
    grid = row.expand_dims(lat=[-1.0, 1.0]).assign_coords(
        elevation=(("lat", "lon"), [[np.nan, 5, 6], [7, 8, np.nan]])
    )
    index = bt.export(grid.where(grid.elevation.notnull()), "aquacrop", tmp_path)
    assert index.site[:2].tolist() == ["1.0000S 10.0000E", "1.0000S 11.0000E"]
    for row in index.itertuples():
        cell = grid.sel(realization=row.realization, lat=row.lat, lon=row.lon)
        assert row.elevation == cell.elevation
        read = np.loadtxt(tmp_path / row.file, skiprows=1)[:, 3]
        np.testing.assert_allclose(read, cell.tasmin, atol=0.0051)
    assert len(index) == 8


def test_what_was_derived_or_put_in_is_kept_unless_the_wind_differs(days, tmp_path):
    def evaporation(days, **options):
        index = bt.export(days, "aquacrop", tmp_path, **options)
        return index.wind[0], np.loadtxt(tmp_path / index.file[0], skiprows=1)[:, 6]

    windy = bt.derive(days, seed=99, wind=5)
    for given, wind in [(None, 5), (1, 1)]:
        expected = bt.derive(days, seed=99, wind=wind).evspsblpot[0, :, 0]
        assert evaporation(windy, wind=given) == (wind, pytest.approx(expected.values, abs=0.0051))
    assert set(evaporation(days.assign(evspsblpot=(days.pr * 0 + 4).drop_attrs()))[1]) == {4}


def tav_and_amp(days, folder):
    met = (folder / bt.export(days, "apsim", folder).file[0]).read_text()
    return [float(re.search(f"(?m)^{name} = (\\S+)", met)[1]) for name in ("tav", "amp")]


@pytest.mark.filterwarnings("error:.*does not carry")
def test_a_short_run_gets_tav_and_amp_from_the_climate(rain_fit, rainy_country, tmp_path):
    sites = bt.sites(rainy_country.sites())
    summer = {"start": "2031-06-01", "end": "2031-06-10", "members": 1, "seed": 1}
    short = bt.simulate(rain_fit, sites, **summer, out=tmp_path / "short.nc")
    normals = rain_fit.climate(sites, draws=10).sel(site="ridge")
    monthly = (normals.tasmin + normals.tasmax) / 2 + short.tasmin_departure / 2
    monthly += short.tasmax_departure / 2
    found = tav_and_amp(short.sel(site="ridge"), tmp_path / "out")
    assert found == pytest.approx([monthly.values.mean(), np.ptp(monthly.values)], abs=0.3)

    scenario = {"shift": [0] * 5 + [6] * 3 + [0] * 4}
    hot = bt.simulate(rain_fit, sites, **summer, scenario=scenario).sel(site="ridge")
    change = np.subtract(tav_and_amp(hot, tmp_path / "out"), found)
    assert change == pytest.approx([6 * 92 / 365, 6], abs=0.02)


def test_without_the_climate_all_members_tell_it_and_too_few_are_warned_of(tmp_path):
    days = ensemble(members=30, days=365).isel(site=0).assign_attrs(tav_and_amp='{"plain": [0,0]}')
    mean = ((days.tasmin + days.tasmax) / 2).mean("realization").to_series()
    expected = [mean.mean(), np.ptp(mean.groupby(mean.index.month).mean())]
    assert tav_and_amp(days, tmp_path) == pytest.approx(expected, abs=0.006)
    with pytest.warns(bt.BayestempWarning, match="come from only 2 months"):
        tav_and_amp(days.drop_attrs(deep=False).isel(time=slice(40)), tmp_path)


def test_an_earlier_export_is_replaced_and_other_files_are_kept(days, tmp_path):
    bt.export(days, "swat+", tmp_path, co2=400)
    (tmp_path / "m000/notes.txt").write_text("mine")
    bt.export(days.isel(realization=[0], site=[1]), "swat+", tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["index.csv", "m000"]
    assert len(contents(tmp_path)) == 1 + 6 + 6 + 1
    assert (tmp_path / "m000/notes.txt").read_text() == "mine"


def test_nothing_of_the_users_is_overwritten_or_deleted(days, tmp_path):
    out, outside = tmp_path / "out", tmp_path / "outside.txt"
    outside.write_text("mine")
    bt.export(days, "apsim", out).assign(other_files="../outside.txt").to_csv(out / "index.csv")
    bt.export(days, "apsim", out)
    before = contents(tmp_path)
    assert before["outside.txt"] == b"mine"
    with pytest.raises(bt.InputError, match="holds an export for apsim"):
        bt.export(days, "pcse", out)
    with pytest.raises(bt.InputError, match="is a file"):
        bt.export(days, "pcse", outside)
    assert contents(tmp_path) == before
    (out / "index.csv").write_text("my,own\n1,2\n")
    with pytest.raises(bt.InputError, match="not the index of an export"):
        bt.export(days, "apsim", out)
    (out / "index.csv").unlink()
    with pytest.raises(bt.InputError, match="already holds m000_s0_plain.met"):
        bt.export(days, "apsim", out)


def test_a_failed_export_leaves_the_old_one_and_no_scratch(days, tmp_path):
    bt.export(days, "apsim", tmp_path / "out")
    before = contents(tmp_path)
    broken = days.assign(pr=days.pr.where(days.realization == 0))
    for out in ("out", "new"):
        with pytest.raises(bt.InputError, match="m001 has no pr at plain.*first on 2031-01-01"):
            bt.export(broken, "apsim", tmp_path / out, wind=5)
    assert contents(tmp_path) == before
    assert [path.name for path in tmp_path.rglob("*") if path.is_dir()] == ["out"]


def test_an_open_file_keeps_the_old_export_whole_and_the_new_one_beside(
    days, tmp_path, monkeypatch
):
    bt.export(days, "apsim", tmp_path / "out")
    before, rename = contents(tmp_path / "out"), Path.rename

    def held(path, target):
        if path == tmp_path / "out/m001_s0_plain.met":
            raise PermissionError(13, "in use")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", held)
    monkeypatch.setattr(atomic, "_PAUSES", ())
    with pytest.warns(bt.BayestempWarning, match="The result is in .*out-new"):
        bt.export(days, "apsim", tmp_path / "out", wind=5)
    assert contents(tmp_path / "out") == before
    assert contents(tmp_path / "out-new").keys() == before.keys()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.drop_vars("pr"), {}, "no precipitation.*for DSSAT.*--precipitation"),
        (lambda d: d.isel(time=[0, 2]), {}, "after 2031-01-01. Give it whole"),
        (lambda d: d.isel(site=[]), {}, "no values"),
        (lambda d: d.expand_dims(scenario=2), {}, "also lies along scenario"),
        (lambda d: d.assign(tasmin=d.tasmax, tasmax=d.tasmin), {}, "tasmin above tasmax"),
        (lambda d: d.assign(pr=d.pr - 1), {}, "impossible pr"),
        (lambda d: d.assign(rsds=d.pr), {}, "rsds in mm d-1. Convert it to W m-2"),
        (lambda d: d.assign_coords(elevation=d.elevation.where(d.lat > 0)), {}, "at altiplano"),
        (lambda d: ensemble(start="2032-01-01").convert_calendar("noleap"), {}, "is noleap"),
        (lambda d: d, {"format": "epic"}, "Choose one of dssat"),
        (lambda d: d, {"co2": 0.04}, "Give ppm"),
        (lambda d: d, {"wind": -2}, "in m/s"),
    ],
)
def test_mistakes_are_refused_with_the_remedy(days, tmp_path, change, options, message):
    with pytest.raises(bt.InputError, match=message):
        bt.export(change(days), **{"format": "dssat", "out": tmp_path / "out"} | options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("format", ["apsim", "netcdf"])
def test_what_the_disk_cannot_hold_is_refused(days, tmp_path, monkeypatch, format):
    usage = shutil.disk_usage(tmp_path)._replace(free=2000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(bt.InputError, match="its disk has 2 kB free"):
        bt.export(days, format, tmp_path / "new/folders")


def test_too_many_files_are_refused(days, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_MOST_SETS", 5)
    with pytest.raises(bt.InputError, match="too many for a file each"):
        bt.export(days, "dssat", tmp_path)


def test_the_command_says_what_was_assumed(days, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    days.to_netcdf("days.nc")
    assert main(["export", "days.nc", "--format", "APSIM", "--out", "."]) == 0
    said = capsys.readouterr().out
    assert "2 m/s" in said and "Without --co2" in said and "2 members × 3 sites" in said
    assert main(["export", "days.nc", "--format", "pcse", "--co2", "500", "--out", "pcse"]) == 0
    assert "no place for CO2" in capsys.readouterr().err
    assert main(["export", "days.nc", "--format", "netcdf", "--out", "days.nc"]) == 2
    assert "one of the inputs" in capsys.readouterr().err
