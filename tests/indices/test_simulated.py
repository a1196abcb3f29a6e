"""Indices of real simulations."""

import tracemalloc
import warnings
from functools import partial

import dask
import numpy as np
import pytest
import xarray as xr
import xclim

import bayestemp as bt
from bayestemp._demo.synthetic import SyntheticCountry
from tests.any_xclim import directly
from tests.quick import quick_fit


@pytest.mark.filterwarnings("ignore:.*too few replicates")
@pytest.mark.parametrize("calendar", ["gregorian", "noleap"])
def test_ensembles_go_into_xclim_as_they_are(terrain_fit, country, calendar):
    run = {"start": "2023-01-01", "end": "2024-12-31", "members": 2, "calendar": calendar}
    ensemble = bt.simulate(terrain_fit, country.sites(), seed=1, **run)
    with xclim.set_options(cf_compliance="raise"), warnings.catch_warnings(action="ignore"):
        direct = directly(xclim.atmos.frost_days, ds=ensemble)
    result = bt.indices(ensemble, "frost_days")
    np.testing.assert_array_equal(result.frost_days, direct.transpose(*ensemble.tasmin.dims))
    assert result.attrs["seed"] == ensemble.attrs["seed"]


@pytest.mark.statistical
def test_the_climate_is_known_at_an_old_station_and_not_on_a_remote_ridge():
    country = SyntheticCountry(stations=12, years=(1981, 2020), extent_km=400, seed=2)
    fit = quick_fit(country.network, dem=country.dem)
    ensemble = bt.simulate(
        fit, country.sites(), start="1996-01-01", end="2005-12-31", members=40, seed=1
    )
    share = bt.indices(ensemble, "growing_degree_days").growing_degree_days_climate_share
    assert share.sel(site="town") < 0.15
    assert share.sel(site="ridge") > 0.4


@pytest.mark.filterwarnings("ignore:.*too few replicates")
def test_a_lazy_grid_of_100_members_is_never_held(terrain_fit, country):
    places = bt.grid(country.dem[10:50, 10:50])
    run = {"start": "2021-01-01", "end": "2021-12-31", "draws": 5, "seed": 1, "chunks": "auto"}
    bt.indices(bt.simulate(terrain_fit, places, members=5, **run), "frost_days")  # compiles
    ensemble = bt.simulate(terrain_fit, places, members=100, **run)
    tracemalloc.start()
    try:
        with dask.config.set(scheduler="synchronous"):
            result = bt.indices(ensemble, "frost_days")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < ensemble.nbytes / 3
    last = (ensemble.tasmin[-1] < 0).sum("time")
    np.testing.assert_array_equal(result.frost_days[-1, 0], last)


@pytest.mark.filterwarnings("ignore:.*too few replicates")
def test_simulated_rain_gives_the_same_indices_lazily_and_from_a_file(
    rain_fit, rainy_country, tmp_path
):
    simulate = partial(
        bt.simulate, rain_fit, rainy_country.sites(), start="2023-01-01", end="2024-12-31",
        members=2, seed=1,
    )  # fmt: skip
    names = ["total_precipitation", "wettest_five_days", "snowfall"]
    with simulate(out=tmp_path / "e.nc") as stored:
        totals = stored.pr.astype(float).groupby("time.year").sum().compute()
    result = bt.indices(tmp_path / "e.nc", names)
    np.testing.assert_allclose(result.total_precipitation, totals, rtol=1e-6)
    xr.testing.assert_allclose(bt.indices(simulate(chunks="auto"), names), result)
