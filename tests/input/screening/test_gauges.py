"""Faults planted in synthetic gauges must be found, and every real climate left alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter
from scipy.stats import norm

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._input.screening.gauges.stretches import best_stretch
from tests.input import synthetic

# The chance of rain in midwinter and in midsummer, and its mean in mm.
CLIMATES = {
    "temperate": (0.4, 0.35, 7),
    "mediterranean": (0.45, 1e-5, 10),
    "desert": (0.04, 0.02, 3),
    "rainforest": (0.85, 0.7, 30),
    "monsoon": (0.01, 0.9, 55),
}


def gauges(stations=8, years=6, climate="temperate", step=0.1):
    """Thermometers and gauges. One latent weather, cut at a threshold, gives the amounts."""
    data, rng = synthetic.network(stations, years), np.random.default_rng(1)
    winter, summer, mean = CLIMATES[climate]
    season = (1 + np.cos(2 * np.pi * data.time.dt.dayofyear.values / 365)) / 2
    chance = norm.cdf(season * norm.ppf(winter) + (1 - season) * norm.ppf(summer))
    shared = lfilter([np.sqrt(1 - 0.4**2)], [1, -0.4], rng.normal(size=len(season)))
    latent = np.sqrt(0.8) * shared + np.sqrt(0.2) * rng.normal(size=data.tmin.shape)
    amounts = 0.9 * mean * np.log(chance / norm.sf(latent)).clip(0) ** 1.2
    return data.assign(prcp=(("station", "time"), (amounts / step).round() * step))


@pytest.fixture
def data():
    return gauges()


def check(data, **options):
    """Without the thermometers, and through a Dataset that states its unit."""
    return bt.check(in_mm(data)[["prcp"]], precipitation=True, **options)


def in_mm(data):
    return data.assign(prcp=data.prcp.assign_attrs(units="mm"))


def found(report):
    """Map each station and reason to the count that was dropped, or to the doubt."""
    rows = report.findings.itertuples()
    return {(row.station, row.reason): row.count or row.detail for row in rows}


@pytest.mark.parametrize("step", [0.1, 1, 2.54])
@pytest.mark.parametrize("climate", CLIMATES)
def test_a_genuine_network_is_left_alone(climate, step):
    data = gauges(climate=climate, step=step)
    report = check(data)
    if (climate, step) not in [("monsoon", 1), ("monsoon", 2.54)]:  # as tenths would be
        assert report.findings.empty
    np.testing.assert_allclose(report.network.prcp, data.prcp, atol=1e-3)


@pytest.mark.parametrize("climate", CLIMATES)
@pytest.mark.parametrize("days", [3, 365, None])
def test_so_is_a_lone_gauge(climate, days):
    data = gauges(1, climate=climate).reset_coords(drop=True).isel(time=slice(days))
    assert check(data).findings.empty


@pytest.mark.parametrize("shadowed", [slice(0, 1), slice(1, None)])
def test_a_rain_shadow_with_a_tenth_of_the_rain(shadowed):
    data = gauges(climate="rainforest")
    data.prcp[shadowed] = (data.prcp[shadowed] / 10).round(1)
    assert check(data).findings.empty


def test_each_fault_is_dropped_for_its_reason(data):
    dry = np.flatnonzero(data.prcp.rolling(time=3, center=True).max().max("station") == 0)
    data.prcp[0, 10] = -3
    data.prcp[1, 20] = 2100
    data.prcp[2, 100:600:100] = 253.7
    data.prcp[3, 400:408] = 4.2
    data.prcp[4, dry[0]] = 450
    data.prcp[5, 50:350:100] = 777
    data.prcp[6, dry[0] + 1] = -1e-7
    report = check(data)
    assert found(report) == {
        ("S00", "a negative amount"): 1,
        ("S01", "an impossible amount"): 1,
        ("S02", "a code for a missing amount"): 5,
        ("S03", "one amount day after day"): 8,
        ("S04", "a huge amount with no storm"): 1,
        ("S05", "a code for a missing amount"): 3,
    }
    assert (report.network.prcp.isnull().sum(), report.network.prcp.min()) == (19, 0)
    assert check(data, screen=False).findings.empty


def test_a_cloudburst_stays(data):
    data.prcp[:, 99:102] = 0
    data.prcp[0, 100], data.prcp[1, 101] = 450, 70
    assert check(data).findings.empty
    alone = data.isel(station=[0])
    alone.prcp[0, 100] = 300
    assert found(check(alone)) == {
        ("S00", "a lone downpour"): "300 mm on 2001-04-11, over twice any other"
    }
    alone.prcp[0, 100] = 1500
    assert found(check(alone)) == {("S00", "a huge amount with no storm"): 1}


@pytest.mark.parametrize("factor", [1 / 25.4, 0.1, 10, 25.4, 100])
def test_a_gauge_in_other_units_is_an_error(data, factor):
    data.prcp[3] *= factor
    with pytest.raises(bt.InputError, match=r"Gauge S03 .* other units.*Convert"):
        check(data)


@pytest.mark.parametrize(("factor", "unit"), [(1 / 25.4, "inches"), (10, "tenths of mm")])
@pytest.mark.parametrize("stations", [1, 8])
def test_so_is_a_network_unless_the_user_insists(factor, unit, stations):
    data = gauges(stations, step=0.254)
    data["prcp"] = (data.prcp * factor).round(2 if factor < 1 else 0)
    with pytest.raises(bt.InputError, match=f"The precipitation .* {unit}.*--precipitation-units"):
        check(data)
    doubts = found(check(data, precipitation_units="mm"))
    assert {reason for _, reason in doubts} >= {"amounts perhaps in other units"}


@pytest.mark.parametrize("factor", [1 / 25.4, 10])
@pytest.mark.parametrize("stations", [1, 8])
def test_years_in_other_units_are_dropped_to_their_ends(factor, stations):
    data = gauges(stations)
    data.prcp.loc["S00", "2002-05":"2004-08"] *= factor
    dates = check(data).dropped.query("reason == 'amounts in other units'").date
    assert pd.Timestamp("2002-03-25") < dates.min() <= pd.Timestamp("2002-05-01")
    assert pd.Timestamp("2004-08-31") <= dates.max() < pd.Timestamp("2004-10-05")
    data = gauges(stations)
    data.prcp.loc["S00", :"2004"] *= factor
    with pytest.raises(bt.InputError, match=r"S00 .* 2001-2004, most of its record"):
        check(data)


def test_a_smaller_factor_is_only_doubted(data):
    data.prcp.loc["S04", "2002":"2003"] *= 2.54
    data.prcp[3] /= 2.54
    report = check(data)
    assert set(found(report)) == {(s, "amounts perhaps in other units") for s in ("S03", "S04")}
    assert report.dropped.empty


@pytest.mark.parametrize("located", [True, False])
def test_false_zeros_are_dropped(data, located):
    data = data if located else data.reset_coords(drop=True)
    data.prcp.loc["S00", "2003-01":"2003-02"] = 0
    data.prcp.loc["S01", "2002":"2005"] = 0
    report = check(data)
    assert set(found(report)) == {("S00", "false zeros"), ("S01", "false zeros")}
    assert report.network.prcp.loc["S00", "2003-01":"2003-02"].isnull().all()
    assert report.network.prcp.loc["S01", "2002":"2005"].isnull().all()
    assert len(report.dropped) < 59 + 1461 + 30


def test_the_dry_summer_beside_false_zeros_stays():
    data = gauges(climate="mediterranean")
    data.prcp.loc["S00", "2003-01":"2003-08"] = 0
    amounts = check(data).network.prcp.loc["S00"]
    assert amounts.loc["2003-01":"2003-02"].isnull().all()
    assert (amounts.loc["2003-06":"2003-08"] == 0).all()


@pytest.mark.parametrize("stricken", [3, 5, 8])
def test_a_drought_that_others_share_stays(data, stricken):
    data.prcp[:stricken, 400:600] = 0
    assert check(data).dropped.empty


def test_a_coast_stays_dry_while_the_mountains_have_summer_storms(data):
    data.prcp[0, data.time.dt.month.isin([6, 7, 8]).values] = 0
    assert check(data).findings.empty


@pytest.mark.parametrize("stations", [1, 2])
def test_zeros_with_too_few_witnesses_are_only_doubted(stations):
    data = gauges(stations)
    data.prcp.loc["S00", "2003-01":"2003-06"] = 0
    report = check(data)
    assert list(found(report)) == [("S00", "perhaps false zeros")]
    assert report.dropped.empty


@pytest.mark.parametrize(("climate", "action"), [("temperate", "dropped"), ("desert", "kept")])
def test_a_gauge_of_nothing_but_zeros(climate, action):
    data = gauges(climate=climate)
    data.prcp[0] = 0
    assert check(data).findings[["station", "action"]].values.tolist() == [["S00", action]]


@pytest.mark.parametrize(("shift", "word"), [(1, "late"), (-1, "early")])
def test_a_gauge_a_day_off_is_reported_and_kept(data, shift, word):
    shifted = data.prcp.roll(time=shift)
    data.prcp[0] = shifted[0]
    data.prcp.loc["S01", "2003":"2004"] = shifted.loc["S01", "2003":"2004"]
    data.prcp[2] = (7 / 24 * data.prcp[2] + 17 / 24 * shifted[2]).round(1)  # another hour
    assert found(check(data)) == {
        ("S00", "a gauge a day off"): f"a day {word} in 2001-2006",
        ("S01", "a gauge a day off"): f"a day {word} in 2003-2004",
    }


def test_untagged_totals_are_doubted(data):
    time = data.indexes["time"]
    sundays = np.flatnonzero((time.day_of_week == 6) & time.year.isin([2002, 2003, 2004]))
    data.prcp[0, sundays + 1] += data.prcp.values[0, sundays]
    data.prcp[0, sundays] = 0
    for start in range(0, 2000, 20):
        data.prcp.values[1, start + 4] += data.prcp.values[1, start : start + 4].sum()
        data.prcp.values[1:3, start : start + 4] = np.nan
    doubts = found(check(data))
    assert list(doubts) == [(station, "perhaps multi-day totals") for station in ("S00", "S01")]
    assert next(iter(doubts.values())) == "Sundays dry and Mondays wet in 2002-2004"


def test_a_gauge_under_two_ids_keeps_that_of_its_thermometer(data):
    twin = data[["prcp"]].isel(station=[0]).assign_coords(station=["copy"])
    twin = (twin / 0.254).round() * 0.254
    gappy = data.copy(deep=True)
    gappy.prcp[0, 600:700] = np.nan
    report = bt.check(in_mm(gappy), in_mm(twin), precipitation=True)
    np.testing.assert_allclose(report.network.prcp, data.prcp, atol=0.13)
    assert "copy is the same gauge, and filled 100" in str(report)


def test_twin_thermometers_merge_their_precipitation(data):
    twin = data.isel(station=[0], time=slice(500, None)).assign_coords(station=["copy"])
    twin = twin.copy(deep=True)
    data.prcp[0] = np.nan
    network = bt.check(in_mm(data), in_mm(twin), precipitation=True).network
    assert "copy" not in network.station
    np.testing.assert_allclose(network.prcp[0, 500:], twin.prcp[0], atol=1e-4)


@pytest.mark.parametrize("located", [True, False])
def test_gauges_do_not_sway_the_thermometers_checks(located):
    """The gauges outnumber the thermometers, lie nearer, and start earlier."""
    thermometers = synthetic.network(years=5).isel(time=slice(200, None))
    thermometers.tmax[3, 400] += 18
    thermometers.tmin.loc["S02", "2003-07":] -= 2
    thermometers.tmax[5] = np.roll(thermometers.tmax.values[5], 1) + 5
    rain = in_mm(gauges(30, 5))[["prcp"]]
    rain = rain.assign_coords(station=[f"G{number}" for number in range(30)])
    rain = rain if located else rain.reset_coords(drop=True)
    without, both = bt.check(thermometers), bt.check(thermometers, rain, precipitation=True)
    assert len(without.findings) >= 3
    pd.testing.assert_frame_equal(both.findings, without.findings)
    same = both.network.sel(station=without.network.station, time=without.network.time)
    xr.testing.assert_equal(same[["tmin", "tmax"]], without.network)
    assert both.network.prcp.count() == rain.prcp.size


def test_the_report_covers_precipitation(data, tmp_path, capsys):
    data.prcp[0, 10], data.prcp[7], data.tmin[:3], data.tmax[:3] = -3, np.nan, np.nan, np.nan
    in_mm(data).to_netcdf(path := tmp_path / "in.nc")
    assert main(["check", str(path), "--precipitation"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "5 thermometers: 10,955 Tmin and 10,955 Tmax values, 100% of all days" in text
    assert "7 gauges: 15,336 precipitation values" in text
    assert "Dropped precipitation a negative amount: 1 (0.01%), at S00 (1)" in text
    total = float(text.split("Mean annual total: ")[1].split()[0].replace(",", ""))
    assert total == pytest.approx(365 * np.nanmedian(data.prcp.mean("time")), rel=0.003)
    with pytest.warns(bt.BayestempWarning, match="dropped 1 precipitation value, 0.01%"):
        bt.read_network(path, precipitation=True)


def test_the_best_stretch_is_that_of_a_full_search():
    for scores in np.random.default_rng(0).normal(-0.3, 1, (50, 9)):
        best = max(scores[start:stop].sum() for start in range(10) for stop in range(start, 10))
        assert scores[best_stretch(scores)].sum() == pytest.approx(best)


def test_real_gauges_lose_next_to_nothing(real_data):
    folder = real_data / "california"
    report = bt.check(
        folder / "precipitation.csv.gz", stations=folder / "stations.csv", precipitation=True
    )
    assert set(report.dropped.reason) <= {"false zeros"}
    assert len(report.dropped) < 0.001 * report.network.prcp.count()
