"""SWAT+'s weather: a folder for each member, with the same names in each, for one project."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bayestemp._core.calendar import is_leap
from bayestemp._exports.formats.base import Files, Format, Run, Site, Weather, table

# Each kind's ending, and the name of its list.
_KINDS = {"pcp": "pcp", "tem": "tmp", "slr": "slr", "hmd": "hmd", "wnd": "wnd", "pet": "pet"}
_TO_TEN_METRES = math.log(67.8 * 10 - 5.42) / 4.87  # FAO-56, equation 47; et_pot.f90 assumes 10 m


def _files(weather: Weather) -> Files:
    run, site, (tmin, tmax) = weather.run, weather.site, weather.temperatures(2)
    columns = {
        "pcp": [weather.pr],
        "tem": [tmax, tmin],
        "slr": [weather.radiation],
        "hmd": [weather.hurs / 100],
        "wnd": [np.array(run.wind * _TO_TEN_METRES)],
        "pet": [weather.evspsblpot],
    }
    files = {}
    for kind, values in columns.items():
        head = [
            " ".join([f"{site.stem}.{kind}:", *run.notes, *(["Here at 10 m."] * (kind == "wnd"))]),
            "nbyr     tstep       lat       lon      elev",
            f"{len(run.years):4}{0:10}{site.lat:z10.4f}{site.lon:z10.4f}{site.elevation:z10.1f}",
        ]
        row = "{:4}{:5}" + "{:z10.3f}" * len(values)
        name = f"{weather.member}/{site.stem}.{kind}"
        files[name] = table(head, row, run.year, run.day_of_year, *values)
    return files


def _member_files(run: Run, member: str, sites: Sequence[Site]) -> Files:
    """SWAT+ searches the lists by halving, so they must be sorted, as the sites' numbers are."""
    files = {}
    for kind, name in _KINDS.items():
        head = [" ".join([f"{name}.cli:", *run.notes]), "filename"]
        files[f"{member}/{name}.cli"] = table(head, f"{{}}.{kind}", [site.stem for site in sites])
    if run.co2:
        head = [" ".join(["co2_yr.dat:", *run.notes]), str(len(run.years)), "year       co2"]
        files[f"{member}/co2_yr.dat"] = table(head, "{:4}{:10.1f}", run.years, run.co2)
    return files


def _cautions(weather: Weather) -> Iterator[str]:
    years = weather.run.year[weather.run.day_of_year == 365]
    if ((years % 4 == 0) & ~is_leap(years)).any():
        yield (
            "SWAT+ takes every fourth year for a leap year, 2100 too, and will find no weather for "
            "that year's 366th day. End the run before it."
        )


FORMAT = Format(
    "SWAT+",
    _files,
    co2="SWAT+ reads co2_yr.dat from the folder that it runs in.",
    cautions=_cautions,
    member_files=_member_files,
)
