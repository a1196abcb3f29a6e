"""The weather that no station sees: persistent noise on a lattice fixed to the Earth.

A place blends the nodes round it, so the noise is continuous and the same at any resolution. In
time it is a day-to-day autoregression plus slow parts that glide between independent knots.
"""

from dataclasses import dataclass
from itertools import product
from typing import Annotated, NamedTuple

import numpy as np
from scipy import optimize

from bayestemp._core.calendar import Days
from bayestemp._core.compiled import compiled
from bayestemp._core.geometry import EARTH_RADIUS_KM, Points
from bayestemp._core.stored import Stored
from bayestemp._weather import noise

NODES = 12  # no place has more within the radius
_RADIUS = 1.2  # in spacings
_OFFSETS = np.array(list(product((-1, 0, 1), repeat=3)))
_METRES_PER_SPACING = 1000.0  # climbing this far changes the noise as one spacing across does
_LEAD_DAYS = 48  # the autoregression starts afresh this long before each year
_MOST_PERSISTENCE = 0.8  # forgotten, to 2e-5, within the lead
_LAGS = np.array([1, 2, 3, 5, 8, 12, 20, 30, 45, 60, 90, 140, 200, 280, 365, 500, 730])


class Blend(NamedTuple):
    codes: np.ndarray  # names of the nodes in use
    nodes: np.ndarray  # (place, node): positions in `codes`
    weights: np.ndarray  # (place, node), of unit length


@dataclass(frozen=True, eq=False)
class Lattice(Stored):
    spacing: float  # km
    knot_days: list[int]  # of each slow part
    persistence: Annotated[np.ndarray, "variable"]  # of the day-to-day part
    shares: Annotated[np.ndarray, "variable", "part"]  # of the variance; day-to-day first
    cross_correlation: float

    def blend(self, points: Points) -> Blend:
        height = np.nan_to_num(points.elevation) / _METRES_PER_SPACING / EARTH_RADIUS_KM
        position = points.xyz * (1 / self.spacing + height)[:, None]
        cells, weights = _surrounding_nodes(position, _OFFSETS)
        codes, nodes = np.unique(noise.cell_codes(cells.reshape(-1, 3)), return_inverse=True)
        return Blend(codes, nodes.reshape(weights.shape), weights)

    def series(self, key: np.uint64, codes: np.ndarray, year: Days, out: np.ndarray) -> None:
        """Fill `out` (variable, node, day) for a calendar year; any further days are left."""
        daily = noise.normals(key, codes, year.first - _LEAD_DAYS, len(year) + _LEAD_DAYS)
        knots, knot_weights = [], []
        for part, spacing in enumerate(self.knot_days):
            knot, days_past = np.divmod(np.arange(year.first, year.stop), spacing)
            count = knot[-1] - knot[0] + 2
            knots.append(noise.normals(key ^ np.uint64(part + 1), codes, knot[0], count))
            weights, angle = np.zeros((len(year), count)), np.pi / 2 * days_past / spacing
            weights[np.arange(len(year)), knot - knot[0]] = np.cos(angle)
            weights[np.arange(len(year)), knot - knot[0] + 1] = np.sin(angle)
            knot_weights.append(np.sqrt(self.shares[:, part + 1, None, None]) * weights)
        gain = np.sqrt(self.shares[:, 0] * (1 - self.persistence**2))
        slow = (np.vstack(knots), np.concatenate(knot_weights, 2).astype(np.float32))
        floats = (np.float32(x) for x in (self.persistence, gain, self.cross_correlation))
        _combine(daily, *slow, *floats, out)


@compiled
def _surrounding_nodes(position: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cells = np.zeros((len(position), NODES, 3), np.int64)
    weights = np.zeros((len(position), NODES), np.float32)
    for p in range(len(position)):
        found, length = 0, 0.0
        for offset in offsets:
            squared = 0.0
            for axis in range(3):
                squared += (np.rint(position[p, axis]) + offset[axis] - position[p, axis]) ** 2
            if squared < _RADIUS**2 and found < NODES:
                for axis in range(3):
                    cells[p, found, axis] = np.rint(position[p, axis]) + offset[axis]
                weights[p, found] = (1 - squared / _RADIUS**2) ** 2
                length += weights[p, found] ** 2
                found += 1
        for j in range(NODES):
            weights[p, j] /= np.sqrt(length)
    return cells, weights


@compiled
def _combine(
    daily: np.ndarray,
    knots: np.ndarray,
    knot_weights: np.ndarray,
    persistence: np.ndarray,
    gain: np.ndarray,
    cross: np.float32,
    out: np.ndarray,
) -> None:
    count = daily.shape[2]
    apart = np.float32(np.sqrt(1 - cross**2))
    for source in (daily, knots):
        for t in range(len(source)):
            for c in range(count):
                source[t, 1, c] = cross * source[t, 0, c] + apart * source[t, 1, c]
    for v in range(2):
        fast = np.zeros(count, np.float32)
        for t in range(len(daily)):
            today = daily[t, v]
            for c in range(count):
                fast[c] = persistence[v] * fast[c] + gain[v] * today[c]
                today[c] = fast[c]
            for k in range(len(knots) if t >= _LEAD_DAYS else 0):
                weight, knot = knot_weights[v, t - _LEAD_DAYS, k], knots[k, v]
                for c in range(count if weight else 0):
                    today[c] += weight * knot[c]
        for start in range(0, count, 16):
            for t in range(len(daily) - _LEAD_DAYS):
                for c in range(start, min(start + 16, count)):
                    out[v, c, t] = daily[t + _LEAD_DAYS, v, c]


def glide_correlation(lag: np.ndarray, spacing: int) -> np.ndarray:
    """The autocorrelation of a slow part, averaged over where a day falls between knots."""
    x = np.minimum(lag / spacing, 2)
    return (1 - x / 2) * np.cos(np.pi * x / 2) + np.sin(np.pi * x / 2) / np.pi


def fit_lattice(
    scores: np.ndarray, explained: np.ndarray, spacing: float, knot_days: list[int]
) -> Lattice:
    """Give the noise the memory that stations have and their predictions from others lack.

    Both are (day, variable, station); `scores` is NaN in gaps, and `explained` zero.
    """
    seen, scores = np.isfinite(scores), np.nan_to_num(scores)

    def mean_product(v: int, w: int, lag: int) -> float:
        """Of the median station: a few with step changes would make every place drift."""
        stop = len(scores) - lag
        pairs = np.count_nonzero(seen[lag:, v] & seen[:stop, w], axis=0)
        products = scores[lag:, v] * scores[:stop, w] - explained[lag:, v] * explained[:stop, w]
        return float(np.median(products.sum(0, dtype=float) / np.maximum(pairs, 1)))

    slow = np.array([glide_correlation(_LAGS, days) for days in knot_days]).reshape(-1, len(_LAGS))
    persistence, shares = [], []
    for v in range(2):
        found = np.array([mean_product(v, v, lag) for lag in _LAGS]) / mean_product(v, v, 0)

        def misfit(x: np.ndarray, found: np.ndarray = found) -> np.ndarray:
            return max(1 - x[1:].sum(), 0) * x[0] ** _LAGS + x[1:] @ slow - found

        bounds = (0, [_MOST_PERSISTENCE, *[0.9 / max(len(slow), 1)] * len(slow)])
        x = optimize.least_squares(misfit, [0.3, *[0.03] * len(slow)], bounds=bounds).x
        persistence.append(x[0])
        shares.append([1 - x[1:].sum(), *x[1:]])
    cross = mean_product(0, 1, 0) / np.sqrt(mean_product(0, 0, 0) * mean_product(1, 1, 0))
    cross = float(np.clip(cross, -0.9, 0.9))
    return Lattice(spacing, knot_days, np.array(persistence), np.array(shares), cross)
