"""The Dataset that comes out, objects that go in, station tables and limits."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._input.reading import limits
from tests.input import synthetic
from tests.input.synthetic import assert_same, listing, read

TRUTH = synthetic.network(stations=5, years=1)
ROWS, STATIONS = synthetic.rows(TRUTH), synthetic.station_table(TRUTH)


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


def with_cell(column, value):
    table = STATIONS.astype({column: object})
    table.loc[2, column] = value
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (STATIONS.rename(columns={"lat": "lon", "lon": "lat"}), "look swapped"),
        (with_cell("lat", 4_400_000), "S02 cannot be at .* not metres"),
        (with_cell("lon", "1o5"), "row 2: '1o5' under 'lon' is not an angle"),
        (with_cell("station", "S01"), "puts S01 at more than one place"),
        (STATIONS.drop(columns="lon"), "needs the columns station, lat and lon"),
        (
            STATIONS.assign(lat=[46, 46.1, 11, 46.2, 46], lon=[11, 11.1, 46, 11, 11.2]),
            "swapped for S02",
        ),
    ],
)
def test_station_tables_that_cannot_be(table, message):
    with pytest.raises(bt.InputError, match=message):
        read(ROWS, stations=table)


def test_ids_that_do_not_match_are_pointed_out():
    with pytest.warns(
        bt.BayestempWarning, match="no coordinates for S00.*must match to the letter"
    ):
        bt.read_network(ROWS, stations=STATIONS.assign(station=range(5)))


def test_stations_are_matched_by_name_when_no_id_fits():
    table = STATIONS.assign(name=STATIONS.station.str.lower(), station=range(5))
    np.testing.assert_allclose(read(ROWS, stations=table).lat, TRUTH.lat)


def test_the_given_table_wins_over_the_one_beside(write):
    write(STATIONS.assign(elevation=1).to_csv(), "stations.csv")
    path = write(ROWS.to_csv())
    assert (read(path).elevation == 1).all()
    np.testing.assert_allclose(read(path, stations=STATIONS).elevation, TRUTH.elevation)


@pytest.mark.parametrize(
    "text",
    [
        "site,lat,lon,elevation\n01,39.5,-105.25,1524\n",
        "ID;Latitude;Longitude;Altitude (m)\n01;39,5;254,75;1.524\n",
        'name,Lat (°N),Lon (°W),Elev (ft)\n01,39.5,105.25,"5,000"\n',
        "station\tlat\tlon\tz\n01\t39°30'N\t105° 15′ 0″ W\t1 524 m\n",
        'id,x,y,elev\n="01",-105.25,39.5,1524\n',
    ],
)
def test_sites_in_many_spellings(write, text):
    sites = bt.sites(write(text))
    assert sites.to_dataframe().reset_index()[
        ["site", "lat", "lon", "elevation"]
    ].values.tolist() == [["01", 39.5, -105.25, 1524]]


@pytest.mark.parametrize("heading", ["station", "site"])
def test_a_site_may_be_called_station(write, heading):
    table = {heading: ["station", "site", "farm"], "lat": [46, 47, 48], "lon": [9, 9, 9]}
    for given in (table, write(pd.DataFrame(table).to_csv(index=False))):
        sites = bt.sites(given)
        assert sites.site.values.tolist() == table[heading]
        assert sites.lat.values.tolist() == table["lat"]


def test_sites_from_objects():
    expected = bt.sites(STATIONS)
    assert list(expected.data_vars) == ["elevation"]
    for table in (TRUTH, expected, STATIONS.set_index("station"), STATIONS.to_dict("list")):
        xr.testing.assert_identical(bt.sites(table), expected)
    repeated = bt.sites({"lat": [1, 1], "lon": [2, 2]})
    assert repeated.site.values.tolist() == ["1", "2"]
    assert repeated.elevation.isnull().all()
    assert bt.sites({"site": "home", "lat": 1, "lon": 2}).site.item() == "home"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (with_cell("lat", None), "no latitude or longitude for S02"),
        (with_cell("station", "S01"), "S01 at more than one place"),
        ({"lat": [-105], "lon": [39]}, "look swapped"),
        ({"lat": [1, 2], "lon": [3]}, "equally long columns"),
        (pd.DataFrame({"lat": [], "lon": []}), "has no places"),
        ("nowhere.csv", "does not exist"),
        (5, "Cannot read"),
    ],
)
def test_sites_that_cannot_be(table, message):
    with pytest.raises(bt.InputError, match=message):
        bt.sites(table)


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", data)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("limit", "pack", "message"),
    [
        ("FILE_BYTES", bytes, "more than the limit"),
        ("FILE_BYTES", gzip.compress, "more than the limit"),
        ("ARCHIVE_BYTES", zipped, "more than the limit"),
        ("RATIO_FROM_BYTES", lambda _: gzip.compress(b"\n" * 10**6), "200 times its size"),
        ("TABLE_CELLS", bytes, "limit of 1,000 cells"),
        ("STATION_DAYS", bytes, "limit of 1,000 station-days"),
        ("FILES", lambda data: zipped(zipped(zipped(zipped(zipped(data))))), "within archives"),
        ("FILES", lambda data: gzip.compress(data)[:-50], "damaged, cut or locked"),
    ],
)
def test_limits_and_damage(write, monkeypatch, limit, pack, message):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(bt.InputError, match=message):
        read(write(pack(ROWS.to_csv().encode())))


def test_other_columns_of_a_station_table_are_ignored(write):
    table = STATIONS.assign(network="SNOTEL", date="2001-01-01", value=3, id=range(5))
    write(table.to_csv(), "stations.csv")
    np.testing.assert_allclose(read(write(ROWS.to_csv())).elevation, TRUTH.elevation)
