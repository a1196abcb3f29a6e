"""Stations whose values are in another unit than the rest of their file."""

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN, Variable
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.medians import median, median_of_rows
from bayestemp._input.reading.units import UNIT_NAMES, to_celsius
from bayestemp._input.screening.neighbours import Neighbours

# A year is too hot for °C with so many days, and such a share of them, past `rarely_above`.
_LEAST_HOT_DAYS, _LEAST_HOT_SHARE = 3, 0.05
# A failing sensor inverts Tmin and Tmax, or repeats a few hot values. Another unit does neither.
_SOUND_DAYS_PER_INVERTED, _LEAST_DISTINCT = 20, 4
# Converted to °C, this share of the year must be above the first and below `rarely_above`.
_COLDEST, _LEAST_POSSIBLE_SHARE = -70, 0.98
_LARGE_CHANGE, _LEAST_CHANGES = 13, 10  # °C, which nine in ten daily changes must stay under

_LEAST_NEIGHBOURS, _MOST_NEIGHBOURS = 3, 7
_LEAST_SHARED_DAYS = 60  # with two neighbours or more
_ALIKE = 0.78, 1.28  # a ratio of daily changes so near 1 needs no closer look
# A station would hold scale * °C + zero.
_MISTAKES = [
    (1.8, 32, "as °F"),
    (1 / 1.8, -32 / 1.8, "as °C that were mistaken for °F"),
    (0.1, 0, "as °C that were mistaken for tenths"),
]
_BEYOND_TERRAIN = 0.5  # a smaller scale is a mistake, whatever the station's mean and height
_SCALE_TOLERANCE = 0.33  # in the log of a ratio of variability
_MEAN_TOLERANCE = 8  # °C, within which a mean matches the neighbours'
_LAPSE_PER_METRE = 0.0065  # °C, as in the standard atmosphere
_MOST_UNEXPLAINED = 10  # °C of a difference in the mean, once height is allowed for

_REMEDY = (
    "Convert the values, or put them in a file of their own whose headings name the unit, "
    f"as in '{TMAX.name} (degF)'; if no file states one, --units gives it."
)


def check_impossible_heat(network: NetworkArrays, findings: Findings) -> None:
    """Refuse a station that is too hot for °C. If only a few years are, drop those."""
    year = network.days.year - network.days.year[0]
    hot = np.zeros(network.values[TMIN].shape, bool)
    for variable, values in network.temperatures.items():
        hot |= (values > variable.rarely_above) | (values < variable.lowest)
    reported, refused = network.reported(TEMPERATURES), {}
    doubtful = np.zeros_like(hot)
    for row in np.flatnonzero(hot.sum(1) >= _LEAST_HOT_DAYS).tolist():
        hot_days, days = np.bincount(year, hot[row]), np.bincount(year, reported[row])
        too_hot = (hot_days >= _LEAST_HOT_DAYS) & (hot_days >= _LEAST_HOT_SHARE * days)
        units = {
            number: unit
            for number in np.flatnonzero(too_hot)
            if (unit := _unit_that_fits(network, row, year == number))
        }
        if days[list(units)].sum() > days.sum() / 2:
            refused[row] = next(iter(units.values()))
        doubtful[row] = np.isin(year, list(units))
    if refused:
        unit = UNIT_NAMES[next(iter(refused.values()))]
        raise InputError(
            f"Station {listed(map(network.describe, refused), 3)} seems to be in other units: its "
            f"values are impossible in °C and ordinary in {unit}. {_REMEDY}"
        )
    for variable in TEMPERATURES:
        network.drop(variable, doubtful, "a year in other units", findings)


def _unit_that_fits(network: NetworkArrays, row: int, days: np.ndarray) -> str | None:
    """Tell another unit from a failing sensor, whose hot values are stray or all the same."""
    tmin, tmax = network.values[TMIN][row, days], network.values[TMAX][row, days]
    if _SOUND_DAYS_PER_INVERTED * np.sum(tmin >= tmax) > np.sum(tmin < tmax):
        return None
    seen = {TMIN: tmin[~np.isnan(tmin)], TMAX: tmax[~np.isnan(tmax)]}
    hot = np.concatenate([values[values > v.rarely_above] for v, values in seen.items()])
    if len(np.unique(hot)) < min(_LEAST_DISTINCT, len(hot) / 2):
        return None
    for unit in ("F", "K", "0.1C"):
        converted = {v: to_celsius(values, unit) for v, values in seen.items() if len(values)}
        if all(_is_weather(values, variable) for variable, values in converted.items()):
            return unit
    return None


def _is_weather(celsius: np.ndarray, variable: Variable) -> bool:
    possible = (celsius > _COLDEST) & (celsius < variable.rarely_above)
    changes = np.abs(np.diff(celsius))
    gentle = len(changes) < _LEAST_CHANGES or (
        np.percentile(changes, 90) < _LARGE_CHANGE and np.median(changes) > 0
    )
    return bool(possible.mean() > _LEAST_POSSIBLE_SHARE and gentle)


@np.errstate(divide="ignore", invalid="ignore")  # a record that never changes matches nothing
def check_against_neighbours(
    network: NetworkArrays, neighbours: Neighbours, findings: Findings
) -> None:
    """Find cold stations in °F, and stations in °C that were converted as if they were not.

    A summit is as far from its valleys in the mean, but does not vary 1.8 times less as well.
    """
    elevation = network.stations["elevation"].to_numpy()
    change = _mean_daily_change(network.values[TMAX])
    for row in range(len(elevation)):
        near = neighbours.of(row, _MOST_NEIGHBOURS)
        ratio = change[row] / median(change[near])
        if len(near) < _LEAST_NEIGHBOURS or _ALIKE[0] < ratio < _ALIKE[1]:
            continue
        if not (mistake := _mistake(network, row, near)):
            continue
        text, offset, scale = mistake
        above = elevation[row] - median(elevation[near])
        unexplained = abs(offset + _LAPSE_PER_METRE * above)
        if scale < _BEYOND_TERRAIN or unexplained > _MOST_UNEXPLAINED:
            raise InputError(
                f"Station {network.describe(row)} seems to be in other units: {text}. {_REMEDY}"
            )
        if np.isnan(above):
            findings.doubt(network.ids[row], "both", "perhaps in other units", text)


def _mean_daily_change(values: np.ndarray) -> np.ndarray:
    """Reduce (station, day) to (station,)."""
    changes = np.abs(np.diff(values))
    count = (~np.isnan(changes)).sum(1)
    return np.where(count, np.nansum(changes, 1) / np.maximum(count, 1), np.nan)


def _mistake(network: NetworkArrays, row: int, near: np.ndarray) -> tuple[str, float, float] | None:
    """Describe the change of unit that would make both temperatures match the neighbours'."""
    ratios, means = [], []
    for values in network.temperatures.values():
        reference, count = median_of_rows(values[near])
        shared = ~np.isnan(values[row]) & (count >= 2)
        if shared.sum() < _LEAST_SHARED_DAYS:
            return None
        own, theirs = values[row, shared], reference[shared]
        change = _mean_daily_change(np.where(shared, values[[row, *near]], np.nan))
        ratios += [own.std() / theirs.std(), change[0] / median(change[1:])]
        means.append((own.mean(), theirs.mean()))
    own_mean, their_mean = np.transpose(means)  # each (variable,)
    offsets = own_mean - their_mean
    for scale, zero, story in _MISTAKES:
        varies_so = np.abs(np.log(np.array(ratios) / scale)) < _SCALE_TOLERANCE
        apart = scale < _BEYOND_TERRAIN or (np.abs(offsets) > _MEAN_TOLERANCE).all()
        matches = np.abs((own_mean - zero) / scale - their_mean) < _MEAN_TOLERANCE
        if varies_so.all() and apart and matches.all():
            offset = float(offsets.mean())
            text = f"it is {offset:+.0f} °C from its neighbours, and matches them {story}"
            return text, offset, scale
    return None
