import gzip
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bayestemp as bt
from bayestemp._cli.data_options import parse_columns
from bayestemp._cli.main import main
from bayestemp._core.spreadsheet import as_text, unguarded
from tests.input import synthetic
from tests.input.synthetic import assert_same, read


def check(*arguments):
    return main(["check", *map(str, arguments)])


def test_the_written_tables_read_back_and_hold_no_formula(tmp_path, capsys):
    ids = ["'=x", "-12", "0042", "=SUM(A1)", "@home", 'a,"b"']
    data = synthetic.network(6, 1).assign_coords(station=ids, name=("station", ["+1+1"] * 6))
    data.tmax[3, 9] = 99.5
    data.to_netcdf(tmp_path / "in.nc")
    out = tmp_path / "out"
    out.mkdir()
    names = {
        "out": "table.csv.gz",
        "dropped": "d.csv",
        "findings": "f.csv",
        "stations-out": "stations.csv",
    }
    assert check(tmp_path / "in.nc", *(f"--{key}={out / name}" for key, name in names.items())) == 0
    assert "out of range: 1 (0.02%), at =SUM(A1) (1)" in capsys.readouterr().out
    for name in names.values():
        assert "'=SUM(A1)" in set(pd.read_csv(out / name).station)
    again = read(out)
    assert_same(again, bt.check(data).network)
    assert set(again.name.values) == {"+1+1"}


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.text("'=+-@\t 1a", max_size=4))
def test_guarding_can_be_undone(name):
    frame = as_text(pd.DataFrame({name: [name, None]}))
    assert frame.columns[0] == frame.iloc[0, 0]
    assert unguarded(frame.iloc[0, 0]) == name
    assert not frame.iloc[0, 0].startswith(("=", "@", "\t", "+a", "-a"))
    assert pd.isna(frame.iloc[1, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--years", "nineties"], "as in 1991-2020"),
        (["--columns", "tmin"], "as in tmin=Low"),
        (["--columns", "cold=x"], "has no role cold"),
        (["--out", "{}"], "already an input"),
        (["--out", "{}.xlsx"], "check writes CSV"),
        (["--stations", "{}.missing"], "does not exist"),
    ],
)
def test_mistakes_exit_with_one_message(write, capsys, options, message):
    text = "station,date,tmin,tmax\nA,2001-01-01,1,5\n"
    path = write(text)
    assert check(path, *(option.format(path) for option in options)) == 2
    assert message in capsys.readouterr().err
    assert path.read_text() == text


def test_a_column_name_may_hold_a_comma():
    assert parse_columns("tmin=Low, °C,TMAX=High") == {"tmin": "Low, °C", "tmax": "High"}


@pytest.mark.parametrize(
    "words",
    [
        "check data/a.csv --stations-out data/stations.csv",
        "check data/a.csv --dem dem.tif --out dem.tif",
        "fit data --out data/a.csv",
        "fit data --out data/b.csv.gz",
        "fit data/a.csv --out data/stations.csv",
        "fit data/a.csv --out link.csv",
        "fit data --stations list.csv --out list.csv",
        "fit data --model model.toml --out model.toml",
        "fit data --model model.toml --out dem.tif",
        "simulate fit.nc --sites list.csv --start 2001-01-01 --end 2001-01-02 --given data "
        "--out data/a.csv",
    ],
)
def test_no_command_replaces_a_file_that_it_reads(write, tmp_path, monkeypatch, capsys, words):
    monkeypatch.chdir(tmp_path)
    records = "station,date,tmin,tmax\n{},2001-01-01,1,5\n"
    (tmp_path / "link.csv").hardlink_to(write(records.format("A"), "data/a.csv"))
    write(gzip.compress(records.format("B").encode()), "data/b.csv.gz")
    for name in ("list.csv", "data/stations.csv"):
        write("station,lat,lon,elevation\nA,46,9,500\nB,47,9,600\n", name)
    write("heights", "dem.tif")
    shutil.copy(Path(__file__).parents[1] / "release/fits/synthetic-paper-format1.nc", "fit.nc")
    write('[rasters]\nforest = "dem.tif"', "model.toml")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    assert main([*words.split(), "--units=C"]) == 2
    assert f"{words.split()[-1]} is one of the inputs" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_an_earlier_output_among_the_data_may_be_replaced(write):
    write("station,date,tmin,tmax\nA,2001-01-01,1,5\n", "data/a.csv")
    earlier = write("", "data/fit.nc")
    xr.Dataset(attrs={"title": "a fit"}).to_netcdf(earlier)
    assert bt.check(earlier.parent, units="C")._log.files == {earlier.with_name("a.csv")}
