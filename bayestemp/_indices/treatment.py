"""What is done with the days before any index sees them: their gaps judged, and running means."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bayestemp._core.arguments import whole_number
from bayestemp._core.errors import InputError

_RECORD_GAPS = 15  # days that an observed year may lack, as in climdex
_MOST_GAPS, _MOST_MEAN_DAYS = 150, 120
_MONTHS_OF_GAPS = 5  # a month may have one part in so many of the days that a year may lack
# xclim switches global options of xarray's while it works, so threads must take turns.
_XCLIM = threading.Lock()


class Treatment(NamedTuple):
    missing_days: int = 0  # that a year may lack
    mean_days: int = 1  # each day becomes the mean of so many, which end with it

    @classmethod
    def of(cls, missing_days: Any, mean_days: Any, *, is_record: bool) -> "Treatment":
        if missing_days is None:
            missing_days = _RECORD_GAPS if is_record else 0
        return cls(
            whole_number(missing_days, "missing_days", 0, _MOST_GAPS),
            whole_number(mean_days, "mean_days", 1, _MOST_MEAN_DAYS),
        )

    def in_steps(self, days: int) -> "Treatment":
        """Return it for a series whose values each stand for so many days."""
        if days > 1 and self.mean_days > 1:
            raise InputError("These are means over several days already. Leave out mean_days.")
        return self._replace(missing_days=self.missing_days // days)

    def broken(self, values: np.ndarray, starts: np.ndarray, month: np.ndarray) -> np.ndarray:
        """Mark the years of (member, day, *place) that lack too many days."""
        missing = np.isnan(values)
        if not self.missing_days:
            return np.logical_or.reduceat(missing, starts, axis=1)
        months = np.flatnonzero(np.diff(month, prepend=0))
        counts, years = np.add.reduceat(missing, months, 1, int), np.searchsorted(months, starts)
        most_in_month = -(-self.missing_days // _MONTHS_OF_GAPS)
        in_year, in_month = (x.reduceat(counts, years, 1) for x in (np.add, np.maximum))
        return (in_year > self.missing_days) | (in_month > most_in_month)

    def averaged(self, values: np.ndarray) -> np.ndarray:
        if self.mean_days == 1:
            return values
        means = np.full_like(values, np.nan)
        windows = sliding_window_view(values, self.mean_days, axis=1)
        means[:, self.mean_days - 1 :] = windows.mean(-1, dtype=float)
        return means

    @contextmanager
    def quietly(self) -> Iterator[None]:
        options = {"cf_compliance": "log", "run_length_ufunc": False, "as_dataset": False}
        options |= {} if self == Treatment() else {"check_missing": "skip"}
        xclim = sys.modules.get("xclim")  # a user's own function may do without it
        with (
            _XCLIM,
            xclim.set_options(**options) if xclim else nullcontext(),
            warnings.catch_warnings(action="ignore"),
        ):
            yield
