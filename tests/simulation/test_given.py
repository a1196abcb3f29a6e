import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from tests.quick import quick_fit

PAIRS = [("tasmin", "tmin"), ("tasmax", "tmax")]


def conditioned(fit, places, given, start="2019-01-01", end="2020-12-31", members=20, **options):
    period = {"start": start, "end": end, "members": members, "seed": 1}
    return bt.simulate(fit, places, given=given, **period, **options)


def truth(network, name, like):
    return network[name].rename(station="site").sel(site=like.site, time=like.time).T


def test_observed_values_come_back_as_they_are(country, any_fit):
    ensemble = conditioned(any_fit, bt.sites(country.network), country.network, members=2)
    for ours, theirs in PAIRS:
        observed = truth(country.network, theirs, ensemble).values
        assert np.isnan(observed).any() and np.isfinite(ensemble[ours]).all()
        for member in ensemble[ours].values:
            np.testing.assert_array_equal(
                member[~np.isnan(observed)], observed[~np.isnan(observed)]
            )


def test_ten_metres_from_a_station_is_nearly_what_it_observed(country, terrain_fit):
    sites = bt.sites(country.network)
    ensemble = conditioned(terrain_fit, sites.assign_coords(lat=sites.lat + 9e-5), country.network)
    for ours, theirs in PAIRS:
        error = ensemble[ours].values - truth(country.network, theirs, ensemble).values
        assert 0 < np.sqrt(np.nanmean(error**2)) < 0.2


def test_blanked_months_are_filled_well_and_honestly(country, any_fit):
    given, rng = country.network.copy(deep=True), np.random.default_rng(0)
    month = (given.time.dt.year * 12 + given.time.dt.month).values
    blank = (rng.random((20, month.max() + 1)) < 0.15)[:, month]
    for name in ("tmin", "tmax"):
        given[name].values[blank] = np.nan
    filled = conditioned(any_fit, bt.sites(given), given)
    free = conditioned(any_fit, bt.sites(given), None)
    for ours, theirs in PAIRS:
        actual = truth(country.network, theirs, filled).values
        gaps = np.isnan(truth(given, theirs, filled).values) & np.isfinite(actual)
        error = abs(filled[ours].values.mean(0) - actual)[gaps]
        assert error.mean() < 0.65 * abs(free[ours].values.mean(0) - actual)[gaps].mean()
        covered = np.mean(error < 1.77 * filled[ours].values.std(0, ddof=1)[gaps])
        assert 0.86 < covered < (0.94 if any_fit.model == "terrain" else 0.97)
    assert any_fit.model == "paper" or (filled.tasmin.round(1) < filled.tasmax.round(1)).all()


@pytest.mark.statistical
def test_a_day_with_no_reports_learns_from_both_sides_and_the_end_runs_free(country, any_fit):
    given = country.network.sel(time=slice(None, "2019-12-28")).copy(deep=True)
    for name in ("tmin", "tmax"):
        given[name].loc[{"time": slice("2019-06-01", "2019-06-09")}] = np.nan
    sites = bt.sites(given)
    ensemble = conditioned(any_fit, sites, given, members=60)
    free = conditioned(any_fit, sites, None, members=60)
    ratio = (ensemble.tasmax.std("realization") / free.tasmax.std("realization")).mean("site")
    first, middle, last = (ratio.sel(time=f"2019-06-0{day}").item() for day in (1, 5, 9))
    assert max(first, last) < 0.95 * middle
    assert 0.3 < ratio.sel(time="2019-12-29") < 0.9 < ratio.sel(time="2020-01-20") < 1.1
    # The correction crosses the new year, and fades.
    change = abs(ensemble.tasmax - free.tasmax).mean(["realization", "site"])
    assert change.sel(time="2020-01-01") > 3 * change.sel(time="2020-12-31")


@pytest.mark.statistical
def test_two_stations_in_one_spot_give_their_mean(country):
    network = country.network.isel(station=slice(8), time=slice(-1461, None))
    twin = network.isel(station=[0]).assign_coords(station=["twin"])
    twin = twin + np.random.default_rng(0).normal(0.5, 0.5, twin.tmin.shape).astype("f4")
    network = xr.concat([network, twin], "station")
    for model in ("paper", "terrain"):
        ensemble = conditioned(quick_fit(network, model), bt.sites(twin), network, members=2)
        both = network.tmin.isel(station=[0, -1]).sel(time=ensemble.time).mean("station")
        np.testing.assert_allclose(ensemble.tasmin[1, :, 0].where(both.notnull()), both, atol=1e-5)


def test_a_scenario_moves_the_days_that_happened(country, any_fit):
    sites = bt.sites(country.network)
    plain = conditioned(any_fit, sites, country.network, members=1)
    warmer = conditioned(any_fit, sites, country.network, members=1, scenario={"shift": 2})
    assert np.quantile(abs(warmer.tasmax - plain.tasmax - 2), 0.99) < 0.01


def test_mistakes_are_named(country, terrain_fit):
    sites, ids = bt.sites(country.network), country.network.station.values.tolist()
    with pytest.warns(bt.BayestempWarning, match="does not know 1 given station.*stranger"):
        given = country.network.assign_coords(station=["stranger", *ids[1:]])
        conditioned(terrain_fit, sites, given, members=1)
    with pytest.raises(bt.InputError, match="knows none of the given stations"):
        conditioned(
            terrain_fit, sites, country.network.assign_coords(station=[f"x{i}" for i in ids])
        )
    with pytest.raises(bt.InputError, match="no observations in the period.*2011-01-01 to 2020"):
        conditioned(terrain_fit, sites, country.network, "2030-01-01", "2030-12-31")
