"""The synthetic country is what its truth says it is."""

import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._demo.files import write_country
from bayestemp._demo.synthetic import SyntheticCountry

pytestmark = pytest.mark.statistical

KINDS = {
    "mountains": {},
    "southern coast": {"centre": (-42, 172), "coast": True},
    "flat": {"relief": 5},
    "date line": {"centre": (65, -179.9)},
    "small": {"stations": 10, "years": (2016, 2020)},
    "sparse": {"stations": 12, "extent_km": 1300},
}


@pytest.mark.parametrize("kind", KINDS)
def test_records_agree_with_the_truth(kind):
    country = SyntheticCountry(**KINDS[kind])
    network = country.network
    assert not (network.tmin >= network.tmax).any()
    assert 0.02 < network.tmin.isnull().mean() < 0.08
    assert (abs(network.lon) <= 180).all()
    assert (np.diff(country.dem.lon) > 0).all()
    assert bool(country.dem.isnull().any()) == ("coast" in kind)

    where = network.lat, network.lon, network.elevation
    records = network[["tmin", "tmax"]].to_dataarray().transpose(..., "station")
    assert np.nanmax(abs(records - country.observe(*where))) == 0
    normals = country.normals(*where)
    error = records.groupby("time.month").mean().values - normals
    # A month's mean weather has a spread near 2 °C, and the stations share most of it.
    assert np.sqrt(np.mean(error**2)) < 3 / np.sqrt(network.time.size / 365)
    assert abs(error.mean()) < 0.8
    assert ((normals[:, 6] > normals[:, 0]) == (network.lat.values > 0)).all()


def test_heights_are_cold_and_valley_nights_less_warm_than_their_days():
    country = SyntheticCountry()
    cells = country.dem.to_series().reset_index()
    yearly = country.normals(cells.lat, cells.lon, cells.elevation).mean(1)
    night, day = np.polyfit(cells.elevation / 1000, yearly.T, 1)[0]
    assert -7 < day < -5
    assert day + 1 < night < -2


def test_weather_persists_and_is_shared_by_neighbours():
    country = SyntheticCountry()
    tmax = country.observe([46.5, 46.55, 47.3], [9.5] * 3, [1000] * 3)[1]
    changes = np.diff(tmax, axis=0)
    _, near, far = np.corrcoef(changes.T)[0]
    assert 0.4 < far < near < 1
    assert changes.std() < 0.8 * (tmax[365:] - tmax[:-365]).std()


def test_the_demo_data_is_labelled_and_always_the_same():
    network, dem = bt.demo_data()
    assert "Synthetic" in network.source
    assert "Synthetic" in dem.source
    xr.testing.assert_identical(network, SyntheticCountry().network)
    assert not network.equals(SyntheticCountry(seed=1).network)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["mountains", "date line"])
def test_the_files_read_back_as_the_country(tmp_path, kind):
    country = SyntheticCountry(**KINDS[kind] | {"stations": 10, "years": (2019, 2020)})
    write_country(country, tmp_path)
    network = bt.read_network(tmp_path / "observations.csv", stations=tmp_path / "stations.csv")
    for name in ("tmin", "tmax", "lat", "lon", "elevation"):
        np.testing.assert_allclose(network[name], country.network[name], atol=1e-4)
    grid = bt.grid(tmp_path / "elevation.tif").sortby("lat")
    np.testing.assert_allclose(grid.elevation, country.dem, rtol=1e-6)
    assert bt.sites(tmp_path / "sites.csv").site.values.tolist() == ["town", "orchard", "ridge"]


def test_standard_normals_differ_from_the_climate_by_thirty_years_weather():
    def miss(seed, years):
        country = SyntheticCountry(stations=5, years=(2021 - years, 2020), cells=4, seed=seed)
        where = (46.5, 9.5, 1000.0)
        return country.standard_normals(*where) - country.normals(*where)

    short, whole = (np.std([miss(seed, years) for seed in range(6)]) for years in (5, 30))
    assert short == pytest.approx(whole, rel=0.3) and 0.2 < whole < 0.4


def test_rain_leaves_the_temperatures_alone(rainy_country):
    dry = SyntheticCountry(stations=12, years=(2013, 2020), seed=1)
    network = rainy_country.network
    xr.testing.assert_identical(network.drop_vars("prcp").isel(station=slice(12)), dry.network)
    has = network.notnull().any("time")
    assert [int(has[name].sum()) for name in ("tmin", "tmax", "prcp")] == [12, 12, 16]
    assert rainy_country.sites().equals(dry.sites())


def test_rain_agrees_with_its_truth_and_cools_summer_days():
    country = SyntheticCountry(stations=4, years=(1921, 2020), cells=4, precipitation=True)
    where = country.network.lat, country.network.lon, country.network.elevation
    amounts, month = country.observe_rain(*where), country.network.time.dt.month.values
    totals, chance = country.rain_normals(*where)
    np.testing.assert_allclose(amounts.sum(0) / 100, totals.sum(0), rtol=0.05)
    seen = [(amounts[month == m] >= 1).mean(0) for m in range(1, 13)]
    # Spells of weather about double the error that independent days would have.
    binomial_error = np.sqrt(chance * (1 - chance) / (100 * 30))
    assert np.sqrt(np.mean(((seen - chance) / binomial_error) ** 2)) < 2.5
    tmax, wet = country.observe(*where)[1], amounts >= 1
    winter, summer = (
        tmax[wet & days].mean() - tmax[~wet & days].mean()
        for days in month[:, None] == [[[1]], [[7]]]
    )
    assert summer + 1 < winter < 0


def test_heights_are_wet_and_the_lee_of_ridges_is_dry(rainy_country):
    dem = rainy_country.dem
    cells = dem.to_series().reset_index()
    totals = rainy_country.rain_normals(cells.lat, cells.lon, cells.elevation)[0].sum(0)
    rise_eastward = dem.differentiate("lon").values.ravel()
    terms = np.column_stack([cells.elevation, rise_eastward, np.ones(len(cells))])
    with_height, facing_the_wind, _ = np.linalg.lstsq(terms, np.log(totals), rcond=None)[0]
    assert with_height > 2e-4 and facing_the_wind * rise_eastward.std() > 0.02
