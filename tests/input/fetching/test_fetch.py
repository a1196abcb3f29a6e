"""What `fetch` chooses, and the folder that it leaves."""

import gzip
import json
import os

import numpy as np
import pytest
import xarray as xr
from filelock import FileLock

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._rasters.raster import open_raster
from tests.input.fetching.publishers import BOX, FIRST, ids, tile
from tests.input.synthetic import ghcn_list_line

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_the_folder_is_read_as_it_is(tmp_path, capsys):
    assert main(["fetch", "--bbox", ",".join(map(str, BOX)), "--out", str(tmp_path)]) == 0
    assert "2 stations and a DEM" in capsys.readouterr().out
    network = bt.read_network(tmp_path)
    assert network.lat.values.tolist() == [39.4, 39.6]
    heights = open_raster(network.attrs["dem"]).sample(
        [39.25, 39.75, 39.5], [-105.5, -105.9, -105.03]
    )
    np.testing.assert_allclose(heights, [750, 1250, np.nan], atol=1)
    assert "Copernicus" in (tmp_path / "SOURCES.md").read_text(encoding="utf-8")


def test_only_the_fetched_dem_is_noted(tmp_path):
    bt.fetch(tmp_path, bbox=BOX)
    (tmp_path / "elevation.tif").write_bytes(tile(0, 0))
    assert "dem" not in bt.read_network(tmp_path).attrs
    with pytest.raises(bt.InputError, match=r"elevation.tif, which fetch did not write"):
        bt.fetch(tmp_path, bbox=BOX)
    assert (tmp_path / "elevation.tif").read_bytes() == tile(0, 0)


def test_a_state_across_the_date_line_replaces_an_earlier_region(tmp_path):
    bt.fetch(tmp_path, state="co", min_years=3)
    assert ids(tmp_path) == ["1", "2", "3"]
    bt.fetch(tmp_path, state="AK")
    assert ids(tmp_path) == ["5", "6"]
    heights = open_raster(tmp_path / "elevation.tif").sample([52.4, 52.4], [179.6, -179.6])
    np.testing.assert_allclose(heights, 900, atol=1)


def test_a_second_run_downloads_only_what_is_stale_or_damaged(tmp_path, server):
    bt.fetch(tmp_path, bbox=BOX)
    server.requests.clear()
    bt.fetch(tmp_path, bbox=BOX)
    assert not server.requests
    os.utime(tmp_path / ".cache/USC00000001.csv.gz", (1e9, 1e9))
    (tmp_path / ".cache/USC00000002.csv.gz").write_bytes(b"\x1f\x8b")
    bt.fetch(tmp_path, bbox=BOX)
    assert sorted(path for path, _ in server.requests) == [FIRST, FIRST.replace("1.", "2.")]


@pytest.mark.parametrize("absent", [403, 404])
@pytest.mark.parametrize("layout", ["csv.gz", "csv"])
def test_the_layouts_on_aws_give_the_same_network(tmp_path, server, layout, absent):
    flagged = b"USC00000001,19700101,TMAX,123,,X,7,0700\nUSC00000001,19700101,PRCP,5,,,7,0700\n"
    server.files[FIRST] += gzip.compress(flagged)
    expected = bt.check(bt.fetch(tmp_path / "ncei", bbox=BOX, dem=False))
    server.absent = absent
    for path in [path for path in server.files if "by_station" in path]:
        body = server.files.pop(path)
        if layout == "csv":
            headings = b"ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"
            path, body = path.removesuffix(".gz"), headings + gzip.decompress(body)
        server.files[f"/{layout}{path}"] = body
    report = bt.check(bt.fetch(tmp_path / "aws", bbox=BOX, dem=False))
    xr.testing.assert_equal(report.network, expected.network)
    assert len(report.dropped) == len(expected.dropped) > 0
    assert flagged in gzip.decompress((tmp_path / "aws/ghcnd/USC00000001.csv.gz").read_bytes())


def test_the_layout_is_learned(tmp_path, server):
    for number in range(30):
        server.add_station(f"USW{number:08}")
    server.files = {p.replace("/by_", "/csv.gz/by_"): body for p, body in server.files.items()}
    bt.fetch(tmp_path, state="WY", dem=False)
    assert len(list(tmp_path.glob("ghcnd/*"))) == 30
    assert sum(path.startswith("/by_station") for path, _ in server.requests) <= 4


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.rstrip(b"\n"),
        lambda text: text + text,
    ],
    ids=["CRLF", "no last newline", "repeated"],
)
def test_the_lists_as_a_mirror_may_keep_them(tmp_path, server, change):
    for name in ("/ghcnd-stations.txt", "/ghcnd-inventory.txt"):
        server.files[name] = change(server.files[name])
    assert ids(bt.fetch(tmp_path, bbox=BOX, dem=False)) == ["1", "2"]
    assert len((tmp_path / "ghcnd-stations.txt").read_bytes().splitlines()) == 2


def test_a_folder_from_an_earlier_version_is_read(tmp_path):
    note = bt.fetch(tmp_path, bbox=BOX) / "bayestemp-fetch.json"
    stored = json.loads(note.read_text())
    note.write_text(json.dumps({key: stored[key] for key in ("complete", "request", "files")}))
    assert "dem" in bt.read_network(tmp_path).attrs


def test_two_runs_do_not_share_a_folder(tmp_path):
    with FileLock(tmp_path / ".cache/lock"), pytest.raises(bt.InputError, match="Another fetch"):
        bt.fetch(tmp_path, bbox=BOX)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either a box"),
        ({"state": "Colorado"}, "two letters"),
        ({"state": "ZZ"}, "The codes are AK, CO"),
        ({"bbox": (105, 39, 106, 40)}, "western longitudes are negative"),
        ({"bbox": BOX, "years": (1900, 1952)}, "the longest has 3"),
        ({"bbox": BOX, "min_years": 31}, "from 1 to 30"),
        ({"bbox": (-170, -60, 170, 60)}, "past the limit"),
    ],
)
def test_requests_that_cannot_be(tmp_path, options, message):
    with pytest.raises(bt.InputError, match=message):
        bt.fetch(tmp_path, **options)


def add_gauge(server, number, lat=39.5, lon=-105.5, first=2000):
    station = f"US1COXX{number:04}"
    server.files["/ghcnd-stations.txt"] += ghcn_list_line(station, lat, lon, 1000, "CO").encode()
    line = f"{station} {lat:8.4f} {lon:9.4f} PRCP {first} 2024\n"
    server.files["/ghcnd-inventory.txt"] += line.encode()
    rows = f"{station},20110101,PRCP,25,,,N,\n{station},20110102,PRCP,0,T,,N,\n"
    server.files[f"/by_station/{station}.csv.gz"] = gzip.compress(rows.encode())
    return station


def test_gauges_are_chosen_if_asked_for(tmp_path, server, capsys):
    gauge = add_gauge(server, 1)
    add_gauge(server, 2, first=2015)
    assert gauge not in str([*bt.fetch(tmp_path, state="CO", dem=False).glob("ghcnd/*")])
    assert main(["fetch", "--state=CO", "--no-dem", "--precipitation", f"--out={tmp_path}"]) == 0
    assert "--years 1991-2020 --precipitation --out fit.nc" in capsys.readouterr().out
    network = bt.read_network(tmp_path, precipitation=True, screen=False)
    assert network.station.values.tolist() == [gauge, "USC00000001", "USC00000002"]
    assert network.prcp[0].dropna("time").values.tolist() == [2.5, 0]
    assert network.lat[0] == 39.5


def test_a_region_without_gauges_is_told(tmp_path):
    with pytest.warns(UserWarning, match="None of the 4 stations in CO has 10 years of precip"):
        bt.fetch(tmp_path, state="CO", dem=False, precipitation=True)
    assert ids(tmp_path) == ["1", "2"]


def test_a_crowd_of_gauges_is_thinned_and_lone_ones_stay(tmp_path, server, monkeypatch):
    monkeypatch.setattr("bayestemp._input.fetching.stations._MOST_GAUGES", 4)
    crowd = [add_gauge(server, n, 39.5 + n / 1e4, first=2005 - 9 * (n == 7)) for n in range(20)]
    lone = [add_gauge(server, 100 + n, 37 + n / 2, first=2010) for n in range(3)]
    with pytest.warns(UserWarning, match="Of 23 gauges with no thermometer, 4 were chosen"):
        bt.fetch(tmp_path, state="CO", dem=False, precipitation=True)
    assert sorted(path.name[:11] for path in tmp_path.glob("ghcnd/US1*")) == [crowd[7], *lone]
