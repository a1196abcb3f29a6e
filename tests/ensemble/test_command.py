import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from tests.ensemble.examples import OPTIONS, SITES, arguments, command


def test_every_option_reaches_the_function(files, terrain_fit, tmp_path, capsys):
    (tmp_path / "warm.toml").write_text("shift = 2\n")
    options = {"draws": 2, "calendar": "noleap", "scenario": tmp_path / "warm.toml", "workers": 2}
    box = ["--bbox", "9.45,46.45,9.6,46.55", "--resolution", "0.05"]
    words = files / "fit.nc", "--grid", files / "dem.nc", *box
    assert command(*words, **options, out=tmp_path / "out.nc") == 0
    said = f"Wrote {tmp_path / 'out.nc'}: 3 members × 448 days × 6 cells, with seed 5.\n"
    printed = capsys.readouterr()
    places = bt.grid(files / "dem.nc", bbox=(9.45, 46.45, 9.6, 46.55), resolution=0.05)
    expected = bt.simulate(terrain_fit, places, **OPTIONS, **options)
    assert printed == (f"{expected.climate}\n{said}", "")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), expected)


def test_given_files_are_read_with_the_data_options(files, terrain_fit, country, tmp_path):
    observed = country.network.sel(time=slice("2016-01-01", "2016-02-20"))
    rows = (observed[["tmin", "tmax"]].reset_coords(drop=True) * 1.8 + 32).to_dataframe()
    rows.rename(columns={"tmin": "dawn"}).to_csv(tmp_path / "given.csv")
    terrain_fit.stations.to_csv(tmp_path / "places.csv", index=False)
    words = files / "fit.nc", "--sites", tmp_path / "places.csv", "--no-screen"
    data = {"given": tmp_path / "given.csv", "units": "F", "columns": "tmin=dawn"}
    period = {"start": "2016-01-01", "end": "2016-02-20", "members": 1}
    assert command(*words, **data, **period, out=tmp_path / "out.nc") == 0
    ensemble = xr.load_dataset(tmp_path / "out.nc").isel(realization=0)
    tmin = observed.tmin.sel(station=ensemble.site.values).values
    np.testing.assert_allclose(np.where(np.isnan(tmin), np.nan, ensemble.tasmin.T), tmin, atol=1e-3)
    assert ensemble.attrs["conditioned"] == "yes"


def test_the_seed_of_a_csv_is_printed(files, terrain_fit, tmp_path, capsys):
    out = tmp_path / "out.csv"
    assert command(files / "fit.nc", "--sites", files / "sites.csv", seed=None, out=out) == 0
    seed = int(capsys.readouterr().out.split()[-1].rstrip("."))
    again = bt.simulate(terrain_fit, SITES, **OPTIONS | {"seed": seed})
    np.testing.assert_allclose(pd.read_csv(out).tmin[:449], again.tasmin[0, :, 0], atol=6e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bbox": "9,46,10,47"}, "--bbox applies only to --grid"),
        ({"resolution": 0}, "--resolution applies only to --grid"),
        ({"years": "2011-2012"}, "--years applies only to --given"),
        ({"start": "2015-02-30"}, "not a date"),
        ({"out": "fit.nc"}, "fit.nc is one of the inputs"),
        ({"out": "sites.csv"}, "sites.csv is one of the inputs"),
    ],
)
def test_mistakes_exit_with_2(files, monkeypatch, capsys, options, message):
    monkeypatch.chdir(files)
    assert command("fit.nc", "--sites", "sites.csv", **{"out": "out.nc"} | options) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_sites_load_no_heavy_library(files, expected, tmp_path):
    code = "import sys, bayestemp._cli.main as cli; cli.main(sys.argv[1:]); print(*sys.modules)"
    words = arguments(files / "fit.nc", "--sites", files / "sites.csv", out=tmp_path / "out.nc")
    modules = subprocess.check_output([sys.executable, "-c", code, *words], text=True).split()
    assert (tmp_path / "out.nc").exists()
    assert not {"pymc", "arviz", "zarr", "rasterio", "matplotlib"} & set(modules)
