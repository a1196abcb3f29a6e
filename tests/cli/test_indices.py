"""The command, its tables and its pictures."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._core.drawing import draw_map, figure_bytes, mark_places, new_figure
from tests.indices.made_up import made_up, made_up_grid

pytestmark = pytest.mark.filterwarnings("error", "default::bayestemp.BayestempWarning")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sites = made_up([45, 46, 47], members=2, warmth=(0, 1, 40))
    sites.assign_coords(site=["007", "=$x^{$", "東京"]).to_netcdf("sites.nc")
    return tmp_path


def test_sites_to_tables_and_a_picture(folder, capsys):
    command = (
        "indices sites.nc --index frost_days last_spring_frost --threshold -2 --above "
        "last_spring_frost=03-15,04-01 frost_days=60 --out i.csv --yearly y.csv --plot i.svg"
    )
    assert main(command.split()) == 0
    out, err = capsys.readouterr()
    assert "after 15 Mar" in out
    assert "Tmin below -2 °C" in out
    assert err.startswith("warning: With 2 members")
    assert len(err.splitlines()) == 1

    yearly = pd.read_csv("y.csv", dtype={"site": str})
    assert len(yearly) == 2 * 3 * 3
    with xr.open_dataset("sites.nc") as sites:
        first = int((sites.tasmin[0, :365, 0] < -2).sum())
    assert yearly.loc[0, ["site", "year", "frost_days"]].tolist() == ["007", 2003, first]
    table = pd.read_csv("i.csv", dtype={"site": str}).set_index(["index", "site"])
    assert table.loc["frost_days"].index.tolist() == ["007", "'=$x^{$", "東京"]
    days = yearly.frost_days[yearly.site == "007"]
    assert table.loc[("frost_days", "007"), "mean"] == pytest.approx(days.mean())
    assert table.loc[("last_spring_frost", "東京"), "chance_of_none"] == 1
    assert "=$x^{$" in (folder / "i.svg").read_text(encoding="utf-8")


def test_netcdf_holds_ids_as_characters(folder):
    command = "indices sites.nc --index last_spring_frost --above 03-15 --out i.nc"
    assert main(command.split()) == 0
    with netCDF4.Dataset("i.nc") as file:
        assert [name for name, stored in file.variables.items() if stored.dtype is str] == []
    assert xr.load_dataset("i.nc").site.values.tolist() == ["007", "=$x^{$", "東京"]


def test_a_grid_to_netcdf_a_table_and_maps(folder):
    grid = made_up_grid(members=2)
    grid.to_netcdf("grid.nc")
    command = "indices grid.nc --index hottest_day --out i.nc --yearly y.csv --plot i.png"
    assert main(command.split()) == 0
    with xr.open_dataset("i.nc") as written, pytest.warns(match="too few replicates"):
        xr.testing.assert_equal(written, bt.indices(grid, "hottest_day"))
    assert len(pd.read_csv("y.csv").groupby(["lat", "lon"])) == 5
    assert (folder / "i.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out sites.nc", "would overwrite the ensemble"),
        ("--out i.csv --yearly i.csv", "would overwrite --out"),
        ("--out i.xlsx", "ends in .nc or .csv"),
        ("--out nowhere/i.nc", "does not exist"),
        ("--out i.nc --plot i.doc", "one of .png"),
        ("--out i.nc --threshold 1 2", "takes one --threshold"),
        ("--out i.nc --threshold cold", "number of °C"),
        ("--out i.nc --above 3 frost_days=4", "NAME=VALUE"),
        ("--out i.nc --index frost", "Unknown index 'frost'"),
    ],
)
def test_mistakes_write_nothing(folder, capsys, options, message):
    assert main(f"indices sites.nc --index frost_days {options}".split()) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["sites.nc"]


@pytest.mark.parametrize("lon", [[179.0, 180.0, 181.0], [179.0, -180.0, -179.0], [359.0, 0.0, 1.0]])
def test_a_map_is_whole_and_in_proportion(lon):
    field = xr.DataArray(np.eye(3), coords={"lat": [59.0, 60.0, 61.0], "lon": lon})
    figure, axes = new_figure()
    draw_map(axes[0, 0], field, title="$x^$")
    mark_places(axes[0, 0], [60], [lon[2] - 360])
    west, east = axes[0, 0].get_xlim()
    assert east - west == 3
    assert west < axes[0, 0].collections[-1].get_offsets()[0, 0] < east
    assert axes[0, 0].get_aspect() == pytest.approx(2)
    assert b"$x^$" in figure_bytes(figure, "svg")
    assert figure._repr_png_().startswith(b"\x89PNG")
