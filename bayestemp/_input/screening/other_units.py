"""Stations whose values are in another unit than the rest of their file."""

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.reading.units import UNIT_NAMES, to_celsius
from bayestemp._input.screening.neighbours import Neighbours, median_of_rows

_LAPSE_PER_METRE = 0.0065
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
    for row in np.flatnonzero(hot.sum(1) >= 3).tolist():
        counts, days = np.bincount(year, hot[row]), np.bincount(year, reported[row])
        units = {
            number: unit
            for number in np.flatnonzero((counts >= 3) & (counts >= 0.05 * days))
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
    series = {variable: values[row, days] for variable, values in network.temperatures.items()}
    if 20 * np.sum(series[TMIN] >= series[TMAX]) > np.sum(series[TMIN] < series[TMAX]):
        return None
    series = {variable: v[~np.isnan(v)] for variable, v in series.items() if not np.isnan(v).all()}
    hot = np.concatenate(
        [values[values > variable.rarely_above] for variable, values in series.items()]
    )
    if len(np.unique(hot)) < min(4, len(hot) / 2):
        return None
    for unit in ("F", "K", "0.1C"):
        fits = []
        for variable, values in series.items():
            converted = to_celsius(values, unit)
            possible = (converted > -70) & (converted < variable.rarely_above)
            steps = np.abs(np.diff(converted))
            gentle = len(steps) < 10 or (np.percentile(steps, 90) < 13 and np.median(steps) > 0)
            fits.append(possible.mean() > 0.98 and gentle)
        if all(fits):
            return unit
    return None


@np.errstate(divide="ignore", invalid="ignore")  # a record that never changes matches nothing
def check_against_neighbours(
    network: NetworkArrays, neighbours: Neighbours, findings: Findings
) -> None:
    """Find cold stations in °F, and stations in °C that were converted as if they were not.

    A summit is as far from its valleys in the mean, but does not vary 1.8 times less as well.
    """
    elevation = network.stations["elevation"].to_numpy()
    changes = _means(np.abs(np.diff(network.values[TMAX])))
    for row in range(len(elevation)):
        near = neighbours.of(row, 7)
        if len(near) < 3 or 0.78 < changes[row] / _median(changes[near]) < 1.28:
            continue
        if not (fault := _rescaling(network, row, near)):
            continue
        text, offset, scale = fault
        above = elevation[row] - _median(elevation[near])
        if scale < 0.5 or abs(offset + _LAPSE_PER_METRE * above) > 10:
            raise InputError(
                f"Station {network.describe(row)} seems to be in other units: {text}. {_REMEDY}"
            )
        if np.isnan(above):
            findings.doubt(network.ids[row], "both", "perhaps in other units", text)


def _median(values: np.ndarray) -> np.floating:
    return median_of_rows(values[:, None])[0][0]


def _means(values: np.ndarray) -> np.ndarray:
    count = (~np.isnan(values)).sum(1)
    return np.where(count, np.nansum(values, 1) / np.maximum(count, 1), np.nan)


def _rescaling(
    network: NetworkArrays, row: int, near: np.ndarray
) -> tuple[str, float, float] | None:
    """Describe the change of unit that would make both variables match the neighbours'."""
    offsets, ratios, levels = [], [], []
    for values in network.temperatures.values():
        reference, count = median_of_rows(values[near])
        shared = ~np.isnan(values[row]) & (count >= 2)
        if shared.sum() < 60:
            return None
        own, theirs = values[row, shared], reference[shared]
        changes = np.abs(np.diff(np.where(shared, values[[row, *near]], np.nan)))
        typical = _means(changes)
        ratios += [own.std() / theirs.std(), typical[0] / _median(typical[1:])]
        levels.append((own.mean(), theirs.mean()))
        offsets.append(own.mean() - theirs.mean())
    for scale, zero, story in [
        (1.8, 32, "as °F"),
        (1 / 1.8, -32 / 1.8, "as °C that were mistaken for °F"),
        (0.1, 0, "as °C that were mistaken for tenths"),
    ]:
        varies_so = (np.abs(np.log(np.array(ratios) / scale)) < 0.33).all()
        apart = scale < 0.5 or min(map(abs, offsets)) > 8
        if (
            varies_so
            and apart
            and all(abs((own - zero) / scale - theirs) < 8 for own, theirs in levels)
        ):
            offset = float(np.mean(offsets))
            text = f"it is {offset:+.0f} °C from its neighbours, and matches them {story}"
            return text, offset, scale
    return None
