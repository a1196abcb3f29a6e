"""How noise persists: a day-to-day autoregression, and slow parts that glide between knots."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import optimize

from bayestemp._core.calendar import Days
from bayestemp._core.compiled import compiled
from bayestemp._core.stored import Stored
from bayestemp._weather import noise

_LEAD_DAYS = 48  # the autoregression starts afresh this long before each year
_MOST_PERSISTENCE = 0.8  # forgotten, to 2e-5, within the lead
_LAGS = np.array([1, 2, 3, 5, 8, 12, 20, 30, 45, 60, 90, 140, 200, 280, 365, 500, 730])


@dataclass(frozen=True, eq=False)
class Memory(Stored):
    knot_days: list[int]  # of each slow part
    persistence: Annotated[np.ndarray, "variable"]  # of the day-to-day part
    shares: Annotated[np.ndarray, "variable", "part"]  # of the variance; day-to-day first
    cross_correlation: float

    def series(
        self, key: np.uint64, codes: np.ndarray, year: Days, out: np.ndarray, first: int
    ) -> None:
        """Fill `out` (variable, node, day) from its `first` node on, for a calendar year."""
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
        _combine(daily, *slow, *floats, out, first)


@compiled
def _combine(
    daily: np.ndarray,
    knots: np.ndarray,
    knot_weights: np.ndarray,
    persistence: np.ndarray,
    gain: np.ndarray,
    cross: np.float32,
    out: np.ndarray,
    first: int,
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
                    out[v, first + c, t] = daily[t + _LEAD_DAYS, v, c]


def glide_correlation(lag: np.ndarray, spacing: int) -> np.ndarray:
    """The autocorrelation of a slow part, averaged over where a day falls between knots."""
    x = np.minimum(lag / spacing, 2)
    return (1 - x / 2) * np.cos(np.pi * x / 2) + np.sin(np.pi * x / 2) / np.pi


def fit_memory(scores: np.ndarray, explained: np.ndarray, knot_days: list[int]) -> Memory:
    """Give the noise the memory that stations have and the `explained` part of them lacks.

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
    return Memory(knot_days, np.array(persistence), np.array(shares), cross)
