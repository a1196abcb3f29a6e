"""What an index is, and two kinds of them: ours by name, and any indicator of xclim's."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError, import_extra
from bayestemp._core.variables import PRCP, TMAX, TMIN, VARIABLES, WET_DAY_MM
from bayestemp._indices.catalogue import DAILY_MEAN, INPUTS, UNDERCATCH, Definition
from bayestemp._indices.new_year import Seam, Spell, Window
from bayestemp._indices.years import Years

_STORM = Window(5)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Measure(Protocol):
    """Something that turns whole years of days into one or more values a year."""

    @property
    def names(self) -> list[str]: ...

    @property
    def reads(self) -> tuple[str, ...]:
        """The series that it is given."""

    @property
    def needs(self) -> tuple[str, ...]:
        """Those of them whose gaps leave a year with no value."""

    @property
    def seam(self) -> Seam | None:
        """How to join the years, if it looks back into the year before."""

    @property
    def no_frost(self) -> int:
        """For frost dates, the sign of the infinity that stands for a year with none; else 0."""

    @property
    def year_by_year(self) -> bool:
        """Whether the years can be computed apart."""

    @property
    def needs_every_day(self) -> bool:
        """Whether it would mean nothing on weekly or monthly means."""

    def tried(self, sample: Years) -> "Measure":
        """Return it as it is to be called, having seen what it does with made-up years."""

    def __call__(self, years: Years) -> list[xr.Variable]:
        """Return an array for each name, with years along `time`, and its units and description."""


def series_read(measures: list[Measure]) -> list[str]:
    return list(dict.fromkeys(name for measure in measures for name in measure.reads))


def unbound(item: Any) -> tuple[Any, dict[str, Any]]:
    """Return a function or an indicator, and the options that `partial` bound to it."""
    return (item.func, item.keywords) if isinstance(item, partial) else (item, {})


def refuse_frequency(name: str, options: dict[str, Any]) -> None:
    if "freq" in options:
        raise InputError(f"Leave freq out of {name}: indices are yearly. See year_start.")


def frequency(first_month: int) -> str:
    return f"YS-{_MONTHS[first_month - 1]}"


def daily_input(days: xr.Dataset, name: str) -> xr.DataArray:
    """Return a series, or make it of others, with the attributes that xclim asks for."""
    if name in days:
        values = days[name].copy(deep=False)
    elif name == DAILY_MEAN:
        values = (days[TMIN.cf_name] + days[TMAX.cf_name]) / 2
    else:
        values = days[TMAX.cf_name].where(days[PRCP.cf_name] < WET_DAY_MM)
    if name in INPUTS:
        like = INPUTS[name][0]
        values.attrs = {"units": like.units, "standard_name": like.standard_name}
    return values.rename(name)


def _xclim_function(name: str) -> Any:
    xclim = import_extra("xclim", "indices")
    # Version 1 renamed the module.
    return getattr(xclim.compute if hasattr(xclim, "compute") else xclim.indices, name)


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

    @property
    def reads(self) -> tuple[str, ...]:
        return tuple(variable.cf_name for variable in self.definition.variables)

    needs = reads

    @property
    def needs_every_day(self) -> bool:
        return not self.definition.is_extreme

    @property
    def seam(self) -> Seam | None:
        function = self.definition.function
        if function.startswith("maximum_consecutive") and self.threshold is not None:
            return Spell(self.definition.high_values == "wet", self.threshold)
        return _STORM if function == "max_n_day_precipitation_amount" else None

    def tried(self, sample: Years) -> "NamedIndex":
        return self

    def __call__(self, years: Years) -> list[xr.Variable]:
        return years.only(self.reads).folded(self._of_year)

    def _of_year(self, year: Years) -> list[xr.Variable]:
        days, first_month = year.days, year.first_month
        definition = self.definition
        daily = daily_input(days, definition.variable)
        options: dict[str, Any] = {"freq": frequency(first_month)}
        attrs: dict[str, Any] = {
            "long_name": definition.description.format(**vars(self)),
            "units": definition.units,
        }
        if self.threshold is not None:
            options["thresh"] = f"{self.threshold} {daily.units}"
            units = PRCP.symbol if definition.takes_amount else daily.units
            attrs[f"threshold_{units}"] = float(self.threshold)
        if isinstance(seam := self.seam, Spell) and seam.wet:
            # Older versions of xclim end a wet spell at a day that is just on the threshold.
            below = np.nextafter(np.float32(seam.threshold), np.float32(0))
            options["thresh"] = f"{float(below)} {daily.units}"
        if definition.high_values:
            attrs["high_values"] = definition.high_values
        if definition.is_snow:
            options |= {"tas": daily, "phase": "solid"}
            daily, attrs["comment"] = daily_input(days, PRCP.cf_name), UNDERCATCH
        if self.seam is _STORM:
            options["window"] = _STORM.days
        if definition.units == PRCP.symbol:
            # Or rounding would make a total depend on where the blocks were cut.
            daily = daily.astype(float)
        if definition.function == "hot_spell_total_length":
            options["window"] = self.spell_days
        # Midsummer divides spring from autumn. In the south it must not let day numbers wrap.
        if self.no_frost < 0:
            options["before_date"] = "07-01" if first_month == 1 else "12-31"
        if self.no_frost > 0:
            options["after_date"] = "07-01" if first_month == 1 else "01-01"
        values = _xclim_function(definition.function)(daily, **options)
        if self.no_frost:
            values = values.fillna(self.no_frost * np.inf)
            attrs["is_dayofyear"] = np.int32(1)
        values.attrs = attrs
        return [values.variable]


@dataclass(frozen=True, eq=False)
class XclimIndicator:
    """One of xclim's indicators, with the options that the user bound to it."""

    name: str
    indicator: Any
    options: dict[str, Any]
    inputs: list[str]  # what it takes from the ensemble
    seam = None
    no_frost = 0
    year_by_year = False
    needs_every_day = True

    @classmethod
    def of(cls, name: str, item: Any, has_precipitation: bool) -> "XclimIndicator":
        indicator, options = unbound(item)
        if getattr(item, "args", ()):
            raise InputError(f"Give the options of {name} by keyword, such as thresh='5 degC'.")
        if "freq" not in indicator.parameters:
            raise InputError(f"{name} does not give one value a year. Call xclim itself.")
        refuse_frequency(name, options)
        free = {key: p.kind.name for key, p in indicator.parameters.items() if key not in options}
        needed = [key for key, kind in free.items() if kind == "VARIABLE"]
        if absent := [key for key in needed if key not in (*INPUTS, "lat")]:
            raise InputError(
                f"{name} needs {', '.join(absent)}, and an ensemble has only temperatures and "
                f"precipitation. Supply it with functools.partial(indicator, {absent[0]}=...)."
            )
        inputs = [key for key in INPUTS if key in free]
        if not has_precipitation and PRCP.cf_name not in needed:
            inputs = [key for key in inputs if key != PRCP.cf_name]
        return cls(name, indicator, dict(options), inputs)

    @property
    def reads(self) -> tuple[str, ...]:
        read = {variable for key in self.inputs or [DAILY_MEAN] for variable in INPUTS[key]}
        return tuple(variable.cf_name for variable in VARIABLES if variable in read)

    needs = reads

    @property
    def names(self) -> list[str]:
        if hasattr(self.indicator, "outputs"):
            outputs = [output.var_name for output in self.indicator.outputs]
        else:  # before xclim 1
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

    def tried(self, sample: Years) -> "XclimIndicator":
        return self

    def __call__(self, years: Years) -> list[xr.Variable]:
        return years.only(self.reads).through_xclim(self._of_years)

    def _of_years(self, years: Years) -> list[xr.Variable]:
        days = years.days
        inputs = {name: daily_input(days, name) for name in self.inputs}
        if "lat" in self.indicator.parameters and "lat" in days.coords:
            inputs["lat"] = days.lat.assign_attrs(units="degrees_north")
        options = {key: matching(value, days) for key, value in self.options.items()}
        result = self.indicator(**inputs | options, freq=frequency(years.first_month))
        outputs = list(result) if isinstance(result, tuple) else [result]
        for values in outputs:
            kept = ("long_name", "units", "description", "is_dayofyear")
            values.attrs = {key: values.attrs[key] for key in kept if key in values.attrs}
            if PRCP.cf_name in self.reads:
                is_water = values.attrs.get("units", "").startswith(("mm", "kg m-2"))
                values.attrs["high_values"] = "wet" if is_water else "unknown"
                if re.search("snow|solid", values.attrs.get("long_name", ""), re.IGNORECASE):
                    values.attrs["comment"] = UNDERCATCH
        return [values.variable for values in outputs]


def matching(option: Any, days: xr.Dataset) -> Any:
    """Cut an option that varies by place or member, such as a percentile, to these days'."""
    if not isinstance(option, xr.DataArray):
        return option
    return option.sel({dim: days[dim] for dim in option.dims if dim in days.indexes}).compute()
