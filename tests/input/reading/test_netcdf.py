"""CF time series: each is read from a file, and from xarray both decoded and raw."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._input.coercion import as_network
from bayestemp._input.reading.cf.flags import is_bad
from bayestemp._input.reading.netcdf import read_dataset
from bayestemp._input.reading.options import Options
from tests.input.synthetic import read

pytestmark = pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
DAYS = np.arange(8.0)
TMIN, TMAX = DAYS - 9, DAYS + 3
SINCE = "days since 2004-02-25"


def series(time=DAYS, units=SINCE, *, lon=10.0, **variables):
    """One station as a file holds it, with nothing decoded."""
    return xr.Dataset(
        {
            "tmin": ("time", TMIN, {"units": "degC"}),
            "tmax": ("time", TMAX, {"units": "degC"}),
            "station_id": ((), "A", {"cf_role": "timeseries_id"}),
            "lat": 46.0,
            "lon": lon,
        }
        | variables,
        {"time": ("time", time, {"units": units})},
    )


def bounded(stamp, start, end, units="hours since 2004-02-25"):
    data = series(
        24 * DAYS + stamp, units, edges=(("time", "nv"), 24 * DAYS[:, None] + [start, end])
    )
    data["time"].attrs["bounds"] = "edges"
    return data


@pytest.fixture
def save(tmp_path):
    def save(data):
        with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
            for dim, size in data.sizes.items():
                file.createDimension(dim, size)
            for name, array in data.variables.items():
                attributes = dict(array.attrs)
                kind = str if array.dtype.kind == "U" else array.dtype
                fill = attributes.pop("_FillValue", None)
                stored = file.createVariable(name, kind, array.dims, fill_value=fill)
                stored[...] = array.values.astype(object) if kind is str else array.values
                stored.setncatts(attributes)
        return tmp_path / "a.nc"

    return save


@pytest.fixture
def every_way(save):
    def every_way(data):
        network = read(path := save(data))
        for options in ({}, {"decode_cf": False}, {"decode_coords": "all"}):
            xr.testing.assert_equal(read(xr.load_dataset(path, **options)), network)
        return network

    return every_way


def doubts(data, **chosen):
    notes = read_dataset(data, "a.nc", "a", Options(chosen)).notes
    return " | ".join(text for text, doubtful in notes if doubtful)


def assert_starts(network, date):
    np.testing.assert_array_equal(network.time, pd.date_range(date, periods=8))
    np.testing.assert_array_equal(network.tmax[0], TMAX)


def lost(values):
    return np.flatnonzero(values[0].isnull()).tolist()


@pytest.mark.parametrize(
    ("stamp", "start", "end", "doubtful"),
    [
        (0, 0, 24, False),
        (12, 0, 24, False),
        (24, 0, 24, False),
        (24, 24, 0, False),
        (24, 0, 24 - 1 / 3600, False),
        (9, 9, 33, False),
        (21, 9, 33, False),
        (33, 9, 33, True),
        (-6, -6, 18, True),
        (18, -6, 18, False),
        (0, -18, 6, False),  # a date used as a label
    ],
)
def test_bounds_give_the_day(every_way, stamp, start, end, doubtful):
    data = bounded(float(stamp), start, end)
    assert_starts(every_way(data), "2004-02-25")
    assert ("not its stamp's" in doubts(data)) == doubtful


def test_bounds_in_a_zone_and_on_another_calendar(every_way):
    data = bounded(24, 0, 24, "hours since 2003-02-25 00:00 +13:00")
    assert_starts(every_way(data), "2003-02-25")
    data["time"].attrs["calendar"] = "noleap"
    assert_starts(every_way(data), "2003-02-25")


def test_bounds_survive_joining_stations(save):
    one = xr.load_dataset(save(bounded(24, 0, 24)))
    both = xr.concat([one, one.assign(station_id="B")], "station", data_vars="all")
    assert_starts(read(both), "2004-02-25")


def test_bounds_longer_than_a_day(every_way):
    data = bounded(24, 0, 24)
    data["edges"][4, 0] -= 48
    assert lost(every_way(data).tmax) == [4]
    assert "span several days" in doubts(data)
    with pytest.raises(bt.InputError, match="values of 7 days each"):
        read(bounded(0, 0, 168))


def test_without_bounds_a_doubtful_date_is_told(every_way):
    assert not doubts(series())
    assert not doubts(series(DAYS + 0.5, lon=175.0))
    assert not doubts(series(DAYS + 7 / 24, lon=-105.0))
    assert "bounds edges are absent" in doubts(bounded(24, 0, 24).drop_vars("edges"))
    assert "at 14:00. If that is UTC" in doubts(series(DAYS + 14 / 24, lon=150.0))
    assert "at 01:00. If that is UTC" in doubts(series(DAYS + 1 / 24, lon=255.0))
    closing = series(DAYS + 1)
    closing["time"].attrs["long_name"] = "time at the end of the measurement interval"
    assert_starts(every_way(closing), "2004-02-25")
    assert "the day before" in doubts(closing)


@pytest.mark.parametrize("hour", [1, 23])
@pytest.mark.parametrize(
    "origin",
    [
        *(f" 00:00:00{zone}" for zone in (" -07:00", "-07:00", " -7:00", " -7", " -700", " +0530")),
        *(f" 00:00:00 {zone}" for zone in ("+13", "7:00", "UTC-7", "GMT+10", "MST", "UTC")),
        *("T00:00:00Z", "T00:00+09:30", " 0:0:0.0 -6:00", " 00 -07", " -07:00"),
    ],
)
def test_dates_are_those_of_the_files_zone(every_way, origin, hour):
    assert_starts(
        every_way(series(24 * DAYS + hour, f"hours since 2004-02-25{origin}")), "2004-02-25"
    )


def test_times_that_know_their_zone():
    time = pd.date_range("2004-02-25", periods=8, tz="Asia/Tokyo")
    assert_starts(read(series().assign_coords(time=time)), "2004-02-25")


def test_each_variable_may_have_its_own_times(every_way):
    later = ("step", DAYS + 0.75, {"units": SINCE})
    assert_starts(
        every_way(series(tmax=("step", TMAX, {"units": "degC"}), step=later)), "2004-02-25"
    )


def test_several_times_need_a_choice():
    data = series(sent=("time", DAYS + 2, {"units": SINCE})).rename_vars(time="seen")
    data = data.drop_indexes("seen", errors="ignore").reset_coords()
    with pytest.raises(bt.InputError, match="could be sent, seen.*--columns date=NAME"):
        read(data)
    assert_starts(read(data, columns={"date": "seen"}), "2004-02-25")


@pytest.mark.parametrize(
    ("data", "message"),
    [(series(units="months since 2004-01-01"), "Daily records"), (series(DAYS * 1e17), "no dates")],
)
def test_times_that_are_no_days_are_not_called_damage(save, data, message):
    with pytest.raises(bt.InputError, match=message):
        read(save(data))


def flagged(states, name="qc", **attributes):
    data = series(**{name: ("time", np.array(states), attributes)})
    data["tmax"].attrs["ancillary_variables"] = "qc absent"
    return data


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"flag_values": [0, 2, 5], "flag_meanings": "good bad suspect"}, [2, 5]),
        ({"flag_values": "0b, 2b", "flag_meanings": "did_not_fail, failed"}, [2]),
        ({"flag_masks": [1, 2], "flag_meanings": "passed_gap_test failed_spike_test"}, [2, 3, 6]),
        ({"flag_masks": 4, "flag_meanings": "sensor_fault", "_FillValue": 5}, [4, 6]),
        (
            {
                "flag_masks": [1, 6, 6, 6],
                "flag_values": [1, 2, 4, 6],
                "flag_meanings": "checked suspect good corrected",
            },
            [2, 3],
        ),
    ],
)
def test_flag_values_and_masks(every_way, attributes, expected):
    network = every_way(flagged([0, 1, 2, 3, 4, 5, 6, 0], **attributes))
    assert (lost(network.tmax), lost(network.tmin)) == (expected, [])


def test_letters_a_sign_bit_and_a_flag_that_is_only_named_after_its_variable(every_way):
    letters = flagged([*"  G    S"], flag_values="G S", flag_meanings="failed_gap estimated")
    assert lost(every_way(letters).tmax) == [2]
    bits = np.array([0, -128, 1, -127, 0, 0, 0, 0], "i1")
    signed = flagged(bits, "tmax_qc", flag_masks=np.int8([1, -128]), flag_meanings="ok bad")
    assert lost(every_way(signed).tmax) == [1, 3]


@pytest.mark.parametrize(
    ("meanings", "verdict"),
    [
        (
            "bad_data probably_bad FAIL failedRangeCheck bad_data_do_not_use not_good did_not_pass "
            "outside_valid_range valid_range_check_failed sensor_nonfunctional do_not_use "
            "potentially_correctable_bad_data suspect_not_corrected not_checked_or_suspect spike",
            True,
        ),
        (
            "did_not_fail_any_check not_suspect no_failures never_rejected non_suspect error_free "
            "passed_failure_check spike_test_passed failed_none bad_value_replaced not_evaluated "
            "suspect_but_accepted no_qc_performed probably_good_data within_valid_range_ok",
            False,
        ),
        ("estimated badajoz_network low_battery", None),
    ],
)
def test_meanings_are_judged_by_their_words(meanings, verdict):
    assert [meaning for meaning in meanings.split() if is_bad(meaning) is not verdict] == []


def test_flags_that_cannot_be_judged_are_told():
    states = [0, 0, 1, 0, 0, 0, 0, 0]
    unclear = flagged(states, flag_values=[0, 1, 2], flag_meanings="good odd unseen")
    assert "flagged odd were kept" in doubts(unclear)
    assert "does not say what each flag means" in doubts(flagged(states))
    assert "does not say" in doubts(flagged(states, flag_values=[0, 1], flag_meanings="bad"))
    meanings = {"flag_values": [0, 1], "flag_meanings": "good bad"}
    assert "status marks bad values" in doubts(flagged(states, "status", **meanings))
    assert not doubts(flagged(states, **meanings))


def packed(scale=0.1, offset=0.0, **attributes):
    stored = np.round((TMAX - offset) / scale).astype("i2")
    packing = {"units": "degC", "scale_factor": np.float32(scale), "add_offset": np.float32(offset)}
    return series(tmax=("time", stored, packing | attributes))


@pytest.mark.parametrize(
    "data",
    [
        series(tmax=("time", TMAX, {"valid_range": [4.0, 9.0]})),
        series(tmax=("time", TMAX.astype("i2"), {"valid_min": 4, "valid_max": 9})),
        packed(valid_range=np.int16([40, 90])),
        packed(0.01, 5, valid_min=np.int16(-100), valid_max=np.int16(400)),
        packed(-0.1, valid_range=np.int16([-90, -40])),
    ],
)
def test_the_valid_range_is_as_the_netcdf_library_has_it(every_way, save, data):
    with netCDF4.Dataset(save(data)) as file:
        assert np.flatnonzero(file["tmax"][:].mask).tolist() == [0, 7]
    assert lost(every_way(data).tmax) == [0, 7]


def test_valid_ranges_that_bend_the_rules(every_way):
    assert lost(every_way(packed(valid_range=np.float32([4, 9]))).tmax) == [0, 7]
    assert lost(every_way(packed(valid_range=[4, 9])).tmax) == [0, 7]
    assert lost(every_way(packed(-0.1, valid_max=np.int16(-40))).tmax) == [0]
    assert lost(every_way(series(tmax=("time", TMAX, {"valid_max": "9"}))).tmax) == [7]
    stale = series(tmax=("time", TMAX, {"units": "degC", "valid_range": [180.0, 330.0]}))
    assert lost(every_way(stale).tmax) == []
    assert "was ignored" in doubts(stale)


@pytest.mark.parametrize(
    ("code", "attributes"),
    [
        (-77.7, {"missing_value": -77.7}),
        (-77, {"missing_value": "-77"}),
        (-77, {"missing_value": np.float32([-66, -77]), "_FillValue": np.float32(-55)}),
        (-770, {"missing_value": np.float32(-770), "scale_factor": 0.1}),
    ],
)
def test_missing_values(every_way, code, attributes):
    values = np.where(DAYS == 3, code, TMAX).astype("f4")
    assert lost(every_way(series(tmax=("time", values, {"units": "degC"} | attributes))).tmax) == [
        3
    ]


def ragged(**variables):
    """Stations A and B with space for a third, and for two more values, which hold rubbish."""
    return xr.Dataset(
        {
            "time": ("obs", np.r_[DAYS, DAYS[:4], 0, 0], {"units": SINCE}),
            "tmax": ("obs", np.r_[TMAX, TMAX[:4] + 1, 20, 20], {"units": "degC"}),
            "label": ("station", ["A", "B", "", ""], {"cf_role": "timeseries_id"}),
            "lat": ("station", [46, 47, np.nan, np.nan]),
            "lon": ("station", [9, 10, np.nan, np.nan]),
        }
        | variables
    )


UNWRITTEN = netCDF4.default_fillvals["i4"]
INDEX, INSTANCE = np.repeat([0, 1], [8, 4]), {"instance_dimension": "station"}


@pytest.mark.parametrize(
    "layout",
    [
        ("station", [8, 4, 0, 0], {"sample_dimension": "obs"}),
        ("station", [8, 4, 99, 99], {"sample_dimension": "obs", "_FillValue": 99}),
        ("station", np.int32([8, 4, UNWRITTEN, UNWRITTEN]), {"sample_dimension": "obs"}),
        ("obs", np.r_[INDEX, 99, 99], INSTANCE | {"missing_value": 99}),
        ("obs", np.r_[INDEX, -1, -1], INSTANCE),
        ("obs", np.r_[INDEX, UNWRITTEN, UNWRITTEN].astype("i4"), INSTANCE),
    ],
)
def test_ragged_arrays_with_unused_space(every_way, save, layout):
    data = ragged(layout=layout)
    network = every_way(data)
    assert network.station.values.tolist() == ["A", "B"]
    assert network.lat.values.tolist() == [46, 47]
    np.testing.assert_array_equal(network.tmax, [TMAX, np.where(DAYS < 4, TMAX + 1, np.nan)])
    data["time"][-2:] = netCDF4.default_fillvals["f8"]
    xr.testing.assert_equal(read(save(data)), network)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (
            ("station", [8, 40, 0, 0], {"sample_dimension": "obs"}),
            "counts 48 values, but obs has 14",
        ),
        (("obs", np.r_[INDEX, 4, 4], INSTANCE), "number them from 0"),
        (("obs", np.r_[INDEX, 2, 2], INSTANCE), "a station with no id"),
    ],
)
def test_ragged_arrays_that_do_not_add_up(save, layout, message):
    with pytest.raises(bt.InputError, match=message):
        read(save(ragged(layout=layout)))


def test_a_table_that_repeats_its_stations_in_each_row(every_way):
    data = ragged().isel(obs=slice(12)).isel(station=xr.DataArray(INDEX, dims="obs"))
    network = every_way(data)
    assert dict(zip(network.station.values, network.lon.values, strict=True)) == {"A": 9, "B": 10}
    assert network.tmax.count("time").values.tolist() == [8, 4]


def test_ids_are_not_replaced_by_row_numbers():
    one = series().drop_vars("station_id")
    data = xr.concat([one, one], pd.Index([0, 1], name="station"), data_vars="all")
    assert read(data.assign(station_id=("station", [72, 5]))).station.values.tolist() == ["5", "72"]


@pytest.mark.parametrize(
    "unit",
    (  # noqa: SIM905
        "m metres ft foot feet international_foot international_feet US_survey_foot US_survey_feet "
        "Feet km kilometer kilometres cm centimeters centimetre mm dm yd 0.1m 100ft 0.3048*m"
    ).split(),
)
def test_heights_are_converted_as_udunits_does(unit):
    metres = pytest.importorskip("cf_units").Unit(unit).convert(1.0, "m")
    network = read(series(alt=((), 1234.5 / metres, {"units": unit})))
    assert network.elevation.item() == pytest.approx(1234.5, rel=1e-9)


@pytest.mark.parametrize(
    "variables",
    [
        {"elev_ft": 5000.0},
        {"h": ((), 5000, {"long_name": "Station elevation (feet)"})},
        {"elev": ((), 5000, {"units": "ft above MSL"})},
        {"z": ((), 2, {"long_name": "height above ground"}), "alt": 1524},
    ],
)
def test_heights_as_people_label_them(variables):
    assert read(series(**variables)).elevation.item() == pytest.approx(1524)
    assert not doubts(series(**variables))


def test_a_height_that_is_left_unused_is_told():
    def height(value):
        return series(alt=((), value, {"standard_name": "height", "units": "m"}))

    assert not doubts(height(2.0))
    assert "alt may give the elevation" in doubts(height(1500.0))
    assert read(height(1500.0), columns={"elevation": "alt"}).elevation.item() == 1500
    pressure = series(alt=((), 850, {"units": "hPa"}))
    assert "it is in 'hPa'" in doubts(pressure)
    assert np.isnan(read(pressure).elevation.item())
    with pytest.warns(bt.BayestempWarning, match="ground may give the elevation"):
        bt.sites(xr.Dataset({"lat": 46.0, "lon": 9.0, "ground": ((), 900, {"units": "m"})}))


def test_no_candidate_is_passed_over_in_silence():
    assert not doubts(series(elev=1500, alt=1500.2))
    assert "elevation is elev, not alt" in doubts(series(elev=1500, alt=1700))
    assert not doubts(series(elev=1500, alt=1700), elevation="alt")
    other = ("time", TMAX + 1, {"units": "degC"})
    assert "Tmax is tmax, not tasmax, tmax_adj" in doubts(series(tasmax=other, tmax_adj=other))
    assert "tmax_adj was not read" in doubts(series(tmax_adj=other).drop_vars("tmax"))
    assert "no variable tmx, so tmax is tmax" in doubts(series(), tmax="tmx")
    with pytest.raises(bt.InputError, match="could be tmax: tx, tasmax.*--columns tmax=NAME"):
        read(series(tx=other, tasmax=other).drop_vars("tmax"))


def test_a_dataset_shaped_like_a_network_still_obeys_its_attributes(save):
    def shaped(data):
        data = xr.load_dataset(save(data)).drop_vars("station_id")
        return data.expand_dims(station=["A"])

    assert_starts(as_network(shaped(bounded(24, 0, 24))), "2004-02-25")
    zoned = series(24 * DAYS + 17, "hours since 2004-02-25 00:00:00 -07:00")
    assert_starts(as_network(shaped(zoned)), "2004-02-25")
    limited = series(tmax=("time", TMAX, {"units": "degC", "valid_max": 9.0}))
    assert lost(as_network(shaped(limited)).tmax) == [7]
