"""Fits of every released format open whole. `paper` is from PyMC 5, and the others from 6."""

import os
import subprocess

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._fit.fitting import refit
from bayestemp._fit.upgrades import FORMAT_VERSION
from tests.release.store_fit import FOLDER, SITES, simulated

RELEASED = [("paper", 1), ("terrain", 1), ("paper", 2), ("terrain", 2), ("precipitation", 2)]


@pytest.mark.parametrize(("kind", "version"), RELEASED)
def test_a_stored_fit_opens_and_simulates_what_it_did(kind, version):
    path, rain = FOLDER / f"synthetic-{kind}-format{version}.nc", kind == "precipitation"
    with netCDF4.Dataset(path) as file:
        assert file.bayestemp_fit_format == version
    fit = bt.load(path)
    assert fit.model == ("terrain" if rain else kind)
    assert (fit.years, len(fit.stations)) == ((2016, 2020), 10)
    names = ["tasmin", "tasmax", "pr"][: 2 + rain]
    then, now = pd.read_csv(path.with_suffix(".csv")), simulated(fit)
    assert list(now) == names and then[names].std().min() > 1
    np.testing.assert_allclose(now, then[names], atol=0.01)
    assert fit.posterior.posterior["smoothness"].shape[:2] == (2, 25)
    assert (fit.climate(bt.sites(SITES), draws=4)[f"{names[-1]}_sd"] > 0).all()


@pytest.mark.parametrize("model", ["paper", "terrain"])
def test_format_1_is_upgraded_whole_and_its_file_is_left_alone(model, tmp_path):
    path = FOLDER / f"synthetic-{model}-format1.nc"
    before, fit = path.read_bytes(), bt.load(path)
    fit.save(tmp_path / "again.nc")
    assert path.read_bytes() == before
    assert simulated(bt.load(tmp_path / "again.nc")).equals(simulated(fit))
    assert fit.steps.empty and "step" not in repr(fit)
    with netCDF4.Dataset(path) as old, netCDF4.Dataset(tmp_path / "again.nc") as new:
        assert (old.bayestemp_fit_format, new.bayestemp_fit_format) == (1, FORMAT_VERSION)
        for name, group in old.groups.items():
            moved = new["structure_lattice_local" if name == "structure_lattice" else name]
            for key, values in group.variables.items():
                np.testing.assert_array_equal(moved[key][:], values[:], f"{name}/{key}")


def test_a_fit_of_format_1_can_still_be_fitted_again_in_folds():
    fit, (network, _) = bt.load(FOLDER / "synthetic-terrain-format1.nc"), bt.demo_data()
    with pytest.warns(bt.BayestempWarning, match="did not converge"):
        fold = refit(fit, network.isel(station=slice(6)).sel(time=slice("2016", "2020")), 1)
    assert fold._contents.model.runs.share == 0 and "step" not in repr(fold)


def test_a_fit_saved_here_is_simulated_on_the_other_stack_without_pymc(any_fit, tmp_path):
    python = os.environ.get("BAYESTEMP_OTHER_PYTHON")
    if not python:
        pytest.skip("BAYESTEMP_OTHER_PYTHON does not name a Python with the other PyMC")
    any_fit.save(tmp_path / "fit.nc")
    script = (
        f"import sys, bayestemp as bt; fit = bt.load('fit.nc'); sites = bt.sites({SITES})\n"
        "bt.simulate(fit, sites, start='2024-01-01', end='2024-12-31', seed=1, out='there.nc')\n"
        "assert not {'pymc', 'pytensor', 'arviz'} & set(sys.modules)"
    )
    subprocess.run([python, "-c", script], cwd=tmp_path, check=True)
    here = bt.simulate(any_fit, bt.sites(SITES), start="2024-01-01", end="2024-12-31", seed=1)
    np.testing.assert_allclose(
        xr.load_dataset(tmp_path / "there.nc").tasmin, here.tasmin, atol=1e-3
    )
