"""Scenario files: how the simulated climate departs from the fitted one. See `_SCHEMA`, below."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import partial
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayestemp._core.atomic import PathLike
from bayestemp._core.calendar import MONTH_OF_DAY, Days
from bayestemp._core.errors import InputError, listed
from bayestemp._core.schema import Check, Schema, checked, flag, text
from bayestemp._core.shipped import MODEL_FILES
from bayestemp._core.toml import parse_toml, toml_text, toml_value
from bayestemp._core.variables import TEMPERATURES

_NAMES = [variable.name for variable in TEMPERATURES]
_RAIN_IF_ABSENT = {"precipitation": (1.0,) * 12, "wet_days": (1.0,) * 12, "heaviest": ()}
_Monthly = tuple[tuple[float, ...], ...]  # Tmin's twelve months, then Tmax's
MOST_FACTOR = 5  # more is likelier a percentage
HEAVIEST_SHARE = 0.01  # of all days: those whose mean amount `heaviest` changes


class RainFactors(NamedTuple):
    """Each has one for every month. An empty `heaviest` leaves the amounts' shape alone."""

    total: tuple[float, ...]
    wet_days: tuple[float, ...]
    heaviest: tuple[float, ...]


@dataclass(frozen=True)
class Scenario:
    """A checked scenario. Its changes of temperature are (2, days), Tmin first."""

    name: str = field(compare=False)  # of its file, or the start of its description
    text: str
    reference_elevation: float
    continue_trend: bool
    baseline: tuple[int, int] | None  # the first and last year of the climate that is changed
    _shift: _Monthly
    _shift_per_km: _Monthly
    _variability: _Monthly
    _rain: RainFactors
    reshapes_rain: bool  # or else it only multiplies each day's amount
    _ramp: tuple[tuple[int, float], ...]

    def shift(self, days: Days) -> np.ndarray:
        """°C to add at the reference elevation."""
        return _daily(self._shift, days) * self._strength(days)

    def shift_per_km(self, days: Days) -> np.ndarray:
        """Further °C to add for each 1000 m above the reference elevation."""
        return _daily(self._shift_per_km, days) * self._strength(days)

    def variability(self, days: Days) -> np.ndarray:
        """The factor on departures from the mean."""
        return self._factor(self._variability, days)

    def precipitation(self, days: Days) -> np.ndarray:
        """The factor on totals."""
        return self._factor((self._rain.total,), days)[0]

    def rain_factors(self, year: Days) -> RainFactors:
        """Return the mean factors of a whole year's months."""
        month = MONTH_OF_DAY[year.day_of_year]

        def means(monthly: tuple[float, ...]) -> tuple[float, ...]:
            found = np.bincount(month, self._factor((monthly,), year)[0]) / np.bincount(month)
            return tuple(found.round(9).tolist())  # so that leap years find them in a cache

        return RainFactors(*(monthly and means(monthly) for monthly in self._rain))

    @property
    def changes_precipitation(self) -> bool:
        return self.reshapes_rain or set(self._rain.total) != {1}

    def _factor(self, monthly: _Monthly, days: Days) -> np.ndarray:
        return np.maximum(1 + (_daily(monthly, days) - 1) * self._strength(days), 0)

    def _strength(self, days: Days) -> np.ndarray:
        if not self._ramp:
            return np.ones(len(days))
        years, strengths = zip(*self._ramp, strict=True)
        return np.interp(days.decimal_year, years, strengths)


def _daily(monthly: _Monthly, days: Days) -> np.ndarray:
    return np.array(monthly)[:, MONTH_OF_DAY[days.day_of_year]]


def examples() -> dict[str, Path]:
    """Return the shipped scenarios by name."""
    return {path.stem: path for path in sorted((MODEL_FILES / "scenarios").glob("*.toml"))}


def read_scenarios(sources: Any) -> tuple[Scenario, ...]:
    """Read one scenario, or a list of them."""
    listed_sources = sources if isinstance(sources, list | tuple) else [sources]
    if not listed_sources:
        raise InputError("The list of scenarios is empty. For a plain run, give None.")
    return tuple(map(read_scenario, listed_sources))


def read_scenario(source: PathLike | Mapping[str, Any] | Scenario) -> Scenario:
    """Read a TOML file, a shipped example by its name, or a dict with the file's settings."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        where, content, given = "The scenario", None, _plain(source)
    elif isinstance(source, str | os.PathLike):
        where, content = f"Scenario {source}", _read_text(source)
        given = parse_toml(content, where, "shift = 1.5")
    else:
        raise InputError(
            f"A scenario is a TOML file, the name of an example ({', '.join(examples())}) or a "
            f"dict such as {{'shift': 2.0}}, not {source!r}."
        )
    try:
        return _scenario(given, content, "" if isinstance(source, Mapping) else Path(source).stem)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _read_text(source: PathLike) -> str:
    path = Path(source).expanduser()
    if not path.is_file():
        if str(source) not in examples():
            raise InputError(
                f"There is no scenario file {path}. Give a TOML file, or the name of an "
                f"example: {', '.join(examples())}."
            )
        path = examples()[str(source)]
    return toml_text(path)


def _plain(value: Any) -> Any:
    """Turn a dict's tuples, arrays and NumPy numbers into what TOML would have given."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def _scenario(given: dict[str, Any], content: str | None, name: str) -> Scenario:
    _check_names(given)
    if not given.keys() & {*_CHANGES, "baseline", "continue_trend"}:
        raise InputError(
            f"it changes nothing. Set {', '.join(_CHANGES)}, baseline or continue_trend."
        )
    neutral: dict[str, Any] = {name: {} for name in _SEASONAL}  # tables that name no variable
    settings = checked(neutral | given, _SCHEMA)
    if ("shift_per_km" in given) != ("reference_elevation" in given):
        raise InputError(
            "shift_per_km and reference_elevation go together: the further °C per 1000 m, and "
            "the height in metres at which that is zero. Set both or neither."
        )
    if "baseline" in given and given.get("continue_trend"):
        raise InputError(
            "baseline fixes the climate that changes count from, and continue_trend keeps it "
            "moving. Set only one of them."
        )
    if "ramp" in given and not given.keys() & _CHANGES:
        raise InputError(f"ramp acts on {listed(_CHANGES)}, and none is set.")
    content = content or "".join(f"{key} = {toml_value(value)}\n" for key, value in given.items())
    return Scenario(
        name=" ".join((name or settings.get("description", "").partition(":")[0]).split()),
        text=content,
        reference_elevation=settings.get("reference_elevation", 0.0),
        continue_trend=settings.get("continue_trend", False),
        baseline=settings.get("baseline"),
        _shift=settings["shift"],
        _shift_per_km=settings["shift_per_km"],
        _variability=settings["variability"],
        _rain=RainFactors(*(settings.get(*pair) for pair in _RAIN_IF_ABSENT.items())),
        reshapes_rain=bool(given.keys() & {"wet_days", "heaviest"}),
        _ramp=settings.get("ramp", ()),
    )


def _check_names(given: dict[str, Any]) -> None:
    """Give the hints that the schema alone cannot."""
    for name, value in given.items():
        if name not in _SCHEMA:
            close = get_close_matches(name.lower(), _SCHEMA, 1)
            close = [f"shift.{name}"] if name in _NAMES else close
            hint = f" Did you mean {close[0]}?" if close else ""
            raise InputError(
                f"there is no setting {name!r}.{hint} The settings are {', '.join(_SCHEMA)}."
            )
        for inner in value if isinstance(value, dict) else ():
            if inner in _SCHEMA:
                raise InputError(
                    f"{inner} stands inside [{name}]. Move it above the first line in brackets."
                )


def _quantity(low: float, high: float, meaning: str) -> Check:
    """A number whose messages say what it means, since most mistakes are in the unit."""

    def check(value: Any, name: str) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < inf:
            raise InputError(f"{name} must be a plain number, {meaning}, not {value!r}.")
        if not low <= value <= high:
            raise InputError(f"{name} is {value}, but must be {meaning} from {low} to {high}.")
        return float(value)

    return check


def _seasonal(check: Check, neutral: float) -> Check:
    """One number or twelve, for both temperatures or in a table that names them."""

    def both(value: Any, name: str) -> _Monthly:
        if not isinstance(value, dict):
            return (_months(value, name, check),) * len(_NAMES)
        if unknown := [key for key in value if key not in _NAMES]:
            raise InputError(
                f"{name} has no part {unknown[0]!r}. Choose {' or '.join(_NAMES)}, each with one "
                "number or a list of twelve, January to December."
            )
        return tuple(_months(value.get(key, neutral), f"{name}.{key}", check) for key in _NAMES)

    return both


def _months(value: Any, name: str, check: Check) -> tuple[float, ...]:
    if not isinstance(value, list):
        return (check(value, name),) * 12
    if len(value) != 12:
        raise InputError(
            f"{name} lists {len(value)} values. Give one number, or twelve for January to December."
        )
    return tuple(check(item, f"{name} (month {i})") for i, item in enumerate(value, 1))


def _factors(least: float, of: str) -> Check:
    return partial(
        _months, check=_quantity(least, MOST_FACTOR, f"a factor on {of} (1.1 is 10% more)")
    )


def _baseline(value: Any, name: str) -> tuple[int, int]:
    pair = isinstance(value, list) and len(value) == 2 and all(type(x) is int for x in value)
    if not (pair and 1 <= value[0] <= value[1] <= 9999):
        raise InputError(
            f"{name} must be a first and a last year, such as [1991, 2020], not {value!r}."
        )
    return value[0], value[1]


def _ramp(value: Any, name: str) -> tuple[tuple[int, float], ...]:
    if isinstance(value, list) and len(value) == 2:
        knots = list(zip(value, (0, 1), strict=True))
    elif isinstance(value, dict) and len(value) >= 2:
        knots = list(value.items())
    else:
        raise InputError(
            "ramp must be the years of no change and of full change, such as [2020, 2060], or "
            "the strength in two or more years, such as { 2020 = 0, 2050 = 0.4, 2100 = 1 }."
        )
    for year, _ in knots:
        if not (str(year).isdecimal() and 1 <= int(year) <= 9999):
            raise InputError(
                f"ramp has {year!r} for a year. Use whole years, as in ramp = [2020, 2060]."
            )
    strength = _quantity(-10, 10, "a multiple of the change")
    ramp = tuple((int(year), strength(value, f"{name}.{year}")) for year, value in knots)
    for (earlier, _), (later, _) in pairwise(ramp):
        if later <= earlier:
            raise InputError(f"ramp has {later} after {earlier}. Put its years in rising order.")
    return ramp


_SEASONAL = {
    "shift": _seasonal(_quantity(-30, 30, "a change in °C"), neutral=0),
    "shift_per_km": _seasonal(_quantity(-10, 10, "a change in °C per 1000 m"), neutral=0),
    "variability": _seasonal(_quantity(0, MOST_FACTOR, "a factor (1.1 is 10% more)"), neutral=1),
}
_CHANGES: dict[str, Check] = {
    **_SEASONAL,
    "precipitation": _factors(0, "totals"),
    "wet_days": _factors(0.1, "the number of wet days"),
    "heaviest": _factors(0.1, "the heaviest amounts"),
}
_SCHEMA: Schema = {
    **_CHANGES,
    "reference_elevation": _quantity(-500, 9000, "a height in metres"),
    "ramp": _ramp,
    "baseline": _baseline,
    "continue_trend": flag,
    "description": text,
}
