"""`validate` on real fits, with the records that users have."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._core.drawing import figure_bytes
from bayestemp._demo.synthetic import SyntheticCountry
from tests.quick import quick_fit
from tests.validation.made_up import renamed

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def result(country, terrain_fit, paper_fit):
    return bt.validate(terrain_fit, country.network, against=paper_fit, seed=1)


@pytest.fixture(scope="module")
def ensemble(terrain_fit):
    period = {"start": "2011-01-01", "end": "2020-12-31", "calendar": "noleap"}
    return bt.simulate(terrain_fit, terrain_fit.stations, members=20, seed=1, **period)


def test_it_scores_what_simulate_gives(country, result, ensemble):
    record = country.network.tmax.convert_calendar("noleap").rename(station="site")
    simulated = ensemble.tasmax.mean("realization").assign_coords(time=record.time)
    error = (simulated - record).groupby("time.month").mean()
    ours = result.stations.query("fit == 'terrain' and variable == 'tmax'")
    np.testing.assert_allclose(ours.normal_bias, error.mean("month"), atol=1e-3)
    scores = result.scores.set_index(["fit", "score", "variable"]).value
    assert scores["terrain", "normal_mae", "tmax"] == pytest.approx(float(abs(error).mean()), 1e-3)


def test_two_fits_face_the_same_record(result):
    terrain, paper = (rows for _, rows in result.scores.groupby("fit", sort=False))
    assert set(paper.fit) == {"paper"}
    np.testing.assert_array_equal(terrain.observed, paper.observed)
    assert np.isfinite(result.scores[["value", "noise"]]).all(axis=None)
    assert "paper: The sampler did not converge" in repr(result)
    assert "<html" not in result._repr_html_()
    assert "terrain at fitted stations (20)" in result._repr_html_()


def test_an_outside_referee_agrees(country, result, ensemble, real_data, tmp_path):
    referee = real_data.parent / "referee" / "score.py"
    if not referee.is_file():
        pytest.skip("there is no referee beside the real data")
    table = country.network[["tmin", "tmax"]].reset_coords(drop=True).to_dataframe().reset_index()
    table.rename(columns={"time": "date"}).to_csv(tmp_path / "record.csv", index=False)
    ensemble.to_netcdf(tmp_path / "ensemble.nc")
    command = [sys.executable, referee, tmp_path / "record.csv", tmp_path / "ensemble.nc"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    theirs = {name: values for name, *values in map(str.split, lines.strip().splitlines())}
    ours = result.scores.query("fit == 'terrain'").groupby("score").value.agg(list)
    shared = set(theirs) & set(ours.index)
    assert len(shared) == 12
    # It takes yearly extremes only from stations with ten nearly whole years, and we from all.
    days = country.network[["tmin", "tmax"]].convert_calendar("noleap").groupby("time.year").count()
    whole = (days >= 330).all("year").to_dataframe()[["tmin", "tmax"]].stack()
    peaks = result.stations.query("fit == 'terrain'").set_index(["station", "variable"]).peak_bias
    ours["peak_bias"] = list(peaks[whole[whole].index].groupby(level=1).mean()[["tmin", "tmax"]])
    # These leave room for choice: how ratios and intervals are formed.
    loose = {"annual_sd_ratio": 0.06, "normal_cover90": 0.05, "tail_mae": 0.02}
    for name in sorted(shared):
        expected = list(map(float, theirs[name]))
        assert ours[name] == pytest.approx(expected, abs=loose.get(name, 0.005)), name


def test_the_seed_is_recorded_and_repeats(country, paper_fit):
    few = country.network.isel(station=[0, 1], time=slice(1500))
    first = bt.validate(paper_fit, few, members=2)
    again = bt.validate(paper_fit, few, members=2, seed=first.seed)
    pd.testing.assert_frame_equal(first.scores, again.scores)
    assert first.scores.query("score == 'normal_cover90'").verdict.eq("not judged").all()


def test_new_stations_in_the_south():
    country = SyntheticCountry(stations=10, years=(2011, 2015), centre=(-43, 179.8), seed=2)
    left_out = list(country.network.station.values[:2])
    fit = quick_fit(country.network, "paper", exclude=left_out)
    result = bt.validate(fit, country.network, members=4, seed=1)
    assert set(result.stations.query("places == 'new'").station) == set(left_out)
    scores = result.scores.set_index(["places", "score", "variable"])
    for places in ("fitted", "new"):  # northern seasons would be off by about 10 °C
        assert scores.value[places, "normal_mae", "tmax"] < 2
    assert scores.observed["fitted", "peak_bias", "tmin"] < -3
    assert scores.observed["fitted", "peak_bias", "tmax"] > 3
    assert np.ptp(result.figures["map"].axes[0].get_xlim()) < 5  # across the date line


def test_one_logger_for_one_summer_of_other_years(country, terrain_fit):
    logger = country.network.isel(station=[0]).sel(time=slice("2012-05", "2012-09"))
    logger = logger.assign_coords(time=logger.time + np.timedelta64(4383, "D"))
    logger["tmax"] = logger.tmax * np.nan
    result = bt.validate(terrain_fit, logger, members=3, seed=1)
    scores = result.scores.set_index(["score", "variable"])
    assert scores.value["normal_mae", "tmin"] < 3
    assert np.isnan(scores.value["normal_mae", "tmax"])
    assert set(scores.verdict) == {"not judged"}
    assert "2024-2024" in repr(result)
    assert all(figure_bytes(figure, dpi=20) for figure in result.figures.values())


def test_stations_that_cannot_be_scored_are_named(country, terrain_fit):
    network = country.network.isel(station=[0, 1, 2, 3, 4, 5], time=slice(400)).copy(deep=True)
    first, second = network.station.values[:2]
    lat, elevation = network.lat.values.copy(), network.elevation.values.copy()
    lat[1], lat[3], lat[4], elevation[4] = lat[1] + 0.5, np.nan, 60, np.nan
    network = network.assign_coords(
        station=[first, second, "twin", "lost", "high", "brief"],
        lat=("station", lat),
        elevation=("station", elevation),
    )
    network = network.where((network.station != "brief") | (network.time < network.time[30]))
    with pytest.warns(bt.BayestempWarning) as caught:
        result = bt.validate(terrain_fit, network, members=2, seed=1)
    assert set(result.stations.station) == {first, second}
    for words in (
        "fewer than 90 days: brief",
        "without coordinates: lost",
        "not held out: twin",
        "without an elevation: high",
        f"{second} up to 56 km",
    ):
        assert any(words in str(warning.message) for warning in caught)
        assert words in result._repr_html_()


def test_fits_of_different_stations_are_compared_where_both_were_fitted(country, paper_fit):
    other = renamed(paper_fit, ["elsewhere"], "paper")
    with pytest.warns(bt.BayestempWarning, match="only one of the two fits"):
        result = bt.validate(paper_fit, country.network.isel(time=slice(365)), against=other)
    assert set(result.scores.stations) == {19}
    assert set(result.scores.fit) == {"paper (1)", "paper (2)"}


def test_a_thousand_stations(country, paper_fit):
    rng, year = np.random.default_rng(0), country.network.sel(time="2015")
    many = year.isel(station=rng.integers(20, size=1000))
    many = many.assign_coords(
        station=np.arange(1000), lat=many.lat.variable + 0.2 * rng.random(1000)
    )
    with pytest.warns(bt.BayestempWarning, match="not held out"):
        result = bt.validate(paper_fit, many, members=2, seed=1)
    assert result.scores.stations.min() > 700
    assert np.isfinite(result.scores.query("score == 'pair_mae'").value).all()
    (trial,) = result._trials
    assert len(trial.pair_distances()) == trial.comparison.observed["pair"].shape[-1] < 20_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "folds must be a whole number from 2 up, not 1"),
        ({"folds": 2.5}, "folds must be a whole number"),
        ({"folds": 21}, "Cannot make 21 folds"),
        ({"members": 1}, "members must be 2 or more"),
        ({"seed": -1}, "The seed must be"),
        ({"against": xr.Dataset()}, "against must be a fit or the path of one, not Dataset"),
    ],
)
def test_wrong_options(country, paper_fit, options, message):
    with pytest.raises(bt.InputError, match=message):
        bt.validate(paper_fit, country.network, **options)


def test_data_that_cannot_be_scored(country, paper_fit):
    strangers = country.network.assign_coords(station=np.arange(20)).drop_vars(["lat", "lon"])
    for network, message in [
        (strangers, r"None of the data's stations \(0, 1, 2 and 17 more\)"),
        (country.network.isel(time=slice(30)), "No station has the 90 days"),
        (country.network.isel(time=slice(0)), "no values"),
    ]:
        with pytest.raises(bt.InputError, match=message):
            bt.validate(paper_fit, network)
