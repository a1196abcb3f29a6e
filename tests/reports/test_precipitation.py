"""`validate` on a fit with precipitation, whose stations have either instrument or both."""

import numpy as np
import pandas as pd
import pytest

import bayestemp as bt
from bayestemp._reports.precipitation_figures import TOPICS
from bayestemp._validation import trials
from bayestemp._validation.subjects import PRECIPITATION
from tests.validation.made_up import renamed

pytestmark = pytest.mark.filterwarnings("error")


def having(network, name):
    return set(network.station.values[network[name].notnull().any("time")])


def scored_at(result, variable, places="fitted"):
    rows = result.stations
    return set(rows.station[(rows.variable == variable) & (rows.places == places)])


@pytest.fixture(scope="module")
def network(rainy_country):
    return rainy_country.network.sel(time=slice("2016", "2020"))


@pytest.fixture(scope="module")
def result(rain_fit, network):
    return bt.validate(rain_fit, network, members=3, seed=1)


def test_it_scores_what_simulate_gives(rain_fit, network, result):
    assert scored_at(result, "prcp") == having(network, "prcp") != having(network, "tmax")
    assert scored_at(result, "tmax") == having(network, "tmax")
    ours = result.stations.query("variable == 'prcp'").set_index("station").annual_total_bias
    period = {"start": "2016-01-01", "end": "2020-12-31", "calendar": "noleap"}
    ensemble = bt.simulate(rain_fit, rain_fit.stations, members=3, seed=1, **period)
    record = (
        network.prcp.convert_calendar("noleap").rename(station="site").sel(site=list(ours.index))
    )
    simulated = ensemble.pr.mean("realization").assign_coords(time=record.time) + 0 * record
    lengths = record.time.sel(time="2016").groupby("time.month").count()
    totals = [(x.groupby("time.month").mean() * lengths).sum("month") for x in (simulated, record)]
    np.testing.assert_allclose(
        ours, (totals[0] / totals[1] - 1).sel(site=list(ours.index)), atol=1e-4
    )
    assert "terrain at fitted gauges (16)" in repr(result)
    assert "terrain at fitted thermometers (12)" in repr(result)


def test_data_that_lack_one_or_the_other(rain_fit, network, result):
    thermometers = network.drop_vars("prcp").sel(station=sorted(having(network, "tmax")))
    with pytest.warns(bt.BayestempWarning, match="The data have no precipitation"):
        warm = bt.validate(rain_fit, thermometers, members=3, seed=1)
    np.testing.assert_allclose(
        warm.scores.value, result.scores.query("variable != 'prcp'").value, atol=1e-4
    )

    gauges = network.assign(tmin=network.tmin * np.nan, tmax=network.tmax * np.nan)
    gauges = gauges.sel(station=sorted(having(network, "prcp")))
    with pytest.warns(bt.BayestempWarning, match="The data have no temperature"):
        wet = bt.validate(rain_fit, gauges, members=3, seed=1)
    assert set(wet.scores.variable) == {"prcp"}
    assert set(wet.scores.score[wet.scores.observed.isna()]) == {
        "wet_warmth_mae",
        "total_warmth_mae",
    }
    with pytest.raises(bt.InputError, match="0 thermometers"):
        bt.validate(rain_fit, gauges, folds=3)


def test_a_fit_without_precipitation_ignores_it(paper_fit, country):
    plain = country.network.isel(station=slice(4), time=slice(400, 800))
    wet = country.network.isel(station=slice(5), time=slice(800))
    wet = plain.reindex_like(wet).assign(prcp=(wet.tmax * 0 + 2).assign_attrs(units="mm d-1"))
    first, second = (bt.validate(paper_fit, one, members=2, seed=1) for one in (plain, wet))
    pd.testing.assert_frame_equal(first.scores, second.scores, check_exact=True)
    pd.testing.assert_frame_equal(first.stations, second.stations, check_exact=True)


def test_a_new_gauge_at_a_fitted_thermometer(rain_fit, network):
    station = min(having(network, "tmax") - having(network, "prcp"))
    one = network.sel(station=[station], time="2020")
    one["prcp"] = one.prcp.copy(data=network.prcp.sel(time="2020").values[:1])
    result = bt.validate(rain_fit, one, members=2, seed=1)
    found = result.stations[["places", "variable"]].to_numpy().tolist()
    assert found == [["fitted", "tmin"], ["fitted", "tmax"], ["new", "prcp"]]


def test_folds_hold_out_whole_stations_for_both_fits(rain_fit, paper_fit, network, monkeypatch):
    given, thermometers = [], having(network, "tmax")
    dry_fit = renamed(paper_fit, sorted(thermometers), "paper")
    monkeypatch.setattr(trials, "refit", lambda fit, data, seed: given.append(data) or fit)
    with pytest.warns(bt.BayestempWarning, match="did not converge in every fold"):
        result = bt.validate(
            rain_fit, network.sel(time="2020"), against=dry_fit, folds=2, members=2, seed=1
        )
    fold = result.stations.query("places == 'held out'").groupby("station").fold
    assert (fold.nunique() == 1).all()
    kept = [set(fold.first().loc[lambda x, k=k: x != k].index) for k in (1, 2)]
    assert [set(data.station.values) for data in given] == kept + [k & thermometers for k in kept]
    assert ["prcp" in data for data in given] == [True, True, False, False]
    assert scored_at(result, "prcp", "held out") == having(network, "prcp")
    assert set(result.scores.query("variable == 'prcp'").fit) == {"terrain"}
    of_gauges = [one for one in result._trials if one.comparison.subject is PRECIPITATION]
    assert len(TOPICS["gauge_correlation"].draw(of_gauges, ["terrain", "paper"]).axes) == 4
