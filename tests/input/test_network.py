"""The Dataset that comes out, and the objects that go in."""

import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from tests.input import synthetic
from tests.input.synthetic import assert_same, listing, read

TRUTH = synthetic.network(stations=5, years=1)
ROWS = synthetic.rows(TRUTH)


def test_the_network_has_every_day_and_survives_netcdf(write, tmp_path):
    text = "station,date,tmin,tmax\nB,2004-03-01,1,5\nA,2004-02-27,2,6\nC,2003-01-01,1,2\n"
    write("station,name,lat,lon,fold\nA,Ål,40,255,1\n", "stations.csv")
    network = bt.read_network(write(text), years=(2004, 2010))
    assert network.tmin.dims == ("station", "time")
    assert network.tmin.dtype == np.float32
    assert network.time.dt.day.values.tolist() == [27, 28, 29, 1]
    assert network.name.values.tolist() == ["Ål", ""]
    np.testing.assert_equal(network.lon.values, [-105, np.nan])
    network.to_netcdf(tmp_path / "network.nc")
    xr.testing.assert_identical(bt.read_network(tmp_path / "network.nc"), network)


def test_years_beyond_nanoseconds(write):
    network = read(write("station,date,tmin,tmax\nA,2300-01-01,1,5\n"))
    assert listing(network) == [("A", "2300-01-01", 1, 5)]


@pytest.mark.parametrize(
    ("years", "message"),
    [
        ((1950, 1960), "run from 2001 to 2001, and have no value in the years 1950-1960"),
        ((2002, 2001), "end before they start"),
        (2001, "a first and a last"),
    ],
)
def test_years_that_cannot_be(years, message):
    with pytest.raises(bt.InputError, match=message):
        read(ROWS, years=years)


@pytest.mark.parametrize(
    "data",
    [
        ROWS,
        ROWS.set_index(["station", "date"]),
        ROWS.set_index("date").rename_axis(None).astype({"tmin": "Float32", "station": "category"}),
        ROWS.assign(date=ROWS.date.dt.tz_localize("Asia/Tokyo")),
        ROWS.to_dict("list"),
        {station: rows.drop(columns="station") for station, rows in ROWS.groupby("station")},
        {name: TRUTH[name].to_pandas().T for name in ("tmin", "tmax")},
        TRUTH.transpose().chunk(),
        [TRUTH.tmin, TRUTH.tmax],
        [TRUTH.isel(station=row) for row in range(5)],
        TRUTH.convert_calendar("noleap"),
    ],
    ids=lambda data: type(data).__name__,
)
def test_python_objects(data):
    assert_same(read(data), TRUTH)


def test_the_input_is_left_untouched():
    data = TRUTH.astype("float32")
    data["tmax"][0, 5] = 500
    before = data.copy(deep=True)
    assert np.isnan(bt.check(data).network.tmax[0, 5])
    xr.testing.assert_identical(data, before)


@pytest.mark.parametrize("layout", ["contiguous", "indexed", "incomplete"])
def test_cf_layouts_in_kelvin(tmp_path, layout):
    ragged = layout != "incomplete"
    dims, shape = ("obs", -1) if ragged else (("n", "obs"), (5, 365))
    attributes = {"standard_name": "air_temperature", "units": "K"}
    data = xr.Dataset(
        {
            key: (
                dims,
                ROWS[name].values.reshape(shape) + 273.15,
                attributes | {"cell_methods": f"time: {how}"},
            )
            for key, name, how in [("a", "tmin", "minimum"), ("b", "tmax", "maximum")]
        }
    )
    data["time"] = dims, ROWS.date.values.reshape(shape)
    data["label"] = "n", TRUTH.station.values.astype("S"), {"cf_role": "timeseries_id"}
    data["y"] = "n", TRUTH.lat.values, {"standard_name": "latitude"}
    data["longitude"] = "n", TRUTH.lon.values
    if layout == "contiguous":
        data["size"] = "n", np.full(5, 365, "i4"), {"sample_dimension": "obs"}
    elif layout == "indexed":
        data["which"] = "obs", np.arange(5, dtype="i4").repeat(365), {"instance_dimension": "n"}
    data.to_netcdf(tmp_path / "a.nc", format="NETCDF3_CLASSIC")
    network = read(tmp_path / "a.nc")
    assert_same(network, TRUTH)
    np.testing.assert_allclose(network.lat, TRUTH.lat)


def test_cf_quality_flags_are_honoured():
    data = TRUTH.copy(deep=True)
    flags = {"flag_values": [0, 1], "flag_meanings": "good failed_check"}
    data["qc"] = ("station", "time"), np.eye(5, 365, dtype=int), flags
    data["tmax"].attrs["ancillary_variables"] = "qc"
    assert read(data).tmax.isnull().sum() == 5


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_cut_netcdf_file_is_refused(tmp_path, write, format):
    TRUTH.to_netcdf(tmp_path / "a.nc", format=format)
    with pytest.raises(bt.InputError, match="damaged or cut NetCDF"):
        read(write((tmp_path / "a.nc").read_bytes()[:-9000]))


def test_a_grid_is_refused():
    with pytest.raises(bt.InputError, match="is a grid or an ensemble"):
        read(TRUTH.expand_dims(x=3))
