"""Each table against an independent calculation."""

import numpy as np
import pandas as pd
import pytest

import bayestemp as bt
from bayestemp import analyses
from tests.analyses import literal
from tests.quick import quick_fit

SOURCES = ("observed", "simulated")


def series(source, fit, country):
    if source == "observed":
        return literal.frames(country.network)
    return literal.simulated_frames(fit, country.network, seed=3)


@pytest.fixture(scope="module")
def residuals(country):
    return literal.residuals(*literal.frames(country.network))


@pytest.fixture(scope="module")
def small_grid(country):
    return bt.grid(country.dem, bbox=(9.0, 46.2, 10.0, 46.8), resolution=0.2)


def test_residual_autocorrelation(any_fit, country):
    ids = list(any_fit.stations["station"][[5, 2]])
    table = analyses.residual_autocorrelation(
        any_fit, country.network, stations=ids, lags=3, seed=3
    ).table
    assert table.attrs["seed"] == 3
    assert len(table) == 12
    for source in SOURCES:
        found = dict(
            zip(("tmin", "tmax"), literal.residuals(*series(source, any_fit, country)), strict=True)
        )
        expected = [found[v][station].autocorr(lag) for station, v, lag in table.index]
        np.testing.assert_allclose(table[source], expected, atol=1e-4)


def test_pair_correlations(any_fit, country):
    stations = any_fit.stations.iloc[:8]
    ids = list(stations["station"])
    table = analyses.pair_correlations(any_fit, country.network, stations=ids, seed=3).table
    pair = table.sel(station=ids[1], other_station=ids[6])
    for source in SOURCES:
        found = literal.residuals(*series(source, any_fit, country))
        low, high = (frame[frame.index.month.isin([6, 7, 8])] for frame in found)
        expected = [a[ids[1]].corr(b[ids[6]]) for a, b in [(low, low), (high, high), (low, high)]]
        np.testing.assert_allclose(pair[source], expected, atol=1e-4)
    km = literal.km_between(*stations.iloc[1][["lat", "lon"]], *stations.iloc[6][["lat", "lon"]])
    assert pair["distance"].item() == pytest.approx(km)
    itself, p = (
        table["baseline"].sel(station=ids[0], other_station=ids[0]),
        table["parameters"].to_series(),
    )
    shares = [p[f"{v}_sd"] / np.hypot(p[f"{v}_sd"], p[f"{v}_nugget_sd"]) for v in ("tmin", "tmax")]
    np.testing.assert_allclose(itself, [np.nan, np.nan, p["correlation"] * np.prod(shares)])
    assert abs(table["baseline"] - table["observed"]).mean() < 0.1


def test_domain_extremes(any_fit, country):
    table = analyses.domain_extremes(any_fit, country.network, seed=3).table
    means = []
    for source in SOURCES:
        low, high = series(source, any_fit, country)
        days = [low.min(axis=1), high.max(axis=1), low.max(axis=1), high.min(axis=1)]
        np.testing.assert_allclose(table[source], np.sort(days), atol=1e-4)
        means.append(np.mean(days, 1))
    np.testing.assert_allclose(table["bias"], means[1] - means[0], atol=1e-4)
    crossed = (low > high).sum().sum() / (low + high).count().sum()
    assert table["crossed"].item() == pytest.approx(crossed)


def test_exceedance_counts(paper_fit, country):
    table = analyses.exceedance_counts(paper_fit, country.network, seed=3).table
    for source in SOURCES:
        low, high = literal.residuals(*series(source, paper_fit, country))
        for event, beyond in [
            ("hot", high > high.quantile(0.9)),
            ("cold", low < low.quantile(0.1)),
        ]:
            # The first day has no yesterday, and so no residual.
            days = beyond[1:].sum(axis=1).value_counts().reindex(range(21), fill_value=0)
            assert abs(table.loc[event, source] - days).sum() <= 2  # one tie may round either way


def test_correlation_maps(paper_fit, residuals, small_grid):
    here = (46.4, 9.3)
    points = {"site": ["a"], "lat": [here[0]], "lon": [here[1]]}
    table = analyses.correlation_maps(
        paper_fit, day="01-05", points=points, places=small_grid
    ).table
    cell = table["correlation"].isel(point=0, lat=2, lon=3)
    there = (cell["lat"].item(), cell["lon"].item())

    def covariance(i, j, x, y):
        return literal.kernel_covariance(paper_fit, residuals[i], residuals[j], x, y, 5)

    expected = [
        covariance(i, j, here, there)
        / np.sqrt(covariance(i, i, here, here) * covariance(j, j, there, there))
        for i, j in [(0, 0), (1, 1), (0, 1)]
    ]
    np.testing.assert_allclose(cell, expected, atol=2e-4)


def test_the_papers_nugget(paper_fit, residuals):
    table = analyses.nugget_map(paper_fit).table
    row, high = table.loc[table["tmax_nugget"].idxmax()], residuals[1]
    place, days = (row["lat"], row["lon"]), range(3, 366, 10)
    smooth = np.mean(
        [literal.kernel_covariance(paper_fit, high, high, place, place, d) for d in days]
    )
    local = (high[row["station"]] ** 2).groupby(np.arange(len(high)) % 365).mean().mean()
    assert row["tmax_nugget"] == pytest.approx(np.sqrt(local - smooth), rel=0.03)
    assert row["units"] == "°C"


def test_terrains_nugget_is_what_a_regression_on_the_others_leaves(terrain_fit, country):
    table = analyses.nugget_map(terrain_fit).table
    tmin = literal.frames(country.network)[0]
    anomalies = tmin - tmin.groupby(tmin.index.day_of_year // 8).transform("mean")
    left = 100 / np.diag(np.linalg.inv(anomalies.corr()))
    assert np.corrcoef(table["tmin_nugget"], left)[0, 1] > 0.7
    assert table["tmin_nugget"].mean() == pytest.approx(left.mean(), rel=0.35)


def test_the_papers_held_out_spread(paper_fit, residuals):
    row = paper_fit.stations.iloc[4]
    station, place = row["station"], (row["lat"], row["lon"])
    table = analyses.held_out_spread(paper_fit, stations=station).table
    one = table.sel(day=200, variable="tmax", station=station)
    for name, frame in [("local", residuals[1]), ("predicted", residuals[1].drop(columns=station))]:
        variance = literal.kernel_covariance(paper_fit, frame, frame, place, place, 200)
        assert one[name].item() == pytest.approx(np.sqrt(variance), rel=1e-3)


def test_terrains_held_out_spread(terrain_fit, country):
    table = analyses.held_out_spread(terrain_fit).table
    for variable, frame in zip(("tmin", "tmax"), literal.frames(country.network), strict=True):
        january = frame.loc[frame.index.month == 1, table["station"].values].std()
        for name, tolerance in [("local", 0.15), ("predicted", 0.3)]:
            np.testing.assert_allclose(
                table[name].sel(day=15, variable=variable), january, tolerance
            )
    assert (table["local"] != table["predicted"]).all()


def test_held_out_coefficients_are_dense_kriging(any_fit):
    climate, ids = any_fit._contents.climate, list(any_fit.stations["station"])
    table = analyses.held_out_coefficients(any_fit, stations=ids).table
    process, others = climate.processes[1], np.arange(len(ids)) != 7
    field, means, variances = process.fields[0], [], []
    own = any_fit.estimates["estimate"].sel(field=field).values
    prior = climate.stations.inputs.design @ process.slope_mean[:, 0]
    for theta in climate.chains[1].pooled:
        k = process.scale[0] ** 2 * process.covariance(
            process.unpack(theta), climate.stations.inputs
        )
        weights = np.linalg.solve(k[np.ix_(others, others)], k[others, 7])
        means.append(prior[7] + weights @ (own - prior)[others])
        variances.append(k[7, 7] - weights @ k[others, 7])
    expected = [np.mean(means), np.sqrt(np.mean(variances) + np.var(means)), own[7]]
    found = table.loc[(field, ids[7]), ["predicted", "sd", "local"]].astype(float)
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    inside = (table["local"] - table["predicted"]).abs() <= 1.96 * table["sd"]
    assert (table["outside"] == ~inside).all()
    np.testing.assert_allclose(table["coverage"], inside.groupby("field").transform("mean"))


def test_the_trend_is_per_century(paper_fit, country):
    station = paper_fit.stations["station"][0]
    low, high = (frame[station] for frame in literal.frames(country.network))
    t = np.arange(1, len(low) + 1) / 365
    x = np.column_stack(
        [t / 100, t**0, np.cos(2 * np.pi * t), np.sin(2 * np.pi * t), low.shift(), high.shift()]
    )
    used = np.isfinite(x).all(1) & low.notna()
    row = analyses.held_out_coefficients(paper_fit, stations=station).table.loc[
        "tmin_trend", station
    ]
    assert row["local"] == pytest.approx(np.linalg.lstsq(x[used], low[used])[0][0], rel=1e-3)
    assert row["units"] == "°C per century"


@pytest.mark.statistical
def test_a_fit_without_the_station_agrees_with_leaving_it_out(paper_fit, country):
    station = paper_fit.stations["station"][3]
    without = quick_fit(country.network, "paper", dem=country.dem, exclude=[station])
    quick = analyses.held_out_coefficients(paper_fit, stations=station).table
    strict = analyses.held_out_coefficients(paper_fit, without=without).table
    pd.testing.assert_series_equal(strict["local"], quick["local"])
    assert 0 < (abs(strict["predicted"] - quick["predicted"]) / quick["sd"]).mean() < 0.25
    assert (strict["sd"] / quick["sd"]).median() == pytest.approx(1, abs=0.1)
    spreads = [
        analyses.held_out_spread(paper_fit, **choice).table["predicted"]
        for choice in ({"without": without}, {"stations": station})
    ]
    np.testing.assert_allclose(*spreads, rtol=0.08)  # the bandwidths are chosen anew


def test_daily_fields_are_a_member(any_fit, small_grid):
    table = analyses.daily_fields(any_fit, places=small_grid, days=2, seed=5).table
    member = bt.simulate(
        any_fit, small_grid, start="2020-06-01", end="2020-06-02", members=1, seed=5
    )
    np.testing.assert_array_equal(table["tasmax"], member["tasmax"][0])


@pytest.mark.parametrize("month", [None, 7])
def test_climate_maps_give_the_stations_own_means(terrain_fit, country, month):
    table = analyses.climate_maps(
        terrain_fit, places=terrain_fit.stations, month=month, draws=6
    ).table
    assert set(table) == {"tasmin", "tasmax", "tasmin_sd", "tasmax_sd"}
    for name, frame in zip(("tasmin", "tasmax"), literal.frames(country.network), strict=True):
        monthly = frame.groupby(frame.index.month).mean()
        np.testing.assert_allclose(
            table[name], monthly.loc[month] if month else monthly.mean(), atol=1.0
        )
        yearly = (
            frame[frame.index.month == month]
            if month
            else frame - monthly.loc[frame.index.month].values
        )
        standard_error = yearly.groupby(yearly.index.year).mean().sem().mean()
        assert 0.4 < table[f"{name}_sd"].mean() / standard_error < 2.5


@pytest.mark.parametrize("calendar", ["gregorian", "noleap"])
def test_ensemble_fan(paper_fit, country, calendar, tmp_path):
    run = {"start": "2016-02-20", "end": "2016-03-10", "members": 9, "draws": 1, "seed": 1}
    path, station = tmp_path / "ensemble.nc", paper_fit.stations["station"][1]
    ensemble = bt.simulate(paper_fit, paper_fit.stations[:2], **run, calendar=calendar, out=path)
    table = analyses.ensemble_fan(path, site=station, network=country.network).table
    median = np.sort(ensemble["tasmax"].sel(site=station).values, 0)[4]
    np.testing.assert_allclose(table["simulated"].sel(variable="tmax", quantile=0.5), median)
    observed = country.network["tmin"].sel(station=station, time=slice("2016-03-01", "2016-03-10"))
    np.testing.assert_array_equal(table["observed"].sel(variable="tmin")[-10:], observed)
