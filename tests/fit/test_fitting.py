import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._demo.files import write_world
from bayestemp._fit.fitting import prepare
from bayestemp._gp import stacks
from bayestemp._rasters.raster import write_geotiff
from tests.quick import SHORT_CHAINS, quick_fit

SMALL = {"extends": "paper", "climate": {"harmonics": 0, "lags": 0, "trend": False}}
SHORT_CHAINS_TOML = "[sampler]\n" + "\n".join(f"{k} = {v}" for k, v in SHORT_CHAINS.items())


@pytest.fixture(scope="module")
def folder(world, tmp_path_factory):
    path = tmp_path_factory.mktemp("world")
    write_world(world, path)
    return path


def test_workers_change_nothing(world):
    with pytest.warns(bt.BayestempWarning, match="did not converge"):
        two = bt.fit(world.network, SMALL | {"sampler": SHORT_CHAINS}, seed=4, workers=2)
    assert two._checksum == quick_fit(world.network, "paper", settings=SMALL, seed=4)._checksum


def test_default_chains_converge(world):
    one = bt.fit(world.network, dem=world.dem, seed=4)
    assert one.converged and "The sampler converged" in repr(one)
    summary = stacks.load("arviz").summary(one.posterior)
    assert summary["r_hat"].astype(float).max() <= 1.02
    assert summary["ess_bulk"].astype(float).min() >= 400


def test_short_chains_say_so_and_a_fresh_seed_is_recorded(world):
    with pytest.warns(bt.BayestempWarning, match="did not converge.*too few effective draws"):
        fit = bt.fit(world.network, SMALL | {"sampler": SHORT_CHAINS}, workers=1)
    assert not fit.converged
    again = quick_fit(world.network, "paper", settings=SMALL, seed=fit.seed)
    assert again._checksum == fit._checksum


def test_the_papers_draws_keep_the_mean_calibrated(world, paper_fit):
    """Drawn independently, intercept and lags would spread the mean far too widely."""
    grid = bt.grid(world.dem).isel(lat=slice(10, -10, 4), lon=slice(10, -10, 4))
    climate, (lat, lon) = paper_fit.climate(grid), np.meshgrid(grid.lat, grid.lon, indexing="ij")
    truth = world.normals(lat.ravel(), lon.ravel(), grid.elevation.values.ravel()).mean(1)
    for v, name in enumerate(("tasmin_annual", "tasmax_annual")):
        z = (climate[name].values.ravel() - truth[v]) / climate[f"{name}_sd"].values.ravel()
        assert 0.6 < np.sqrt(np.mean(z**2)) < 1.6


def test_a_short_record_counts_for_less_and_its_trend_is_shrunk(world):
    network = world.network.copy(deep=True)
    network.tmax[0, :-1096] = np.nan
    network.tmax[0, -1096:] += np.linspace(-1, 1, 1096)
    network.tmin[:, 365:731] = network.tmax[:, 365:731] = np.nan  # and an empty year
    fit = quick_fit(network)
    own = fit.estimates.sel(field="tmax_trend")
    assert own.standard_error[0] > 3 * own.standard_error.median()
    drawn = fit.fields(bt.sites(network.isel(station=[0])), draws=20).sel(field="tmax_trend")
    assert own.estimate[0] > 2 > 1 > abs(drawn.value.item())


def test_a_covariate_means_the_same_on_a_finer_dem(world, terrain_fit):
    box = (9.3, 46.3, 9.7, 46.7)
    coarse = bt.grid(world.dem, bbox=box)
    lat, lon = (
        np.linspace(*coarse[a].values[[0, -1]], 3 * coarse.sizes[a] - 2) for a in ("lat", "lon")
    )
    fine = bt.grid(coarse.elevation.interp(lat=lat, lon=lon))
    a, b = (terrain_fit.climate(grid, draws=4).tasmin.values for grid in (coarse, fine))
    np.testing.assert_allclose(b[:, ::3, ::3], a, atol=1e-3)


def test_a_users_raster_explains_what_terrain_cannot(world, tmp_path):
    forest = world.dem.copy(data=np.random.default_rng(0).normal(size=world.dem.shape))
    write_geotiff(forest, tmp_path / "forest.tif")
    (tmp_path / "mine.toml").write_text(f'[rasters]\nforest = "forest.tif"\n{SHORT_CHAINS_TOML}')
    effect = 3 * forest.interp(lat=world.network.lat, lon=world.network.lon)
    with pytest.warns(bt.BayestempWarning, match="did not converge"):
        fit = bt.fit(
            world.network + effect, tmp_path / "mine.toml", dem=world.dem, seed=1, workers=1
        )
    (tmp_path / "forest.tif").unlink()  # the fit holds what it needs
    grid = bt.grid(world.dem, bbox=(9, 46, 10, 47))
    annual = fit.climate(grid, draws=10).tasmax_annual
    columns = [np.ones(annual.size), grid.elevation, forest.sel(grid.coords, method="nearest")]
    slopes = np.linalg.lstsq(np.array([np.ravel(c) for c in columns]).T, annual.values.ravel())[0]
    assert fit.model == "mine" and slopes[2] == pytest.approx(3, abs=0.6)


def test_priors_reach_the_unsampled_pymc_model(world, terrain_fit):
    pm = stacks.load("pymc")
    priors = {"tmin_intercept": {"unit": 2.0, "sd": {"median": 1.5, "factor": 1.01}}}
    model = bt.pymc_model(
        world.network, "tmin_intercept", model={"extends": "paper", "priors": priors}
    )
    assert isinstance(model, pm.Model)
    variance, estimate = pm.draw([model["variance"], model["estimate"]], 20, mode="FAST_COMPILE")
    assert variance.mean() == pytest.approx(9, rel=0.05) and estimate.shape == (20, 20, 1)
    assert len(bt.pymc_model(terrain_fit, "tmax_mean_cos1").coords["field"]) == 2
    with pytest.raises(bt.InputError, match="no field 'rain'. Choose from tmin_mean"):
        bt.pymc_model(terrain_fit, "rain")


def test_stations_with_too_little_data_are_named_and_left_out(world):
    network = world.network.copy(deep=True)
    network.tmin[3, 200:] = np.nan
    with pytest.warns(bt.BayestempWarning, match=f"Left out 1 of 20.*{network.station.item(3)}"):
        assert len(prepare(network, SMALL, None, (), 0)[0].stations.ids) == 19


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda n: n.isel(station=slice(3)), "Too few stations: 3 of 3"),
        (lambda n: n.isel(time=slice(700)), r"cover 2 year\(s\)"),
        (lambda n: n.assign_coords(lat=n.lat.where(n.lat < n.lat.max())), "No coordinates for 1"),
        (lambda n: n.assign_coords(lat=n.lon, lon=n.lat), "latitude and longitude swapped"),
        (lambda n: n.assign_coords(lat=n.lat + 60), "latitude and longitude swapped"),
        (lambda n: n.assign_coords(lat=0 * n.lat, lon=0 * n.lon), "fewer than 5 different places"),
    ],
)
def test_a_network_that_cannot_be_fitted_says_why(world, change, message):
    with pytest.raises(bt.InputError, match=message):
        bt.fit(change(world.network), dem=world.dem)


def test_absent_elevations_come_from_the_dem_or_are_asked_for(world, terrain_fit):
    network = world.network.assign_coords(elevation=world.network.elevation * np.nan)
    with pytest.raises(bt.InputError, match=r"No elevation for 20 station.*--dem"):
        bt.fit(network)
    expected = world.dem.interp(lat=network.lat, lon=network.lon)
    found = prepare(network, SMALL, world.dem, (), 0)[0].stations.elevation
    np.testing.assert_allclose(found, expected, atol=0.1)
    far = {"station": ["far"], "lat": [20.0], "lon": [9.5]}
    with pytest.raises(bt.InputError, match="No elevation for far"):
        terrain_fit.climate(bt.sites(far))


def test_far_places_warn_and_still_get_weather(any_fit):
    far = bt.sites({"station": ["far"], "lat": [-46.5], "lon": [-170.0], "elevation": [900]})
    with pytest.warns(bt.BayestempWarning, match="Far outside the network: far"):
        ensemble = bt.simulate(any_fit, far, start="2020-01-01", end="2020-12-31", seed=1)
    assert np.isfinite(ensemble.tasmin).all() and ensemble.tasmin.diff("time").std() > 0.5


def test_longitudes_from_0_to_360_are_the_same_places(world):
    west = world.network.assign_coords(lon=world.network.lon - 115)
    fit = quick_fit(west.assign_coords(lon=west.lon + 360), "paper", settings=SMALL)
    sites = bt.sites({"station": ["a", "b"], "lat": [46.5, 46.5], "lon": [-105.3, 254.7]})
    ensemble = bt.simulate(fit, sites, start="2020-02-28", end="2020-03-01", members=1, seed=1)
    xr.testing.assert_equal(*(ensemble.tasmin.isel(site=i).variable for i in (0, 1)))


def test_the_command_fits_and_refuses(world, folder, tmp_path, capsys):
    (tmp_path / "small.toml").write_text(f'extends = "paper"\n{SHORT_CHAINS_TOML}')
    data, out = str(folder / "observations.csv"), tmp_path / "fit.nc"
    command = ["fit", data, "--model", str(tmp_path / "small.toml"), "--workers", "1"]
    first = world.network.station.item(0)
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
