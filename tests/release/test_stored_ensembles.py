"""A synthetic ensemble and a scenario file, as 0.2.0 stored them. They are never made again."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from tests.release.store_fit import FOLDER, SITES

ENSEMBLE = Path(__file__).with_name("ensembles") / "synthetic-0.2.0.nc"
SCENARIOS = [ENSEMBLE.with_name("scenario-0.2.0.toml"), "warmer-nights"]
RUN = {"start": "2031-01-01", "end": "2031-12-31", "members": 2, "seed": 1, "scenario": SCENARIOS}


def test_the_scenarios_give_what_they_did_under_the_same_names():
    now = bt.simulate(FOLDER / "synthetic-precipitation-format2.nc", bt.sites(SITES), **RUN)
    then = xr.load_dataset(ENSEMBLE)
    assert set(then.variables) <= set(now.variables) and set(then.attrs) <= set(now.attrs)
    assert list(now.scenario) == list(then.scenario)
    for name in ("tasmin", "tasmax", "pr"):
        np.testing.assert_allclose(now[name], then[name], atol=0.02)


@pytest.mark.filterwarnings("ignore:.*too few replicates")
def test_the_ensemble_gives_indices_and_exports(tmp_path):
    total = bt.indices(ENSEMBLE, "total_precipitation").total_precipitation.squeeze("year")
    np.testing.assert_allclose(total, xr.load_dataset(ENSEMBLE).pr.sum("time"), rtol=1e-4)
    assert list(bt.export(ENSEMBLE, "apsim", tmp_path).site) == SITES["station"] * 2
