"""Runs of days on the real calendar or the 365-day one, for any year from 1 to 9999."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayestemp._core.errors import InputError

YEAR = 365
CF_CALENDARS = {"gregorian": "proleptic_gregorian", "noleap": "noleap"}
DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_DAY = np.repeat(np.arange(12), DAYS_IN_MONTH)
MID_MONTH = np.cumsum(DAYS_IN_MONTH) - (DAYS_IN_MONTH + 1) / 2  # as days of the year
_LEAP_DAY = 59


def harmonics(day_of_year: np.ndarray, count: int) -> np.ndarray:
    """Return columns 1, cos, sin, cos 2, sin 2... of the paper's angle; 1 January is day 0."""
    angle = 2 * np.pi * (np.asarray(day_of_year)[:, None] + 1) / YEAR * np.arange(1, count + 1)
    pairs = np.stack([np.cos(angle), np.sin(angle)], -1).reshape(len(angle), -1)
    return np.column_stack([np.ones(len(angle)), pairs])


def effective_years(days: np.ndarray) -> np.ndarray:
    """Count years from the days seen in each (the first axis), so that a thin one adds little.

    This is Kish's effective sample size: so many whole years would give a mean the same error.
    """
    days = np.asarray(days, float)
    return days.sum(0) ** 2 / np.maximum((days**2).sum(0), 1e-300)


def is_leap(year: np.ndarray) -> np.ndarray:
    return (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))


def parse_date(value: object, role: str) -> np.datetime64:
    """Read YYYY-MM-DD, or any object with a year, a month and a day."""
    text = str(value).strip()
    if all(hasattr(value, part) for part in ("year", "month", "day")):
        text = "-".join(str(getattr(value, part)) for part in ("year", "month", "day"))
    match = re.fullmatch(r"(\d{1,4})-(\d{1,2})-(\d{1,2})([T ][\d:.]*)?", text)
    try:
        if match and int(match[1]) >= 1:
            return np.datetime64(f"{int(match[1]):04}-{int(match[2]):02}-{int(match[3]):02}")
    except ValueError:
        pass
    raise InputError(f"The {role} {text!r} is not a date. Write YYYY-MM-DD, in years 1 to 9999.")


@dataclass(frozen=True)
class Days:
    """Consecutive days, numbered from 1 January 1970 on their own calendar."""

    first: int
    count: int
    calendar: str = "gregorian"

    @classmethod
    def between(cls, start: object, end: object, calendar: str = "gregorian") -> "Days":
        """Return the days from `start` to `end`, both included."""
        if calendar not in CF_CALENDARS:
            raise InputError(f"Unknown calendar {calendar!r}. Choose gregorian or noleap.")
        dates = np.array([parse_date(start, "start"), parse_date(end, "end")])
        if dates[1] < dates[0]:
            raise InputError(f"The end ({dates[1]}) is before the start ({dates[0]}).")
        numbers, exists = day_numbers(dates, calendar)
        if not exists.all():
            raise InputError(f"The noleap calendar has no {dates[~exists][0]}.")
        return cls(int(numbers[0]), int(numbers[1] - numbers[0]) + 1, calendar)

    @classmethod
    def of_year(cls, year: int, calendar: str) -> "Days":
        ends = (np.array([year, year + 1]) - 1970).astype("datetime64[Y]")
        first, stop = day_numbers(ends, calendar)[0]
        return cls(int(first), int(stop - first), calendar)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, part: slice) -> "Days":
        start, stop, _ = part.indices(self.count)
        return Days(self.first + start, stop - start, self.calendar)

    @property
    def stop(self) -> int:
        return self.first + self.count

    def widened(self, before: int, after: int = 0) -> "Days":
        return Days(self.first - before, self.count + before + after, self.calendar)

    @cached_property
    def _year_and_day(self) -> tuple[np.ndarray, np.ndarray]:
        numbers = np.arange(self.first, self.stop)
        if self.calendar == "noleap":
            return numbers // YEAR + 1970, numbers % YEAR
        return _split(numbers.astype("datetime64[D]"))[:2]

    @property
    def year(self) -> np.ndarray:
        return self._year_and_day[0]

    @property
    def day_of_year(self) -> np.ndarray:
        """0 to 364; 29 February shares its number with the 28th."""
        return self._year_and_day[1]

    @property
    def decimal_year(self) -> np.ndarray:
        return self.year + (self.day_of_year + 0.5) / YEAR

    def time_axis(self) -> Any:
        """Return an index for xarray: NumPy dates where they reach, cftime ones elsewhere."""
        import pandas as pd
        import xarray as xr

        if self.calendar == "gregorian" and self.year[0] >= 1678 and self.year[-1] <= 2261:
            dates = np.arange(self.first, self.stop).astype("datetime64[D]")
            return pd.DatetimeIndex(dates.astype("datetime64[ns]"))
        import cftime

        numbers, name = np.arange(self.first, self.stop), CF_CALENDARS[self.calendar]
        return xr.CFTimeIndex(cftime.num2date(numbers, "days since 1970-01-01", name))


def _split(dates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each date's year, its day of the 365-day year, and whether it is 29 February."""
    new_year = dates.astype("datetime64[Y]")
    year = new_year.astype(int) + 1970
    day = (dates.astype("datetime64[D]") - new_year).astype(int)
    leap = is_leap(year)
    return year, day - (leap & (day >= _LEAP_DAY)), leap & (day == _LEAP_DAY)


def day_numbers(dates: np.ndarray, calendar: str) -> tuple[np.ndarray, np.ndarray]:
    """Number NumPy dates as `Days` does, and say which of them the calendar has."""
    if calendar == "gregorian":
        return dates.astype("datetime64[D]").astype(int), np.ones(len(dates), bool)
    year, day, leap_day = _split(dates)
    return (year - 1970) * YEAR + day, ~leap_day
