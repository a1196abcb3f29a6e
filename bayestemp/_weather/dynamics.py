"""The autoregression of all stations together.

A series is one variable at one station, all Tmin first. Its features are its recent days, its
running means, and yesterday times the season. Each day splits into the leading regional patterns
and a remainder. The patterns follow their own joint autoregression, which is what lets weather
travel. A series' remainder follows the patterns, itself, and its partner (the station's other
variable). Nothing leads back from remainder to patterns: that loop makes slow drifts explode.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from scipy import linalg

from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.compiled import compiled
from bayestemp._core.errors import InputError
from bayestemp._core.stored import Stored

_SEASON = harmonics(np.arange(YEAR), 1)[:, 1:].astype(np.float32)
_RIDGE = 0.4
# A record holds few independent values of a long running mean, and fitted freely it makes the years
# differ too much. So its ridge grows with its memory.
_RIDGE_PER_DAY = 0.01


@dataclass(frozen=True, eq=False)
class Dynamics(Stored):
    lags: int
    running_means: list[float]  # their memories, in days
    own: Annotated[np.ndarray, "feature", "series"]
    partner: Annotated[np.ndarray, "feature", "series"]
    patterns: Annotated[np.ndarray, "series", "pattern"]  # orthonormal
    regional: Annotated[np.ndarray, "feature", "pattern", "series"]

    @classmethod
    def local(cls, matrices: np.ndarray) -> "Dynamics":
        """Each station on its own, from (station, lag, variable, variable lagged)."""
        stations, lags = matrices.shape[:2]
        own, partner = np.zeros((2, max(lags, 1) + 2, 2 * stations), np.float32)
        own[:lags] = np.vstack([matrices[:, :, 0, 0], matrices[:, :, 1, 1]]).T
        partner[:lags] = np.vstack([matrices[:, :, 0, 1], matrices[:, :, 1, 0]]).T
        patterns = np.zeros((2 * stations, 2), np.float32)
        regional = np.zeros((len(own), 2, 2 * stations), np.float32)
        return cls(max(lags, 1), [], own, partner, patterns, regional)

    @cached_property
    def _rates(self) -> np.ndarray:
        return (1 / np.array(self.running_means)).astype(np.float32)

    def rest(self) -> np.ndarray:
        """Return the state with no weather in it."""
        return np.zeros_like(self.own)

    def run(self, shocks: np.ndarray, day_of_year: np.ndarray, state: np.ndarray) -> np.ndarray:
        """Return the series (day, series) that the shocks drive; `state` moves on in place."""
        coefficients = (self.own, self.partner, np.ascontiguousarray(self.patterns), self.regional)
        return _run(shocks, _SEASON[day_of_year], state, self.lags, self._rates, *coefficients)

    def _remainder(self, series: np.ndarray) -> np.ndarray:
        return series - series @ self.patterns @ self.patterns.T

    def shocks_of(self, series: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
        """Invert `run` from rest."""
        season = _SEASON[day_of_year]
        regional = self.features(series @ self.patterns, day_of_year) @ self._flat_regional
        local = self._filter(self._remainder(series), season, self.own, self.partner, False)
        return series - regional - self._remainder(local)

    def shocks_of_transposed(self, shocks: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
        """Apply the transpose of the linear map `shocks_of`: the same filters, run backwards."""
        season = np.roll(_SEASON[day_of_year], -1, 0)
        partner = np.roll(self.partner, self.partner.shape[1] // 2, 1)
        select = np.repeat(np.eye(len(self.own), dtype=np.float32), self.patterns.shape[1], 1)
        loads = self._filter(shocks @ self._flat_regional.T, season, select, 0 * select, True)
        regional = loads.reshape(len(shocks), len(select), -1).sum(1) @ self.patterns.T
        local = self._filter(self._remainder(shocks), season, self.own, partner, True)
        return shocks - regional - self._remainder(local)

    def features(self, series: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
        """Return (day, feature × series)."""
        out = np.zeros((len(series), len(self.own), series.shape[1]), np.float32)
        _features(np.ascontiguousarray(series), _SEASON[day_of_year], self.lags, self._rates, out)
        return out.reshape(len(series), -1)

    @property
    def _flat_regional(self) -> np.ndarray:
        return self.regional.reshape(-1, self.regional.shape[-1])

    def _filter(
        self, x: np.ndarray, season: np.ndarray, own: np.ndarray, partner: np.ndarray, back: bool
    ) -> np.ndarray:
        return _filter(np.ascontiguousarray(x), season, self.lags, self._rates, own, partner, back)

    def is_stable(self) -> bool:
        """Whether a disturbance of every feature has died away within thirty years."""
        state = np.random.default_rng(0).standard_normal(self.own.shape, np.float32)
        for _ in range(30):
            self.run(np.zeros((YEAR, state.shape[1]), np.float32), np.arange(YEAR), state)
            if not 0.05 < np.abs(state).max() < 1e3:
                break
        return bool(np.abs(state).max() <= 0.05)


def fit_dynamics(
    filled: np.ndarray, seen: np.ndarray, lags: int, running_means: list[float], patterns: int
) -> Dynamics:
    """Fit to gap-filled (day, series), each series' remainder on the days when it was seen."""
    count, features = filled.shape[1], lags + len(running_means) + 2
    patterns = max(min(patterns, count // 2) // 2 * 2, 2)
    leading = (count - patterns, count - 1)
    vectors = linalg.eigh((filled.T @ filled).astype(float), subset_by_index=leading)[1]
    ridges = np.full((12, features), _RIDGE)
    ridges[:, lags:-2] = np.maximum(_RIDGE, _RIDGE_PER_DAY * np.array(running_means))
    ridges[:, lags:-2] *= 4.0 ** np.arange(12)[:, None]  # running means come near a unit root
    for batch in np.split(ridges, 3):  # a batch shares the sums of squares, which are the work
        candidates = [
            Dynamics(
                lags,
                running_means,
                np.zeros((features, count), np.float32),
                np.zeros((features, count), np.float32),
                np.ascontiguousarray(vectors, np.float32),
                np.zeros((features, patterns, count), np.float32),
            )
            for _ in batch
        ]
        _regress_into(candidates, batch, filled, seen)
        for dynamics in candidates:
            if dynamics.is_stable():
                return dynamics
    raise InputError(
        "The stations' anomalies drift without limit, so no stable weather can be fitted. Run "
        "`bayestemp check`, and exclude stations with step changes."
    )


def _regress_into(
    candidates: list[Dynamics], ridges: np.ndarray, filled: np.ndarray, seen: np.ndarray
) -> None:
    """Set the coefficients of each candidate, under its own ridge for each feature."""
    form, day_of_year, half = candidates[0], np.arange(len(filled)) % YEAR, filled.shape[1] // 2
    scores, remainder = filled @ form.patterns, form._remainder(filled)
    shared = form.features(scores, day_of_year).astype(float)
    squares, size = shared.T @ shared, shared.shape[1]
    # A pattern's score sums over all series, so its penalty grows with their number.
    penalties = np.repeat(ridges * half / 5, scores.shape[1], 1)
    with_local = np.hstack([penalties, np.repeat(ridges, 2, 1)])
    on_patterns = np.empty((len(ridges), size, 2 * half))
    for station in range(half):
        both = [station, station + half]
        pair = remainder[:, both]
        local = form.features(pair, day_of_year).astype(float)
        kept = [np.column_stack([local, pair[:, v]]) * seen[:, [s]] for v, s in enumerate(both)]
        crosses = np.split(np.hstack(kept).T @ shared, 2)
        for v, (series, x, cross) in enumerate(zip(both, kept, crosses, strict=True)):
            gaps = shared[~seen[:, series]]
            gram = np.block([[squares - gaps.T @ gaps, cross.T], [cross, x.T @ x]])
            for i, dynamics in enumerate(candidates):
                beta = _ridge_solution(gram[:-1, :-1], with_local[i], gram[-1, :-1])
                on_patterns[i, :, series] = beta[:size]
                dynamics.own[:, series] = beta[size + v :: 2]
                dynamics.partner[:, series] = beta[size + 1 - v :: 2]
    for dynamics, penalty, feed in zip(candidates, penalties, on_patterns, strict=True):
        joint = _ridge_solution(squares, penalty, shared.T @ scores) @ form.patterns.T
        dynamics._flat_regional[:] = joint + form._remainder(feed)


def _ridge_solution(gram: np.ndarray, penalty: np.ndarray, products: np.ndarray) -> np.ndarray:
    matrix = gram.copy()
    np.fill_diagonal(matrix, gram.diagonal() + penalty)
    factor = linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    return linalg.cho_solve(factor, products, check_finite=False)


@compiled
def _predict(
    state: np.ndarray, season: np.ndarray, own: np.ndarray, partner: np.ndarray, out: np.ndarray
) -> None:
    """Set the state's seasonal features, and add each series' local prediction to `out`."""
    half = len(out) // 2
    for i in range(len(out)):
        state[-2, i] = season[0] * state[0, i]
        state[-1, i] = season[1] * state[0, i]
    for f in range(len(state)):
        for i in range(half):
            j = np.uint64(i + half)  # unsigned, or the check for negative indices stops SIMD
            low, high = state[f, i], state[f, j]
            out[i] = out[i] + own[f, i] * low + partner[f, i] * high
            out[j] = out[j] + own[f, j] * high + partner[f, j] * low


@compiled
def _remember(state: np.ndarray, today: np.ndarray, lags: int, rates: np.ndarray) -> None:
    for lag in range(lags - 1, 0, -1):
        for i in range(len(today)):
            state[lag, i] = state[lag - 1, i]
    for i in range(len(today)):
        state[0, i] = today[i]
    for f in range(len(rates)):
        rate = rates[f]
        for i in range(len(today)):
            # The tiny term keeps a fading mean clear of subnormal numbers, which are slow.
            state[lags + f, i] += rate * (today[i] - state[lags + f, i]) + np.float32(1e-20)


@compiled
def _features(
    x: np.ndarray, season: np.ndarray, lags: int, rates: np.ndarray, out: np.ndarray
) -> None:
    for t in range(1, len(x)):
        for i in range(x.shape[1]):
            last = x[t - 1, i]
            out[t, 0, i] = last
            out[t, -2, i], out[t, -1, i] = season[t, 0] * last, season[t, 1] * last
            for lag in range(1, lags):
                out[t, lag, i] = out[t - 1, lag - 1, i]
            for f in range(len(rates)):
                mean = out[t - 1, lags + f, i]
                out[t, lags + f, i] = mean + rates[f] * (last - mean)


@compiled
def _filter(
    x: np.ndarray,
    season: np.ndarray,
    lags: int,
    rates: np.ndarray,
    own: np.ndarray,
    partner: np.ndarray,
    backwards: bool,
) -> np.ndarray:
    out = np.zeros_like(x)
    state = np.zeros_like(own)
    for step in range(len(x)):
        t = len(x) - 1 - step if backwards else step
        _predict(state, season[t], own, partner, out[t])
        _remember(state, x[t], lags, rates)
    return out


@compiled
def _run(
    shocks: np.ndarray,
    season: np.ndarray,
    state: np.ndarray,
    lags: int,
    rates: np.ndarray,
    own: np.ndarray,
    partner: np.ndarray,
    patterns: np.ndarray,
    regional: np.ndarray,
) -> np.ndarray:
    out, scores = shocks.copy(), np.zeros(regional.shape[:2], np.float32)
    score, local = np.empty(patterns.shape[1], np.float32), np.empty(len(patterns), np.float32)
    loadings = patterns.T.copy()
    for f in range(len(state)):
        _split_off(state[f], patterns, loadings, scores[f])
    for t in range(len(out)):
        today = out[t]
        local[:] = 0
        _predict(state, season[t], own, partner, local)
        _split_off(local, patterns, loadings, score)
        for k in range(len(score)):
            scores[-2, k], scores[-1, k] = season[t, 0] * scores[0, k], season[t, 1] * scores[0, k]
        for f in range(len(scores)):
            for k in range(0, len(score), 2):
                a, b = scores[f, k], scores[f, k + 1]
                for i in range(len(today)):
                    today[i] = today[i] + a * regional[f, k, i] + b * regional[f, k + 1, i]
        for i in range(len(today)):
            today[i] += local[i]
            local[i] = today[i]
        _split_off(local, patterns, loadings, score)
        _remember(state, local, lags, rates)
        _remember(scores, score, lags, rates)
    for f in range(len(state)):
        for k in range(len(score)):
            state[f] += scores[f, k] * loadings[k]
    return out


@compiled
def _split_off(
    values: np.ndarray, patterns: np.ndarray, loadings: np.ndarray, scores: np.ndarray
) -> None:
    """Move the patterns' part of `values` into `scores`, leaving the remainder."""
    scores[:] = 0
    for i in range(len(values)):
        for k in range(len(scores)):
            scores[k] += values[i] * patterns[i, k]
    for k in range(len(scores)):
        for i in range(len(values)):
            values[i] -= scores[k] * loadings[k, i]
