"""`fetch` against a loopback server that serves synthetic files, errors and cut replies."""

import gzip
import os
import threading
import zlib
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import rasterio
from filelock import FileLock

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._input.fetching import download, terrain
from bayestemp._rasters.raster import open_raster
from tests.input import synthetic

BOX = (-105.7, 39.3, -105.3, 39.7)
# State, latitude, longitude, and the years of Tmin and of Tmax.
STATIONS = {
    "USC00000001": ("CO", 39.4, -105.6, (1950, 2024), (1950, 2024)),
    "USC00000002": ("CO", 39.6, -105.4, (2001, 2012), (1990, 2024)),
    "USC00000003": ("CO", 39.5, -105.5, (1950, 1993), (1950, 2024)),
    "USC00000004": ("CO", 39.5, -105.5, None, (1950, 2024)),
    "USC00000005": ("AK", 52.4, 179.6, (1950, 2024), (1950, 2024)),
    "USC00000006": ("AK", 52.4, -179.6, (1950, 2024), (1950, 2024)),
}
FIRST = "/by_station/USC00000001.csv.gz"
TILE = "Copernicus_DSM_COG_30_N39_00_W106_00_DEM"


def tile(south, west):
    """Ground that rises 1,000 m from south to north, with sea along its eastern tenth."""
    side = 360
    heights = np.repeat(500 + 1000 * np.arange(side, 0, -1)[:, None] / side, side, axis=1)
    heights[:, -side // 10 :] = 0
    corner = rasterio.Affine(1 / side, 0, west - 0.5 / side, 0, -1 / side, south + 1 + 0.5 / side)
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", side, side, 1, "EPSG:4326", corner, "float32") as file:
            file.write(heights.astype("float32"), 1)
        return memory.read()


@pytest.fixture(scope="module")
def published():
    files = defaultdict(bytes)
    weather = (synthetic.network(len(STATIONS), 1) * 10).round().astype(int)
    dates = weather.time.dt.strftime("%Y%m%d").values
    for row, (station, (state, lat, lon, *spans)) in enumerate(STATIONS.items()):
        files["/ghcnd-stations.txt"] += synthetic.ghcn_list_line(
            station, lat, lon, 1000, state
        ).encode()
        lines = ""
        for element, span in zip(("TMIN", "TMAX"), spans, strict=True):
            if span:
                line = f"{station} {lat:8.4f} {lon:9.4f} {element} {span[0]} {span[1]}\n"
                files["/ghcnd-inventory.txt"] += line.encode()
                values = zip(dates, weather[element.lower()].values[row], strict=True)
                lines += "".join(f"{station},{date},{element},{v},,,7,\n" for date, v in values)
        files[f"/by_station/{station}.csv.gz"] = gzip.compress(lines.encode())
    for name, corner in {
        TILE: (39, -106),
        "Copernicus_DSM_COG_30_N52_00_E179_00_DEM": (52, 179),
        "Copernicus_DSM_COG_30_N52_00_W180_00_DEM": (52, -180),
    }.items():
        files["/tileList.txt"] += f"{name}\r\n".encode()
        files[f"/{name}/{name}.tif"] = tile(*corner)
    return files


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Range"]))
        faults = self.server.faults.get(self.path)
        fault = faults.pop(0) if faults else None
        body = self.server.files.get(self.path)
        if isinstance(fault, int) or body is None:
            self.send_response(fault or 404)
            self.send_header("Retry-After", "7" if fault == 429 else "")
            self.end_headers()
            return
        body = b"<html>Down for maintenance</html>" if fault == "page" else body
        tag, start = f'"{zlib.crc32(body)}"', 0
        if self.headers["Range"] and self.headers["If-Range"] == tag and fault != "no ranges":
            start = int(self.headers["Range"][6:-1])
        self.send_response(206 if start else 200)
        self.send_header("ETag", tag)
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        if fault != "cut unseen":
            self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        self.wfile.write(body[start : start + 200 if fault in ("cut", "cut unseen") else None])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(published, monkeypatch):
    """Every test here is pointed at the loopback server, so none can reach a publisher."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.files, server.faults, server.requests, server.waits = dict(published), {}, [], []
    for name in ("BAYESTEMP_GHCN_URL", "BAYESTEMP_DEM_URL"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "sleep", server.waits.append)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def ids(folder):
    return [name[-1] for name in bt.check(folder).network.station.values]


def ranges(server, path=FIRST):
    return [asked for requested, asked in server.requests if requested == path]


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


def test_errors_are_retried_with_backoff(tmp_path, server):
    server.faults[FIRST] = [503, 500, 429, "page"]
    assert ids(bt.fetch(tmp_path, bbox=BOX, dem=False)) == ["1", "2"]
    assert server.waits == [1, 2, 7, 8]


@pytest.mark.parametrize("path", [FIRST, "/ghcnd-inventory.txt", f"/{TILE}/{TILE}.tif"])
@pytest.mark.parametrize(
    ("faults", "asked"),
    [
        (["cut", "cut"], [None, "bytes=200-", "bytes=400-"]),
        (["cut", "no ranges"], [None, "bytes=200-"]),
        (["cut unseen"], [None, None]),
    ],
)
def test_cut_replies_are_resumed(tmp_path, server, path, faults, asked):
    server.faults[path] = list(faults)
    bt.fetch(tmp_path, bbox=BOX)
    assert ranges(server, path) == asked
    assert (tmp_path / "ghcnd/USC00000001.csv.gz").read_bytes() == server.files[FIRST]


@pytest.mark.parametrize("rewritten", [False, True])
def test_a_failed_run_cannot_be_taken_for_whole_and_is_continued(
    tmp_path, server, capsys, rewritten
):
    server.faults[FIRST] = ["cut", *[503] * 5]
    assert main(["fetch", "--state=CO", "--no-dem", f"--out={tmp_path}"]) == 1
    assert "in 6 attempts (the server answered 503" in capsys.readouterr().err
    assert not list(tmp_path.rglob("USC00000001.csv.gz"))
    with pytest.raises(bt.InputError, match="did not finish"):
        bt.read_network(tmp_path)
    if rewritten:
        server.files[FIRST] = gzip.compress(gzip.decompress(server.files[FIRST]), 1)
    bt.fetch(tmp_path, state="CO", dem=False)
    assert ranges(server)[6:] == ["bytes=200-"]
    assert (tmp_path / "ghcnd/USC00000001.csv.gz").read_bytes() == server.files[FIRST]


def test_a_failed_run_leaves_the_earlier_download(tmp_path, server):
    bt.fetch(tmp_path, bbox=BOX)
    server.faults["/by_station/USC00000005.csv.gz"] = [403]
    with pytest.raises(OSError, match="403"):
        bt.fetch(tmp_path, state="AK")
    assert ids(tmp_path) == ["1", "2"]


def test_a_listed_station_without_a_file_is_left_out(tmp_path, server):
    del server.files[FIRST]
    with pytest.warns(bt.BayestempWarning, match="USC00000001 but has no file"):
        assert ids(bt.fetch(tmp_path, bbox=BOX)) == ["2"]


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


def test_tiles_are_named_by_their_south_west_corner():
    assert terrain.tile_name(-1, -1) == "Copernicus_DSM_COG_30_S01_00_W001_00_DEM"
    assert terrain.tile_name(0, 360) == "Copernicus_DSM_COG_30_N00_00_E000_00_DEM"
