"""One member's days at some places, with what sunshine and humidity are told from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyet
import xarray as xr

# Every mean looks back, never ahead, so that a later end changes no earlier day.
SPELL, MONTH, HALF_YEAR = 5, 30, 180
_STEP = 2.0**-20  # sums of its multiples are exact, wherever a block begins


def top_of_atmosphere(lat: np.ndarray) -> np.ndarray:
    """Return the radiation in MJ/m² as (day of a leap year, place); it is 0 in polar night."""
    year = pd.date_range("2000-01-01", "2000-12-31")
    distinct, which = np.unique(lat, return_inverse=True)
    table = pyet.extraterrestrial_r(year, xr.DataArray(np.radians(distinct), dims="lat"))
    return table.transpose("time", "lat").values.clip(0)[:, which]


@dataclass(frozen=True, eq=False)
class Conditions:
    """Arrays are (day, place), in °C, mm and MJ/m². A day that lacks one value lacks all three."""

    tmin: np.ndarray
    tmax: np.ndarray
    prcp: np.ndarray
    top: np.ndarray  # of the atmosphere
    day: np.ndarray  # each day's number, ascending, perhaps with gaps
    elevation: np.ndarray  # of each place

    @cached_property
    def tmean(self) -> np.ndarray:
        return (self.tmin + self.tmax) / 2

    @cached_property
    def root_range(self) -> np.ndarray:
        return np.sqrt(np.abs(self.tmax - self.tmin))

    @cached_property
    def usual_root_range(self) -> np.ndarray:
        return self.mean(self.root_range, MONTH)

    @cached_property
    def usual_tmin(self) -> np.ndarray:
        return self.mean(self.tmin, MONTH)

    @cached_property
    def wetness(self) -> np.ndarray:
        """From 0 to 1 without a step, so that a basin's mean drizzle is no wet day."""
        return self.prcp / (self.prcp + 1)

    @cached_property
    def clear_sky(self) -> np.ndarray:
        """FAO-56's radiation on a cloudless day, which grows with height."""
        return pyet.calc_rso(self.top, self.elevation)

    def mean(self, values: np.ndarray, days: int) -> np.ndarray:
        """Average those of the last `days` days that are known, the day itself included."""
        sums = _running_sums(np.rint(np.where(self._known, values, 0) / _STEP))
        return self._within(sums, days) * _STEP / self.count(days).clip(1)

    def count(self, days: int) -> np.ndarray:
        """Return how many of the last `days` days are known."""
        return self._within(self._counts, days)

    def _within(self, sums: np.ndarray, days: int) -> np.ndarray:
        return sums[1:] - sums[np.searchsorted(self.day, self.day - days + 1)]

    @cached_property
    def _known(self) -> np.ndarray:
        return ~np.isnan(self.tmin)

    @cached_property
    def _counts(self) -> np.ndarray:
        return _running_sums(self._known)


def _running_sums(values: np.ndarray) -> np.ndarray:
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums
