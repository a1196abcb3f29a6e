"""The two kinds of index: ours by name, and any indicator of xclim's."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError, import_extra
from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._indices.catalogue import DAILY_MEAN, Definition

# What xclim can be given, and whose units each has.
_INPUTS = {variable.cf_name: variable for variable in TEMPERATURES} | {DAILY_MEAN: TMIN}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Measure(Protocol):
    """Something that turns whole years of days into one or more values a year."""

    @property
    def names(self) -> list[str]: ...

    @property
    def no_frost(self) -> int:
        """For frost dates, the sign of the infinity that stands for a year with none; else 0."""

    @property
    def year_by_year(self) -> bool:
        """Whether each year's value depends on that year's days alone."""

    def __call__(self, days: xr.Dataset, first_month: int) -> list[xr.DataArray]:
        """Return an array for each name, with its units and description."""


def _frequency(first_month: int) -> str:
    return f"YS-{_MONTHS[first_month - 1]}"


def _input(days: xr.Dataset, name: str) -> xr.DataArray:
    if name == DAILY_MEAN:
        values = (days[TMIN.cf_name] + days[TMAX.cf_name]) / 2
    else:
        values = days[name].copy(deep=False)
    values.attrs = {"units": _INPUTS[name].units, "standard_name": _INPUTS[name].standard_name}
    return values.rename(name)


@dataclass(frozen=True)
class NamedIndex:
    """An index of the catalogue, with its options."""

    name: str
    definition: Definition
    threshold: float | None
    spell_days: int
    year_by_year = True

    @property
    def names(self) -> list[str]:
        return [self.name]

    @property
    def no_frost(self) -> int:
        return self.definition.no_frost

    def __call__(self, days: xr.Dataset, first_month: int) -> list[xr.DataArray]:
        definition = self.definition
        options: dict[str, Any] = {"freq": _frequency(first_month)}
        attrs: dict[str, Any] = {
            "long_name": definition.description.format(**vars(self)),
            "units": definition.units,
        }
        if self.threshold is not None:
            units = _INPUTS[definition.variable].units
            options["thresh"] = f"{self.threshold} {units}"
            attrs[f"threshold_{units}"] = float(self.threshold)
        if definition.function == "hot_spell_total_length":
            options["window"] = self.spell_days
        # Midsummer divides spring from autumn. In the south it must not let day numbers wrap.
        if self.no_frost < 0:
            options["before_date"] = "07-01" if first_month == 1 else "12-31"
        if self.no_frost > 0:
            options["after_date"] = "07-01" if first_month == 1 else "01-01"
        function = getattr(import_extra("xclim", "indices").indices, definition.function)
        values = function(_input(days, definition.variable), **options)
        if self.no_frost:
            values = values.fillna(self.no_frost * np.inf)
            attrs["is_dayofyear"] = np.int32(1)
        values.attrs = attrs
        return [values]


@dataclass(frozen=True, eq=False)
class XclimIndicator:
    """One of xclim's indicators, with the options that the user bound to it."""

    name: str
    indicator: Any
    options: dict[str, Any]
    no_frost = 0
    year_by_year = False

    @classmethod
    def of(cls, name: str, item: Any) -> "XclimIndicator":
        indicator: Any
        indicator, options = (item.func, item.keywords) if isinstance(item, partial) else (item, {})
        if getattr(item, "args", ()):
            raise InputError(f"Give the options of {name} by keyword, such as thresh='5 degC'.")
        if "freq" not in indicator.parameters:
            raise InputError(f"{name} does not give one value a year. Call xclim itself.")
        if "freq" in options:
            raise InputError(f"Leave freq out of {name}: indices are yearly. See year_start.")
        absent = [
            key
            for key, parameter in indicator.parameters.items()
            if parameter.kind.name == "VARIABLE" and key not in (*_INPUTS, "lat", *options)
        ]
        if absent:
            raise InputError(
                f"{name} needs {', '.join(absent)}, and an ensemble has only temperatures. Supply "
                f"it with functools.partial(indicator, {absent[0]}=...)."
            )
        return cls(name, indicator, dict(options))

    @property
    def names(self) -> list[str]:
        outputs = [attrs["var_name"] for attrs in self.indicator.cf_attrs]
        return [self.name] if len(outputs) == 1 else [f"{self.name}_{output}" for output in outputs]

    @property
    def default_dates(self) -> list[str]:
        """Options that are dates and were left at xclim's defaults, which suit the north."""
        return [
            key
            for key, parameter in self.indicator.parameters.items()
            if parameter.kind.name == "DAY_OF_YEAR"
            and parameter.default is not None
            and key not in self.options
        ]

    def __call__(self, days: xr.Dataset, first_month: int) -> list[xr.DataArray]:
        wanted = self.indicator.parameters
        inputs = {name: _input(days, name) for name in _INPUTS if name in wanted}
        if "lat" in wanted:
            inputs["lat"] = days.lat.assign_attrs(units="degrees_north")
        options = {key: _matching(value, days) for key, value in self.options.items()}
        result = self.indicator(**inputs | options, freq=_frequency(first_month))
        outputs = list(result) if isinstance(result, tuple) else [result]
        for values in outputs:
            kept = ("long_name", "units", "description", "is_dayofyear")
            values.attrs = {key: values.attrs[key] for key in kept if key in values.attrs}
        return outputs


def _matching(option: Any, days: xr.Dataset) -> Any:
    """Cut an option that varies by place or member, such as a percentile, to these days'."""
    if not isinstance(option, xr.DataArray):
        return option
    return option.sel({dim: days[dim] for dim in option.dims if dim in days.indexes}).compute()
