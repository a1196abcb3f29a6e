"""Whole years of days, and a quick way through thousands of them.

xarray takes milliseconds for each year that it resamples, however few the series. So years with the
same calendar are folded: they pass for further members of the first of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

_MANY_YEARS, _FEW_SERIES = 100, 100  # then the years cost more than three times the days would
_YEARS_CHECKED = 20

Index = Callable[["Years"], list[xr.Variable]]  # its years lie along `time`


@dataclass(frozen=True, eq=False)
class Years:
    days: xr.Dataset  # on (realization, time, places...)
    starts: np.ndarray  # of each year, and the day after the last
    first_month: int

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, years: slice) -> "Years":
        first, stop, _ = years.indices(len(self))
        starts = self.starts[first : stop + 1]
        days = self.days.isel(time=slice(starts[0], starts[-1]))
        return Years(days, starts - starts[0], self.first_month)

    @property
    def dims(self) -> tuple:
        return self.days[next(iter(self.days))].dims

    def only(self, names: tuple[str, ...]) -> "Years":
        return replace(self, days=self.days[list(names)])

    def folded(self, index: Index, beside: int = 0) -> list[xr.Variable]:
        """Compute each year that has so many on either side, showing the index only those."""
        width, first_days = 1 + 2 * beside, self.days["time"][self.starts[:-1]].dt.dayofyear.values
        lengths = sliding_window_view(np.diff(self.starts), width)
        kinds = np.unique(np.c_[lengths, first_days[: len(lengths)]], axis=0, return_inverse=True)
        groups = [np.flatnonzero(kinds[1].ravel() == kind) for kind in range(len(kinds[0]))]
        results = [index(self._stacked(group, width)) for group in groups]
        order, outputs = np.argsort(np.concatenate(groups)), []
        for parts in zip(*results, strict=True):
            middles = (part.transpose(*self.dims).values[:, beside] for part in parts)
            members = self.days.sizes["realization"]
            values = np.concatenate([x.reshape(members, -1, *x.shape[1:]) for x in middles], 1)
            outputs.append(xr.Variable(self.dims, values[:, order], parts[0].attrs))
        return outputs

    def _stacked(self, firsts: np.ndarray, width: int) -> "Years":
        like = self[firsts[0] : firsts[0] + width]
        rows = self.starts[firsts, None] + np.arange(like.starts[-1])
        series = {}
        for name, array in self.days.items():
            values = array.values[:, rows]
            series[name] = (array.dims, values.reshape(-1, *values.shape[2:]), array.attrs)
        return replace(like, days=like.days.drop_dims("realization").assign(series))

    def through_xclim(self, index: Index) -> list[xr.Variable]:
        """Compute an index that may look into the years beside, folded if that changes nothing."""
        series = self.days[next(iter(self.days))].size // self.starts[-1]
        if len(self) < _MANY_YEARS or series > _FEW_SERIES:
            return index(self)
        ends = (self[:_YEARS_CHECKED], self[-2:])
        head, tail = ([x.transpose(*self.dims) for x in index(years)] for years in ends)
        try:
            inner = self.folded(index, beside=1)
        except (ValueError, KeyError):  # it has an option for each member, or for certain dates
            return index(self)
        checked = slice(_YEARS_CHECKED - 2)
        pairs = zip(head, inner, strict=True)
        if not all(np.allclose(a[:, 1:-1], b[:, checked], 1e-5, 1e-5, True) for a, b in pairs):
            return index(self)
        parts = zip(head, inner, tail, strict=True)
        return [xr.Variable.concat([a[:, :1], b, c[:, -1:]], "time") for a, b, c in parts]
