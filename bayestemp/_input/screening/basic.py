"""Checks that need only the station's own record."""

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings

# Columns are swapped if Tmin is above Tmax on so many days, and so much oftener than below it.
_LEAST_SWAPPED_DAYS, _SWAPPED_ODDS = 3, 4

_SHORTEST_STUCK, _LONGEST_NATURAL = 7, 30  # values in a run; between them, chance decides
_FALSE_ALARM = 0.001  # the chance that a sound record has a run that is taken for stuck
_MOST_REPEATS = 4  # counted in one run, so that stuck runs cannot excuse themselves
# A power below 1 raises the chance of a repeat: they cluster in calm seasons.
_CLUSTERING = 0.7


def refuse_swapped_columns(network: NetworkArrays) -> None:
    tmin, tmax = network.values[TMIN], network.values[TMAX]
    wrong, right = (tmin > tmax).sum(1), (tmin < tmax).sum(1)
    swapped = (wrong >= _LEAST_SWAPPED_DAYS) & (wrong > _SWAPPED_ODDS * right)
    if rows := np.flatnonzero(swapped).tolist():
        raise InputError(
            f"{TMIN.label} is above {TMAX.label} on most days at station "
            f"{listed(map(network.describe, rows), 3)}: the two columns look swapped. Exchange "
            "them there; if every file has them so, name them the other way round with "
            f"--columns {TMIN.name}=NAME,{TMAX.name}=NAME."
        )


def drop_out_of_range(network: NetworkArrays, findings: Findings) -> None:
    for variable, values in network.values.items():
        network.drop(variable, variable.impossible(values), "out of range", findings)


def drop_stuck_runs(network: NetworkArrays, findings: Findings) -> None:
    for variable, values in network.temperatures.items():
        stuck = np.zeros(values.shape, bool)
        for row, series in enumerate(values):
            days = np.flatnonzero(~np.isnan(series))
            stuck[row, days] = _stuck(series[days])
        network.drop(variable, stuck, "stuck", findings)


def _stuck(reported: np.ndarray) -> np.ndarray:
    """Mark the runs too long for chance, given how often this station repeats itself.

    Whole degrees in the tropics repeat for weeks; tenths in the mountains hardly twice.
    """
    if not len(reported):
        return np.zeros(0, bool)
    starts = np.flatnonzero(np.r_[True, np.diff(reported) != 0])
    lengths = np.diff(starts, append=len(reported))
    runs, repeats = len(lengths), np.minimum(lengths - 1, _MOST_REPEATS).sum()
    repeat_chance = ((repeats + 1) / (repeats + runs + 1)) ** _CLUSTERING
    # Solves runs * repeat_chance ** (longest - 1) = _FALSE_ALARM.
    longest = 1 + np.log(_FALSE_ALARM / runs) / np.log(repeat_chance)
    return np.repeat(lengths >= np.clip(longest, _SHORTEST_STUCK, _LONGEST_NATURAL), lengths)


def drop_inverted_days(network: NetworkArrays, findings: Findings) -> None:
    inverted = network.values[TMIN] >= network.values[TMAX]
    for variable in TEMPERATURES:
        network.drop(variable, inverted, f"{TMIN.label} not below {TMAX.label}", findings)
