"""Checks that need only the station's own record."""

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings

_SHORTEST_STUCK, _LONGEST_NATURAL = 7, 30


def refuse_swapped_columns(network: NetworkArrays) -> None:
    tmin, tmax = network.values[TMIN], network.values[TMAX]
    wrong, right = (tmin > tmax).sum(1), (tmin < tmax).sum(1)
    if rows := np.flatnonzero((wrong >= 3) & (wrong > 4 * right)).tolist():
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
    repeats = np.minimum(
        lengths - 1, 4
    ).sum()  # capped, so that stuck runs cannot excuse themselves
    # Repeats cluster in calm seasons, where they are likelier than on average.
    chance = ((repeats + 1) / (repeats + len(lengths) + 1)) ** 0.7
    longest = 1 + np.log(0.001 / len(lengths)) / np.log(chance)
    return np.repeat(lengths >= np.clip(longest, _SHORTEST_STUCK, _LONGEST_NATURAL), lengths)


def drop_inverted_days(network: NetworkArrays, findings: Findings) -> None:
    inverted = network.values[TMIN] >= network.values[TMAX]
    for variable in TEMPERATURES:
        network.drop(variable, inverted, f"{TMIN.label} not below {TMAX.label}", findings)
