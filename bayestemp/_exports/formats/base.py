"""What a model's format is given, and what it must provide."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyet

from bayestemp._core.version import __version__
from bayestemp._derived.variables import MJ_PER_WATT_DAY

Files = dict[str, str]  # their text by their names, the main one first
_LONGEST_NAME = 32  # SWAT+ has room for 50 letters in all
# PCSE's limits, and APSIM's of radiation. The derived values pass them only in polar deserts.
_MOST_RADIATION, _LEAST_VAPOUR = 40.0, 0.007


@dataclass(frozen=True, eq=False)
class Run:
    """What all files of an export share."""

    dates: np.ndarray  # every real day of a period
    wind: float  # m/s at 2 m
    co2: float | None
    seed: int  # of the derived variables

    @cached_property
    def year(self) -> np.ndarray:
        return self.dates.astype("datetime64[Y]").astype(int) + 1970

    @cached_property
    def month(self) -> np.ndarray:
        return self.dates.astype("datetime64[M]").astype(int) % 12 + 1

    @cached_property
    def day(self) -> np.ndarray:
        return (self.dates - self.dates.astype("datetime64[M]")).astype(int) + 1

    @cached_property
    def day_of_year(self) -> np.ndarray:
        return (self.dates - self.dates.astype("datetime64[Y]")).astype(int) + 1

    @property
    def years(self) -> range:
        return range(self.year[0], self.year[-1] + 1)

    @property
    def notes(self) -> list[str]:
        return [
            f"Simulated weather from bayestemp {__version__} with seed {self.seed}.",
            "Radiation and humidity and evaporation are derived and not fitted to stations.",
            f"The wind is assumed to be {self.wind:g} m/s at 2 m on every day.",
        ]


class Site(NamedTuple):
    label: str
    stem: str  # its number and its safe name
    lat: float
    lon: float
    elevation: float
    tav: float  # the climate's mean temperature
    amp: float  # and that of its warmest month less its coldest


@dataclass(frozen=True, eq=False)
class Weather:
    """One member's days at one site, in the units of an ensemble."""

    run: Run
    site: Site
    member: str  # as it stands in a name
    serial: int  # among all members and sites
    tasmin: np.ndarray
    tasmax: np.ndarray
    pr: np.ndarray
    rsds: np.ndarray
    tdps: np.ndarray
    hurs: np.ndarray
    evspsblpot: np.ndarray

    @property
    def stem(self) -> str:
        return f"{self.member}_{self.site.stem}"

    @property
    def radiation(self) -> np.ndarray:
        """In MJ/m² a day."""
        return (self.rsds * MJ_PER_WATT_DAY).clip(0, _MOST_RADIATION)

    @property
    def vapour_pressure(self) -> np.ndarray:
        """In kPa."""
        return pyet.calc_e0(self.tdps).clip(_LEAST_VAPOUR)

    def temperatures(self, decimals: int) -> tuple[np.ndarray, np.ndarray]:
        """Return Tmin and Tmax rounded, and still apart: DSSAT stops where both are zero."""
        low = self.tasmin.round(decimals)
        return low, np.maximum(self.tasmax.round(decimals), low + 10.0**-decimals)


class Format(NamedTuple):
    model: str
    files: Callable[[Weather], Files]
    co2: str  # what the user must still do for the level to count, if anything
    # What the model will refuse or get wrong, each in the same words at every site.
    cautions: Callable[[Weather], Iterable[str]] = lambda weather: ()
    member_files: Callable[[Run, str, Sequence[Site]], Files] = lambda run, member, sites: {}
    needs_climate: bool = False
    holds_co2: bool = True


def safe_name(label: str) -> str:
    """Keep what every file system, shell and Fortran reader takes."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c)
    )
    return re.sub(r"[^A-Za-z0-9-]+", "_", letters).strip("_-")[:_LONGEST_NAME].rstrip("_-")


def table(head: Iterable[str], row: str, *columns: Any) -> str:
    """Return the lines of the head, then a row for each day. A column may be one number."""
    lists = (column.tolist() for column in np.broadcast_arrays(*columns))
    return "\n".join([*head, *map(row.format, *lists), ""])
