"""Members with precipitation: their weather, one world, scenarios, observations and files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._core.calendar import DAYS_IN_MONTH, MONTH_OF_DAY, YEAR
from bayestemp._places.layout import Layout

YEARS = {"start": "2019-01-01", "end": "2020-12-31", "members": 2, "seed": 1}


@pytest.fixture(scope="module")
def gauges(rain_fit):
    return rain_fit.stations.query("prcp_days > 0")


@pytest.fixture(scope="module")
def plain(rain_fit, gauges):
    return bt.simulate(rain_fit, gauges, **YEARS)


@pytest.fixture(scope="module")
def long_run(rain_fit, gauges):
    """At the gauges, and then 15 km north of each."""
    beside = gauges.assign(station="by " + gauges.station, lat=gauges.lat + 0.135, elevation=np.nan)
    sites = pd.concat([gauges, beside.query("lat < 47.3")])
    return sites, bt.simulate(
        rain_fit, sites, start="2001-01-01", end="2020-12-31", members=30, seed=1
    )


def weather_of(mm, tmax):
    """Summarise (time, station) arrays."""
    wet = (mm >= 1).where(mm.notnull())
    anomaly = tmax.groupby("time.month") - tmax.groupby("time.month").mean()
    summer = anomaly.where(mm.time.dt.month.isin([6, 7, 8]))
    monthly = [x.resample(time="MS").mean() for x in (mm, anomaly)]
    monthly[0] = monthly[0].groupby("time.month") - monthly[0].groupby("time.month").mean()
    return {
        "wet after wet": float(wet.where(wet.shift(time=1) == 1).mean()),
        "together": float(wet.to_pandas().corr().values.mean()),
        "summer cooling": float(summer.where(wet == 1).mean() - summer.where(wet == 0).mean()),
        "hot droughts": float(xr.corr(*monthly)),
    }


@pytest.mark.statistical
def test_the_weather_is_like_the_records(rainy_country, gauges, long_run):
    both = gauges.query("tmax_days > 0").station.tolist()
    seen = rainy_country.network.sel(station=both).transpose("time", "station")
    observed = weather_of(seen.prcp, seen.tmax)
    members = (long_run[1].sel(site=both, realization=m) for m in range(30))
    found = pd.DataFrame([weather_of(one.pr, one.tasmax) for one in members]).mean()
    assert observed["summer cooling"] < -1 and observed["hot droughts"] < 0
    for name, within in zip(observed, (0.04, 0.05, 0.5, 0.12), strict=True):
        assert found[name] == pytest.approx(observed[name], abs=within), name


@pytest.mark.statistical
def test_members_have_the_fits_normals_at_gauges_and_between(rain_fit, long_run):
    sites, ensemble = long_run
    ratio = ensemble.pr.mean(["realization", "time"]) / rain_fit.climate(sites, draws=60).pr_annual
    # Thirty draws of the climate leave each mean some 2% off.
    np.testing.assert_allclose([ratio[:16].mean(), ratio[16:].mean()], 1, atol=0.04)
    assert ensemble.pr.dtype == np.float32 and ensemble.pr.attrs["units"] == "mm d-1"
    assert (
        0.4 < (ensemble.pr == 0).mean() < 0.8 and ensemble.pr.min() == 0 < ensemble.pr.max() < 600
    )


@pytest.mark.statistical
def test_each_months_mean_is_the_draws_own(rain_fit, gauges):
    """The fit calibrates its scores on a free run, whose noise would stay in every member."""
    sites, years = gauges[::3], {"start": "2001-01-01", "end": "4000-12-31", "calendar": "noleap"}
    mm = bt.simulate(rain_fit, sites, **years, members=1, seed=1).pr.values[0]
    daily = mm.reshape(-1, YEAR, len(sites)).mean((0, 2))
    rain = rain_fit._contents.precipitation
    fields = rain.climate.draw(1, 0).at(rain.climate.inputs(Layout(sites).points))
    monthly = np.bincount(MONTH_OF_DAY, daily) / DAYS_IN_MONTH
    np.testing.assert_allclose(monthly, rain.model.daily_means(fields)[0].mean(1), rtol=0.04)


@pytest.mark.parametrize("given", [False, True])
def test_a_member_is_one_world(rainy_country, rain_fit, given):
    grid = bt.grid(rainy_country.dem[::4, ::4])
    run = YEARS | {"given": rainy_country.network if given else None}
    whole = bt.simulate(rain_fit, grid, **run)
    chunks = {"time": 200, "lat": 8, "realization": 1}
    xr.testing.assert_equal(bt.simulate(rain_fit, grid, **run, chunks=chunks).compute(), whole)
    cell = whole.isel(lat=11, lon=7)
    site = pd.DataFrame(
        {"station": ["a"], **{x: [float(cell[x])] for x in ("lat", "lon", "elevation")}}
    )
    alone = bt.simulate(rain_fit, site, **run | {"end": "2019-05-01", "members": 1}, workers=2)
    np.testing.assert_array_equal(alone.pr[0, :, 0], cell.pr[0, :121])


def test_a_scenario_multiplies_each_months_amounts_and_nothing_else(rain_fit, gauges, plain):
    factors = np.linspace(0, 2.2, 12)
    changed = bt.simulate(rain_fit, gauges, **YEARS, scenario={"precipitation": factors})
    expected = plain.pr * xr.DataArray(factors[plain.time.dt.month - 1], dims="time")
    np.testing.assert_allclose(changed.pr, expected, rtol=1e-6)
    np.testing.assert_array_equal(changed.tasmax, plain.tasmax)
    ramp = bt.simulate(
        rain_fit, gauges, **YEARS, scenario={"precipitation": 0.5, "ramp": [2019, 2020]}
    )
    np.testing.assert_allclose(ramp.pr.sel(time="2020"), plain.pr.sel(time="2020") / 2, rtol=1e-6)
    wetter = bt.simulate(rain_fit, gauges, **YEARS, scenario={"precipitation": 1.1})
    assert "precipitation by +10.0%" in wetter.attrs["climate"]


def test_a_scenarios_precipitation_is_checked(terrain_fit):
    site = terrain_fit.stations[:1]
    with pytest.warns(bt.BayestempWarning, match="precipitation is not used.*--precipitation"):
        assert "pr" not in bt.simulate(terrain_fit, site, **YEARS, scenario={"precipitation": 1.1})
    for wrong, message in ((10, "1.1 is 10% more"), (-0.1, "from 0 to 5"), ([1, 2], "lists 2")):
        with pytest.raises(bt.InputError, match=message):
            bt.simulate(terrain_fit, site, **YEARS, scenario={"precipitation": wrong})


def test_given_amounts_come_back_and_inform_the_rest(rainy_country, rain_fit, gauges):
    truth = rainy_country.network.sel(time=slice("2019", "2020")).rename(station="site")
    given, hidden = rainy_country.network.copy(deep=True), gauges.station.tolist()[::4]
    given.prcp.loc[hidden] = given.tmin[:] = given.tmax[:] = np.nan
    found = bt.simulate(rain_fit, gauges, **YEARS | {"members": 24}, given=given)
    kept = (found.pr - truth.prcp).drop_sel(site=hidden)
    assert kept.count() > 50_000 and abs(kept).max() == 0
    wet = (truth.prcp >= 1).where(truth.prcp.notnull())
    chance = (found.pr >= 1).mean("realization")
    assert xr.corr(chance, truth.prcp.sel(site=hidden) >= 1) > 0.62
    # At each hidden gauge, the members tell more than the likeliest of the given gauges does.
    others = wet.sel(site=gauges.station.tolist()).drop_sel(site=hidden).rename(site="other")
    best = xr.corr(wet.sel(site=hidden), others, "time").max("other")
    assert (xr.corr(chance, wet.sel(site=hidden), "time") > best).all()
    # With no thermometer given, the days that were wet are cool, as the model's own wet days are.
    free = bt.simulate(rain_fit, gauges, **YEARS | {"members": 24})
    own, conditioned = (
        np.mean([weather_of(x.pr[m], x.tasmax[m])["summer cooling"] for m in range(24)])
        for x in (free, found)
    )
    assert own < -1 and conditioned == pytest.approx(own, rel=0.35)


def test_given_series_that_the_fit_lacks_are_named(rainy_country, rain_fit, gauges):
    given = rainy_country.network.copy(deep=True)
    given.prcp.loc["SYN003"] = 1.0
    with pytest.warns(bt.BayestempWarning, match="no daily precipitation at SYN003"):
        bt.simulate(rain_fit, gauges, **YEARS | {"members": 1}, given=given)
    only = bt.simulate(rain_fit, gauges, **YEARS | {"members": 1}, given=given.drop_vars("prcp"))
    assert np.isfinite(only.pr).all()


def test_every_format_holds_it_and_the_command_reads_what_the_fit_holds(
    rainy_country, rain_fit, gauges, plain, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name in ("out.nc", "out.zarr"):
        np.testing.assert_array_equal(bt.simulate(rain_fit, gauges, **YEARS, out=name).pr, plain.pr)
    rain_fit.save("fit.nc")
    gauges.to_csv("sites.csv", index=False)
    seen = rainy_country.network.prcp.sel(time="2020").to_series().dropna()
    seen.rename_axis(["station", "date"]).to_csv("rain.csv")
    line = "simulate fit.nc --sites sites.csv --start 2020-01-01 --end 2020-01-31 --members 1"
    assert main([*line.split(), "--given", "rain.csv", "--out", "out.csv"]) == 0
    table = pd.read_csv("out.csv", parse_dates=["date"])
    assert list(table) == ["realization", "site", "date", "tmin", "tmax", "prcp"]
    found = table.set_index(["site", "date"]).prcp.reindex(seen.index).dropna()
    assert len(found) > 400
    np.testing.assert_allclose(found, seen[found.index], atol=1e-3)
