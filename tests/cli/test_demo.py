"""`bayestemp demo`, with the tests' own country and fit in place of its slow ones."""

import re
import shlex
import sys

import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._demo import tour


def test_it_writes_what_it_says_and_its_advice_runs(
    tmp_path, monkeypatch, capsys, rainy_country, rain_fit
):
    country = rainy_country

    def stored_fit(network, **options):
        assert list(network.station) == list(country.network.station)
        np.testing.assert_array_equal(network.prcp, country.network.prcp)
        return rain_fit

    monkeypatch.setattr(tour, "SyntheticCountry", lambda precipitation: country)
    monkeypatch.setattr(tour, "fit", stored_fit)
    monkeypatch.setattr(tour, "grid", lambda dem: bt.grid(dem).thin(lat=3, lon=3))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")  # as after `make demo`
    assert main(["demo"]) == 0
    out, err = capsys.readouterr()
    assert err == ""
    folder = tmp_path / "bayestemp-demo"
    assert {path.name for path in folder.iterdir()} == set(tour.OUTPUTS)
    assert all(name in out for name in tour.OUTPUTS)
    errors = [float(number) for number in re.findall(r"off by ([\d.]+) °C", out)]
    assert len(errors) == 2
    assert max(errors) < 1
    assert int(re.findall(r"annual total by (\d+)%", out)[0]) < 15
    ranges = np.array(re.findall(r"chance allows (\d+)% to (\d+)%", out), int)
    assert ranges.shape == (2, 2) and (ranges[:, 0] < 85).all() and (ranges[:, 1] > 93).all()
    with xr.open_dataset(folder / "ensemble.nc") as ensemble:
        assert ensemble.tasmin.shape == ensemble.pr.shape == (10, 365, 20, 20)

    monkeypatch.chdir(folder)
    advice = re.findall(rf"{re.escape(sys.executable)}'? -m bayestemp (.*)", out)
    smaller = [re.sub(r"--members \d+", "--members 5", command) for command in advice]
    assert [main(shlex.split(command)) for command in smaller] == [0, 0, 0]
    assert (folder / "frost.png").exists() and (folder / "storm.png").exists()


@pytest.mark.parametrize(
    ("out", "message"), [(".", "already holds stations.csv"), ("stations.csv", "Cannot write in")]
)
def test_it_never_replaces_a_users_files(tmp_path, capsys, out, message):
    (tmp_path / "stations.csv").write_text("mine")
    assert main(["demo", "--out", str(tmp_path / out)]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
