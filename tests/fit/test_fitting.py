import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._demo.files import write_country
from bayestemp._fit.fitting import prepare
from bayestemp._gp import stacks
from bayestemp._rasters.writing import write_geotiff
from tests.quick import SHORT_CHAINS, quick_fit

SMALL = {"extends": "paper", "climate": {"harmonics": 0, "lags": 0, "trend": False}}
SHORT_CHAINS_TOML = "[sampler]\n" + "\n".join(f"{k} = {v}" for k, v in SHORT_CHAINS.items())


@pytest.fixture(scope="module")
def folder(country, tmp_path_factory):
    path = tmp_path_factory.mktemp("country")
    write_country(country, path)
    return path


def test_workers_change_nothing(country):
    with pytest.warns(bt.BayestempWarning, match="did not converge"):
        two = bt.fit(country.network, SMALL | {"sampler": SHORT_CHAINS}, seed=4, workers=2)
    assert two._checksum == quick_fit(country.network, "paper", settings=SMALL, seed=4)._checksum


@pytest.mark.statistical
def test_default_chains_converge(country):
    one = bt.fit(country.network, dem=country.dem, seed=4)
    assert one.converged and "The sampler converged" in repr(one)
    summary = stacks.load("arviz").summary(one.posterior)
    assert summary["r_hat"].astype(float).max() <= 1.02
    assert summary["ess_bulk"].astype(float).min() >= 400


def test_short_chains_say_so_and_a_fresh_seed_is_recorded(country):
    with pytest.warns(bt.BayestempWarning, match="did not converge.*too few effective draws"):
        fit = bt.fit(country.network, SMALL | {"sampler": SHORT_CHAINS}, workers=1)
    assert not fit.converged
    again = quick_fit(country.network, "paper", settings=SMALL, seed=fit.seed)
    assert again._checksum == fit._checksum


def test_the_papers_draws_keep_the_mean_calibrated(country, paper_fit):
    """Drawn independently, intercept and lags would spread the mean far too widely."""
    grid = bt.grid(country.dem).isel(lat=slice(10, -10, 4), lon=slice(10, -10, 4))
    climate, (lat, lon) = paper_fit.climate(grid), np.meshgrid(grid.lat, grid.lon, indexing="ij")
    truth = country.normals(lat.ravel(), lon.ravel(), grid.elevation.values.ravel()).mean(1)
    for v, name in enumerate(("tasmin_annual", "tasmax_annual")):
        z = (climate[name].values.ravel() - truth[v]) / climate[f"{name}_sd"].values.ravel()
        assert 0.6 < np.sqrt(np.mean(z**2)) < 1.6


@pytest.mark.statistical
def test_a_short_record_counts_for_less_and_its_trend_is_shrunk(country):
    network = country.network.copy(deep=True)
    network.tmax[0, :-1096] = np.nan
    network.tmax[0, -1096:] += np.linspace(-1, 1, 1096)
    network.tmin[:, 365:731] = network.tmax[:, 365:731] = np.nan  # and an empty year
    fit = quick_fit(network)
    own = fit.estimates.sel(field="tmax_trend")
    assert own.standard_error[0] > 3 * own.standard_error.median()
    drawn = fit.fields(bt.sites(network.isel(station=[0])), draws=20).sel(field="tmax_trend")
    assert own.estimate[0] > 2 > 1 > abs(drawn.value.item())


def test_a_covariate_means_the_same_on_a_finer_dem(country, terrain_fit):
    box = (9.3, 46.3, 9.7, 46.7)
    coarse = bt.grid(country.dem, bbox=box)
    lat, lon = (
        np.linspace(*coarse[a].values[[0, -1]], 3 * coarse.sizes[a] - 2) for a in ("lat", "lon")
    )
    fine = bt.grid(coarse.elevation.interp(lat=lat, lon=lon))
    a, b = (terrain_fit.climate(grid, draws=4).tasmin.values for grid in (coarse, fine))
    np.testing.assert_allclose(b[:, ::3, ::3], a, atol=1e-3)


@pytest.mark.statistical
def test_a_users_raster_explains_what_terrain_cannot(country, tmp_path):
    forest = country.dem.copy(data=np.random.default_rng(0).normal(size=country.dem.shape))
    write_geotiff(forest, tmp_path / "forest.tif")
    (tmp_path / "mine.toml").write_text(f'[rasters]\nforest = "forest.tif"\n{SHORT_CHAINS_TOML}')
    effect = 3 * forest.interp(lat=country.network.lat, lon=country.network.lon)
    with pytest.warns(bt.BayestempWarning, match="did not converge"):
        fit = bt.fit(
            country.network + effect, tmp_path / "mine.toml", dem=country.dem, seed=1, workers=1
        )
    (tmp_path / "forest.tif").unlink()  # the fit holds what it needs
    grid = bt.grid(country.dem, bbox=(9, 46, 10, 47))
    annual = fit.climate(grid, draws=10).tasmax_annual
    cover = forest.sel(lat=grid.lat, lon=grid.lon, method="nearest")
    columns = [np.ones(annual.size), grid.elevation, cover]
    slopes = np.linalg.lstsq(np.array([np.ravel(c) for c in columns]).T, annual.values.ravel())[0]
    assert fit.model == "mine" and slopes[2] == pytest.approx(3, abs=0.6)


def test_priors_reach_the_unsampled_pymc_model(country, terrain_fit):
    pm = stacks.load("pymc")
    priors = {"tmin_intercept": {"unit": 2.0, "sd": {"median": 1.5, "factor": 1.01}}}
    model = bt.pymc_model(
        country.network, "tmin_intercept", model={"extends": "paper", "priors": priors}
    )
    assert isinstance(model, pm.Model)
    variance, estimate = pm.draw([model["variance"], model["estimate"]], 20, mode="FAST_COMPILE")
    assert variance.mean() == pytest.approx(9, rel=0.05) and estimate.shape == (20, 20, 1)
    assert len(bt.pymc_model(terrain_fit, "tmax_mean_cos1").coords["field"]) == 2
    with pytest.raises(bt.InputError, match="no field 'rain'. Choose from tmin_mean"):
        bt.pymc_model(terrain_fit, "rain")


def test_stations_with_too_little_data_are_named_and_left_out(country):
    network = country.network.copy(deep=True)
    network.tmin[3, 200:] = np.nan
    with pytest.warns(bt.BayestempWarning, match=f"Left out 1 of 20.*{network.station.item(3)}"):
        assert len(prepare(network, SMALL, None, (), 0).climates[0].stations.ids) == 19


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda n: n.where(n.time.dt.month < 7), "Too few stations: 0 of 20"),
        (lambda n: n.isel(time=slice(700)), "cover 2 years"),
        (lambda n: n.assign_coords(lat=n.lat.where(n.lat < n.lat.max())), "No coordinates for 1"),
        (lambda n: n.assign_coords(lat=n.lon, lon=n.lat), "latitude and longitude swapped"),
        (lambda n: n.assign_coords(lat=n.lat + 60), "latitude and longitude swapped"),
        (
            lambda n: n.assign_coords(lat=0 * n.lat, lon=0 * n.lon),
            "All 20 stations stand in one place",
        ),
    ],
)
def test_a_network_that_cannot_be_fitted_says_why(country, change, message):
    with pytest.raises(bt.InputError, match=message):
        bt.fit(change(country.network), dem=country.dem)


def test_absent_elevations_come_from_the_dem_or_are_asked_for(country, terrain_fit):
    network = country.network.assign_coords(elevation=country.network.elevation * np.nan)
    with pytest.raises(bt.InputError, match=r"No elevation for 20 station.*--dem"):
        bt.fit(network)
    expected = country.dem.interp(lat=network.lat, lon=network.lon)
    found = prepare(network, SMALL, country.dem, (), 0).climates[0].stations.elevation
    np.testing.assert_allclose(found, expected, atol=0.1)
    far = {"station": ["far"], "lat": [20.0], "lon": [9.5]}
    with pytest.raises(bt.InputError, match="No elevation for far"):
        terrain_fit.climate(bt.sites(far))


def test_far_places_warn_and_still_get_weather(any_fit):
    far = bt.sites({"station": ["far"], "lat": [-46.5], "lon": [-170.0], "elevation": [900]})
    with pytest.warns(bt.BayestempWarning, match="Far outside the network: far"):
        ensemble = bt.simulate(any_fit, far, start="2020-01-01", end="2020-12-31", seed=1)
    assert np.isfinite(ensemble.tasmin).all() and ensemble.tasmin.diff("time").std() > 0.5


def test_longitudes_from_0_to_360_are_the_same_places(country):
    west = country.network.assign_coords(lon=country.network.lon - 115)
    fit = quick_fit(west.assign_coords(lon=west.lon + 360), "paper", settings=SMALL)
    sites = bt.sites({"station": ["a", "b"], "lat": [46.5, 46.5], "lon": [-105.3, 254.7]})
    ensemble = bt.simulate(fit, sites, start="2020-02-28", end="2020-03-01", members=1, seed=1)
    xr.testing.assert_equal(*(ensemble.tasmin.isel(site=i).variable for i in (0, 1)))


def test_the_command_fits_and_refuses(country, folder, tmp_path, capsys):
    (tmp_path / "small.toml").write_text(f'extends = "paper"\n{SHORT_CHAINS_TOML}')
    data, out = str(folder / "observations.csv"), tmp_path / "fit.nc"
    command = ["fit", data, "--model", str(tmp_path / "small.toml"), "--workers", "1"]
    first = country.network.station.item(0)
    assert main([*command, "--exclude", first, "--seed", "1", "--out", str(out)]) == 0
    assert "small model to 19 stations" in capsys.readouterr().out
    before = out.read_bytes()
    for extra, message in [
        (["--years", "1950-1960"], "1950"),
        (["--exclude", "nobody"], "Cannot exclude nobody"),
        (["--model", "pepper"], "There is no model 'pepper'"),
        (["--seed", "-1"], "seed must be"),
        (["--out", data], "is one of the inputs"),
    ]:
        assert main([*command, "--out", str(out), *extra]) == 2
        assert message in capsys.readouterr().err
    assert out.read_bytes() == before
