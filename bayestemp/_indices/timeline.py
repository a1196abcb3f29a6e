"""The dates of a series, as numbers: thousands of years of date objects are slow to ask twice."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError

_MONTH_DAYS = (28, 31)


@dataclass(frozen=True, eq=False)
class Timeline:
    year: np.ndarray
    month: np.ndarray
    day: np.ndarray
    step: int  # the most days from one value to the next: over 1 for means of several days
    last_month_days: int

    @classmethod
    def of(cls, time: xr.DataArray, label: str) -> "Timeline":
        """Refuse dates that do not go on evenly."""
        index = time.to_index()
        year, month, day = (np.asarray(getattr(index, part)) for part in ("year", "month", "day"))
        rises = np.diff((year * 12 + month) * 32 + day) > 0
        step = 1
        if not (rises.all() and index[-1] - index[0] < timedelta(len(index) - 0.5)):
            steps = np.diff(time.values).astype("timedelta64[h]").astype(float) / 24
            usual = np.median(steps)
            low, high = _MONTH_DAYS if usual >= _MONTH_DAYS[0] else (usual, usual)
            odd = ~rises | (steps < low - 0.5) | (steps > high + 0.5)
            if odd.any():
                raise InputError(
                    f"{label} does not go on day by day after {str(index[odd.argmax()])[:10]}. "
                    "Indices need the whole year, by days or in even steps of up to a month."
                )
            step = round(high)
        return cls(year, month, day, step, int(time[-1].dt.days_in_month))

    def year_starts(self, first_month: int) -> np.ndarray:
        """Return the position of each whole year's first day, and of the day after the last."""
        starts = np.flatnonzero(np.diff(self.year - (self.month < first_month))) + 1
        if self.month[0] == first_month and self.day[0] <= self.step:
            starts = np.append(0, starts)
        ends_month = self.day[-1] > self.last_month_days - self.step
        if self.month[-1] % 12 + 1 == first_month and ends_month:
            starts = np.append(starts, len(self.day))
        if len(starts) < 2:
            first, last = (
                f"{self.year[i]:04}-{self.month[i]:02}-{self.day[i]:02}" for i in (0, -1)
            )
            why = " (a southern year runs from July to June)" if first_month == 7 else ""
            raise InputError(
                f"The series runs from {first} to {last}, and holds no whole year that begins on "
                f"{first_month:02}-01{why}. Give at least twelve months from that date."
            )
        return starts


def every_day(record: xr.Dataset, margin: int) -> xr.Dataset:
    """Give a daily record the dates that it lacks, and so many more at each end."""
    index = record.indexes["time"]
    if index.dtype.kind != "M" or not index.is_unique:
        return record
    record = record.assign_coords(time=index.floor("D")).sortby("time")
    dates = record["time"].values.astype("datetime64[D]")
    if len(dates) < 2 or np.diff(dates).min().astype(int) > 1:
        return record
    first, last = dates[[0, -1]].astype(int)
    days = np.arange(first - margin, last + margin + 1).astype("datetime64[D]")
    return record.reindex(time=days.astype(record["time"].dtype))
