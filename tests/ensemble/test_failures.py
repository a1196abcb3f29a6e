"""Runs that are refused, cut off and resumed."""

import pickle
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._ensemble import limits
from bayestemp._ensemble.opening import open_ensemble
from bayestemp._ensemble.staging import whole_store
from tests.ensemble.examples import OPTIONS, SITES, arguments, command, names

KILLED_AT_THIRD_MEMBER = """
import os, sys
from bayestemp._cli.main import main
from bayestemp._ensemble.regions import RegionSimulator

fill = RegionSimulator.fill
RegionSimulator.fill = lambda me, at, out: os._exit(9) if at[0].start == 2 else fill(me, at, out)
main(sys.argv[1:])
"""


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path: path.read_bytes() for path in files if ".unfinished" not in str(path)}


@pytest.fixture
def interrupted(terrain_fit, grid, tmp_path, simulated):
    """The path of a Zarr run that was stopped during its third member."""
    simulated.interrupt_at = 3
    with pytest.raises(KeyboardInterrupt):
        bt.simulate(terrain_fit, grid, **OPTIONS, out=tmp_path / "out.zarr")
    simulated.interrupt_at = None
    simulated.clear()
    return tmp_path / "out.zarr"


@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.csv"])
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_leaves_the_old_output(files, tmp_path, simulated, capsys, name, workers):
    words = files / "fit.nc", "--sites", files / "sites.csv"
    assert command(*words, members=1, out=tmp_path / name) == 0
    before = contents(tmp_path)
    simulated.interrupt_at = 3
    assert command(*words, members=30, workers=workers, out=tmp_path / name) == 1
    assert capsys.readouterr().err == "interrupted\n"
    assert contents(tmp_path) == before
    assert len(simulated) < 10


@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.csv"])
@pytest.mark.parametrize("room", [2000, 30_000])
def test_a_disk_that_fills_leaves_the_old_output(files, tmp_path, capsys, name, room):
    resource = pytest.importorskip("resource")
    words = files / "fit.nc", "--sites", files / "sites.csv"
    assert command(*words, members=1, out=tmp_path / name) == 0
    before = contents(tmp_path)
    # Under this limit the system refuses writes part of the way, as it does on a full disk.
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limit[1]))
    try:
        status = command(*words, end="2025-12-31", out=tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    assert status == 1
    assert f"Could not write {tmp_path / name}" in capsys.readouterr().err
    assert contents(tmp_path) == before
    assert command(*words, end="2025-12-31", out=tmp_path / name) == 0
    assert names(tmp_path) == [name]


def test_a_killed_command_resumes_with_the_seed_it_drew(files, grid, tmp_path, simulated):
    out = tmp_path / "out.zarr"
    words = files / "fit.nc", "--grid", files / "dem.nc"
    script = [sys.executable, "-c", KILLED_AT_THIRD_MEMBER]
    assert subprocess.call([*script, *arguments(*words, seed=None, out=out)]) == 9
    assert command(*words, seed=None, workers=2, out=out) == 0
    assert [region[0] for region in simulated] == [slice(2, 3)]
    resumed = xr.load_dataset(out)
    straight = bt.simulate(files / "fit.nc", grid, **OPTIONS | {"seed": resumed.attrs["seed"]})
    xr.testing.assert_identical(resumed, straight)
    assert names(tmp_path) == ["out.zarr"]


def test_an_unfinished_store_cannot_pass_for_whole(interrupted):
    assert names(interrupted.parent) == ["out.zarr.unfinished"]
    folders = [interrupted, *interrupted.parent.glob("*"), *interrupted.parent.glob("*/run-*")]
    assert len(folders) == 3
    for folder in folders:
        with pytest.raises(bt.InputError, match=r"unfinished\. Repeat"):
            open_ensemble(folder)
        with pytest.raises((FileNotFoundError, ValueError)):
            xr.open_zarr(folder)


def test_a_chunk_that_was_cut_short_is_made_again(
    interrupted, terrain_fit, grid, expected, simulated
):
    (chunk,) = interrupted.parent.glob("*/run-*/tasmax/0.0.0.0")
    chunk.write_bytes(chunk.read_bytes()[:100])
    resumed = bt.simulate(terrain_fit, grid, **OPTIONS, out=interrupted)
    assert [region[0].start for region in simulated] == [0, 2]
    xr.testing.assert_identical(resumed.compute(), expected)


@pytest.mark.parametrize("change", ["fit", "places", "seed", "draws", "days", "scenario"])
def test_another_request_never_resumes_it(interrupted, terrain_fit, paper_fit, grid, change):
    options = {"fit": terrain_fit, "places": grid, **OPTIONS} | {
        "fit": {"fit": paper_fit},
        "places": {"places": grid + 1},
        "seed": {"seed": 6},
        "draws": {"draws": 1},
        "days": {"start": "2015-11-21", "end": "2017-02-11"},
        "scenario": {"scenario": {"shift": 1}},
    }[change]
    with pytest.warns(bt.BayestempWarning, match="starts from the beginning"):
        written = bt.simulate(**options, out=interrupted)
    xr.testing.assert_identical(written.compute(), bt.simulate(**options))
    assert names(interrupted.parent) == ["out.zarr"]


def test_a_run_resumes_only_on_the_same_observations(terrain_fit, country, tmp_path, simulated):
    given = country.network.sel(time=slice("2016-01-01", "2016-01-31"))
    options = OPTIONS | {"start": "2016-01-01", "end": "2016-01-31", "out": tmp_path / "out.zarr"}
    simulated.interrupt_at = 2
    with pytest.raises(KeyboardInterrupt):
        bt.simulate(terrain_fit, SITES, **options, given=given)
    simulated.interrupt_at = 3
    with pytest.warns(bt.BayestempWarning, match="beginning"), pytest.raises(KeyboardInterrupt):
        bt.simulate(terrain_fit, SITES, **options, given=given + 1)
    bt.simulate(terrain_fit, SITES, **options, given=given.copy(deep=True))
    assert [region[0].start for region in simulated] == [0, 1, 0, 1, 2]


def test_two_runs_cannot_share_a_name(terrain_fit, tmp_path):
    with whole_store(tmp_path / "out.zarr", "first", 1) as (store, _):
        with pytest.raises(bt.InputError, match="Another run is writing"):
            bt.simulate(terrain_fit, SITES, **OPTIONS, out=tmp_path / "out.zarr")
        store.mkdir()


def test_a_folder_that_is_no_store_is_left_alone(terrain_fit, tmp_path):
    (tmp_path / "out.zarr").mkdir()
    (tmp_path / "out.zarr" / "thesis.tex").touch()
    with pytest.raises(bt.InputError, match="not a Zarr store"):
        bt.simulate(terrain_fit, SITES, **OPTIONS, out=tmp_path / "out.zarr")
    assert names(tmp_path / "out.zarr") == ["thesis.tex"]


@pytest.mark.parametrize(
    ("name", "size"), [("out.nc", "87.6 PB"), ("out.zarr", "87.6 PB"), ("out.csv", "PB")]
)
def test_too_big_for_the_disk(terrain_fit, tmp_path, simulated, name, size):
    huge = {"start": "0001-01-01", "end": "9999-12-31", "calendar": "noleap", "members": 10**9}
    with pytest.raises(bt.InputError, match=rf"{size} \(1,000,000,000 members.*free"):
        bt.simulate(terrain_fit, SITES, **huge, out=tmp_path / name)
    assert not simulated and not names(tmp_path)


def test_a_resumed_run_needs_room_only_for_the_rest(interrupted, terrain_fit, grid, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=300_000))
    with pytest.raises(bt.InputError, match=r"needs 356 kB.*has 300 kB free"):
        bt.simulate(terrain_fit, grid, **OPTIONS, out=interrupted)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=400_000))
    assert bt.simulate(terrain_fit, grid, **OPTIONS, out=interrupted).sizes["realization"] == 3


def test_too_big_for_memory(terrain_fit, grid, simulated, monkeypatch):
    huge = {"start": "0001-01-01", "end": "9999-12-31", "calendar": "noleap", "members": 10**6}
    with pytest.raises(bt.InputError, match=r"2\.9 PB.*too many to keep track of"):
        bt.simulate(terrain_fit, grid, **huge)
    monkeypatch.setattr(limits, "free_memory", lambda: 10**9)
    with pytest.raises(bt.InputError, match=r"chunks of 2\.89 GB.*but 1 GB is free"):
        bt.simulate(
            terrain_fit, grid, **huge | {"members": 1}, chunks={"time": -1, "lat": -1, "lon": -1}
        )
    assert not simulated


@pytest.mark.parametrize("name", [None, "out.nc"])
def test_loading_more_than_fits_is_refused(
    terrain_fit, grid, expected, tmp_path, monkeypatch, name
):
    lazy = bt.simulate(terrain_fit, grid, **OPTIONS, chunks="auto", out=name and tmp_path / name)
    monkeypatch.setattr(limits, "free_memory", lambda: 10**6)
    for load in (lazy.load, lazy.compute, lazy.tasmax.to_numpy):
        with pytest.raises(bt.InputError, match=r"533 kB needs 1\.07 MB of memory, but 1 MB"):
            load()

    def summary(data):
        mixed = xr.concat([data.tasmin[:, :1], data.tasmax], "time")
        return (data.tasmax * 2 - data.tasmin).where(data.tasmin > 0).max("time") + mixed.min(
            "time"
        )

    xr.testing.assert_equal(summary(lazy), summary(expected))
    lazy.to_netcdf(tmp_path / "copy.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "copy.nc"), expected)
    monkeypatch.undo()
    mixed = pickle.loads(pickle.dumps(lazy)).assign(tasmin=lazy.tasmin, tasmax=lazy.tasmax + 0)
    xr.testing.assert_equal(mixed.compute(), expected)
