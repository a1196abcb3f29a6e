"""Turn what the user asked for into checked indices, thresholds and levels."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import PRCP, TMAX, TMIN
from bayestemp._indices.catalogue import CATALOGUE, Definition
from bayestemp._indices.functions import OwnFunction, name_of
from bayestemp._indices.measures import Measure, NamedIndex, XclimIndicator, unbound

_MM_IN = {"mm": 1.0, "cm": 10.0, "in": 25.4, "inch": 25.4, "inches": 25.4}


@dataclass(frozen=True)
class Level:
    """A value whose chance of being passed is wanted. A date's is its day in a common year."""

    value: float
    is_date: bool = False


@dataclass(frozen=True)
class Questions:
    """The statistics wanted of every index. Levels are keyed by side, then by index."""

    quantiles: np.ndarray
    return_periods: np.ndarray
    levels: dict[str, dict[str, list[Level]]]


def choose_measures(
    index: Any, threshold: Any, spell_days: int, held: list[str], *, daily: bool
) -> list[Measure]:
    """Return the indices to compute, in the order asked. `held` names the series that there are."""
    if index is None:
        index = [
            name
            for name, one in CATALOGUE.items()
            if all(v.cf_name in held for v in one.variables) and (daily or one.is_extreme)
        ] or "frost_days"  # whose refusal says what is lacking
    asked = _by_name(index)
    if not isinstance(spell_days, Integral) or not 1 <= spell_days <= 365:
        raise InputError(f"A heat wave lasts a whole number of days, 1 to 365, not {spell_days!r}.")
    adjustable = {
        name: CATALOGUE[item]
        for name, item in asked.items()
        if isinstance(item, str) and CATALOGUE[item].threshold is not None
    }
    defaults = {name: one.threshold for name, one in adjustable.items()}
    thresholds = defaults | _thresholds(threshold, adjustable)
    measures: list[Measure] = []
    for name, item in asked.items():
        if isinstance(item, str):
            measures.append(NamedIndex(name, CATALOGUE[item], thresholds.get(name), spell_days))
        elif _indicator_of(item):
            measures.append(XclimIndicator.of(name, item, PRCP.cf_name in held))
        else:
            measures.append(OwnFunction.of(name, item, held))
    if counting := [one.names[0] for one in measures if one.needs_every_day and not daily]:
        raise InputError(
            f"The series holds means over several days, and {listed(counting)} needs every day. "
            "Give the days, with mean_days (--mean-days) to average them. Or ask for hottest_day, "
            "coldest_night, wettest_day or a function of your own."
        )
    return measures


def _by_name(index: Any) -> dict[str, Any]:
    if isinstance(index, Mapping):
        pairs = list(index.items())
    else:
        pairs = [(None, item) for item in _as_list(index)]
    if not pairs:
        raise InputError(f"No index was named. Choose from {', '.join(CATALOGUE)}.")
    asked: dict[str, Any] = {}
    for name, item in pairs:
        own_name = _own_name(item)
        name = own_name if name is None else name
        if not (isinstance(name, str) and re.fullmatch(r"[^\W\d]\w*", name)):
            raise InputError(f"{name!r} cannot name an index. Use letters, digits and underscores.")
        if asked.setdefault(name, item) != item:
            raise InputError(
                f"Two different indices are both called {name}. Name them in a dict: "
                "{'first': ..., 'second': ...}."
            )
    return asked


def _own_name(item: Any) -> str:
    if isinstance(item, str):
        if item not in CATALOGUE:
            close = get_close_matches(item.lower(), CATALOGUE, 1)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise InputError(f"Unknown index {item!r}.{hint} Choose from {', '.join(CATALOGUE)}.")
        return item
    if indicator := _indicator_of(item):
        return str(indicator.identifier).lower()
    if callable(item):
        return name_of(item)
    raise InputError(
        f"An index is one of the names {', '.join(CATALOGUE)}, an xclim indicator such as "
        f"xclim.atmos.tropical_nights, or a function, not {item!r}."
    )


def _indicator_of(item: Any) -> Any:
    inner = unbound(item)[0]
    return inner if hasattr(inner, "injected_parameters") else None


def _as_list(value: Any) -> list[Any]:
    single = isinstance(value, str) or not isinstance(value, Iterable)
    return [value] if single or getattr(value, "ndim", 1) == 0 else list(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value))


def _in_mm(value: Any) -> Any:
    """Read "25mm" or "1 in" as a number, and leave anything else as it is."""
    found = re.fullmatch(rf"(\d*\.?\d+) *({'|'.join(_MM_IN)})", str(value).strip().lower())
    return round(float(found[1]) * _MM_IN[found[2]], 6) if found else value


def _thresholds(given: Any, defaults: Mapping[str, Definition]) -> dict[str, float]:
    if given is None:
        return {}
    if not defaults:
        raise InputError(
            "None of these indices takes a threshold. For the chance of passing a value, use "
            "'above' or 'below'. An indicator or a function gets its own by functools.partial."
        )
    if not isinstance(given, Mapping):
        # The frost indices can share one; a frost and a heat wave cannot.
        if len({(one.threshold, one.is_snow) for one in defaults.values()}) > 1:
            raise InputError(f"Say which index the threshold is for: {', '.join(defaults)}.")
        given = dict.fromkeys(defaults, given)
    for name in given:
        if name not in defaults:
            raise InputError(
                f"There is a threshold for {name!r}, but of the indices asked for only these take "
                f"one: {', '.join(defaults)}."
            )
    return {name: _threshold(value, name, defaults[name]) for name, value in given.items()}


def _threshold(given: Any, name: str, definition: Definition) -> float:
    if definition.takes_amount:
        # At zero, every day would be wet.
        if _is_number(amount := _in_mm(given)) and 0 < amount <= PRCP.highest:
            return float(amount)
        wanted = f"an amount above 0 and up to {PRCP.highest:g} mm, such as 25, 25mm or 1in"
    else:
        if _is_number(given) and TMIN.lowest <= given <= TMAX.highest:
            return float(given)
        wanted = f"a number of {TMIN.symbol} from {TMIN.lowest:g} to {TMAX.highest:g}"
    raise InputError(f"The threshold of {name} must be {wanted}, not {given!r}.")


def choose_questions(
    measures: list[Measure], quantiles: Any, return_periods: Any, **sides: Any
) -> Questions:
    """Check the statistics asked for; `sides` are the levels `above` and `below`."""
    quantiles, return_periods = _as_list(quantiles), _as_list(return_periods)
    for value in quantiles:
        if not (_is_number(value) and 0 <= value <= 1):
            raise InputError(f"A quantile lies from 0 to 1 (0.95 for 95%), not at {value!r}.")
    for value in return_periods:
        if not (_is_number(value) and value > 1):
            raise InputError(f"A return period is a number of years above 1, not {value!r}.")
    by_name = {name: measure for measure in measures for name in measure.names}
    levels = {side: _levels(side, given, by_name) for side, given in sides.items()}
    return Questions(
        np.unique(quantiles).astype(float), np.unique(return_periods).astype(float), levels
    )


def _levels(side: str, given: Any, measures: dict[str, Measure]) -> dict[str, list[Level]]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        if len(measures) > 1:
            raise InputError(f"Say which index '{side}' is for: {', '.join(measures)}.")
        given = dict.fromkeys(measures, given)
    levels = {}
    for name, values in given.items():
        if name not in measures:
            raise InputError(
                f"'{side}' names {name!r}, which was not asked for. Choose from "
                f"{', '.join(measures)}."
            )
        found = [_level(value, name, measures[name]) for value in _as_list(values)]
        levels[name] = list({level.value: level for level in found}.values())
    return levels


def _level(value: Any, name: str, measure: Measure) -> Level:
    is_amount = isinstance(measure, NamedIndex) and measure.definition.units == PRCP.symbol
    value = _in_mm(value) if is_amount else value
    if _is_number(value):
        return Level(float(value))
    if not measure.no_frost:
        wanted = "an amount, such as 50, 50mm or 2in" if is_amount else "a number"
        raise InputError(f"A level of {name} must be {wanted}, not {value!r}.")
    try:
        month, day = map(int, str(value).split("-"))
        since = np.datetime64(f"2001-{month:02}-{day:02}") - np.datetime64("2000-12-31")
    except ValueError:
        raise InputError(
            f"A level of {name} is a day of the year, or a month and day such as '04-15' "
            f"(but not 29 February). {value!r} is neither."
        ) from None
    return Level(float(since.astype(int)), is_date=True)
