"""One station under two ids."""

import numpy as np

from bayestemp._core.variables import TEMPERATURES
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.screening.neighbours import Neighbours

_SAME_WITHIN = 0.35  # °C: one copy may be in whole °F
_LEAST_SHARED_VALUES = 120  # two months of both temperatures
_LEAST_SAME_SHARE = 0.9  # of those; either copy may have errors of its own
_CANDIDATES = 2  # a copy correlates best, among the nearest or wherever it is said to be


def merge_twins(network: NetworkArrays, neighbours: Neighbours, findings: Findings) -> None:
    """Keep the longer record of each pair, and fill its gaps from the shorter."""
    length = np.sum([(~np.isnan(values)).sum(1) for values in network.values.values()], axis=0)
    located = network.stations["lat"].notna().to_numpy()
    rank = np.argsort(np.lexsort((-length, ~located)))  # the located first, then the longest
    pairs = {
        (first, second) if rank[first] < rank[second] else (second, first)
        for first in range(len(rank))
        for second in (*neighbours.of(first, _CANDIDATES), *neighbours.alike[first][:_CANDIDATES])
    }
    merged: list[int] = []
    for kept, twin in sorted(pairs, key=lambda pair: (rank[pair[0]], rank[pair[1]])):
        if kept not in merged and twin not in merged and _are_copies(network, kept, twin):
            _merge(network, kept, twin, findings)
            merged.append(twin)
    neighbours.forget(merged)


def _are_copies(network: NetworkArrays, first: int, second: int) -> bool:
    differences = np.abs([v[first] - v[second] for v in network.temperatures.values()])
    shared, same = int((~np.isnan(differences)).sum()), int((differences < _SAME_WITHIN).sum())
    return shared >= _LEAST_SHARED_VALUES and same > _LEAST_SAME_SHARE * shared


def _merge(network: NetworkArrays, kept: int, twin: int, findings: Findings) -> None:
    kept_id, twin_id = network.ids[[kept, twin]]
    tmin, tmax = (
        np.where(np.isnan(v[kept]), v[twin], v[kept]) for v in network.temperatures.values()
    )
    filled = 0
    for variable, values in network.values.items():
        gaps = np.isnan(values[kept]) & ~np.isnan(values[twin])
        if variable in TEMPERATURES:
            gaps &= ~(tmin >= tmax)
        values[kept, gaps] = values[twin, gaps]
        filled += int(gaps.sum())
        days = np.flatnonzero(~np.isnan(values[twin]) & ~gaps)
        ids = np.full(len(days), twin_id, object)
        findings.drop(ids, days + network.days.first, variable, values[twin, days], "second id")
        values[twin] = np.nan
    detail = f"{twin_id} is the same station, and filled {filled:,} missing values"
    findings.doubt(kept_id, "both", "one station under two ids", detail)
