"""A user's own function as an index.

It is written for one year of one series, or gives every year's value itself. Made-up weather shows
which, and whether it can take many series at once and still treat each on its own.
"""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import TEMPERATURES, VARIABLES
from bayestemp._indices.catalogue import DAILY_MEAN
from bayestemp._indices.measures import daily_input, frequency, matching, refuse_frequency, unbound
from bayestemp._indices.years import Years

_CF_NAMES = {variable.name: variable.cf_name for variable in VARIABLES}
_TEMPERATURES = tuple(variable.cf_name for variable in TEMPERATURES)
_YEARLY_DIMS = ("time", "year")


class _Inherited(str):
    """The units of an input. xarray passes them on to counts and sums, where they are wrong."""

    __slots__ = ()


class _Unfit(InputError):
    """The function's result is not a number for each year and series."""


def name_of(function: Any) -> str:
    inner = unbound(function)[0]
    name = getattr(inner, "__name__", type(inner).__name__)
    return "index" if name == "<lambda>" else name


@dataclass(frozen=True, eq=False)
class OwnFunction:
    name: str
    function: Callable[..., Any]
    arguments: dict[str, str]  # the series that it names, by parameter
    takes_dataset: bool
    reads: tuple[str, ...]
    needs: tuple[str, ...]
    year_by_year: bool = True
    one_by_one: bool = False  # whether each series needs a call of its own
    seam = None
    no_frost = 0
    needs_every_day = False

    @classmethod
    def of(cls, name: str, function: Any, held: list[str]) -> "OwnFunction":
        """`held` names the series that there are."""
        bound = unbound(function)[1]
        refuse_frequency(name, bound)
        free = [p for p in _parameters(function).values() if p.name not in bound]
        known = {*held, *_CF_NAMES, *_CF_NAMES.values(), DAILY_MEAN, "lat", "freq"}
        required = [p.name for p in free if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
        arguments = {p.name: _CF_NAMES.get(p.name, p.name) for p in free if p.name in known}
        arguments = {
            key: series
            for key, series in arguments.items()
            if key in (*required, "freq") or {*_made_of(series, held)} <= {*held}
        }
        others = [key for key in required if key not in arguments]
        takes_dataset = bool(others) and others[0] == free[0].name and not _any_series(arguments)
        if absent := others[takes_dataset:]:
            raise InputError(
                f"{name} needs {listed(absent)}. A function takes the Dataset, or series by their "
                f"names ({', '.join(held)}). Bind the rest with functools.partial."
            )
        named = (part for series in arguments.values() for part in _made_of(series, held))
        reads = tuple(held if takes_dataset else dict.fromkeys(named))
        if not reads:
            raise InputError(f"{name} takes no series. Give it a parameter such as tasmax.")
        return cls(name, function, arguments, takes_dataset, reads, reads)

    @property
    def names(self) -> list[str]:
        return [self.name]

    def tried(self, sample: Years) -> "OwnFunction":
        """Return it with the quickest way of calling it that gives each series its own value."""
        results: dict[tuple[bool, bool], Any] = {
            (apart, alone): replace(self, year_by_year=apart, one_by_one=alone)._attempt(sample)
            for apart, alone in product((True, False), repeat=2)
        }
        if not any(_works(results[True, alone]) for alone in (True, False)):
            error = results[True, True]
            problem = error if isinstance(error, _Unfit) else f"{self.name} fails with {error!r}"
            raise InputError(
                f"{problem}. An index turns a year's days into one number, as in "
                "lambda days: (days.tasmax > 30).sum('time')."
            ) from error
        apart = not any(_works(results[False, alone]) for alone in (True, False))
        singly, together = results[apart, True], results[apart, False]
        alone = _works(singly) and not _agree(singly, together)
        best = replace(self, year_by_year=apart, one_by_one=alone)
        if not self.takes_dataset:
            return best
        # A station without a gauge must not lose an index of temperature.
        others = {key: tuple(name for name in self.reads if name != key) for key in self.reads}
        without = {key: best._attempt(sample.only(names)) for key, names in others.items()}
        needs = [key for key in self.reads if not _agree(without[key], results[apart, alone])]
        return replace(best, needs=tuple(needs) or self.reads)

    def _attempt(self, sample: Years) -> np.ndarray | Exception:
        try:
            return self(sample)[0].values
        except Exception as error:  # the user's own, which is raised if no way works
            return error

    def __call__(self, years: Years) -> list[xr.Variable]:
        # Only xclim's own functions are known to care nothing for the year's number.
        module = getattr(unbound(self.function)[0], "__module__", None) or ""
        if not self.year_by_year and module.startswith("xclim."):
            return years.through_xclim(self._of_years)
        return self._of_years(years)

    def _of_years(self, years: Years) -> list[xr.Variable]:
        days, count = self._inputs(years.days), 1 if self.year_by_year else len(years)
        edges = pairwise(years.starts if self.year_by_year else years.starts[[0, -1]])
        blocks = [
            self._of_block(days.isel(time=slice(*ends)), count, years.first_month) for ends in edges
        ]
        values = np.moveaxis(np.concatenate([values for values, _ in blocks], -1), -1, 1)
        attrs = self._described(next((attrs for _, attrs in blocks if attrs), {}))
        return [xr.Variable(years.dims, np.where(np.isinf(values), np.nan, values), attrs)]

    def _of_block(self, days: xr.Dataset, years: int, first_month: int) -> tuple[np.ndarray, dict]:
        """Return the values as (member, *place, year), and their attributes."""
        series = [days.variables[name] for name in self.needs if name in days]
        sizes = {dim: size for dim, size in series[0].sizes.items() if dim != "time"}
        # A masked cell, or a year that was not observed, would trip many a function.
        empty = np.any([np.isnan(one.values).all(1) for one in series], 0)
        if not (self.one_by_one or empty.all()):
            try:
                result = self._call(days, first_month)
                return _values(self.name, result, sizes, years), getattr(result, "attrs", {})
            except Exception:
                if not empty.any():
                    raise
        values, result = np.full((*empty.shape, years), np.nan), None
        for where in map(tuple, np.argwhere(~empty)):
            result = self._call(days.isel(dict(zip(sizes, where, strict=True))), first_month)
            values[where] = _values(self.name, result, {}, years)
        return values, getattr(result, "attrs", {})

    def _inputs(self, days: xr.Dataset) -> xr.Dataset:
        names = [name for name in self.reads if name in days]
        if DAILY_MEAN not in names and {*_TEMPERATURES} <= {*names}:
            names.append(DAILY_MEAN)
        series = {name: daily_input(days, name) for name in names}
        for values in series.values():
            values.attrs["units"] = _Inherited(values.attrs.get("units", "1"))
        return xr.Dataset(series)

    def _call(self, days: xr.Dataset, first_month: int) -> Any:
        def argument(series: str) -> Any:
            if series == "lat":
                return days["lat"].assign_attrs(units="degrees_north")
            return frequency(first_month) if series == "freq" else days[series]

        given = {key: matching(value, days) for key, value in unbound(self.function)[1].items()}
        given |= {key: argument(series) for key, series in self.arguments.items()}
        # A copy, since the function may add to it.
        return self.function(*[days.copy()] * self.takes_dataset, **given)

    def _described(self, attrs: dict[str, Any]) -> dict[str, Any]:
        summary = (inspect.getdoc(unbound(self.function)[0]) or "").partition("\n")[0].rstrip(".")
        units = attrs.get("units", "1")
        # xclim's functions, which take `freq`, set their units with care.
        unknown = isinstance(units, _Inherited) and "freq" not in self.arguments
        described = {"long_name": summary or self.name, "units": "1" if unknown else str(units)}
        return described | {key: attrs[key] for key in ("is_dayofyear",) if key in attrs}


def _parameters(function: Any) -> Any:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # some compiled functions have none to show
        return inspect.signature(lambda days: days).parameters


def _made_of(series: str, held: list[str]) -> tuple[str, ...]:
    if series in ("lat", "freq"):
        return ()
    return _TEMPERATURES if series == DAILY_MEAN and series not in held else (series,)


def _any_series(arguments: dict[str, str]) -> bool:
    return bool({*arguments.values()} - {"lat", "freq"})


def _works(attempt: Any) -> bool:
    return not isinstance(attempt, Exception)


def _agree(first: Any, second: Any) -> bool:
    return _works(first) and _works(second) and np.allclose(first, second, 1e-4, 1e-4, True)


def _values(name: str, result: Any, sizes: dict[Any, int], years: int) -> np.ndarray:
    """Return a result as (*sizes, year)."""
    series = math.prod(sizes.values())
    if isinstance(result, xr.Dataset):
        if len(result) != 1:
            raise _Unfit(f"{name} gives {listed(result)}, where one variable is wanted")
        [result] = result.values()
    if isinstance(result, xr.DataArray):
        own = {dim: n for dim, n in result.sizes.items() if n > 1 and dim not in _YEARLY_DIMS}
        if own != {dim: n for dim, n in sizes.items() if n > 1}:
            raise _Unfit(f"{name} gives values along {listed(own)}, where one is wanted")
        result = result.variable.transpose(*own, ...)
    elif series > 1:
        raise _Unfit(f"{name} gives no DataArray")
    values = np.asarray(np.nan if result is None else result)
    if values.dtype.kind not in "biuf":
        raise _Unfit(f"{name} gives {values.dtype.name} values, where numbers are wanted")
    if (each := values.size // series) != years:
        hint = " (if it groups by years itself, give it a parameter freq)" * (each == 2)
        raise _Unfit(f"{name} gives {each} values for one year{hint}")
    return values.reshape(*sizes.values(), years)
