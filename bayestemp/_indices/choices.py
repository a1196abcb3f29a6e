"""Turn what the user asked for into checked indices, thresholds and levels."""

import inspect
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from bayestemp._core.errors import InputError
from bayestemp._core.variables import TMAX, TMIN
from bayestemp._indices.catalogue import CATALOGUE
from bayestemp._indices.measures import Measure, NamedIndex, XclimIndicator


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


def choose_measures(index: Any, threshold: Any, spell_days: int) -> list[Measure]:
    """Return the indices to compute, in the order asked."""
    asked = _by_name(index)
    if not isinstance(spell_days, Integral) or not 1 <= spell_days <= 365:
        raise InputError(f"A heat wave lasts a whole number of days, 1 to 365, not {spell_days!r}.")
    defaults = {
        name: CATALOGUE[item].threshold
        for name, item in asked.items()
        if isinstance(item, str) and CATALOGUE[item].threshold is not None
    }
    thresholds = defaults | _thresholds(threshold, defaults)
    measures: list[Measure] = []
    for name, item in asked.items():
        if isinstance(item, str):
            measures.append(NamedIndex(name, CATALOGUE[item], thresholds.get(name), spell_days))
        else:
            measures.append(XclimIndicator.of(name, item))
    return measures


def _by_name(index: Any) -> dict[str, Any]:
    if isinstance(index, Mapping):
        pairs = list(index.items())
    else:
        items = CATALOGUE if index is None else index
        pairs = [(None, item) for item in _as_list(items)]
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
    indicator: Any = item.func if isinstance(item, partial) else item
    if hasattr(indicator, "cf_attrs"):
        return str(indicator.identifier).lower()
    what = f"the function {indicator.__name__}" if inspect.isfunction(indicator) else repr(item)
    raise InputError(
        f"An index is one of the names {', '.join(CATALOGUE)}, or an xclim indicator such as "
        f"xclim.atmos.tropical_nights, not {what}."
    )


def _as_list(value: Any) -> list[Any]:
    single = isinstance(value, str) or not isinstance(value, Iterable)
    return [value] if single or getattr(value, "ndim", 1) == 0 else list(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value))


def _thresholds(given: Any, defaults: Mapping[str, float | None]) -> dict[str, float]:
    if given is None:
        return {}
    if not defaults:
        raise InputError(
            "None of these indices takes a threshold. For the chance of passing a value, use "
            "'above' or 'below'. An xclim indicator takes its own through functools.partial."
        )
    if not isinstance(given, Mapping):
        # The frost indices can share one; a frost and a heat wave cannot.
        if len(set(defaults.values())) > 1:
            raise InputError(f"Say which index the threshold is for: {', '.join(defaults)}.")
        given = dict.fromkeys(defaults, given)
    for name, value in given.items():
        if name not in defaults:
            raise InputError(
                f"There is a threshold for {name!r}, but of the indices asked for only these take "
                f"one: {', '.join(defaults)}."
            )
        if not (_is_number(value) and TMIN.lowest <= value <= TMAX.highest):
            raise InputError(
                f"The threshold of {name} must be a number of {TMIN.symbol} from {TMIN.lowest:g} "
                f"to {TMAX.highest:g}, not {value!r}."
            )
    return {name: float(value) for name, value in given.items()}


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
    dated = {name: bool(measure.no_frost) for measure in measures for name in measure.names}
    levels = {side: _levels(side, given, dated) for side, given in sides.items()}
    return Questions(
        np.unique(quantiles).astype(float), np.unique(return_periods).astype(float), levels
    )


def _levels(side: str, given: Any, dated: dict[str, bool]) -> dict[str, list[Level]]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        if len(dated) > 1:
            raise InputError(f"Say which index '{side}' is for: {', '.join(dated)}.")
        given = dict.fromkeys(dated, given)
    levels = {}
    for name, values in given.items():
        if name not in dated:
            raise InputError(
                f"'{side}' names {name!r}, which was not asked for. Choose from {', '.join(dated)}."
            )
        found = [_level(value, name, dated[name]) for value in _as_list(values)]
        levels[name] = list({level.value: level for level in found}.values())
    return levels


def _level(value: Any, name: str, dated: bool) -> Level:
    if _is_number(value):
        return Level(float(value))
    if not dated:
        raise InputError(f"A level of {name} must be a number, not {value!r}.")
    try:
        month, day = map(int, str(value).split("-"))
        since = np.datetime64(f"2001-{month:02}-{day:02}") - np.datetime64("2000-12-31")
    except ValueError:
        raise InputError(
            f"A level of {name} is a day of the year, or a month and day such as '04-15' "
            f"(but not 29 February). {value!r} is neither."
        ) from None
    return Level(float(since.astype(int)), is_date=True)
