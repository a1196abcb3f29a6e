"""Every command under imitations of Windows: narrow pipes, accented folders and open outputs."""

import io
import os
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import COMMANDS, main
from bayestemp._cli.shell import quoted
from bayestemp._core import atomic
from bayestemp._demo.files import write_country
from bayestemp._demo.synthetic import SyntheticCountry
from tests.projections.models import model
from tests.quick import SHORT_CHAINS
from tests.windows import garble_netcdf_names, hold_open

DATA = "observations.csv --stations stations.csv"
FIT = f"fit {DATA} --dem elevation.tif --model short.toml --seed 1"
SIMULATE = "simulate fit.nc --sites sites.csv --start 2021-01-01 --end 2022-12-31 --members 2"
PERIOD = {"start": "2021-01-01", "end": "2021-01-05", "members": 1}


def piped(words, encoding="ascii"):
    """Return the exit status, and what a pipe with this encoding got from stdout and stderr."""
    streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", streams[0])
        patch.setattr(sys, "stderr", streams[1])
        try:
            status = main(words.split())
        except SystemExit as stop:
            status = stop.code
    return status, *(stream.buffer.getvalue().decode(encoding) for stream in streams)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A user's accented folder, with a fit that workers made while it was home and temporary."""
    folder = tmp_path_factory.mktemp("users") / "Łukasz"
    folder.mkdir()
    write_country(SyntheticCountry(stations=8, years=(2011, 2015), seed=1), folder)
    sites = pd.read_csv(folder / "sites.csv")
    sites.assign(station=["Łąka", "Plön", "東京"]).to_csv(folder / "sites.csv", index=False)
    sampler = "\n".join(f"{key} = {value}" for key, value in SHORT_CHAINS.items())
    (folder / "short.toml").write_text(f'extends = "terrain"\n[sampler]\n{sampler}\n')
    # A file in a folder's place stops even root, as permissions would not.
    closed = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(folder / "short.toml"))
    temporary = dict.fromkeys(("TMPDIR", "JOBLIB_TEMP_FOLDER"), str(folder))
    run = subprocess.run(
        [sys.executable, "-m", "bayestemp", *f"{FIT} --workers 2 --out Łąka.nc".split()],
        env=os.environ | closed | temporary | {"PYTHONIOENCODING": "cp1252"},
        cwd=folder,
        capture_output=True,
    )
    assert run.returncode == 0, run.stderr.decode("cp1252")
    assert rb"Wrote \u0141\u0105ka.nc" in run.stdout
    (folder / "Łąka.nc").rename(folder / "fit.nc")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(f"{SIMULATE} --out ensemble.nc".split()) == 0
        model(freq="MS").assign_coords(lat=[44, 46, 48], lon=[7, 9, 11, 13]).to_netcdf("model.nc")
    (folder / "model.nc").rename(folder / "Łódź.nc")
    return folder


@pytest.fixture
def windows(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(atomic, "_PAUSES", ())
    garble_netcdf_names(monkeypatch)
    return folder


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_in_an_ascii_pipe(command):
    status, out, _ = piped(f"{command} --help")
    assert status == 0
    assert out.startswith("usage: bayestemp")


@pytest.mark.parametrize(("encoding", "shown"), [("cp1252", "Plön"), ("ascii", r"Pl\xf6n")])
def test_only_what_the_pipe_cannot_hold_is_escaped(windows, encoding, shown):
    status, out, _ = piped("indices ensemble.nc --index frost_days --out frost.csv", encoding)
    assert status == 0
    assert shown in out and r"\u0141\u0105ka" in out
    assert "Łąka" in set(pd.read_csv("frost.csv").site)
    status, _, err = piped("check Łąka.csv", encoding)
    assert status == 2
    assert r"\u0141\u0105ka.csv" in err


@pytest.mark.parametrize(
    ("words", "outputs"),
    [
        (f"check {DATA} --out a.csv --stations-out b.csv.gz", "a.csv b.csv.gz"),
        (f"{SIMULATE} --out c.nc", "c.nc"),
        (f"{SIMULATE} --out d.csv", "d.csv"),
        (f"{SIMULATE} --out e.zarr", "e.zarr"),
        ("indices ensemble.nc --index frost_days --out f.nc --plot g.png", "f.nc g.png"),
        ("indices ensemble.nc --index frost_days --out h.csv --yearly i.csv", "h.csv i.csv"),
        ("climate fit.nc --sites sites.csv --out l.nc", "l.nc"),
        (f"indices {DATA} --index frost_days --out m.csv", "m.csv"),
        (
            "scenario Łódź.nc --fit fit.nc --baseline 1991-2000 --future 2041-2050 --out n.toml",
            "n.toml",
        ),
        ("diagnose fit.nc --out j.html", "j.html j.csv"),
        (f"validate fit.nc {DATA} --members 2 --out k.html", "k.html k.csv"),
    ],
)
def test_open_outputs_cost_no_result(windows, monkeypatch, words, outputs):
    old = b"field,process,rmse,"  # as an earlier report's table begins
    paths = [windows / name for name in outputs.split()]
    files = [path / ".zgroup" if path.suffix == ".zarr" else path for path in paths]
    for file in files:
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(old)
    hold_open(monkeypatch, *paths)
    status, out, err = piped(words)
    assert status == 1
    assert {file.read_bytes() for file in files} == {old}
    for name in outputs.split():
        other = name.replace(".", "-new.", 1)
        assert (windows / other).stat().st_size > len(old)
        assert err.index(f"{name} is open in a program") < err.index(f"{name} was not replaced")
        assert other in err.rpartition("was not replaced")[2]
        assert other in out and name not in out
    assert not [*windows.glob("*.partial"), *windows.glob("*.unfinished")]
    assert piped(f"check {DATA}")[0] == 0


@pytest.mark.parametrize("name", ["zima.nc", "zima.zarr"])
def test_simulate_returns_the_new_ensemble_and_not_the_open_one(windows, monkeypatch, name):
    first = bt.simulate("fit.nc", "sites.csv", **PERIOD, seed=1, out=windows / name)
    hold_open(monkeypatch, windows / name)
    with pytest.warns(bt.BayestempWarning, match="is open in a program"):
        second = bt.simulate("fit.nc", "sites.csv", **PERIOD, seed=2, out=windows / name)
    for seed, ensemble in ((1, first), (2, second)):
        expected = bt.simulate("fit.nc", "sites.csv", **PERIOD, seed=seed)
        xr.testing.assert_identical(ensemble.compute(), expected)


def test_an_export_into_an_accented_folder(windows):
    status, out, _ = piped("export ensemble.nc --format netcdf --out Łąki")
    assert status == 0 and r"\u0141\u0105ki" in out
    assert pd.read_csv("Łąki/index.csv").file.tolist() == ["m000.nc", "m001.nc"]


def test_a_fit_is_kept_beside_an_open_one(windows, monkeypatch):
    fit = bt.load(windows / "fit.nc")
    hold_open(monkeypatch, windows / "fit.nc")
    with pytest.warns(bt.BayestempWarning, match="fit-new.nc"):
        fit.save(windows / "fit.nc")
    pd.testing.assert_frame_equal(bt.load(windows / "fit-new.nc").stations, fit.stations)


def test_stations_and_a_dem_in_accented_netcdf_files(folder, tmp_path, monkeypatch):
    network = bt.read_network(folder / "observations.csv", stations=folder / "stations.csv")
    grid = bt.grid(folder / "elevation.tif")
    for name, data in (("Łąka.nc", network), ("höhe.nc", grid)):
        data.to_netcdf(tmp_path / "plain.nc", engine="netcdf4")
        (tmp_path / "plain.nc").rename(tmp_path / name)
    garble_netcdf_names(monkeypatch)
    xr.testing.assert_equal(bt.read_network(tmp_path / "Łąka.nc").tmin, network.tmin)
    xr.testing.assert_allclose(bt.grid(tmp_path / "höhe.nc").elevation, grid.elevation)


@pytest.mark.parametrize(
    ("system", "word", "typed"),
    [
        ("win32", r"C:\Users\Łukasz\demo", r"C:\Users\Łukasz\demo"),
        ("win32", r"C:\My data", r'"C:\My data"'),
        ("linux", "my data", "'my data'"),
    ],
)
def test_advice_is_quoted_for_the_systems_shell(monkeypatch, system, word, typed):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        assert quoted(word) == typed
