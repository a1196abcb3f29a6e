"""Download a region's stations and terrain into a folder that `fit` takes as it is."""

import datetime
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from bayestemp._core.arguments import whole_number
from bayestemp._core.atomic import PathLike, whole_file
from bayestemp._core.errors import InputError, listed
from bayestemp._input.fetching import stations, terrain
from bayestemp._input.fetching.download import DownloadError
from bayestemp._input.manifest import DEM_NAME, Manifest, digest
from bayestemp._input.years import checked_years
from bayestemp._rasters.box import Box, BoxLike, read_box

_LIST_NAME, _CREDITS_NAME = "ghcnd-stations.txt", "SOURCES.md"


def fetch(
    out: PathLike,
    *,
    bbox: BoxLike | None = None,
    state: str | None = None,
    years: tuple[int, int] = (1991, 2020),
    min_years: int | None = None,
    dem: bool = True,
    precipitation: bool = False,
) -> Path:
    """Download GHCN-Daily stations and a 30 arc-second DEM. A second run fetches only what is new.

    Parameters
    ----------
    out : path
        The folder to fill. It is made if need be.
    bbox : (west, south, east, north), optional
        The region in degrees. Give this or `state`.
    state : str, optional
        The two-letter code of a US state or a Canadian province.
    years : (int, int)
        The years that stations are chosen for. Their whole records are downloaded.
    min_years : int, optional
        How many of those years a station's Tmin and Tmax must span: by default half, at most 10.
    dem : bool
        Whether to download the DEM too.
    precipitation : bool
        Whether to add the stations whose precipitation spans `min_years`, but not their
        temperatures: at most 1,000, spread over the region.

    Returns
    -------
    pathlib.Path
        The folder, for `read_network`. A station that failed is left out, with a warning.

    Raises
    ------
    OSError
        If a server is down, or the DEM fails. After the latter, the folder's stations can be used.

    Examples
    --------
    >>> folder = bt.fetch("front-range", bbox=(-105.7, 39.3, -105.3, 39.7), dem=False)
    >>> network = bt.read_network(folder, years=(1991, 2020))
    >>> list(network)
    ['tmin', 'tmax']
    """
    if (bbox is None) == (state is None):
        raise InputError("Give either a box (--bbox W,S,E,N) or a state (--state CO).")
    box = None if bbox is None else read_box(bbox)
    state = None if state is None else str(state).strip().upper()
    if state is not None and not (len(state) == 2 and state.isalpha()):
        raise InputError(f"{state!r} is not a state's code. Give two letters, as in CO or BC.")
    first, last = years = checked_years(years)
    if min_years is None:
        min_years = min(10, math.ceil((last - first + 1) / 2))
    min_years = whole_number(min_years, "--min-years", 1, last - first + 1)
    stations.address()  # a mistyped mirror is refused before any download
    if dem:
        terrain.address()
    if dem and box:
        terrain.check_size(box)
    folder = Path(out).expanduser()
    cache = folder / ".cache"
    try:
        cache.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    ghcn = stations.GhcnDownloader(cache, years, precipitation)
    try:
        with FileLock(cache / "lock", timeout=0):
            _fill(folder, ghcn, box, state, min_years, dem)
    except Timeout:
        raise InputError(f"Another fetch is writing to {folder}. Wait for it to end.") from None
    return folder


def _fill(
    folder: Path,
    ghcn: stations.GhcnDownloader,
    box: Box | None,
    state: str | None,
    min_years: int,
    dem: bool,
) -> None:
    """Gather everything in the cache, so that a failure leaves an earlier download as it was."""
    cache = ghcn.cache
    old = Manifest.read(folder) or Manifest()
    _refuse_overwriting(folder, old, [_LIST_NAME, _CREDITS_NAME] + [DEM_NAME] * dem)
    chosen = ghcn.choose(box, state, min_years)
    region = box or _box_around(chosen)
    if dem:
        terrain.check_size(region)
    if not old.complete:
        old.write(folder)
    records = ghcn.download_records(list(chosen.index))
    missing = [station for station in chosen.index if station not in records]
    files = {f"ghcnd/{path.name}": path for path in records.values()}
    credits, dem_failure = [stations.CREDIT], None
    if dem:
        try:
            terrain.write_dem(region, chosen, cache, cache / DEM_NAME)
        except DownloadError as error:
            dem_failure = error
            missing.append(DEM_NAME)
        else:
            files[DEM_NAME] = cache / DEM_NAME
            credits.append(terrain.CREDIT)
    request = "{}, {}-{}".format(box or state, *ghcn.years)
    request += ", with precipitation" if ghcn.precipitation else ""
    texts = {
        _LIST_NAME: "\n".join(chosen.loc[list(records), "line"]),
        _CREDITS_NAME: "\n\n".join([f"# Fetched {datetime.date.today()} for {request}", *credits]),
    }
    for name, text in texts.items():
        files[name] = cache / f"chosen-{name}"
        files[name].write_text(text + "\n", encoding="utf-8")
    _publish(folder, files, old, Manifest(request=request, missing=missing))
    if dem_failure:
        raise DownloadError(
            f"{dem_failure} So there is no DEM, but the stations in {folder} can be used. Run the "
            "same command again to get the rest, or set BAYESTEMP_DEM_URL to a mirror, or add "
            "--no-dem and give `fit` your own (--dem)."
        ) from dem_failure


def _publish(folder: Path, files: dict[str, Path], old: Manifest, new: Manifest) -> None:
    _refuse_overwriting(folder, old, list(files))
    digests = {name: digest(path) for name, path in files.items()}
    for name in set(old.files) - set(files):
        if (folder / name).resolve().is_relative_to(folder.resolve()) and old.wrote(folder, name):
            (folder / name).unlink()
    for name in files:
        (folder / name).unlink(missing_ok=True)
    replace(new, files=digests).write(folder)
    (folder / "ghcnd").mkdir(exist_ok=True)
    for name, path in files.items():
        with whole_file(folder / name) as scratch:
            shutil.copyfile(path, scratch)
    replace(new, files=digests, complete=True).write(folder)


def _refuse_overwriting(folder: Path, old: Manifest, names: list[str]) -> None:
    if theirs := [n for n in names if (folder / n).exists() and not old.wrote(folder, n)]:
        raise InputError(
            f"{folder} holds {listed(theirs)}, which fetch did not write or which has changed. "
            "Move it away, or choose another folder."
        )


def _box_around(chosen: pd.DataFrame) -> Box:
    """Take the narrow way round the Earth, for Alaska, and half a degree for a state's edges."""
    lon = np.sort(chosen["lon"].to_numpy())
    after_gap = int(np.argmax(np.diff(lon, prepend=lon[-1] - 360)))
    south, north = max(chosen["lat"].min() - 0.5, -90), min(chosen["lat"].max() + 0.5, 90)
    return read_box((lon[after_gap] - 0.5, south, lon[after_gap - 1] + 0.5, north))
