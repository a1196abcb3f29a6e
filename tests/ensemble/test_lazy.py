"""What Dask does with a lazy ensemble's chunks."""

import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._ensemble.regions import RegionSimulator
from tests.ensemble.examples import OPTIONS

CHUNKS = {"realization": 1, "time": 300}
LIMITS = xr.DataArray([-5.0, 0.0, 5.0], dims="limit")
QUESTIONS = {
    "all": lambda ensemble: ensemble,
    "range": lambda ensemble: (ensemble.tasmax - ensemble.tasmin).mean("time"),
    "cold days": lambda ensemble: (ensemble.tasmin < LIMITS.chunk(1)).sum("time"),
}


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
def test_a_computation_simulates_each_block_once(terrain_fit, grid, expected, simulated, question):
    lazy = bt.simulate(terrain_fit, grid, **OPTIONS, chunks=CHUNKS)
    xr.testing.assert_allclose(question(lazy).compute(), question(expected).compute())
    assert len(simulated) == lazy.tasmin.data.npartitions == 6


def test_a_chunk_is_not_copied_and_holds_no_other_variable(terrain_fit, grid, monkeypatch):
    filled, fill = [], RegionSimulator.fill
    monkeypatch.setattr(RegionSimulator, "fill", lambda *a: filled.extend(a[2]) or fill(*a))
    lazy = bt.simulate(terrain_fit, grid, **OPTIONS, chunks=CHUNKS)
    chunk = lazy.tasmax.data.to_delayed().flat[0].compute()
    assert np.shares_memory(chunk, filled[1])
    assert chunk.flags.owndata
