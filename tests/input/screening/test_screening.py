"""Faults planted in synthetic networks must be found, and genuine networks left alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from tests.input import synthetic
from tests.input.synthetic import assert_same


@pytest.fixture
def data():
    return synthetic.network()


def dropped(report):
    counts = report.dropped.groupby(["station", "variable", "reason"]).size()
    return counts.to_dict()


def doubts(report):
    kept = report.findings[report.findings.action == "kept"]
    return {(row.station, row.variable, row.reason): row.detail for row in kept.itertuples()}


@pytest.mark.parametrize("decimals", [0, 1])
@pytest.mark.parametrize("climate", synthetic.CLIMATES)
def test_a_genuine_network_is_left_alone(climate, decimals):
    data = synthetic.network(8, 5, climate, decimals=decimals)
    report = bt.check(data)
    assert report.findings.empty
    assert_same(report.network, data)


@pytest.mark.parametrize("knows_elevation", [True, False])
@pytest.mark.parametrize("summits", [slice(0, 1), slice(1, None)])
def test_summits_among_valleys_and_the_reverse(data, summits, knows_elevation):
    """The summits are made just as cold and as calm as a wrong conversion would make them."""
    for name in ("tmin", "tmax"):
        data[name][summits] = (data[name][summits] - 32) / 1.8
    data["elevation"][summits] += 3300
    report = bt.check(data if knows_elevation else data.drop_vars("elevation"))
    assert_same(report.network, data)


def test_each_fault_is_dropped_for_its_reason(data):
    data.tmax[0, 10] = 417.7
    data.tmin[1, 20] = data.tmax[1, 20]
    data.tmin[2, 100:160] = data.tmax[2, 100:160] = 0
    data.tmax[3, 400] += 18
    data.tmin[4, 500] -= 18
    report = bt.check(data)
    assert dropped(report) == {
        ("S00", "tmax", "out of range"): 1,
        ("S01", "tmax", "Tmin not below Tmax"): 1,
        ("S01", "tmin", "Tmin not below Tmax"): 1,
        ("S02", "tmax", "stuck"): 60,
        ("S02", "tmin", "stuck"): 60,
        ("S03", "tmax", "spike"): 1,
        ("S04", "tmin", "spike"): 1,
    }
    restored = report.network.copy(deep=True)
    for station, date, variable, value, _ in report.dropped.itertuples(index=False):
        assert np.isnan(restored[variable].loc[station, date])
        restored[variable].loc[station, date] = value
    assert_same(restored, data)
    assert_same(bt.read_network(data, screen=False), data)
    with pytest.warns(bt.BayestempWarning, match=r"dropped 125 values.*stuck: 120") as caught:
        bt.read_network(data)
    assert len(caught) == 1


@pytest.mark.parametrize("located", [True, False])
def test_an_extreme_survives_if_a_neighbour_shares_it_within_a_day(data, located):
    data = data if located else data.reset_coords(drop=True)
    data.tmin[:, 30] -= 38
    data.tmin[0, 200] -= 22
    data.tmin[1, 201] -= 22
    data.tmin[2, 600] -= 22
    assert dropped(bt.check(data)) == {("S02", "tmin", "spike"): 1}


def test_a_failing_sensor_loses_its_lesser_errors_too(data):
    data.tmax[0, 380:420] += np.tile([20, 8], 20)
    assert dropped(bt.check(data)) == {("S00", "tmax", "spike"): 40}


def test_a_lone_station_loses_only_the_absurd(data):
    data.tmin[0, 10] -= 22
    data.tmin[0, 200] = -51
    assert bt.check(data.isel(station=[0])).dropped.value.tolist() == [-51]


def test_duplicates_go_only_where_they_disagree(data):
    rows = synthetic.rows(data)
    again = rows[:3].assign(tmax=rows.tmax[:3] + np.array([0, 0.03, 2]))
    report = bt.check(pd.concat([rows, again]))
    assert dropped(report) == {("S00", "tmax", "conflicting duplicates"): 2}
    assert report.network.tmax[0, :3].isnull().values.tolist() == [False, False, True]


def test_one_station_under_two_ids_counts_once(data):
    twin = data.isel(station=[0]).assign_coords(station=["copy"]).isel(time=slice(500, None))
    twin = ((twin * 1.8 + 32).round() - 32) / 1.8
    gappy = data.copy(deep=True)
    gappy.tmax[0, 600:610] = np.nan
    report = bt.check(gappy, twin)
    assert_same(report.network, data, 0.3)
    assert "copy is the same" in doubts(report)["S00", "both", "one station under two ids"]


def test_two_stations_in_one_spot_stay_two(data):
    data["lat"][1], data["lon"][1] = data.lat.values[0], data.lon.values[0]
    assert bt.check(data).network.sizes["station"] == 8


def test_swapped_columns_are_an_error(data):
    data.tmin[3], data.tmax[3] = data.tmax.values[3].copy(), data.tmin.values[3].copy()
    with pytest.raises(bt.InputError, match=r"station S03 .* look swapped. Exchange"):
        bt.check(data)


@pytest.mark.parametrize(
    ("climate", "convert", "message"),
    [
        ("continental", lambda c: c * 1.8 + 32, "ordinary in °F"),
        ("tropical", lambda c: c * 1.8 + 32, "ordinary in °F"),
        ("continental", lambda c: c + 273.15, "ordinary in kelvin"),
        ("continental", lambda c: c * 10, "ordinary in tenths"),
        ("continental", lambda c: (c - 32) / 1.8, "mistaken for °F"),
        ("continental", lambda c: c / 10, "mistaken for tenths"),
    ],
)
def test_a_station_in_other_units_is_an_error(climate, convert, message):
    data = synthetic.network(climate=climate)
    for name in ("tmin", "tmax"):
        data[name][3] = convert(data[name][3])
    with pytest.raises(bt.InputError, match=f"Station S03 .* other units.*{message}.*Convert"):
        bt.check(synthetic.rows(data), stations=data)


def test_a_cold_station_in_fahrenheit_is_found_by_its_neighbours():
    data = synthetic.network(climate="maritime") - 7
    for name in ("tmin", "tmax"):
        data[name][3] = data[name][3] * 1.8 + 32
    with pytest.raises(bt.InputError, match=r"S03 .* matches them as °F"):
        bt.check(data)


def test_one_year_in_other_units_is_dropped(data):
    for name in ("tmin", "tmax"):
        data[name][3, :365] = data[name][3, :365] * 1.8 + 32
    assert dropped(bt.check(data)) == {("S03", v, "a year in other units"): 365 for v in data}


def test_a_step_is_reported_and_kept():
    data = synthetic.network(years=8)
    data.tmin.loc["S02", "2005-07":] -= 2
    report = bt.check(data)
    assert list(doubts(report)) == [("S02", "tmin", "step change")]
    size, when = report.findings.detail.item().split(" °C around ")
    assert (float(size), when) == (pytest.approx(-2, abs=0.15), "Jul 2005")
    assert_same(report.network, data)


def test_a_step_shared_by_a_network_is_blamed_on_that_network():
    data = synthetic.network(stations=14, years=8)
    data.tmax.loc[:"S04", "2005":] += 1.8
    report = bt.check(data)
    assert [key[0] for key in doubts(report)] == ["S00", "S01", "S02", "S03", "S04"]
    assert "+1.8 °C at 5 stations" in str(report)


@pytest.mark.parametrize(("shift", "word"), [(1, "late"), (-1, "early")])
def test_a_variable_a_day_off_is_reported_and_kept(data, shift, word):
    data.tmax[5] = np.roll(data.tmax.values[5], shift) + 5
    report = bt.check(data)
    detail = f"a day {word} in 3 of 3 years (2001-2003)"
    assert doubts(report) == {("S05", "tmax", "a day off its neighbours"): detail}


def flat_dem(lat, lon):
    coords = {"lat": np.linspace(*lat, 40), "lon": np.linspace(*lon, 40)}
    return xr.DataArray(np.full((40, 40), 1000.0), coords, ("lat", "lon"))


def test_places_are_compared_with_the_dem(data):
    data["elevation"][:2] = [1500, 3281]
    data["lat"][2] = 42
    found = doubts(bt.check(data, dem=flat_dem((38, 41), (-107, -104))))
    assert found.pop(("S01", "place", "elevation far from the DEM's")).endswith("is it in feet?")
    assert list(found) == [("S02", "place", "off the DEM")]


def test_valid_coordinates_that_are_evidently_wrong(data):
    with pytest.raises(bt.InputError, match="wrong sign"):
        bt.check(data.assign_coords(lon=-data.lon), dem=flat_dem((38, 41), (-107, -104)))
    swapped = data.assign_coords(lat=data.lon + 116, lon=data.lat + 7)
    with pytest.raises(bt.InputError, match="look swapped: as given no station lies"):
        bt.check(swapped.isel(time=slice(90)), dem=flat_dem((45, 48), (9, 12)))
    with pytest.raises(bt.InputError, match=r"look swapped: .* tropics"):
        bt.check(swapped)
