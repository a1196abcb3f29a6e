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

from bayestemp._core.cholesky import LANES, factorise, from_lanes, in_lanes
from bayestemp._core.compiled import compiled
from bayestemp._core.geometry import is_network, network_spacing
from bayestemp._core.stored import Stored

NEIGHBOURS = 20  # kriging screens off farther stations
_MOST_BANDWIDTHS = 30  # the kernel stays above zero, so that any place has weights in proportion
_SHARE_MARGIN = 1e-6  # keeps an unexplained share's log odds finite
_PLACE_VARIANCE = 2.0  # above the true 1, so that Cholesky's factor exists even on a station
# A station takes over within this many km, or less where stations stand close.
_MOST_REACH_KM, _REACHES_PER_SPACING = 1.0, 10
_PULL_REACHES = 3  # over which a station's pull, an inverse square, dies out

# The search starts from weather that is about 800 km wide and an eighth local, and from terrain
# whose unit counts as two spacings. Bounds and pull are in the same logs and log odds.
_START_KM, _START_LOG_ODDS, _START_SPACINGS = 800.0, -2.0, 2
_SEARCH_BELOW, _SEARCH_ABOVE = 6, 4
_USUAL_RAIN_KM = 250.0  # the start for a few gauges, which cannot take the search far from it
_PULL_TO_START = 0.01  # settles only what stations cannot, such as elevation in flat country
_PULL_ON_FEW = 0.2  # a pair or two of stations cannot tell a range from a local share
# A station that its neighbours predict badly is a poor guide to other places too. Most of its
# excess error is taken as its own, and the rest as theirs; the search then runs once more.
_OWN_EXCESS, _SEARCHES = 0.7, 2
_LEAST_OWN = 0.3  # of the typical local share, so that a lucky station does not take all weight


class Kriging(NamedTuple):
    stations: np.ndarray  # (place, neighbour)
    weights: np.ndarray  # (variable, place, neighbour)
    unexplained: np.ndarray  # (variable, place): the share of variance that the kernel expects
    kriged_share: np.ndarray  # (variable, place): of the weights; 0 on a station, 1 well away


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
        bandwidths = np.minimum(distance / self.bandwidth[v], _MOST_BANDWIDTHS)
        return (1 - self.local_share[v]) * np.exp(-bandwidths)

    def _among_stations(self, v: int) -> np.ndarray:
        scaled = np.hstack([self.position, self.axes * self.axis_km[v]])
        return self.kernel(v, cdist(scaled, scaled)) + np.diag(self.station_share[v])

    @cached_property
    def _covariances(self) -> list[np.ndarray]:
        return [self._among_stations(v) for v in range(len(self.bandwidth))]

    def at(self, position: np.ndarray, axes: np.ndarray) -> Kriging:
        km, stations, fade = _nearest(self.position, position, leave_out=False)
        by_variable = []
        for v, covariance in enumerate(self._covariances):
            distance = self._distance(v, km**2, self.axes[stations] - axes[:, None])
            weights, unexplained = krige(covariance, stations, self.kernel(v, distance), fade)
            squared = np.maximum(distance / self.reach, 1e-6) ** 2
            pull = fade * np.exp(-np.minimum(squared / _PULL_REACHES**2, 60)) / squared
            kriged = 1 / (1 + pull.sum(1))
            by_variable.append(((weights + pull) * kriged[:, None], unexplained, kriged))
        return Kriging(stations, *map(np.array, zip(*by_variable, strict=True)))

    @cached_property
    def _others(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _nearest(self.position, self.position, leave_out=True)

    def leave_one_out(self, v: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each station's neighbours, their weights, and the share left unexplained."""
        km, stations, fade = self._others
        distance = self._distance(v, km**2, self.axes[stations] - self.axes[:, None])
        weights, left = krige(self._among_stations(v), stations, self.kernel(v, distance), fade)
        return stations, weights, left

    def leave_one_out_matrix(self, v: int) -> sparse.csr_array:
        """Return those weights' proportions as (station, other station).

        The only blend of a lone station is itself.
        """
        if len(self.position) == 1:
            return sparse.eye_array(1, format="csr")
        others, weights, _ = self.leave_one_out(v)
        return weight_matrix(proportions(weights), others, len(others))


def proportions(weights: np.ndarray) -> np.ndarray:
    """Far from all stations the weights are tiny, and a blend is rescaled in any case."""
    return weights / np.abs(weights).sum(-1, keepdims=True)


def weight_matrix(weights: np.ndarray, columns: np.ndarray, width: int) -> sparse.csr_array:
    """Spread (row, neighbour) weights over their columns."""
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    return sparse.csr_array((weights.ravel(), (rows, columns.ravel())), (len(columns), width))


def fit_interpolator(series: np.ndarray, position: np.ndarray, axes: np.ndarray) -> Interpolator:
    """Choose the kernel that best predicts each station of (day, variable, station) from others.

    A lone station keeps the usual kernel that the search starts from.
    """
    spacing, variables, few = network_spacing(position), series.shape[1], not is_network(position)
    fitted = Interpolator(
        position,
        axes,
        bandwidth=np.zeros(variables),
        axis_km=np.zeros((variables, axes.shape[1])),
        local_share=np.zeros(variables),
        station_share=np.zeros((variables, len(position))),
        reach=min(_MOST_REACH_KM, spacing / _REACHES_PER_SPACING),
    )
    log_axis_km = [np.log(_START_SPACINGS * spacing)] * axes.shape[1]
    km = _USUAL_RAIN_KM if few and variables == 1 else _START_KM
    start = np.array([np.log(km), _START_LOG_ODDS, *log_axis_km])
    for v in range(variables):
        correlation = np.atleast_2d(np.corrcoef(series[:, v].T))
        _choose_kernel(fitted, v, correlation, start, _PULL_ON_FEW if few else _PULL_TO_START)
    return fitted


def _choose_kernel(
    fitted: Interpolator, v: int, correlation: np.ndarray, start: np.ndarray, pull: float
) -> None:
    """Set a variable's kernel in `fitted`, given the stations' `correlation`."""
    excess = np.zeros(len(correlation))

    def errors(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Set the kernel from `x`; return each station's squared error, found and expected."""
        fitted.bandwidth[v], fitted.axis_km[v] = np.exp(x[0]), np.exp(x[2:])
        fitted.local_share[v] = share = special.expit(x[1])
        fitted.station_share[v] = np.maximum(share + excess, _LEAST_OWN * share)
        stations, weights, expected = fitted.leave_one_out(v)
        among = correlation[stations[:, :, None], stations[:, None, :]]
        towards = np.take_along_axis(correlation, stations, 1)
        spread = (among @ weights[..., None])[..., 0]
        return 1 + (weights * (spread - 2 * towards)).sum(1), expected

    def log_score(x: np.ndarray) -> float:
        found, expected = errors(x)
        penalty = pull * ((x - start) ** 2).sum()
        return float((np.log(expected) + found / expected).sum() + penalty)

    best, bounds = start, [(centre - _SEARCH_BELOW, centre + _SEARCH_ABOVE) for centre in start]
    for _ in range(_SEARCHES):
        best = optimize.minimize(log_score, best, bounds=bounds, tol=1e-6).x
        found, expected = errors(best)
        excess = _OWN_EXCESS * (found - expected)
    errors(best)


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
    # The eighth power, so that only the last few fade. Squaring is far quicker than `**`.
    fade = exists * (1 - np.square(np.square(np.square(near / (km[:, -1:] + 1e-6)))))
    return near, np.where(exists, index[:, :-1], 0), fade


def plain_krige(
    covariance: np.ndarray, stations: np.ndarray, towards: np.ndarray, fade: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights and the unexplained share, with a faded neighbour as a noisier one.

    `covariance` is among all stations, and the rest are (place, neighbour).
    """
    among = covariance[stations[:, :, None], stations[:, None, :]]
    among *= np.where(np.eye(NEIGHBOURS), 1, fade[:, :, None] * fade[:, None, :])
    weights = fade * np.linalg.solve(among, (fade * towards)[..., None])[..., 0]
    return weights, np.clip(1 - (weights * towards).sum(1), _SHARE_MARGIN, 1 - _SHARE_MARGIN)


def krige(
    covariance: np.ndarray, stations: np.ndarray, towards: np.ndarray, fade: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    given = [in_lanes(x) for x in (stations.astype(np.uint32), towards, fade)]
    matrices, rows = np.empty((1, NEIGHBOURS + 1, NEIGHBOURS + 1, LANES)), []
    for tile in zip(*given, strict=True):
        _with_place_last(covariance, *tile, matrices[0])
        rows.append(factorise(matrices))
    row = from_lanes(np.concatenate(rows), len(stations))
    unexplained = row[:, -1] ** -2 - (_PLACE_VARIANCE - 1)
    return fade * row[:, :-1] / -row[:, -1:], unexplained.clip(_SHARE_MARGIN, 1 - _SHARE_MARGIN)


@compiled
def _with_place_last(
    covariance: np.ndarray,
    stations: np.ndarray,
    towards: np.ndarray,
    fade: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill the lower triangles (i, j, place) with the covariance of neighbours and place."""
    for i in range(NEIGHBOURS):
        for p in range(out.shape[2]):
            out[i, i, p] = covariance[stations[i, p], stations[i, p]]
            out[NEIGHBOURS, i, p] = towards[i, p] * fade[i, p]
        for j in range(i):
            for p in range(out.shape[2]):
                out[i, j, p] = covariance[stations[i, p], stations[j, p]] * fade[i, p] * fade[j, p]
    out[NEIGHBOURS, NEIGHBOURS] = _PLACE_VARIANCE
