import pickle
import weakref

import numpy as np
import pytest

import bayestemp as bt
from bayestemp._core.calendar import Days
from bayestemp._core.geometry import Points

pytestmark = pytest.mark.statistical


def scattered(country, count, seed=0):
    lat, lon = np.random.default_rng(seed).uniform([[46], [9]], [[47], [10]], (2, count))
    return Points(lat, lon, country.elevation(lat, lon))


@pytest.mark.parametrize("conditioned", [False, True])
def test_a_member_is_the_same_whatever_else_is_asked(country, any_fit, conditioned):
    def simulator(end):
        given = country.network if conditioned else None
        return any_fit._contents.simulator(Days.between("2019-11-20", end), seed=3, given=given)

    points = scattered(country, 300)
    whole = simulator("2022-02-01").block(points, range(3), slice(None))
    assert whole.std(1).min() > 0
    some = np.array([299, 5, 5, 140])
    fresh = pickle.loads(pickle.dumps(simulator("2025-01-01")))
    for days in (slice(500, 790), slice(41, 43), slice(0, 1)):
        part = fresh.block(points[some], range(2, 3), days)
        np.testing.assert_array_equal(part, whole[:, 2:, days][..., some])


def test_years_that_share_their_seasons_are_as_if_made_alone(rain_fit):
    """Part years at both ends, leap years, and a forcing that differs in every year."""
    run = {"start": "2019-03-05", "end": "2029-03-04", "members": 1, "seed": 1}
    run["scenario"] = {"shift": 3, "variability": 1.3, "ramp": [2019, 2029]}
    together = bt.simulate(rain_fit, rain_fit.stations[:5], **run)
    alone = bt.simulate(rain_fit, rain_fit.stations[:5], **run, chunks={"time": 300})
    assert together.equals(alone.compute())


def test_members_of_one_draw_share_a_climate_but_not_their_weather(country, any_fit):
    days = Days.between("2001-01-01", "2060-12-31")
    values = any_fit._contents.simulator(days, seed=1, draws=2).block(
        scattered(country, 30), range(4), slice(None)
    )
    means = values.mean(2)
    assert abs(means[:, 0] - means[:, 2]).mean() < 0.5 * abs(means[:, 0] - means[:, 1]).mean()
    assert abs(values[:, 0] - values[:, 2]).mean() > 1.5


def test_the_ensemble_has_the_normals_and_the_spread_that_climate_reports(country, any_fit):
    points = scattered(country, 12)
    table = {"station": list("abcdefghijkl"), **vars(points)}
    climate = any_fit.climate(bt.sites(table), draws=150)
    days = Days.between("2011-01-01", "2020-12-31")
    means = any_fit._contents.simulator(days, seed=5).block(points, range(120), slice(None)).mean(2)
    for v, name in enumerate(("tasmin_annual", "tasmax_annual")):
        sd = climate[f"{name}_sd"].values
        assert (abs(means[v].mean(0) - climate[name].values) < 0.4 * sd + 0.05).all()
        assert np.mean(means[v].std(0) / sd) == pytest.approx(1.03, abs=0.13)


def test_the_trend_is_held_outside_the_fitted_years(country, any_fit):
    def mean(first):
        days = Days.between(f"{first}-01-01", f"{first + 39}-12-31")
        return (
            any_fit._contents.simulator(days, seed=1)
            .block(scattered(country, 5), range(3), slice(None))
            .mean()
        )

    assert mean(2300) == pytest.approx(mean(2021), abs=0.3)
    assert mean(1) == pytest.approx(mean(1971), abs=0.3)


def test_the_papers_members_have_the_estimated_covariance_plus_the_nugget(country, paper_fit):
    contents, points = paper_fit._contents, scattered(country, 4)
    days = Days.between("2021-01-01", "2320-12-31", "noleap")
    values = paper_fit._contents.simulator(days, seed=1).block(points, range(1), slice(None))[:, 0]
    _, matrices, nugget = contents.model.coefficients(
        contents.climate.draw(1, 0).at(contents.climate.inputs(points))
    )
    innovations = values[:, 1:] - np.einsum("pvw,wtp->vtp", matrices[:, 0], values[:, :-1])
    by_day = innovations[:, 364:].reshape(2, 299, 365, 4)
    by_day = (by_day - by_day.mean(1, keepdims=True)).transpose(1, 2, 0, 3)[:, :91].reshape(-1, 8)
    sites = bt.sites({"station": list("abcd"), **vars(points)})
    daily = [paper_fit.weather_covariance(sites, day).covariance for day in range(3, 92, 5)]
    expected = np.mean(daily, 0).reshape(8, 8) + np.diag(nugget.ravel() ** 2)
    sd = np.sqrt(np.diag(expected))
    np.testing.assert_allclose(by_day.var(0), sd**2, rtol=0.03)
    np.testing.assert_allclose(np.corrcoef(by_day.T), expected / np.outer(sd, sd), atol=0.03)


def test_places_ten_metres_apart_agree(country, terrain_fit):
    stations, days = (
        terrain_fit._contents.climate.stations.points,
        Days.between("2020-01-01", "2020-12-31"),
    )
    simulator = terrain_fit._contents.simulator(days, seed=1)
    nearby = Points(stations.lat + 0.005, stations.lon, stations.elevation)
    for points in (stations, nearby, scattered(country, 100)):
        moved = Points(points.lat + 10 / 111_190, points.lon, points.elevation)
        a, b = (simulator.block(p, range(4), slice(None)) for p in (points, moved))
        assert 0 < np.sqrt(((a - b) ** 2).mean((1, 2))).max() < 0.2


def test_tmin_stays_below_tmax_after_rounding_far_above_the_stations(country, terrain_fit):
    points, top = scattered(country, 40), terrain_fit.stations.elevation.max()
    high = Points(points.lat, points.lon, top + np.linspace(1000, 5000, 40))
    days = Days.between("2011-01-01", "2020-12-31")
    tmin, tmax = terrain_fit._contents.simulator(days, seed=1).block(high, range(10), slice(None))
    assert (tmin.round(1) < tmax.round(1)).all()
    assert (tmax - tmin).min() < 0.5  # the floor was needed


def test_tails_go_beyond_the_record(country, terrain_fit):
    days, stations = (
        Days.between("2021-01-01", "2420-12-31"),
        terrain_fit._contents.climate.stations.points,
    )
    tmin, tmax = terrain_fit._contents.simulator(days, seed=1).block(
        stations, range(1), slice(None)
    )[:, 0]
    assert (tmin.min(0) < country.network.tmin.min("time").values).mean() > 0.7
    assert (tmax.max(0) > country.network.tmax.max("time").values).mean() > 0.7


def test_a_simulator_and_its_caches_go_as_soon_as_it_is_dropped(country, any_fit):
    days = Days.between("2020-01-01", "2020-01-31")
    simulator = any_fit._contents.simulator(days, seed=1, given=country.network)
    simulator.block(scattered(country, 3), range(1), slice(None))
    correction = weakref.ref(simulator.conditioner.correction(0, 2020))
    assert correction() is not None
    del simulator
    assert correction() is None
