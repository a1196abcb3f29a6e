"""One variable of a climate model at the places: joined over its files, and cut into periods."""

import calendar
from dataclasses import dataclass, replace

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import PRCP
from bayestemp._projections.quantities import check_scales

Years = tuple[int, int]
_LEAST_DAYS = 20  # in a month of daily values
_MOST_SHARED_MONTHS = 2  # a historical run and its continuation may both have the month between


@dataclass(frozen=True, eq=False)
class Series:
    name: str  # CMIP's
    label: str  # of its file or files
    daily: bool
    span: tuple[int, int]  # the files' first and last month, whether they were read or not
    months: np.ndarray  # (step,), counted from January of the year 0
    day: np.ndarray  # (step,), of the month
    values: np.ndarray  # (step, place), in °C or mm a day

    def __getitem__(self, steps: np.ndarray) -> "Series":
        own = {key: getattr(self, key)[steps] for key in ("months", "day", "values")}
        return replace(self, **own)

    def at(self, places: np.ndarray) -> "Series":
        return replace(self, values=self.values[:, places])

    def of_month(self, *months: int) -> "Series":
        """Select calendar months, with January as 0."""
        return self[np.isin(self.months % 12, np.mod(months, 12))]

    def of_period(self, years: Years, role: str) -> "Series":
        wanted = np.arange(12 * years[0], 12 * years[1] + 12)
        inside = self[np.isin(self.months, wanted) & np.isfinite(self.values).all(1)]
        steps = np.bincount(inside.months - wanted[0], minlength=len(wanted))
        if len(absent := wanted[steps < (_LEAST_DAYS if self.daily else 1)]):
            early = " (the historical run has the early years)" * int(absent[0] < self.span[0])
            raise InputError(
                f"The files do not cover the {role}, {years[0]}-{years[1]}: {self.name} lacks "
                f"{_in_words(absent)}. It runs from {_month(self.span[0])} to "
                f"{_month(self.span[1])}. Add the files of those years{early}, or change --{role}."
            )
        return inside


def _month(number: int) -> str:
    return f"{calendar.month_abbr[number % 12 + 1]} {number // 12}"


def _in_words(months: np.ndarray) -> str:
    runs = np.split(months, np.flatnonzero(np.diff(months) > 1) + 1)
    return listed((" to ".join(dict.fromkeys(map(_month, run[[0, -1]]))) for run in runs), 3)


def joined(pieces: list[Series]) -> Series:
    """Put a variable's files in order. Where two meet, the earlier one counts."""
    pieces = sorted(pieces, key=lambda piece: piece.span)
    first = pieces[0]
    if other := next((piece for piece in pieces if piece.daily != first.daily), None):
        raise InputError(
            f"{first.label} and {other.label} both have {first.name}, one by day and one by month. "
            "Give only the daily files."
        )
    read = {piece.label: piece.values for piece in pieces if np.isfinite(piece.values).any()}
    if first.name == PRCP.cf_name and read:
        check_scales(read, first.daily)
    months, day, values = (
        np.concatenate([getattr(piece, key) for piece in pieces])
        for key in ("months", "day", "values")
    )
    _, kept, same = np.unique(months * 32 + day * first.daily, True, True)
    differs = ~np.isclose(values, values[kept[same]], 1e-4, 1e-4, equal_nan=True).all(1)
    if len(twice := np.unique(months[differs])) > _MOST_SHARED_MONTHS:
        files = listed((piece.label for piece in pieces if twice[0] in piece.months), 3)
        raise InputError(
            f"{first.name} has different values for {_in_words(twice)}, in {files}. A scenario is "
            "one run of one experiment: make one from each, and simulate them together."
        )
    span = (first.span[0], max(piece.span[1] for piece in pieces))
    return replace(first, span=span, months=months, day=day, values=values)[kept]
