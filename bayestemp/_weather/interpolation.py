"""Weights that carry the stations' weather to any place, chosen by leaving stations out.

They are simple kriging weights among the nearest stations, under an exponential kernel in a
distance that counts terrain. The farthest neighbours fade out, so weights never jump, and within
about a kilometre of a station they turn over to that station alone.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from scipy import optimize, sparse, special
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from bayestemp._core.compiled import compiled
from bayestemp._core.stored import Stored

NEIGHBOURS = 20


class Weights(NamedTuple):
    stations: np.ndarray  # (place, neighbour)
    weights: np.ndarray  # (variable, place, neighbour)
    unexplained: np.ndarray  # (variable, place): the share of variance that the kernel expects
    openness: np.ndarray  # (variable, place): 0 on a station, 1 well away from all


@dataclass(frozen=True, eq=False)
class Interpolator(Stored):
    position: Annotated[np.ndarray, "station", "xyz"]
    axes: Annotated[np.ndarray, "station", "axis"]
    bandwidth: Annotated[np.ndarray, "variable"]  # km
    axis_km: Annotated[np.ndarray, "variable", "axis"]  # how far a unit of each axis counts for
    local_share: Annotated[np.ndarray, "variable"]  # of the variance, at a typical place
    station_share: Annotated[np.ndarray, "variable", "station"]  # the same, at each station
    reach: float  # km within which a station takes over

    def _distance(self, v: int, squared_km: np.ndarray, axis_steps: np.ndarray) -> np.ndarray:
        for axis, km in enumerate(self.axis_km[v]):
            squared_km = squared_km + (km * axis_steps[..., axis]) ** 2
        return np.sqrt(squared_km)

    def kernel(self, v: int, distance: np.ndarray) -> np.ndarray:
        return (1 - self.local_share[v]) * np.exp(-np.minimum(distance / self.bandwidth[v], 30))

    def _among_stations(self, v: int) -> np.ndarray:
        scaled = np.hstack([self.position, self.axes * self.axis_km[v]])
        return self.kernel(v, cdist(scaled, scaled)) + np.diag(self.station_share[v])

    @cached_property
    def _covariances(self) -> list[np.ndarray]:
        return [self._among_stations(v) for v in range(2)]

    def at(self, position: np.ndarray, axes: np.ndarray) -> Weights:
        km, stations, fade = _nearest(self.position, position, leave_out=False)
        parts = []
        for v, covariance in enumerate(self._covariances):
            distance = self._distance(v, km**2, self.axes[stations] - axes[:, None])
            weights, unexplained = _krige(covariance, stations, self.kernel(v, distance), fade)
            nearness = np.maximum(distance / self.reach, 1e-6) ** 2
            pull = fade * np.exp(-np.minimum(nearness / 9, 60)) / nearness
            openness = 1 / (1 + pull.sum(1))
            parts.append(((weights + pull) * openness[:, None], unexplained, openness))
        return Weights(stations, *map(np.array, zip(*parts, strict=True)))

    @cached_property
    def _others(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _nearest(self.position, self.position, leave_out=True)

    def leave_one_out(self, v: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each station's neighbours, their weights, and the share left unexplained."""
        km, stations, fade = self._others
        distance = self._distance(v, km**2, self.axes[stations] - self.axes[:, None])
        weights, left = _krige(self._among_stations(v), stations, self.kernel(v, distance), fade)
        return stations, weights, left

    def leave_one_out_matrix(self, v: int) -> tuple[sparse.csr_array, np.ndarray]:
        """Return those weights' proportions as (station, other station), and that share."""
        others, weights, left = self.leave_one_out(v)
        index = (np.repeat(np.arange(len(others)), others.shape[1]), others.ravel())
        weights = weights / np.abs(weights).sum(1, keepdims=True)
        return sparse.csr_array((weights.ravel(), index), (len(others),) * 2), left


def typical_spacing(position: np.ndarray) -> float:
    """The median distance from a station to the nearest one elsewhere, in km."""
    distinct = np.unique(position.round(2), axis=0)
    return float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]))


def fit_interpolator(series: np.ndarray, position: np.ndarray, axes: np.ndarray) -> Interpolator:
    """Choose the kernel that best predicts each station of (day, variable, station) from others."""
    spacing = typical_spacing(position)
    fitted = Interpolator(
        position,
        axes,
        bandwidth=np.zeros(2),
        axis_km=np.zeros((2, axes.shape[1])),
        local_share=np.zeros(2),
        station_share=np.zeros((2, len(position))),
        reach=min(1.0, spacing / 10),
    )
    for v in range(2):
        correlation = np.corrcoef(series[:, v].T)
        start = np.array([np.log(800.0), -2.0, *[np.log(2 * spacing)] * axes.shape[1]])
        excess, best = np.zeros(len(position)), start
        for _ in range(2):
            arguments = (fitted, v, correlation, excess, start)
            bounds = [(centre - 6, centre + 4) for centre in start]
            best = optimize.minimize(_log_score, best, arguments, bounds=bounds, tol=1e-6).x
            error, expected = _errors(best, fitted, v, correlation, excess)
            # A station that its neighbours predict badly is a poor guide to other places too.
            excess = 0.7 * (error - expected)
        _errors(best, fitted, v, correlation, excess)
    return fitted


def _errors(
    x: np.ndarray, fitted: Interpolator, v: int, correlation: np.ndarray, excess: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Set the kernel from `x`; return each station's squared error, as found and as expected."""
    fitted.bandwidth[v], fitted.axis_km[v] = np.exp(x[0]), np.exp(x[2:])
    fitted.local_share[v] = share = special.expit(x[1])
    fitted.station_share[v] = np.maximum(share + excess, 0.3 * share)
    stations, weights, expected = fitted.leave_one_out(v)
    among = correlation[stations[:, :, None], stations[:, None, :]]
    towards = np.take_along_axis(correlation, stations, 1)
    spread = (among @ weights[..., None])[..., 0]
    return 1 + (weights * (spread - 2 * towards)).sum(1), expected


def _log_score(
    x: np.ndarray,
    fitted: Interpolator,
    v: int,
    correlation: np.ndarray,
    excess: np.ndarray,
    start: np.ndarray,
) -> float:
    error, expected = _errors(x, fitted, v, correlation, excess)
    # The last term only settles what the stations cannot, such as elevation in flat country.
    return float((np.log(expected) + error / expected).sum() + 0.01 * ((x - start) ** 2).sum())


def _nearest(
    stations: np.ndarray, places: np.ndarray, leave_out: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the neighbours' distances, their numbers, and a factor that is 0 at the next one."""
    km, index = KDTree(stations).query(places, NEIGHBOURS + 1 + leave_out)
    if leave_out:
        others = np.argsort(index == np.arange(len(places))[:, None], axis=1, kind="stable")[:, :-1]
        km, index = np.take_along_axis(km, others, 1), np.take_along_axis(index, others, 1)
    exists = index[:, :-1] < len(stations)
    near = np.where(exists, km[:, :-1], 0)
    fade = exists * (1 - (near / (km[:, -1:] + 1e-6)) ** 8)
    return near, np.where(exists, index[:, :-1], 0), fade


@compiled
def _krige(
    covariance: np.ndarray, stations: np.ndarray, towards: np.ndarray, fade: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve each place's system, with a faded neighbour counting as a noisier one."""
    weights, unexplained = np.empty(stations.shape), np.ones(len(stations))
    lower = np.empty((NEIGHBOURS, NEIGHBOURS))
    for p in range(len(stations)):
        w = weights[p]
        for j in range(NEIGHBOURS):
            for i in range(j, NEIGHBOURS):
                total = covariance[stations[p, j], stations[p, i]]
                if i > j:
                    total *= fade[p, i] * fade[p, j]
                for k in range(j):
                    total -= lower[i, k] * lower[j, k]
                lower[i, j] = total * lower[j, j] if i > j else 1 / np.sqrt(total)
            total = towards[p, j] * fade[p, j]
            for k in range(j):
                total -= lower[j, k] * w[k]
            w[j] = total * lower[j, j]
            unexplained[p] -= w[j] ** 2
        for j in range(NEIGHBOURS - 1, -1, -1):
            w[j] *= lower[j, j]
            for k in range(j):
                w[k] -= lower[j, k] * w[j]
            w[j] *= fade[p, j]
        unexplained[p] = min(max(unexplained[p], 1e-6), 1 - 1e-6)
    return weights, unexplained
