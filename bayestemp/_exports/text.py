"""Write each member's weather at each site in a model's format, and say what it will not take."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError, counted, listed, warn
from bayestemp._core.progress import progress
from bayestemp._core.variables import VARIABLES
from bayestemp._derived.variables import DERIVED
from bayestemp._exports.folder import check_disk
from bayestemp._exports.formats.base import Files, Format, Run, Site, Weather
from bayestemp._exports.sites import sites_of
from bayestemp._exports.source import Source

_NAMES = (*(variable.cf_name for variable in VARIABLES), *DERIVED)
_MOST_SETS = 26**4  # as many as DSSAT has names for


def write_sites(
    source: Source, format: Format, co2: float | None, folder: Path
) -> list[dict[str, Any]]:
    """Return a row of the index for each member and site, in that order."""
    run = Run(_real_dates(source.data["time"], format.model), source.wind, co2, source.seed)
    members = source.member_names
    sites, numbers = sites_of(source, run, format.needs_climate)
    count = len(members) * len(sites)
    if count > _MOST_SETS:
        raise InputError(
            f"{len(members):,} members at {len(sites):,} places are too many for a file each: the "
            f"limit is {_MOST_SETS:,}. Select some, simulate --areas, or use the format netcdf."
        )
    shared = {name: _write(format.member_files(run, name, sites), folder) for name in members}
    rows: dict[int, dict[str, Any]] = {}
    cautions = defaultdict(list)
    with progress("Exporting", count) as advance:
        for weather in _each_weather(source, run, sites, numbers):
            _check_days(weather, format.model)
            files, site = format.files(weather), weather.site
            if not rows:
                check_disk(folder, count * sum(map(len, files.values())))
            main, *others = _write(files, folder)
            for caution in format.cautions(weather):
                cautions[caution].append(main)
            rows[weather.serial] = {
                "member": weather.serial // len(sites),
                "site": site.label,
                **{name: getattr(site, name) for name in ("lat", "lon", "elevation")},
                "file": main,
                "other_files": " ".join(others + shared[weather.member]),
            }
            advance()
    for caution, names in cautions.items():
        warn(f"{caution} This concerns {listed(sorted(names), 3)}.")
    return [rows[serial] for serial in range(count)]


def _real_dates(time: xr.DataArray, model: str) -> np.ndarray:
    if not hasattr(time, "dt"):
        raise InputError(f"The ensemble's time holds {time.dtype}. Give it dates.")
    year, month, day = (getattr(time.dt, part).values for part in ("year", "month", "day"))
    dates = (12 * (year - 1970) + month - 1).astype("datetime64[M]").astype("datetime64[D]")
    dates += day - 1
    if (broken := np.diff(dates).astype(int) != 1).any():
        remedy = "Give it whole and sorted."
        if "gregorian" not in time.dt.calendar and time.dt.calendar != "standard":
            remedy = f"Its calendar is {time.dt.calendar}: simulate with the default, gregorian."
        raise InputError(
            f"{model} needs every day of the real calendar, but the ensemble does not go on day by "
            f"day after {dates[broken.argmax()]}. {remedy}"
        )
    return dates


def _each_weather(
    source: Source, run: Run, sites: list[Site], numbers: np.ndarray
) -> Iterator[Weather]:
    members = source.member_names
    for (some, _, *tile), block in source.blocks():
        present = numbers[*tile] >= 0
        if not present.any():
            continue
        block = source.completed(block).compute()
        # Adding zero turns -0.0, which would be written with its sign, into 0.0.
        values = np.array([block[name].broadcast_like(block["tasmin"]) for name in _NAMES]) + 0.0
        for member, own in enumerate(values[..., present].transpose(1, 3, 0, 2), some.start):
            for number, series in zip(numbers[*tile][present].tolist(), own, strict=True):
                serial = member * len(sites) + number
                yield Weather(run, sites[number], members[member], serial, *series.astype(float))


def _check_days(weather: Weather, model: str) -> None:
    faults = {f"has no {name}": ~np.isfinite(getattr(weather, name)) for name in _NAMES[:3]}
    faults |= {
        f"has an impossible {v.cf_name}": v.impossible(getattr(weather, v.cf_name))
        for v in VARIABLES
    }
    faults["has tasmin above tasmax"] = weather.tasmin > weather.tasmax
    faults |= {f"has no {name}": ~np.isfinite(getattr(weather, name)) for name in DERIVED}
    for fault, days in faults.items():
        if days.any():
            raise InputError(
                f"Member {weather.member} {fault} at {weather.site.label} on "
                f"{counted(days.sum(), 'day')}, first on {weather.run.dates[days.argmax()]}, and "
                f"{model} needs every day. Mend them or select other days; `simulate --given` "
                "fills a record's gaps."
            )


def _write(files: Files, folder: Path) -> list[str]:
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="ascii")
    return list(files)
