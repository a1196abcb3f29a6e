"""Fitting precipitation: what is learnt of the synthetic truth, and awkward networks."""

import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._climate.record import make_records
from bayestemp._climate.shadows import Shadows
from bayestemp._climate.surfaces import Surfaces, derive_surfaces
from bayestemp._core.geometry import Points
from bayestemp._demo.rain import WIND_BEARING
from bayestemp._demo.synthetic import SyntheticCountry
from bayestemp._fit.fitting import prepare
from bayestemp._fit.geography import with_rain_shadows
from bayestemp._fit.settings import read_model
from bayestemp._gp import stacks
from bayestemp._rasters.raster import open_raster
from tests.quick import unsampled_fit

DECADES = {"start": "2001-01-01", "end": "2040-12-31", "members": 3, "seed": 1}


@pytest.fixture(scope="module")
def small():
    return SyntheticCountry(stations=6, years=(2016, 2020), seed=2, precipitation=True).network


def test_a_fit_lists_both_kinds_of_station_and_keeps_them_in_its_file(
    rainy_country, rain_fit, tmp_path
):
    network, table = rainy_country.network, rain_fit.stations.set_index("station")
    assert len(table) == 18 and "Precipitation from 16 gauges, 2013-2020" in str(rain_fit)
    for name in ("tmin", "prcp"):
        has = network[name].notnull().any("time").to_series()
        assert ((table[f"{name}_days"] > 0) == has[table.index]).all()
    estimates = rain_fit.estimates.estimate
    assert estimates.sel(field=["tmin_mean", "prcp_wet"]).count("station").values.tolist() == [
        12,
        16,
    ]
    rain_fit.save(tmp_path / "fit.nc")
    year = {"start": "2001-01-01", "end": "2001-12-31", "members": 1, "seed": 1}
    one, other = (
        bt.simulate(x, rain_fit.stations, **year) for x in (rain_fit, tmp_path / "fit.nc")
    )
    xr.testing.assert_identical(one, other)


@pytest.mark.statistical
def test_totals_away_from_gauges_hold_the_truth(rainy_country, rain_fit):
    grid = bt.grid(rainy_country.dem[4::8, 4::8])
    lat, lon = np.meshgrid(grid.lat, grid.lon, indexing="ij")
    total, chance = rainy_country.rain_normals(lat, lon, grid.elevation.values)
    normals = rain_fit.climate(grid, draws=40)
    found, sd = normals.prcptot_annual.values.ravel(), normals.prcptot_annual_sd.values.ravel()
    assert np.median(abs(found / total.sum(0) - 1)) < 0.15
    assert np.mean(abs(found - total.sum(0)) < 1.645 * sd) > 0.8
    assert np.corrcoef(found, grid.elevation.values.ravel())[0, 1] > 0.3
    assert normals.wetdays_annual.mean() == pytest.approx(365 * chance.mean(), rel=0.1)
    np.testing.assert_allclose(normals.prcptot.sum("month"), 365 * normals.pr_annual, rtol=1e-5)


def test_arviz_and_pymc_show_the_gauges_fields(rain_fit):
    groups = rain_fit.posterior
    table = stacks.load("arviz").summary(groups, var_names=["range", "prcp_covariate_effect"])
    assert {"range[prcp_wet]", "prcp_covariate_effect[shadow_250km]"} <= set(table.index)
    assert groups.log_likelihood["prcp_estimate"].sizes["gauge"] == 16
    assert np.isfinite(groups.log_likelihood["prcp_estimate"]).all()
    assert len(bt.pymc_model(rain_fit, "prcp_amount_cos1").coords["station"]) == 16
    site = rain_fit.stations[:1]
    drawn = rain_fit.climate_draws(site, draws=15).posterior
    assert drawn["pr"].mean() == pytest.approx(
        float(rain_fit.climate(site, draws=20).pr.mean()), rel=0.1
    )
    assert "prcp_shape" in drawn and "prcp_shape" in rain_fit.fields(site, draws=2).field


@pytest.mark.parametrize("bearing", [0, 90, 225])
def test_a_ridge_casts_its_shadow_downwind(bearing):
    lat = lon = np.linspace(-1, 1, 81)
    upwind = np.array([np.cos(np.radians(bearing)), np.sin(np.radians(bearing))])
    ridge = 2000 * np.exp(-(((upwind[0] * lat[:, None] + upwind[1] * lon) / 0.15) ** 2))
    surfaces = Shadows(Surfaces(["ground"], lat, lon, ridge[None])).surfaces({bearing: 1.0})
    windward_and_lee = Points(*np.outer(upwind, [0.25, -0.25]), np.zeros(2))
    barrier, rise = (surfaces.sample(x, windward_and_lee) for x in ("barrier_60km", "rise_30km"))
    assert barrier[0] < 1 and 1400 < barrier[1] < 2000 and rise[0] > 300 and rise[1] < -300


def test_the_winds_bearing_is_learnt_or_taken_as_given():
    country = SyntheticCountry(stations=40, years=(2013, 2020), seed=3, precipitation=True)
    gauges = make_records(country.network, [])[1]
    surfaces = derive_surfaces(gauges.points, gauges.ids, open_raster(country.dem), {})
    learnt = with_rain_shadows(gauges, read_model("terrain")[1], surfaces)[1]
    assert abs(learnt - WIND_BEARING) <= 30
    settings = read_model({"precipitation": {"rain_shadow_bearing": 45}})[1]
    assert with_rain_shadows(gauges, settings, surfaces)[1] == 45


@pytest.mark.parametrize("bearing", [90, 270])
def test_a_few_gauges_tell_the_wind_from_its_opposite(small, bearing):
    """Across an even ridge, only the prior can say which side is the lee."""
    count = small.sizes["station"]
    east = np.linspace(-0.3, 0.3, count)
    lat, lon = np.linspace(-1, 1, 41), np.linspace(-1, 1, 81)
    ridge = 2000 * np.exp(-((lon / 0.2) ** 2)) + 0 * lat[:, None]
    places = {"lat": 0 * east, "lon": east, "elevation": np.interp(east, lon, ridge[0])}
    network = small.assign_coords({name: ("station", x) for name, x in places.items()})
    wetness = np.exp(0.5 * np.tanh(east / 0.1) * np.sin(np.radians(bearing)))
    network["prcp"] = small.prcp.mean("station") * xr.DataArray(wetness, dims="station")
    gauges, surfaces = make_records(network, [])[1], Surfaces(["ground"], lat, lon, ridge[None])
    learnt = with_rain_shadows(gauges, read_model("terrain")[1], surfaces)[1]
    assert abs(learnt - bearing) < 90


def test_no_draw_makes_plains_far_patchier_than_the_gauges_mountains(rain_fit):
    """The nugget is in the log of the amounts, so a lone cell would get many times its rain."""
    effect = rain_fit.posterior.posterior["roughness_effect"].to_series().unstack()
    plains = -1.7  # their `relief`, beside that of high mountains
    assert np.exp(plains * effect.filter(regex="wet|amount").stack().quantile(0.03)) < 2


def rainless_summers(network):
    return network.prcp.where(~network.time.dt.month.isin([6, 7, 8]), 0 * network.prcp)


def desert(network):
    rare = np.random.default_rng(0).random(network.sizes["time"]) < 0.03
    return network.prcp * xr.DataArray(rare, dims="time") * (network.station != network.station[0])


def rainforest(network):
    return 3 * network.prcp + np.random.default_rng(0).gamma(1.5, 6, network.prcp.shape).round(1)


def other_years(network):
    """The gauges began as the thermometers ended."""
    later = network.prcp.assign_coords(time=network.time + np.timedelta64(1461, "D"))
    return later.sel(time=slice("2021", "2023"))


@pytest.mark.statistical
@pytest.mark.parametrize("change", [rainless_summers, desert, rainforest, other_years])
def test_odd_climates_and_records_give_sensible_members(small, change):
    mm = change(small).assign_attrs(small.prcp.attrs).rename("prcp")
    network = xr.merge([small.drop_vars("prcp"), mm], join="outer", compat="override")
    fit = unsampled_fit(network)
    gauges = fit.stations.query("prcp_days > 0")
    ensemble, seen = bt.simulate(fit, gauges, **DECADES), mm.sel(station=gauges.station.values)
    pr = ensemble.pr
    assert np.isfinite(ensemble.to_dataarray()).all() and pr.min() >= 0
    assert pr.mean() == pytest.approx(float(seen.mean()), rel=0.3) and pr.max() < 12 * seen.max()
    assert (pr >= 1).mean() == pytest.approx(float((seen >= 1).sum() / seen.count()), abs=0.03)
    assert ensemble.tasmax.std("time").mean() == pytest.approx(
        float(small.tmax.std("time").mean()), 0.15
    )
    if change is rainless_summers:
        assert pr.sel(time=pr.time.dt.month == 7).mean() < 0.01 * pr.mean()


def test_a_place_among_gauges_but_far_from_thermometers_is_warned_of(small):
    network = small.assign_coords(lon=small.lon + 4 * small.tmax.isnull().all("time"))
    fit = unsampled_fit(network)
    with pytest.warns(bt.BayestempWarning, match="Far from every thermometer: SYN009"):
        fit.climate(fit.stations[-1:], draws=2)


def test_refusals_say_why(small):
    with pytest.raises(bt.InputError, match="paper model has no precipitation.*terrain"):
        bt.fit(small, "paper")
    with pytest.raises(bt.InputError, match="Too few gauges: 0 of"):
        bt.fit(small.assign(prcp=small.prcp.where(small.time.dt.month < 7)))
    with pytest.raises(bt.InputError, match="Too few stations: 0 of 0.*Tmin and Tmax"):
        bt.fit(
            small.assign(tmin=small.tmin * np.nan, tmax=small.tmax * np.nan).isel(station=[0, 1])
        )
    with pytest.raises(bt.InputError, match="0 days of 1 mm.*--precipitation-units"):
        prepare(small.assign(prcp=small.prcp / 1000), "terrain", None, (), 0)
    with pytest.raises(bt.InputError, match="precipitation.covariates has no 'wind'"):
        bt.fit(small, {"precipitation": {"covariates": ["wind"]}})


@pytest.mark.statistical
def test_gauges_count_when_half_the_thermometers_are_gone(real_data):
    folder = real_data / "california"
    files = (folder / "observations.csv.gz", folder / "precipitation.csv.gz")
    options = {"stations": folder / "stations.csv", "years": (2006, 2020), "screen": False}
    network = bt.read_network(*files, precipitation=True, **options)
    network = network.isel(station=network.prcp.count("time").values > 4000)
    bare = network.isel(station=slice(None, None, 2)).copy(deep=True)
    network.tmin[::2] = network.tmax[::2] = np.nan
    fit = unsampled_fit(network, dem=folder / "elevation.tif")
    assert (fit.stations.tmax_days == 0).sum() == bare.sizes["station"]
    # Each member's climate is some 9% off, so it takes many to show the fit's own.
    ensemble = bt.simulate(fit, bt.sites(bare), **DECADES | {"end": "2015-12-31", "members": 20})
    totals = ensemble.pr.mean(["realization", "time"]).values / bare.prcp.mean("time").values
    assert np.median(abs(totals - 1)) < 0.08

    def spring_cooling(tmax, mm):
        tmax = tmax.where(tmax.time.dt.month == 4)
        return float((tmax.where(mm >= 1).mean("time") - tmax.where(mm < 1).mean("time")).mean())

    observed = spring_cooling(bare.tmax, bare.prcp)
    assert spring_cooling(ensemble.tasmax, ensemble.pr) == pytest.approx(observed, rel=0.3)
