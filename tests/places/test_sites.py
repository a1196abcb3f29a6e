import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from tests.input import synthetic
from tests.input.synthetic import with_cell
from tests.release.store_fit import FOLDER

TRUTH = synthetic.network(stations=5, years=1)
STATIONS = synthetic.station_table(TRUTH)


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
def test_sites_in_many_spellings(tmp_path, text):
    path = tmp_path / "data.csv"
    path.write_bytes(text.encode())
    sites = bt.sites(path)
    assert sites.to_dataframe().reset_index()[
        ["site", "lat", "lon", "elevation"]
    ].values.tolist() == [["01", 39.5, -105.25, 1524]]


@pytest.mark.parametrize("heading", ["station", "site"])
def test_a_site_may_be_called_station(tmp_path, heading):
    table = {heading: ["station", "site", "farm"], "lat": [46, 47, 48], "lon": [9, 9, 9]}
    path = tmp_path / "data.csv"
    pd.DataFrame(table).to_csv(path, index=False)
    for given in (table, path):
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
        (with_cell(STATIONS, "lat", None), "no latitude or longitude for S02"),
        (with_cell(STATIONS, "station", "S01"), "S01 at more than one place"),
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


@pytest.mark.parametrize(
    ("name", "remedy"), [("dem.TIF", "a raster.*--grid"), ("basin.geojson", "GIS file.*--areas")]
)
def test_other_kinds_of_places_are_sent_to_their_own_option(name, remedy, tmp_path):
    (tmp_path / name).write_text("{}")
    with pytest.raises(bt.InputError, match=remedy):
        bt.sites(tmp_path / name)


@pytest.mark.parametrize("read", [bt.sites, bt.read_network])
def test_a_fit_file_is_named_as_one(read):
    with pytest.raises(bt.InputError, match="is a fit.*--stations-out"):
        read(FOLDER / "synthetic-paper-format1.nc")
