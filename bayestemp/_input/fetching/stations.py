"""GHCN-Daily from NOAA: choose stations by the inventory, and download their records."""

import datetime
import gzip
import os
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError, listed
from bayestemp._core.progress import progress
from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._input.fetching.batch import for_each
from bayestemp._input.fetching.download import NotPublished, download
from bayestemp._input.reading.ghcn import ELEMENTS, STATION_ID, read_list
from bayestemp._rasters.box import Box

ADDRESS = "https://www.ncei.noaa.gov/pub/data/ghcn/daily"
CREDIT = (
    "GHCN-Daily, NOAA National Centers for Environmental Information, doi:10.7289/V5D21VHZ. "
    "Please cite Menne et al. (2012)."
)
# Stations are chosen by their temperatures.
_NEEDED = "|".join(ELEMENTS[variable] for variable in TEMPERATURES).encode()
_PERIOD = re.compile(rb"(?m)^(%b).{20}(%b) (\d{4}) (\d{4})" % (STATION_ID, _NEEDED))


@dataclass
class GhcnDownloader:
    """Gets NOAA's files into `cache`, unless the copy there serves for these `years`."""

    cache: Path
    years: tuple[int, int]

    def choose(self, box: Box | None, state: str | None, min_years: int) -> pd.DataFrame:
        """Return the region's stations with enough years, each with its `line` of the list."""
        with progress("Downloading NOAA's station list"):
            path = self._get("ghcnd-stations.txt", _is_whole_list)
        stations, lines = read_list(path.read_bytes(), str(path))
        stations["line"] = lines
        if box is not None:
            inside = stations["lat"].between(box.south, box.north)
            inside &= (stations["lon"] - box.west) % 360 <= box.east - box.west
            remedy = "The order is west,south,east,north, and western longitudes are negative."
        else:
            states = stations["line"].str[38:40]
            inside = states == state
            remedy = f"The codes are {listed(sorted(set(states) - {'  '}), 100)}."
        if not inside.any():
            raise InputError(f"GHCN-Daily has no station in {box or state}. {remedy}")
        covered = self._years_covered().reindex(stations.index[inside], fill_value=0)
        if not (covered >= min_years).any():
            raise InputError(
                f"None of the {len(covered):,} stations in {box or state} has {min_years} years of "
                f"{TMIN.label} and {TMAX.label} within {self.years[0]}-{self.years[1]}; the "
                f"longest has {max(covered.max(), 0)}. Widen the region, change --years, or lower "
                "--min-years."
            )
        return stations.loc[covered.index[covered >= min_years]]

    def download_records(self, ids: list[str]) -> dict[str, Path]:
        """Download each station's file, leaving out those that NOAA lists but does not serve."""
        paths = {}

        def get(station: str) -> None:
            with suppress(NotPublished):
                paths[station] = self._get(f"by_station/{station}.csv.gz", _is_whole_record)

        for_each(f"Downloading {len(ids):,} stations", ids, get)
        if not paths:
            raise NotPublished(f"{_address()}/by_station has none of the stations. Try later.")
        return dict(sorted(paths.items()))

    def _years_covered(self) -> pd.Series:
        with progress("Downloading NOAA's inventory"):
            text = self._get("ghcnd-inventory.txt", _is_whole_list).read_bytes()
        rows = np.array(_PERIOD.findall(text), "S11").reshape(-1, 4)
        periods = pd.DataFrame(rows[:, 2:].astype(int), rows[:, 0].astype(str), ["first", "last"])
        both = periods.groupby(level=0)
        first = both["first"].max().clip(lower=self.years[0])
        last = both["last"].min().clip(upper=self.years[1])
        return (last - first + 1).where(both.size() >= len(TEMPERATURES), 0)

    def _get(self, name: str, is_whole: Callable[[Path], bool]) -> Path:
        path = self.cache / name.rpartition("/")[2]
        if not (self._is_current(path) and is_whole(path)):
            download(f"{_address()}/{name}", path, is_whole)
        return path

    def _is_current(self, path: Path) -> bool:
        """A copy serves if it is from today, or from well after the last year asked for."""
        if not path.exists():
            return False
        made = datetime.datetime.fromtimestamp(path.stat().st_mtime)
        settled = (made - datetime.timedelta(60)).year > self.years[1]
        return settled or datetime.datetime.now() - made < datetime.timedelta(1)


def _address() -> str:
    return os.environ.get("BAYESTEMP_GHCN_URL", ADDRESS).rstrip("/")


def _is_whole_list(path: Path) -> bool:
    text = path.read_bytes()
    return bool(re.match(STATION_ID + b" ", text)) and text.endswith(b"\n")


def _is_whole_record(path: Path) -> bool:
    try:
        with gzip.open(path) as file:
            start = file.read(100)
            while file.read(2**20):  # the checksum comes last
                pass
    except (OSError, EOFError, zlib.error):
        return False
    return bool(re.match(rb"(ID,.*\n)?" + STATION_ID + b",", start))
