"""Stream an ensemble at sites into a CSV file, sorted by member, site and date."""

import math
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from bayestemp._core.atomic import check_writable, whole_file
from bayestemp._core.calendar import YEAR, Days
from bayestemp._core.errors import InputError
from bayestemp._core.spreadsheet import as_text
from bayestemp._ensemble import limits
from bayestemp._ensemble.blocks import Region, regular
from bayestemp._ensemble.request import Request
from bayestemp._ensemble.runners import Runner
from bayestemp._simulation.crossing import Crossing


def _dates(days: Days) -> list[str]:
    if days.calendar == "gregorian":
        return np.arange(days.first, days.stop).astype("datetime64[D]").astype(str).tolist()
    ends = [str(day)[4:] for day in np.arange(YEAR).astype("datetime64[D]")]
    return [f"{year:04}{ends[day]}" for year, day in zip(days.year, days.day_of_year, strict=True)]


def _cells(texts: list[str]) -> list[str]:
    guarded = as_text(pd.DataFrame({"text": texts}))["text"]
    return ['"' + x.replace('"', '""') + '"' if set(x) & set(',"\r\n') else x for x in guarded]


def _member_cells(crossing: Crossing) -> tuple[str, Callable[[int], str]]:
    """Return the heading of the columns that describe a member, and what gives a member's cells."""
    if not crossing.is_crossed:
        return "realization", str
    names = _cells(crossing.names)

    def cells(member: int) -> str:
        return f"{member},{crossing.draw_of(member)},{names[crossing.position_of(member)]}"

    return "realization,draw,scenario", cells


def write_csv(request: Request, path: Path, runner: Runner) -> None:
    if request.layout.labels is None:
        raise InputError(f"Cannot write a grid to {path}: CSV is for sites. Use .nc or .zarr.")
    sites = _cells(request.layout.labels)
    heading, label = _member_cells(request.crossing)
    names = [variable.name for variable in request.variables]
    line = ("{},{},{}" + ",{:z.3f}" * len(names) + "\n").format
    row = (
        len(line("", "", "2000-01-01", *[10.0] * len(names)))
        + len(label(request.members))
        + np.mean([len(site) for site in sites])
    )
    check_writable(path)
    with whole_file(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        limits.check_disk(request, path, row * math.prod(request.shape))
        # The rows' order needs whole series, and lets members share a block only with all sites.
        members, days, width = request.plan({1: len(request.days)}).largest
        blocks = regular(request.shape, (members if width == len(sites) else 1, days, width))
        limits.check_memory(request, blocks, runner.threads)
        dates = _dates(request.days)

        def keep(region: Region, values: np.ndarray) -> None:
            for member, by_site in enumerate(values.transpose(1, 3, 0, 2), region[0].start):
                for site, series in zip(sites[region[2]], by_site, strict=True):
                    file.writelines(
                        map(partial(line, label(member), site), dates, *series.tolist())
                    )

        file.write(f"{heading},site,date,{','.join(names)}\n")
        runner.run(request.region_simulator.values, product(*blocks.slices), len(blocks), keep)
