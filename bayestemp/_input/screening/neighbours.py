"""Anomalies, and the stations whose weather each one shares."""

import numpy as np
from scipy.spatial import KDTree

from bayestemp._core.calendar import YEAR, Days, harmonics
from bayestemp._core.geometry import cartesian
from bayestemp._core.variables import TEMPERATURES
from bayestemp._input.arrays import NetworkArrays

REGION = 70  # stations; wide, since a whole network may change its sensors at once
_FARTHEST_KM = 500
_CANDIDATES = 20  # the nearest of a region, among which neighbours are chosen
_LEAST_CORRELATION = 0.4  # of anomalies, for two stations to share their weather
_LEAST_SHARED_DAYS = 25  # for a correlation
_MOST_ANOMALY = 20  # °C, so that wild values cannot sway a correlation
_DAYS_COMPARED, _STATIONS_AT_ONCE = 3000, 1000  # these bound the time and the memory
# On the mean and two harmonics. It keeps them tame when a record covers only part of the year.
_RIDGE = np.diag([1e-9, 0.01, 0.01, 0.1, 0.1])


def anomalies(values: np.ndarray, days: Days) -> np.ndarray:
    """Subtract each station's own seasonal cycle from (station, day)."""
    features = harmonics(np.arange(YEAR), 2)  # (day of year, term)
    day_of_year = days.day_of_year
    result = np.empty_like(values)
    for row, series in enumerate(values):
        # Least squares needs only the count and the total for each day of the year.
        seen = ~np.isnan(series)
        count = np.bincount(day_of_year[seen], minlength=YEAR)
        total = np.bincount(day_of_year[seen], series[seen], YEAR)
        coefficients = np.linalg.solve((features.T * count) @ features + _RIDGE, features.T @ total)
        cycle = (features @ coefficients).astype(np.float32)
        result[row] = series - cycle[day_of_year]
    return result


def mean_anomalies(network: NetworkArrays) -> np.ndarray:
    """Return the weather by which thermometers find their neighbours."""
    tmin, tmax = (anomalies(network.values[variable], network.days) for variable in TEMPERATURES)
    mean = np.where(np.isnan(tmin), tmax, np.where(np.isnan(tmax), tmin, (tmin + tmax) / 2))
    return np.clip(mean, -_MOST_ANOMALY, _MOST_ANOMALY)


def _correlations(series: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Correlate anomalies (..., day) with (other, day), over the days that each pair shares.

    The result is (..., other), and NaN where those days are too few.
    """
    seen = (~np.isnan(series)).astype(np.float32)
    others_seen = (~np.isnan(others)).astype(np.float32)
    own, theirs = np.where(seen, series, 0), np.where(others_seen, others, 0)
    own_squares, their_squares = own**2 @ others_seen.T, seen @ (theirs**2).T
    norm = np.sqrt(own_squares * their_squares)
    enough = (seen @ others_seen.T >= _LEAST_SHARED_DAYS) & (norm > 0)
    return np.where(enough, own @ theirs.T / np.where(enough, norm, 1), np.nan)


class Neighbours:
    """`alike` lists for each station those that correlate best, wherever they are said to be."""

    def __init__(
        self, network: NetworkArrays, anomaly: np.ndarray, most: int = _CANDIDATES
    ) -> None:
        self.alike = _best_correlated(anomaly)
        self._by_correlation = []
        self._regions = [
            alike if near is None else near
            for alike, near in zip(self.alike, _nearest(network), strict=True)
        ]
        for row, region in enumerate(self._regions):
            candidates = region[:most]
            days = np.flatnonzero(~np.isnan(anomaly[row]))
            days = days[:: len(days) // _DAYS_COMPARED + 1]
            strength = _correlations(anomaly[row, days], anomaly[candidates[:, None], days])
            order = np.argsort(-strength)[: np.count_nonzero(strength >= _LEAST_CORRELATION)]
            self._by_correlation.append(candidates[order])

    def of(self, row: int, most: int = _CANDIDATES) -> np.ndarray:
        """Return the stations nearby that share this one's weather, the closest match first."""
        return self._by_correlation[row][:most]

    def nearest(self, row: int, most: int) -> np.ndarray:
        """Return the same by distance, which favours none for sharing this one's fault."""
        region = self._regions[row]
        return region[np.isin(region, self._by_correlation[row])][:most]

    def region(self, row: int) -> np.ndarray:
        return self._regions[row]

    def forget(self, rows: list[int]) -> None:
        self._regions = [near[~np.isin(near, rows)] for near in self._regions]
        self._by_correlation = [near[~np.isin(near, rows)] for near in self._by_correlation]


def _best_correlated(anomaly: np.ndarray) -> list[np.ndarray]:
    sample = np.ascontiguousarray(anomaly[:, :: anomaly.shape[1] // _DAYS_COMPARED + 1])
    best = []
    for start in range(0, len(sample), _STATIONS_AT_ONCE):
        strengths = _correlations(sample[start : start + _STATIONS_AT_ONCE], sample)
        for row, strength in enumerate(strengths, start):
            strength[row] = np.nan
            count = min(REGION, (strength > _LEAST_CORRELATION).sum())
            best.append(np.argsort(-strength)[:count].copy())
    return best


def _nearest(network: NetworkArrays) -> list[np.ndarray | None]:
    """Return each station's region; None without coordinates, its own or most others'."""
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
