import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._core.calendar import Days
from bayestemp._ensemble import limits
from bayestemp._places.layout import Layout
from tests.ensemble.examples import OPTIONS, PERIOD, SITES

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def assert_same_country(selection, whole):
    """All is identical but what is said of the climate, which is a mean over what was asked."""
    said = {name: whole.attrs[name] for name in ("climate", "tasmin_departure", "tasmax_departure")}
    xr.testing.assert_identical(selection.assign_attrs(said), whole)


def test_values_are_the_simulators_in_their_cells(terrain_fit, grid, expected):
    days = Days.between(*PERIOD.values())
    simulator = terrain_fit._contents.simulator(days, seed=5, draws=None, given=None)
    block = simulator.block(Layout(grid).points, range(3), slice(0, len(days)))
    land = grid.elevation.notnull().values
    for name, values in zip(("tasmin", "tasmax"), block, strict=True):
        assert expected[name].dims == ("realization", "time", "lat", "lon")
        assert isinstance(expected[name].data, np.ndarray) and expected[name].dtype == "float32"
        np.testing.assert_array_equal(expected[name].values[..., land], values)
        assert np.isnan(expected[name].values[..., ~land]).all()
    np.testing.assert_array_equal(expected.time, pd.date_range(*PERIOD.values()))
    np.testing.assert_array_equal(expected.elevation, grid.elevation)
    recorded = [expected.attrs[key] for key in ("seed", "model", "version", "conditioned")]
    assert recorded == [5, "terrain", bt.__version__, "no"]


@pytest.mark.parametrize("model", ["paper_fit", "terrain_fit"])
def test_a_member_is_one_realization(model, request, grid):
    fit = request.getfixturevalue(model)
    whole = bt.simulate(fit, grid, **OPTIONS)
    request.getfixturevalue("small_blocks")
    for options in [
        {"workers": 2},
        {"chunks": "auto"},
        {"chunks": {"realization": 2, "time": 300, "lat": 5, "lon": -1}},
    ]:
        xr.testing.assert_identical(bt.simulate(fit, grid, **OPTIONS, **options).compute(), whole)

    selection = bt.simulate(
        fit, grid.isel(lat=[7, 4]), **OPTIONS | {"members": 2, "end": "2016-03-01"}
    )
    assert_same_country(selection, whole.isel(realization=[0, 1], time=range(103), lat=[7, 4]))

    cells = whole.isel(lat=xr.DataArray([8, 1], dims="site"), lon=xr.DataArray([2, 9], dims="site"))
    table = {name: cells[name].values for name in ("lat", "lon", "elevation")}
    sites = bt.simulate(fit, pd.DataFrame({"station": ["a", "b"], **table}), **OPTIONS)
    np.testing.assert_array_equal(sites.to_dataarray(), cells.to_dataarray())


def test_a_large_result_is_lazy_and_computes_only_what_is_used(
    terrain_fit, grid, expected, small_blocks, simulated, monkeypatch
):
    monkeypatch.setattr(limits, "_MOST_IN_MEMORY", 10**6)
    lazy = bt.simulate(terrain_fit, grid, **OPTIONS | {"members": 100, "end": "2050-12-31"})
    assert lazy.tasmin.chunks and not simulated
    where = {"realization": 1, "time": 50, "lat": 8, "lon": 3}
    assert_same_country(lazy.isel(where).compute(), expected.isel(where))
    assert len(simulated) == 1


def test_a_fresh_seed_is_recorded_and_repeats_the_run(terrain_fit):
    first, second = (bt.simulate(terrain_fit, SITES, **PERIOD, members=1) for _ in range(2))
    assert not first.equals(second)
    again = bt.simulate(terrain_fit, SITES, **PERIOD, members=1, seed=first.attrs["seed"])
    xr.testing.assert_identical(again, first)


def test_members_share_draws_in_turn(terrain_fit, expected):
    shared = bt.simulate(terrain_fit, SITES, **OPTIONS | {"members": 5}, draws=2)
    assert shared.draw.values.tolist() == [0, 1, 0, 1, 0]
    assert expected.draw.values.tolist() == [0, 1, 2]


def test_an_absent_elevation_is_filled_and_reported(terrain_fit):
    ensemble = bt.simulate(terrain_fit, SITES.assign(elevation=[np.nan, 2100, 1300]), **OPTIONS)
    assert ensemble.elevation.notnull().all()
    assert ensemble.elevation.sel(site="=Alp, upper") == 2100


def test_a_scenario_is_applied_and_recorded(terrain_fit, grid, expected):
    warmer = bt.simulate(terrain_fit, grid, **OPTIONS, scenario={"shift": 2})
    assert (warmer.tasmax - expected.tasmax).mean() == pytest.approx(2, abs=0.01)
    assert "shift = 2" in warmer.attrs["scenario"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": 0}, "members must be a whole number"),
        ({"draws": 2.5}, "draws must be a whole number"),
        ({"workers": -1}, "workers must be a whole number"),
        ({"workers": 2, "scheduler": "unused"}, "not both"),
        ({"seed": -1}, "seed must be"),
        ({"end": "2001-01-01"}, "before the start"),
        ({"chunks": {"site": 2}}, "along realization, time, lat, lon"),
        ({"chunks": {"time": 0}}, "length along time"),
        ({"out": "ensemble.txt"}, r"\.nc, \.zarr or \.csv"),
        ({"out": "ensemble.csv"}, "CSV is for sites"),
        ({"out": "absent/ensemble.nc"}, "absent does not exist"),
        ({"out": "absent/ensemble.zarr"}, "absent does not exist"),
    ],
)
def test_mistakes_are_named(terrain_fit, grid, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(bt.InputError, match=message):
        bt.simulate(terrain_fit, grid, **OPTIONS | options)
    assert not list(tmp_path.iterdir())


def test_swapped_arguments_are_named(terrain_fit, grid):
    with pytest.raises(bt.InputError, match="first argument must be a fit"):
        bt.simulate(grid, terrain_fit, **OPTIONS)
