"""The loops over days behind `Dynamics`, in float32.

Series are (day, series) and `season` is (day, cosine and sine). A state is (predictor, series): the
lags, then the running means, each of which moves by its rate towards the day, then the two seasonal
ones. `partner` covers only the first series, whose two halves are each other's partners.
"""

import numpy as np

from bayestemp._core.compiled import compiled

_ABOVE_SUBNORMAL = np.float32(1e-20)  # keeps a fading mean clear of numbers that are slow


def _plain_local(state: np.ndarray, own: np.ndarray, partner: np.ndarray) -> np.ndarray:
    paired, terms = partner.shape[1], own * state
    terms[..., :paired] += partner * np.roll(state[..., :paired], paired // 2, -1)
    return terms.sum(-2)


def _plain_remember(state: np.ndarray, today: np.ndarray, lags: int, rates: np.ndarray) -> None:
    state[:lags] = np.vstack([today, state[: lags - 1]])
    state[lags:-2] += rates[:, None] * (today - state[lags:-2])


def plain_predictors(x: np.ndarray, season: np.ndarray, lags: int, rates: np.ndarray) -> np.ndarray:
    """Return the state before each day, as (day, predictor, series), starting from rest."""
    state, states = np.zeros((lags + len(rates) + 2, x.shape[1])), []
    for day in range(len(x)):
        state[-2:] = np.outer(season[day], state[0])
        states.append(state.copy())
        _plain_remember(state, x[day], lags, rates)
    return np.array(states)


@compiled
def predictors(x: np.ndarray, season: np.ndarray, lags: int, rates: np.ndarray) -> np.ndarray:
    out = np.zeros((len(x), lags + len(rates) + 2, x.shape[1]), np.float32)
    for day in range(1, len(x)):
        for i in range(x.shape[1]):
            last = x[day - 1, i]
            out[day, 0, i] = last
            out[day, -2, i], out[day, -1, i] = season[day, 0] * last, season[day, 1] * last
            for lag in range(1, lags):
                out[day, lag, i] = out[day - 1, lag - 1, i]
            for m in range(len(rates)):
                mean = out[day - 1, lags + m, i]
                out[day, lags + m, i] = mean + rates[m] * (last - mean)
    return out


def plain_filtered(
    x: np.ndarray,
    season: np.ndarray,
    lags: int,
    rates: np.ndarray,
    own: np.ndarray,
    partner: np.ndarray,
    backwards: bool,
) -> np.ndarray:
    """Predict each day of each series from the earlier days of itself and its partner."""
    order = slice(None, None, -1 if backwards else 1)
    return _plain_local(plain_predictors(x[order], season[order], lags, rates), own, partner)[order]


@compiled
def filtered(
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
        day = len(x) - 1 - step if backwards else step
        _add_local(state, season[day], own, partner, out[day])
        _remember(state, x[day], lags, rates)
    return out


def plain_run(
    innovations: np.ndarray,
    season: np.ndarray,
    state: np.ndarray,
    lags: int,
    rates: np.ndarray,
    own: np.ndarray,
    partner: np.ndarray,
    patterns: np.ndarray,
    regional: np.ndarray,
) -> np.ndarray:
    """Return the series that the innovations drive; `state` moves on in place."""
    without_patterns = np.eye(len(patterns)) - patterns @ patterns.T
    series = innovations.copy()
    for day in range(len(series)):
        state[-2:] = np.outer(season[day], state[0])
        series[day] += np.einsum("pk,pks->s", state @ patterns, regional)
        series[day] += _plain_local(state @ without_patterns, own, partner) @ without_patterns
        _plain_remember(state, series[day], lags, rates)
    return series


@compiled
def run(
    innovations: np.ndarray,
    season: np.ndarray,
    state: np.ndarray,
    lags: int,
    rates: np.ndarray,
    own: np.ndarray,
    partner: np.ndarray,
    patterns: np.ndarray,
    regional: np.ndarray,
) -> np.ndarray:
    """While it runs, `state` holds the remainder alone, and `amplitudes` the patterns' share."""
    series, loadings = innovations.copy(), patterns.T.copy()
    amplitudes = np.zeros(regional.shape[:2], np.float32)  # (predictor, pattern)
    amplitude, local = np.empty(len(loadings), np.float32), np.empty(len(patterns), np.float32)
    for p in range(len(state)):
        _split_off(state[p], patterns, loadings, amplitudes[p])
    for day in range(len(series)):
        today = series[day]
        local[:] = 0
        _add_local(state, season[day], own, partner, local)
        _split_off(local, patterns, loadings, amplitude)
        for k in range(len(amplitude)):
            amplitudes[-2, k] = season[day, 0] * amplitudes[0, k]
            amplitudes[-1, k] = season[day, 1] * amplitudes[0, k]
        for p in range(len(amplitudes)):
            for k in range(0, len(amplitude), 2):  # two patterns to each pass over the series
                one, other = amplitudes[p, k], amplitudes[p, k + 1]
                for i in range(len(today)):
                    today[i] = today[i] + one * regional[p, k, i] + other * regional[p, k + 1, i]
        for i in range(len(today)):
            today[i] += local[i]
            local[i] = today[i]
        _split_off(local, patterns, loadings, amplitude)
        _remember(state, local, lags, rates)
        _remember(amplitudes, amplitude, lags, rates)
    for p in range(len(state)):
        for k in range(len(amplitude)):
            state[p] += amplitudes[p, k] * loadings[k]
    return series


@compiled
def _add_local(
    state: np.ndarray, season: np.ndarray, own: np.ndarray, partner: np.ndarray, out: np.ndarray
) -> None:
    """Set the state's seasonal predictors, and add each series' local prediction to `out`."""
    stations = partner.shape[1] // 2
    for i in range(len(out)):
        state[-2, i] = season[0] * state[0, i]
        state[-1, i] = season[1] * state[0, i]
    for p in range(len(state)):
        for i in range(stations):
            j = np.uint64(i + stations)  # unsigned, or the check for negative indices stops SIMD
            tmin, tmax = state[p, i], state[p, j]
            out[i] = out[i] + own[p, i] * tmin + partner[p, i] * tmax
            out[j] = out[j] + own[p, j] * tmax + partner[p, j] * tmin
        for i in range(np.uint64(2 * stations), np.uint64(len(out))):
            out[i] += own[p, i] * state[p, i]


@compiled
def _remember(state: np.ndarray, today: np.ndarray, lags: int, rates: np.ndarray) -> None:
    for lag in range(lags - 1, 0, -1):
        for i in range(len(today)):
            state[lag, i] = state[lag - 1, i]
    for i in range(len(today)):
        state[0, i] = today[i]
    for m in range(len(rates)):
        rate = rates[m]
        for i in range(len(today)):
            state[lags + m, i] += rate * (today[i] - state[lags + m, i]) + _ABOVE_SUBNORMAL


@compiled
def _split_off(
    values: np.ndarray, patterns: np.ndarray, loadings: np.ndarray, amplitudes: np.ndarray
) -> None:
    """Move the patterns' share of `values` into `amplitudes`, leaving the remainder."""
    amplitudes[:] = 0
    for i in range(len(values)):
        for k in range(len(amplitudes)):
            amplitudes[k] += values[i] * patterns[i, k]
    for k in range(len(amplitudes)):
        for i in range(len(values)):
            values[i] -= amplitudes[k] * loadings[k, i]
