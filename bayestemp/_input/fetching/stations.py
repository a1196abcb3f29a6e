"""GHCN-Daily from NOAA: choose stations by the inventory, and download their records."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.geometry import cartesian
from bayestemp._core.progress import progress
from bayestemp._core.variables import PRCP, TEMPERATURES, TMAX, TMIN, Variable
from bayestemp._input.fetching.batch import for_each, try_each
from bayestemp._input.fetching.download import (
    DownloadError,
    IsWhole,
    NotPublished,
    download,
    holds,
    server_address,
)
from bayestemp._input.reading.ghcn import ELEMENTS, STATION_ID, read_list
from bayestemp._rasters.box import Box

ADDRESS = "https://www.ncei.noaa.gov/pub/data/ghcn/daily"
MIRROR = "https://noaa-ghcn-pds.s3.amazonaws.com"
# Where the records are: at NCEI, on AWS, and on AWS unpacked and with headings.
_LAYOUTS = ("by_station/{}.csv.gz", "csv.gz/by_station/{}.csv.gz", "csv/by_station/{}.csv")
CREDIT = (
    "GHCN-Daily, NOAA National Centers for Environmental Information, doi:10.7289/V5D21VHZ. "
    "Please cite Menne et al. (2012)."
)
_PERIOD = rb"(?m)^(%b).{20}(%b) (\d{4}) (\d{4})"  # of a station and an element, in the inventory
# Volunteers' gauges crowd into towns by the thousand, where each adds little but time.
_MOST_GAUGES = 1000


def address() -> str:
    return server_address("BAYESTEMP_GHCN_URL", ADDRESS)


@dataclass
class GhcnDownloader:
    """Gets NOAA's files into `cache`, unless the copy there serves for these `years`."""

    cache: Path
    years: tuple[int, int]
    precipitation: bool = False  # whether gauges with no thermometer are wanted too
    _layout: str = _LAYOUTS[0]  # the one to try first

    def choose(self, box: Box | None, state: str | None, min_years: int) -> pd.DataFrame:
        """Return the region's stations with enough years, each with its `line` of the list."""
        with progress("Downloading NOAA's station list"):
            path = self._get_list("ghcnd-stations.txt")
        stations, lines = read_list(path.read_bytes(), str(path))
        stations["line"] = [line.rstrip("\r") for line in lines]
        stations = stations[~stations.index.duplicated()]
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
        return self._with_enough_years(stations[inside], min_years, str(box or state))

    def _with_enough_years(self, stations: pd.DataFrame, least: int, region: str) -> pd.DataFrame:
        with progress("Downloading NOAA's inventory"):
            inventory = self._get_list("ghcnd-inventory.txt").read_bytes()
        needs: dict[str, Sequence[Variable]] = {f"{TMIN.label} and {TMAX.label}": TEMPERATURES}
        needs |= {"precipitation": [PRCP]} if self.precipitation else {}
        covered = pd.DataFrame(
            {
                name: self._years_covered(inventory, variables).reindex(
                    stations.index, fill_value=0
                )
                for name, variables in needs.items()
            }
        )
        enough = covered >= least
        lacks = [
            f"None of the {len(covered):,} stations in {region} has {least} years of {name} within "
            f"{self.years[0]}-{self.years[1]}; the longest has {max(covered[name].max(), 0)}."
            for name in needs
            if not enough[name].any()
        ]
        if lacks:
            text = f"{' '.join(lacks)} Widen the region, change --years, or lower --min-years."
            if len(lacks) == len(needs):
                raise InputError(text)
            warn(text)
        chosen = enough.iloc[:, 0]
        if self.precipitation:
            gauges = stations.assign(years=covered["precipitation"])
            gauges = gauges[enough["precipitation"] & ~chosen]
            chosen = chosen | stations.index.isin(_thinned(gauges).index)
        return stations[chosen]

    def download_records(self, ids: list[str]) -> dict[str, Path]:
        """Return the stations' files. One that fails is left out, or keeps its older copy."""
        paths = {station: self.cache / f"{station}.csv.gz" for station in ids}
        current = set()

        def check(station: str) -> None:
            if self._serves(paths[station], partial(_is_whole_record, station)):
                current.add(station)

        def get(station: str) -> None:
            self._download_record(station, paths[station])

        for_each("Checking the stations fetched before", ids, check)
        wanted = [station for station in ids if station not in current]
        try:
            failed = try_each(f"Downloading {len(wanted):,} stations", wanted, get, sorted(current))
        except DownloadError as error:
            raise _with_remedy(f"The server is not giving out station records. {error}") from error
        outcomes = defaultdict(list)
        for station, failure in failed.items():
            if holds(paths[station], partial(_is_whole_record, station)):
                outcomes["Kept an older copy of", failure.reason].append(station)
            else:
                outcomes["Left out", failure.reason].append(station)
                del paths[station]
        for (outcome, reason), names in outcomes.items():
            warn(f"{outcome} {listed(names, 20)}: {reason}. Run the same fetch to try again.")
        return dict(sorted(paths.items()))

    def _download_record(self, station: str, path: Path) -> None:
        absences = []
        for layout in dict.fromkeys([self._layout, *_LAYOUTS]):
            url = f"{address()}/{layout.format(station)}"
            try:
                download(url, path, partial(_is_whole_record, station))
            except NotPublished as absence:
                absences.append(absence)
            else:
                if layout.endswith(".gz"):  # the unpacked files are up to ten times the size
                    self._layout = layout
                return
        raise absences[0]

    def _years_covered(self, inventory: bytes, variables: Sequence[Variable]) -> pd.Series:
        elements = "|".join(ELEMENTS[variable] for variable in variables).encode()
        found = re.findall(_PERIOD % (STATION_ID, elements), inventory)
        rows = np.array(sorted(set(found)), "S11").reshape(-1, 4)
        periods = pd.DataFrame(rows[:, 2:].astype(int), rows[:, 0].astype(str), ["first", "last"])
        both = periods.groupby(level=0)
        first = both["first"].max().clip(lower=self.years[0])
        last = both["last"].min().clip(upper=self.years[1])
        return (last - first + 1).where(both.size() >= len(variables), 0)

    def _get_list(self, name: str) -> Path:
        path = self.cache / name
        if not self._serves(path, _is_whole_list):
            try:
                download(f"{address()}/{name}", path, _is_whole_list)
            except DownloadError as error:
                raise _with_remedy(str(error)) from error
        return path

    def _serves(self, path: Path, is_whole: IsWhole) -> bool:
        """A sound copy serves if it is from today, or from well after the last year asked for."""
        if not path.exists():
            return False
        made = datetime.datetime.fromtimestamp(path.stat().st_mtime)
        settled = (made - datetime.timedelta(60)).year > self.years[1]
        fresh = datetime.datetime.now() - made < datetime.timedelta(1)
        return (settled or fresh) and holds(path, is_whole)


def _thinned(gauges: pd.DataFrame) -> pd.DataFrame:
    """Keep the longest record in each cell, of the finest grid that leaves few enough."""
    kept = gauges = gauges.sort_values("years", ascending=False, kind="stable")
    xyz, km = cartesian(gauges["lat"].to_numpy(), gauges["lon"].to_numpy()), 1.0
    while len(kept) > _MOST_GAUGES:
        km *= 1.1
        kept = gauges[~pd.DataFrame(xyz // km).duplicated().to_numpy()]
    if len(kept) < len(gauges):
        warn(
            f"Of {len(gauges):,} gauges with no thermometer, {len(kept):,} were chosen: the "
            f"longest record in every {km:.0f} km or so. A smaller --bbox keeps more of them."
        )
    return kept


def _with_remedy(message: str) -> DownloadError:
    other = MIRROR if address() != MIRROR else ADDRESS
    return DownloadError(
        f"{message} Check the connection and run the same command again: it carries on where it "
        f"stopped. To use another server, set BAYESTEMP_GHCN_URL={other}"
    )


def _last_line(text: bytes) -> bytes:
    return text[-1000:].rstrip(b"\r\n").rpartition(b"\n")[2]


def _is_whole_list(text: bytes) -> bool:
    first, last = text[:1000].partition(b"\n")[0].rstrip(b"\r"), _last_line(text)
    ended = text.endswith(b"\n") or len(last) >= len(first)
    return ended and all(re.match(rb"\S{11} [ \d-]{3}\.\d", line) for line in (first, last))


def _is_whole_record(station: str, text: bytes) -> bool:
    start, last = f"{station},".encode(), _last_line(text)
    begun = re.match(rb"(ID,.*\n)?" + re.escape(start), text)
    return bool(begun) and last.startswith(start) and (text.endswith(b"\n") or last.count(b",") > 6)
