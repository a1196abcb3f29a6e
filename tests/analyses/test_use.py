"""Defaults on other networks, users' text, and mistakes."""

import numpy as np
import pytest
from matplotlib.text import Text

import bayestemp as bt
from bayestemp import analyses
from bayestemp._demo.synthetic import SyntheticCountry
from tests.quick import quick_fit

NAMES = ["$x^$", "<script>", "_under", "$x^"]


@pytest.fixture(scope="module")
def southern():
    """Eight stations across the date line, with awkward names, no elevations and no DEM."""
    network = SyntheticCountry(stations=8, years=(2018, 2020), centre=(-44, 179.9), seed=2).network
    network = network.drop_vars("elevation").assign_coords(name=("station", NAMES * 2))
    network.attrs.clear()
    return quick_fit(network, "paper"), network


def drawn_text(analysis):
    assert analysis._repr_png_().startswith(b"\x89PNG")
    return " ".join(text.get_text().replace(r"\$", "$") for text in analysis.figure.findobj(Text))


def test_names_stay_text(southern):
    fit, network = southern
    ids = list(fit.stations["station"][:4])
    for analysis in [
        analyses.network_map(fit, stations=ids),
        analyses.residual_autocorrelation(fit, network, stations=ids, lags=2),
        analyses.held_out_spread(fit, stations=ids),
        analyses.held_out_coefficients(fit, stations=ids),
    ]:
        text = drawn_text(analysis)
        assert all(name in text for name in NAMES)
    site = {"site": NAMES[:1], "lat": [-44], "lon": [180]}
    assert NAMES[0] in drawn_text(analyses.correlation_maps(fit, points=site))
    ensemble = bt.simulate(fit, site, start="0001-01-01", end="0001-01-01", members=2)
    assert NAMES[0] in drawn_text(analyses.ensemble_fan(ensemble))


def test_summer_is_the_southern_one(southern):
    fit, network = southern
    assert analyses.pair_correlations(fit, network).table.attrs["months"] == [12, 1, 2]
    assert analyses.daily_fields(fit, days=1).table["time"].dt.month.item() == 12
    maps = analyses.correlation_maps(fit)
    assert maps.table.attrs["day"] == 335
    assert np.ptp(maps.figure.axes[0].get_xlim()) < 5  # the date line does not split the map


def test_default_stations_points_and_grid(terrain_fit, country):
    named = analyses.network_map(terrain_fit).table.query("named")
    held_out = analyses.held_out_spread(terrain_fit).table["station"].values
    assert list(named.sort_values("elevation")["station"]) == list(held_out)
    lagged = analyses.residual_autocorrelation(terrain_fit, country.network, lags=1).table
    assert list(lagged.index.unique("station")) == list(held_out)
    table = analyses.correlation_maps(terrain_fit).table
    relief = []
    for point in ("flat", "rugged"):
        one = table.sel(point=point, pairing="tmin")
        near = (abs(one["lat"] - one["point_lat"]) < 0.13) & (
            abs(one["lon"] - one["point_lon"]) < 0.2
        )
        heights = one["elevation"].where(near)
        relief.append(heights.max() - heights.min())
        assert one["correlation"].where(near).max() > 0.98
    assert relief[0] < relief[1]
    np.testing.assert_allclose(table["elevation"], country.dem.interp_like(table), atol=1)


def test_a_recorded_seed_repeats_the_result(paper_fit, country):
    first = analyses.domain_extremes(paper_fit, country.network).table
    assert analyses.domain_extremes(
        paper_fit, country.network, seed=first.attrs["seed"]
    ).table.equals(first)


def test_the_network_may_be_reordered_and_lack_coordinates(paper_fit, country):
    bare = country.network.drop_vars(["lat", "lon", "elevation"]).isel(
        station=slice(None, None, -1)
    )
    tables = [
        analyses.exceedance_counts(paper_fit, n, seed=1).table for n in (country.network, bare)
    ]
    assert tables[0].equals(tables[1])


def test_a_fit_may_be_given_by_its_path(paper_fit, tmp_path):
    paper_fit.save(tmp_path / "fit.nc")
    assert analyses.nugget_map(tmp_path / "fit.nc").table.equals(
        analyses.nugget_map(paper_fit).table
    )


MISTAKES = {
    "must be a fit or the path of one": lambda fit, network: analyses.nugget_map(network),
    "Cannot use station nowhere. Choose from": lambda fit, _: analyses.network_map(
        fit, stations="nowhere"
    ),
    "No station was chosen": lambda fit, _: analyses.held_out_spread(fit, stations=[]),
    "have 2 of the fit's stations": lambda fit, network: analyses.domain_extremes(
        fit, network.isel(station=[0, 1])
    ),
    "lags must be a whole number": lambda *both: analyses.residual_autocorrelation(*both, lags=0),
    "Each month must be .* 1 to 12, not 13": lambda *both: analyses.pair_correlations(
        *both, months=13
    ),
    "No two stations share 90 days": lambda *both: analyses.pair_correlations(*both, months=[]),
    "three places or more": lambda fit, network: analyses.pair_correlations(
        fit, network, stations=fit.stations["station"][:2]
    ),
    "month must be .* not 'July'": lambda fit, _: analyses.climate_maps(fit, month="July"),
    "is not a date": lambda fit, _: analyses.correlation_maps(fit, day="June"),
    "Give up to 8, as sites": lambda fit, _: analyses.correlation_maps(fit, points=fit.stations),
    "has seen the stations": lambda fit, _: analyses.held_out_coefficients(fit, without=fit),
    "A fan needs tasmin and tasmax": lambda fit, _: analyses.ensemble_fan(fit),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes(paper_fit, country, message):
    with pytest.raises(bt.InputError, match=message):
        MISTAKES[message](paper_fit, country.network)


def test_without_must_be_the_same_model(paper_fit, terrain_fit):
    with pytest.raises(bt.InputError, match="the same model to the same years"):
        analyses.held_out_spread(paper_fit, without=terrain_fit)


def test_a_fan_needs_one_place_and_its_days(paper_fit, country):
    run = {"start": "2050-01-01", "end": "2050-01-03", "members": 2}
    grid = bt.simulate(paper_fit, bt.grid(country.dem, resolution=0.5), **run)
    with pytest.raises(bt.InputError, match="Give one cell"):
        analyses.ensemble_fan(grid)
    cell = analyses.ensemble_fan(grid.sel(lat=46.5, lon=9.5, method="nearest"))
    assert cell.table["simulated"].shape == (2, 5, 3)
    sites = bt.simulate(paper_fit, paper_fit.stations[:2], **run)
    with pytest.raises(bt.InputError, match="has no site 'x'"):
        analyses.ensemble_fan(sites, site="x")
    with pytest.raises(bt.InputError, match="no observations from 2050-01-01 to 2050-01-03"):
        analyses.ensemble_fan(sites, network=country.network)


def test_gauges_are_passed_over(rain_fit, rainy_country):
    network = rainy_country.network
    thermometers = list(rain_fit.stations.query("tmax_days > 0").station)
    assert len(thermometers) < len(rain_fit.stations)
    for draw in (analyses.network_map, analyses.nugget_map):
        assert list(draw(rain_fit).table["station"]) == thermometers
    alone = network.drop_vars("prcp").sel(station=thermometers)
    first, second = (analyses.domain_extremes(rain_fit, x, seed=1).table for x in (network, alone))
    assert first.identical(second)
    normals = analyses.climate_maps(rain_fit, places=rain_fit.stations, draws=2).table
    assert set(normals) == {"tasmin", "tasmax", "tasmin_sd", "tasmax_sd"}
