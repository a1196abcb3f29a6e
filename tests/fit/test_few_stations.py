"""One to four stations: true to the record there, and honestly unsure elsewhere."""

import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._demo.synthetic import SyntheticCountry
from benchmarks.few import at_neighbours, at_station, complete_stations
from tests.quick import quick_fit, unsampled_fit

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore:With only", "ignore:Away from", "ignore:Far outside"
)
YEAR = {"start": "2019-01-01", "end": "2019-12-31", "members": 2, "seed": 1}


@pytest.fixture(scope="module")
def stations():
    country = SyntheticCountry(stations=8, years=(1991, 2020), seed=2, precipitation=True)
    network = country.network[["tmin", "tmax", "prcp"]]
    return network.sel(station=network.to_dataarray().notnull().any("time").all("variable"))


@pytest.fixture(scope="module")
def lone(stations):
    with pytest.warns(bt.BayestempWarning, match="only 1 thermometer and 1 gauge.*lapse rate"):
        return quick_fit(stations.isel(station=[0]))


def check_station(fit, record):
    found = at_station(fit, record, seed=1, size=30)
    for name, value in found.items():
        wanted = pytest.approx(0, abs=0.35) if "normals" in name else pytest.approx(1, abs=0.1)
        assert value == wanted, name
    assert found["tmin spread"] == pytest.approx(1, abs=0.04) == found["tmax spread"]


@pytest.mark.statistical
def test_a_lone_station_keeps_its_normals_spread_and_spells(lone, stations):
    check_station(lone, stations.isel(station=0))


@pytest.mark.statistical
def test_so_does_a_real_one_and_its_neighbours_lie_in_the_intervals(real_data):
    network = complete_stations("colorado")
    fit = quick_fit(network.sel(station=["USC00055722"]), dem=real_data / "colorado/elevation.tif")
    check_station(fit, network.sel(station="USC00055722"))
    for table in at_neighbours(fit, network.drop_sel(station="USC00055722")):
        assert table.query("km < 200").held.mean() > 0.8


def test_elsewhere_it_follows_the_lapse_rate_and_says_how_unsure_it_is(lone):
    here = lone.stations.iloc[0]
    table = {"station": ["here", "above", "beyond"], "lat": here.lat + np.array([0, 0, 0.5])}
    table |= {"lon": [here.lon] * 3, "elevation": here.elevation + np.array([0, 1000, 0])}
    with pytest.warns(bt.BayestempWarning, match="Away from the fit's 1 station: above, beyond"):
        climate = lone.climate(bt.sites(table), draws=200)
    mean, sd = climate.tasmax_annual.values, climate.tasmax_annual_sd.values
    np.testing.assert_allclose(mean - mean[0], [0, -5.5, 0], atol=0.7)
    assert sd[0] < 0.1 and sd[1] > 2.5 and sd[2] > 1
    # Weather is as variable there as at the station, and much like it but not the same.
    days = bt.simulate(lone, bt.sites(table), **YEAR | {"members": 30}).tasmax.diff("time")
    np.testing.assert_allclose(days.std(("realization", "time")) / days[..., 0].std(), 1, atol=0.12)
    assert 0.7 < xr.corr(days[..., 0], days[..., 2]) < 0.97


def test_all_that_a_fit_does_works_with_one_station(lone, stations, tmp_path):
    lone.save(tmp_path / "fit.nc")
    again, record = bt.load(tmp_path / "fit.nc"), stations.isel(station=[0])
    xr.testing.assert_identical(*(bt.simulate(x, lone.stations, **YEAR) for x in (lone, again)))
    assert "1 station," in repr(again) and "not looked for" in repr(again)
    diagnosis = bt.diagnose(again)
    assert (
        "cannot be tested" in diagnosis.verdict and "%" not in diagnosis.verdict.split("\n", 1)[1]
    )
    assert set(diagnosis.fields.verdict) == {"untested"}
    with pytest.raises(bt.InputError, match="two separate places"):
        bt.validate(again, record, folds=5)


@pytest.mark.statistical
def test_a_lone_stations_gaps_are_filled_as_well_as_its_own_days_allow(lone, stations):
    record, members = stations.isel(station=[0]), 20
    odd = record.time.dt.day % 2 == 1
    run = {"start": "2011-01-01", "end": "2020-12-31", "members": members, "seed": 1}
    filled = bt.simulate(lone, lone.stations, **run, given=record.where(odd)).tasmax[..., 0]
    error = filled.mean("realization") - record.tmax[0]
    assert abs(error.where(odd)).max() < 1e-4
    # The oracle: least squares on the day before, the day after and the season.
    days = record[["tmin", "tmax"]].isel(station=0).reset_coords(drop=True).to_pandas()
    turns = np.exp(2j * np.pi * np.outer(days.index.day_of_year, range(4)) / 365.25)
    known = np.column_stack([days.shift(1), days.shift(-1), turns.real, turns.imag])
    whole = np.isfinite(known).all(1) & days.tmax.notna()
    missed = days.tmax - known @ np.linalg.lstsq(known[whole], days.tmax[whole])[0]
    least = missed[~odd.values]["2011":].std()
    # The members' mean has their own chance in it too.
    assert error.where(~odd).std() / np.sqrt(1 + 1 / members) == pytest.approx(least, rel=0.05)
    spread = np.sqrt(filled.var("realization", ddof=1).where(~odd).mean())
    assert spread == pytest.approx(least, rel=0.05)


@pytest.mark.parametrize(("thermometers", "gauges"), [(2, 0), (3, 1), (1, 6), (6, 2), (4, 4)])
def test_any_mix_of_few_and_many(stations, thermometers, gauges):
    number = xr.DataArray(np.arange(stations.sizes["station"]), dims="station")
    network = stations.where(number < thermometers).sel(time=slice("2015", None))
    network["prcp"] = stations.prcp.where(number < gauges)
    network = network.isel(station=slice(max(thermometers, gauges)))
    fit = unsampled_fit(network if gauges else network.drop_vars("prcp"))
    ensemble = bt.simulate(fit, bt.sites(stations), **YEAR)
    assert ensemble.to_dataarray().notnull().all() and ("pr" in ensemble) == bool(gauges)
    own = network.tmin.isel(station=slice(thermometers))
    normals = fit.climate(bt.sites(own.to_dataset())).tasmin_annual
    np.testing.assert_allclose(normals, own.mean("time"), atol=0.6)


def test_two_records_of_one_place_make_one_climate(stations):
    one = stations.isel(station=[0, 0]).assign_coords(station=["old", "new"])
    early = one.time.dt.year < 2005
    fit = unsampled_fit(one.where(xr.concat([early, ~early], "station")))
    normal = fit.climate(fit.stations).tasmax_annual
    np.testing.assert_allclose(normal, float(one.tmax.mean()), atol=0.3)


def test_the_paper_model_says_that_it_needs_a_network(stations):
    with pytest.raises(bt.InputError, match="paper model needs stations in 5 places.*terrain"):
        bt.fit(stations[["tmin", "tmax"]].isel(station=slice(4)), "paper")
