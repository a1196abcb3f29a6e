"""One station under two ids."""

from collections.abc import Callable, Iterator

import numpy as np

from bayestemp._core.variables import PRCP, WET_DAY_MM, Variable
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import SECOND_ID, Findings
from bayestemp._input.screening.neighbours import Neighbours

_SAME_WITHIN = 0.35  # °C: one copy may be in whole °F
_LEAST_SHARED_VALUES = 120  # two months of both temperatures
_LEAST_SAME_SHARE = 0.9  # of those; either copy may have errors of its own
_CANDIDATES = 2  # a copy correlates best, among the nearest or wherever it is said to be

_SAME_WITHIN_MM = 0.18  # one copy may be in hundredths of an inch
_LEAST_WET_DAYS = 30  # any two gauges agree on dry ones


def merge_thermometers(
    network: NetworkArrays, neighbours: Neighbours, findings: Findings
) -> list[tuple[str, str]]:
    """Keep the longer record of each pair, and fill its gaps from the shorter. Return their ids."""
    pairs = []
    for kept, twin in _twins(network, neighbours, _same_temperatures):
        tmin, tmax = (
            np.where(np.isnan(v[kept]), v[twin], v[kept]) for v in network.temperatures.values()
        )
        filled = sum(
            _fill(network, variable, kept, twin, findings, unless=tmin >= tmax)
            for variable in network.temperatures
        )
        pairs.append((network.ids[kept], network.ids[twin]))
        detail = f"{network.ids[twin]} is the same station, and filled {filled:,} missing values"
        findings.doubt(network.ids[kept], "both", "one station under two ids", detail)
    return pairs


def merge_gauges(
    network: NetworkArrays, neighbours: Neighbours, has_thermometer: np.ndarray, findings: Findings
) -> None:
    """As for thermometers, but the id that has one is kept, whatever the length of its record."""
    for kept, twin in _twins(network, neighbours, _same_amounts, has_thermometer):
        merge_amounts(network, kept, twin, findings)


def merge_amounts(network: NetworkArrays, kept: int, twin: int, findings: Findings) -> None:
    if not np.isnan(network.values[PRCP][twin]).all():
        filled = _fill(network, PRCP, kept, twin, findings)
        detail = f"{network.ids[twin]} is the same gauge, and filled {filled:,} missing values"
        findings.doubt(network.ids[kept], PRCP.name, "one station under two ids", detail)


def _twins(
    network: NetworkArrays,
    neighbours: Neighbours,
    are_copies: Callable[[NetworkArrays, int, int], bool],
    preferred: np.ndarray | bool = True,
) -> Iterator[tuple[int, int]]:
    """Yield the rows to keep and to merge into them, which the neighbours then forget."""
    length = np.sum([(~np.isnan(values)).sum(1) for values in network.values.values()], axis=0)
    located = network.stations["lat"].notna().to_numpy()
    # The located first, then the preferred, then the longest.
    rank = np.argsort(np.lexsort((-length, ~np.broadcast_to(preferred, len(length)), ~located)))
    pairs = {
        (first, second) if rank[first] < rank[second] else (second, first)
        for first in range(len(rank))
        for second in (*neighbours.of(first, _CANDIDATES), *neighbours.alike[first][:_CANDIDATES])
    }
    merged: list[int] = []
    for kept, twin in sorted(pairs, key=lambda pair: (rank[pair[0]], rank[pair[1]])):
        if kept not in merged and twin not in merged and are_copies(network, kept, twin):
            yield kept, twin
            merged.append(twin)
    neighbours.forget(merged)


def _same_temperatures(network: NetworkArrays, first: int, second: int) -> bool:
    differences = np.abs([v[first] - v[second] for v in network.temperatures.values()])
    shared, same = int((~np.isnan(differences)).sum()), int((differences < _SAME_WITHIN).sum())
    return shared >= _LEAST_SHARED_VALUES and same > _LEAST_SAME_SHARE * shared


def _same_amounts(network: NetworkArrays, first: int, second: int) -> bool:
    one, other = network.values[PRCP][[first, second]]
    wet = np.maximum(one, other) >= WET_DAY_MM  # false where either is missing
    same = np.abs(one - other)[wet] < _SAME_WITHIN_MM
    return len(same) >= _LEAST_WET_DAYS and bool(same.mean() > _LEAST_SAME_SHARE)


def _fill(
    network: NetworkArrays,
    variable: Variable,
    kept: int,
    twin: int,
    findings: Findings,
    unless: np.ndarray | np.bool_ = np.False_,
) -> int:
    """Move the twin's values into the gaps, drop the rest, and count those that were moved."""
    values = network.values[variable]
    gaps = np.isnan(values[kept]) & ~np.isnan(values[twin]) & ~unless
    values[kept, gaps] = values[twin, gaps]
    days = np.flatnonzero(~np.isnan(values[twin]) & ~gaps)
    ids = np.full(len(days), network.ids[twin], object)
    findings.drop(ids, days + network.days.first, variable, values[twin, days], SECOND_ID)
    values[twin] = np.nan
    return int(gaps.sum())
