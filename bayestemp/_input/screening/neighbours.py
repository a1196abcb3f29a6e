"""Anomalies, and the stations whose weather each one shares."""

import numpy as np
from scipy.spatial import KDTree

from bayestemp._core.calendar import harmonics
from bayestemp._core.geometry import cartesian
from bayestemp._core.variables import TEMPERATURES, Variable
from bayestemp._input.arrays import NetworkArrays

_CANDIDATES, REGION = 20, 70
_FARTHEST_KM = 500
_LEAST_CORRELATION = 0.4
_LEAST_SHARED_DAYS = 25
_DAYS_COMPARED = 3000


def anomalies(network: NetworkArrays, variable: Variable) -> np.ndarray:
    """Subtract each station's own seasonal cycle."""
    values = network.values[variable]
    basis = harmonics(np.arange(365), 2)
    day_of_year = network.days.day_of_year
    # A little shrinkage keeps the harmonics tame when a record covers only part of the year.
    ridge = np.diag([1e-9, 0.01, 0.01, 0.1, 0.1])
    result = np.empty_like(values)
    for row, series in enumerate(values):
        seen = ~np.isnan(series)
        count = np.bincount(day_of_year[seen], minlength=365)
        total = np.bincount(day_of_year[seen], series[seen], 365)
        weights = np.linalg.solve((basis.T * count) @ basis + ridge, basis.T @ total)
        result[row] = series - (basis @ weights).astype(np.float32)[day_of_year]
    return result


def median_of_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's median and count, ignoring NaN; much faster than `nanmedian`."""
    ordered = np.sort(rows.T, axis=1)
    count = (~np.isnan(rows)).sum(0)
    columns = np.arange(len(count))
    return (ordered[columns, (count - 1) // 2] + ordered[columns, count // 2]) / 2, count


def correlations(series: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Correlate anomalies over the days that each pair shares; NaN if those are too few."""
    seen, others_seen = (
        (~np.isnan(series)).astype(np.float32),
        (~np.isnan(others)).astype(np.float32),
    )
    own, theirs = np.where(seen, series, 0), np.where(others_seen, others, 0)
    spread = np.sqrt((own**2 @ others_seen.T) * (seen @ (theirs**2).T))
    enough = (seen @ others_seen.T >= _LEAST_SHARED_DAYS) & (spread > 0)
    return np.where(enough, own @ theirs.T / np.where(enough, spread, 1), np.nan)


class Neighbours:
    """`alike` lists for each station those that correlate best, wherever they are said to be."""

    def __init__(self, network: NetworkArrays) -> None:
        tmin, tmax = (anomalies(network, variable) for variable in TEMPERATURES)
        mean = np.where(np.isnan(tmin), tmax, np.where(np.isnan(tmax), tmin, (tmin + tmax) / 2))
        mean = np.clip(mean, -20, 20)
        self.alike = _best_correlated(mean)
        self._by_correlation = []
        self._regions = [
            alike if near is None else near
            for alike, near in zip(self.alike, _nearest(network), strict=True)
        ]
        for row, region in enumerate(self._regions):
            candidates = region[:_CANDIDATES]
            days = np.flatnonzero(~np.isnan(mean[row]))
            days = days[:: len(days) // _DAYS_COMPARED + 1]
            strength = correlations(mean[row, days], mean[candidates[:, None], days])
            order = np.argsort(-strength)[: np.count_nonzero(strength >= _LEAST_CORRELATION)]
            self._by_correlation.append(candidates[order])

    def of(self, row: int, most: int = _CANDIDATES) -> np.ndarray:
        """Return the stations nearby that share this one's weather, the closest match first."""
        return self._by_correlation[row][:most]

    def region(self, row: int) -> np.ndarray:
        return self._regions[row]

    def forget(self, rows: list[int]) -> None:
        self._regions = [near[~np.isin(near, rows)] for near in self._regions]
        self._by_correlation = [near[~np.isin(near, rows)] for near in self._by_correlation]


def _best_correlated(mean: np.ndarray) -> list[np.ndarray]:
    sample = np.ascontiguousarray(mean[:, :: mean.shape[1] // _DAYS_COMPARED + 1])
    best = []
    for start in range(0, len(sample), 1000):
        for row, strength in enumerate(correlations(sample[start : start + 1000], sample), start):
            strength[row] = np.nan
            best.append(
                np.argsort(-strength)[: min(REGION, (strength > _LEAST_CORRELATION).sum())].copy()
            )
    return best


def _nearest(network: NetworkArrays) -> list[np.ndarray | None]:
    xyz = cartesian(network.stations["lat"], network.stations["lon"])
    located = np.flatnonzero(~np.isnan(xyz).any(1))
    nearest: list[np.ndarray | None] = [None] * len(xyz)
    if len(located) > max(1, len(xyz) / 2):
        tree = KDTree(xyz[located])
        _, found = tree.query(xyz[located], REGION + 1, distance_upper_bound=_FARTHEST_KM)
        for row, indices in zip(located, found, strict=True):
            others = located[indices[indices < len(located)]]
            nearest[row] = others[others != row]
    return nearest
