import numpy as np
import pytest

import bayestemp as bt
from tests.input import synthetic
from tests.input.synthetic import read, with_cell

TRUTH = synthetic.network(stations=5, years=1)
ROWS, STATIONS = synthetic.rows(TRUTH), synthetic.station_table(TRUTH)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (STATIONS.rename(columns={"lat": "lon", "lon": "lat"}), "look swapped"),
        (with_cell(STATIONS, "lat", 4_400_000), "S02 cannot be at .* not metres"),
        (with_cell(STATIONS, "lon", "1o5"), "row 2: '1o5' under 'lon' is not an angle"),
        (with_cell(STATIONS, "station", "S01"), "puts S01 at more than one place"),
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


def test_other_columns_of_a_station_table_are_ignored(write):
    table = STATIONS.assign(network="SNOTEL", date="2001-01-01", value=3, id=range(5))
    write(table.to_csv(), "stations.csv")
    np.testing.assert_allclose(read(write(ROWS.to_csv())).elevation, TRUTH.elevation)
