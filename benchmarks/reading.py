"""How long reading and screening take, and how much memory, at one size and at ten times it."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import Rows, command

STATIONS, YEARS = 64, 100


def _write_network(folder: Path, stations: int) -> None:
    """Write synthetic .dly files whose stations share their weather, and their list."""
    rng = np.random.default_rng(0)
    cells = np.array([b"%5d  7" % tenths for tenths in range(-999, 1000)])
    season = -120 * np.cos(2 * np.pi * np.arange(YEARS * 372) / 372).reshape(-1, 31)
    weather = season + rng.normal(0, 40, season.shape)
    listing = []
    for number in range(stations):
        station = f"XXS{number:08}"
        lat, lon = rng.uniform([37, -109], [41, -102])
        listing.append(f"{station} {lat:8.4f} {lon:9.4f} {1500:6.1f}    SYNTHETIC\n")
        with (folder / f"{station}.dly").open("wb") as file:
            for element, mean in [("TMIN", 0), ("TMAX", 150)]:
                tenths = (mean + weather + rng.normal(0, 15, weather.shape)).astype(int)
                for month, row in enumerate(cells[tenths + 999]):
                    start = f"{station}{1921 + month // 12}{month % 12 + 1:02}{element}"
                    file.write(start.encode() + row.tobytes() + b"\n")
    (folder / "ghcnd-stations.txt").write_text("".join(listing))


def run() -> Rows:
    for stations in (STATIONS, 10 * STATIONS):
        with tempfile.TemporaryDirectory() as folder:
            _write_network(Path(folder), stations)
            for options, work in [(["--no-screen"], "read"), ([], "read and screen")]:
                label = f"{work} {stations} synthetic .dly files of {YEARS} years"
                yield label, str(command("check", folder, *options))
