"""How noise persists: a day-to-day autoregression, and slow components that glide between knots."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from scipy import optimize

from bayestemp._core.calendar import Days
from bayestemp._core.compiled import compiled
from bayestemp._core.stored import Stored
from bayestemp._weather import noise

_KNOT_DAYS = [20, 400]  # for spells of a month or so, and for whole years
_SPIN_UP_DAYS = 48  # the autoregression starts afresh this long before each year
_MOST_LAG_ONE = 0.8  # forgotten, to 2e-5, within the spin-up
_MOST_SLOW_SHARE = 0.9  # of the variance, so that days always differ
_MOST_CROSS_CORRELATION = 0.9  # so that Tmin and Tmax always differ
_START_LAG_ONE, _START_SLOW_SHARE = 0.3, 0.03  # of the search: mostly noise of a day or two
# The autocorrelation is fitted at these days, about evenly spaced in their logs.
_LAGS = np.array([1, 2, 3, 5, 8, 12, 20, 30, 45, 60, 90, 140, 200, 280, 365, 500, 730])
_TILE = 16  # nodes that are turned round together: one line of the processor's cache


@dataclass(frozen=True, eq=False)
class Persistence(Stored):
    knot_days: list[int]  # of each slow component
    lag_one: Annotated[np.ndarray, "variable"]  # the day-to-day component's autocorrelation
    shares: Annotated[np.ndarray, "variable", "part"]  # of the variance; day-to-day first
    cross_correlation: float  # of the first variable and the last

    stored_as: ClassVar = {"lag_one": "persistence"}

    def series(
        self, key: np.uint64, codes: np.ndarray, year: Days, out: np.ndarray, first: int
    ) -> None:
        """Fill `out` (variable, node, day) from its `first` node on, for a calendar year."""
        days, width = year.widened(_SPIN_UP_DAYS), len(self.lag_one)
        daily = noise.normals(key, codes, days.first, len(days), width)
        knots, knot_weights = [], []
        for component, spacing in enumerate(self.knot_days, 1):
            knot, days_past = np.divmod(np.arange(year.first, year.stop), spacing)
            count = knot[-1] - knot[0] + 2
            knots.append(noise.normals(key ^ np.uint64(component), codes, knot[0], count, width))
            # A cosine on the last knot and a sine on the next keep the variance at one.
            weights, angle = np.zeros((len(year), count)), np.pi / 2 * days_past / spacing
            weights[np.arange(len(year)), knot - knot[0]] = np.cos(angle)
            weights[np.arange(len(year)), knot - knot[0] + 1] = np.sin(angle)
            knot_weights.append(np.sqrt(self.shares[:, component, None, None]) * weights)
        gain = np.sqrt(self.shares[:, 0] * (1 - self.lag_one**2))
        slow = (np.vstack(knots), np.concatenate(knot_weights, 2).astype(np.float32))
        floats = (np.float32(x) for x in (self.lag_one, gain, self.cross_correlation))
        combine(daily, *slow, *floats, out[:, first : first + len(codes)])


def plain_combine(
    daily: np.ndarray,
    knots: np.ndarray,
    knot_weights: np.ndarray,
    lag_one: np.ndarray,
    gain: np.ndarray,
    cross: np.float32,
    out: np.ndarray,
) -> None:
    """Fill the first days of `out` (variable, node, day).

    `daily` and `knots` are white, as (day or knot, variable, node), and may be overwritten.
    `knot_weights` is (variable, day, knot).
    """
    correlate = np.array([[1, 0], [cross, np.sqrt(1 - cross**2)]])[: len(gain), : len(gain)]
    fast = gain[:, None] * (correlate @ daily)
    for day in range(1, len(fast)):
        fast[day] += lag_one[:, None] * fast[day - 1]
    slow = np.einsum("vdk,kvn->dvn", knot_weights, correlate @ knots)
    out[..., : len(slow)] = (fast[_SPIN_UP_DAYS:] + slow).transpose(1, 2, 0)


@compiled
def combine(
    daily: np.ndarray,
    knots: np.ndarray,
    knot_weights: np.ndarray,
    lag_one: np.ndarray,
    gain: np.ndarray,
    cross: np.float32,
    out: np.ndarray,
) -> None:
    nodes = daily.shape[2]
    apart = np.float32(np.sqrt(1 - cross**2))
    for white in (daily, knots):
        for step in range(len(white) if len(gain) > 1 else 0):
            for node in range(nodes):
                white[step, 1, node] = cross * white[step, 0, node] + apart * white[step, 1, node]
    for v in range(len(gain)):
        fast = np.zeros(nodes, np.float32)
        for day in range(len(daily)):
            today = daily[day, v]
            for node in range(nodes):
                fast[node] = lag_one[v] * fast[node] + gain[v] * today[node]
                today[node] = fast[node]
            for k in range(len(knots) if day >= _SPIN_UP_DAYS else 0):
                weight, knot = knot_weights[v, day - _SPIN_UP_DAYS, k], knots[k, v]
                for node in range(nodes if weight else 0):
                    today[node] += weight * knot[node]
        for start in range(0, nodes, _TILE):
            for day in range(len(daily) - _SPIN_UP_DAYS):
                for node in range(start, min(start + _TILE, nodes)):
                    out[v, node, day] = daily[day + _SPIN_UP_DAYS, v, node]


def glide_correlation(lag: np.ndarray, spacing: int) -> np.ndarray:
    """The autocorrelation of a slow component, averaged over where a day falls between knots."""
    knots = np.minimum(lag / spacing, 2)
    return (1 - knots / 2) * np.cos(np.pi * knots / 2) + np.sin(np.pi * knots / 2) / np.pi


def fit_persistence(scores: np.ndarray, explained: np.ndarray) -> Persistence:
    """Give the noise the persistence that stations have and what is `explained` of them lacks.

    Both are (day, variable, station); `scores` is NaN in gaps, and `explained` zero.
    """
    seen, scores = np.isfinite(scores), np.nan_to_num(scores)

    def mean_product(v: int, w: int, lag: int) -> float:
        """Of the median station: a few with step changes would make every place drift."""
        stop = len(scores) - lag
        pairs = np.count_nonzero(seen[lag:, v] & seen[:stop, w], axis=0)
        products = scores[lag:, v] * scores[:stop, w] - explained[lag:, v] * explained[:stop, w]
        return float(np.median(products.sum(0, dtype=float) / np.maximum(pairs, 1)))

    slow = np.array([glide_correlation(_LAGS, days) for days in _KNOT_DAYS])  # (component, lag)

    def misfit(x: np.ndarray, found: np.ndarray) -> np.ndarray:
        lag_one, slow_shares = x[0], x[1:]
        return max(1 - slow_shares.sum(), 0) * lag_one**_LAGS + slow_shares @ slow - found

    start = [_START_LAG_ONE, *[_START_SLOW_SHARE] * len(slow)]
    bounds = (0, [_MOST_LAG_ONE, *[_MOST_SLOW_SHARE / len(slow)] * len(slow)])
    lag_one, shares = [], []
    for v in range(scores.shape[1]):
        found = np.array([mean_product(v, v, lag) for lag in _LAGS]) / mean_product(v, v, 0)
        best = optimize.least_squares(misfit, start, bounds=bounds, args=(found,)).x
        lag_one.append(best[0])
        shares.append([1 - best[1:].sum(), *best[1:]])
    cross = mean_product(0, -1, 0) / np.sqrt(mean_product(0, 0, 0) * mean_product(-1, -1, 0))
    cross = float(np.clip(cross, -_MOST_CROSS_CORRELATION, _MOST_CROSS_CORRELATION))
    return Persistence(_KNOT_DAYS, np.array(lag_one), np.array(shares), cross)
