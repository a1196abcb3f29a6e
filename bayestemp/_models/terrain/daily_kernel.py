"""The terrain model's inner loop: from curves, stations' scores and noise to temperatures.

`plain_temperatures` says what is computed. `temperatures` does the same one place at a time, in
float32, with days as the innermost loop so that every step is vectorised. Precipitation shares
the first steps, as `curves_and_score`.
"""

from typing import NamedTuple

import numpy as np

from bayestemp._core.compiled import compiled, inlined
from bayestemp._models.terrain import margins

f32 = np.float32

# A place's seasonal curves, in order. The margin's four shapes lie between the second and third.
_MEAN, _LOG_SD, _LOG_ODDS, _BLEND_VARIANCE = 0, 1, 6, 7
_CURVES = 8
_LEAST_VARIANCE = 1e-3  # of a blend, whose harmonics could dip to zero
_BENT_BELOW = 3  # times the least daily range: where ranges begin to bend towards it
_TILE = 64  # places that are turned round together, from days innermost to places innermost
_VECTOR_DAYS = 64  # padding days to a multiple of this spares the loops their slow remainder
_ROW_SKEW = 16  # keeps the tile's rows out of each other's lines of the processor's cache


class CurveWeights(NamedTuple):
    """The seasonal curves of places, as weights on rows of the forcing's basis."""

    weights: np.ndarray  # (variable, place, term), the terms of all curves in a row
    rows: np.ndarray  # (term,)
    ends: np.ndarray  # (curve,): where each one's terms stop

    @classmethod
    def of(cls, curves: list[np.ndarray], rows: list[np.ndarray]) -> "CurveWeights":
        """Join curves (variable, term, place), padding each one's terms to fours."""
        rows = [np.pad(row, (0, -len(row) % 4)) for row in rows]
        curves = [np.pad(curve, ((0, 0), (0, -curve.shape[1] % 4), (0, 0))) for curve in curves]
        weights = np.ascontiguousarray(np.concatenate(curves, 1).swapaxes(1, 2), f32)
        return cls(weights, np.concatenate(rows), np.cumsum([len(row) for row in rows]))


class NearbySeries(NamedTuple):
    """Daily series at stations or nodes, and each place's weights on some of them."""

    series: np.ndarray  # (variable, station or node, day)
    rows: np.ndarray  # (place, neighbour), in fours
    weights: np.ndarray  # (variable, place, neighbour)


class Margin(NamedTuple):
    """The constants of `margins.py`, which are alike on the cold side and the warm."""

    knot_step: f32
    least_slope: f32
    middle_per_flank: f32  # how the middle slope makes up for the others
    middle_per_tail: f32
    flank_mean: f32  # of the warm side's piece, for a standard normal score
    tail_mean: f32
    flank_variance: f32  # and the pieces' variances and covariances
    tail_variance: f32
    middle_variance: f32
    flank_with_flank: f32
    tail_with_tail: f32
    flank_with_own_tail: f32
    flank_with_far_tail: f32
    flank_with_middle: f32
    tail_with_middle: f32


def _margin() -> Margin:
    cold_flank, warm_flank, cold_tail, warm_tail, middle = range(len(margins.PIECE_MEANS))
    means, covariance = margins.PIECE_MEANS.astype(f32), margins.PIECE_COVARIANCE.astype(f32)
    return Margin(
        knot_step=f32(margins.STEP),
        least_slope=f32(margins.LEAST_SLOPE),
        middle_per_flank=f32(margins.MIDDLE_PER_SHAPE[cold_flank]),
        middle_per_tail=f32(margins.MIDDLE_PER_SHAPE[cold_tail]),
        flank_mean=means[warm_flank],
        tail_mean=means[warm_tail],
        flank_variance=covariance[cold_flank, cold_flank],
        tail_variance=covariance[cold_tail, cold_tail],
        middle_variance=covariance[middle, middle],
        flank_with_flank=covariance[cold_flank, warm_flank],
        tail_with_tail=covariance[cold_tail, warm_tail],
        flank_with_own_tail=covariance[cold_flank, cold_tail],
        flank_with_far_tail=covariance[cold_flank, warm_tail],
        flank_with_middle=covariance[cold_flank, middle],
        tail_with_middle=covariance[cold_tail, middle],
    )


MARGIN = _margin()  # an argument, since Numba's cache would not notice a change in another file


def padded_days(series: np.ndarray) -> np.ndarray:
    """Lengthen the last axis, days, to whole vectors."""
    days = series.shape[-1]
    out = np.zeros((*series.shape[:-1], days + -days % _VECTOR_DAYS), f32)
    out[..., :days] = series
    return out


def _plain_daily(
    basis: np.ndarray,
    curves: CurveWeights,
    stations: NearbySeries,
    nodes: NearbySeries,
    kriged_share: np.ndarray,
    rate: float = 0.0,
    pivot: float = 0.0,
) -> list[np.ndarray]:
    """Return the margin's curves and then the normal score, each (variable, place, day)."""
    *margin, log_odds, blend_variance = (
        curves.weights[..., terms] @ basis[:, curves.rows[terms]]
        for terms in np.split(np.arange(len(curves.rows)), curves.ends[:-1])
    )
    blend, noise = (
        np.einsum("vpn,vpnd->vpd", near.weights, near.series[:, near.rows, : basis.shape[2]])
        for near in (stations, nodes)
    )
    blend /= np.sqrt(np.maximum(blend_variance, _LEAST_VARIANCE))
    share = 1 / (1 + np.exp(-log_odds - rate * (blend - pivot)))
    unexplained = kriged_share[..., None] * share
    drift = rate / 2 * unexplained * np.sqrt(1 - share)
    return [*margin, np.sqrt(1 - unexplained) * blend + np.sqrt(unexplained) * noise + drift]


def plain_temperatures(
    basis: np.ndarray,
    variability: np.ndarray,
    curves: CurveWeights,
    stations: NearbySeries,
    nodes: NearbySeries,
    node_counts: np.ndarray,
    kriged_share: np.ndarray,
    margin: Margin,
    least_range: float,
    tmin: np.ndarray,
    tmax: np.ndarray,
) -> None:
    """Fill `tmin` and `tmax` (day, place). All else that has days is padded.

    `basis` and `variability` are a `Forcing`'s. Below, every array is (variable, place, day).
    """
    mean, log_sd, *shapes, score = _plain_daily(basis, curves, stations, nodes, kriged_share)
    anomaly = np.exp(log_sd) * margins.to_anomaly(score, np.array(shapes))
    low, high = mean + variability[:, None] * anomaly

    shortfall = np.maximum(_BENT_BELOW * least_range - (high - low), 0)
    widening = shortfall**2 / ((_BENT_BELOW - 1) * least_range + shortfall)
    tmin[...] = (low - widening / 2).T[: len(tmin)]
    tmax[...] = (high + widening / 2).T[: len(tmax)]


@compiled
def temperatures(
    basis: np.ndarray,
    variability: np.ndarray,
    curves: CurveWeights,
    stations: NearbySeries,
    nodes: NearbySeries,
    node_counts: np.ndarray,
    kriged_share: np.ndarray,
    margin: Margin,
    least_range: float,
    tmin: np.ndarray,
    tmax: np.ndarray,
) -> None:
    days, places = basis.shape[2], len(stations.rows)
    daily, tile = np.empty((_CURVES, days), f32), np.empty((2, _TILE, days + _ROW_SKEW), f32)
    mean, sd, shapes = daily[_MEAN], daily[_LOG_SD], daily[_LOG_SD + 1 : _LOG_ODDS]
    odds, variance = daily[_LOG_ODDS], daily[_BLEND_VARIANCE]
    score, noise = np.empty(days, f32), np.empty(days, f32)
    for start in range(0, places, _TILE):
        width = min(_TILE, places - start)
        for p in range(start, start + width):
            for v in range(2):
                for curve in range(_CURVES):
                    _sum_curve(daily[curve], basis[v], curves, curve, curves.weights[v, p])
                _sum_rows(score, stations.series[v], stations.rows[p], stations.weights[v, p])
                _sum_rows(
                    noise, nodes.series[v], nodes.rows[p, : node_counts[p]], nodes.weights[v, p]
                )
                _exponentiate(sd)
                _exponentiate(odds)
                _add_noise(score, noise, odds, variance, kriged_share[v, p])
                _to_anomaly(score, shapes, margin)
                for day in range(days):
                    tile[v, p - start, day] = mean[day] + variability[v, day] * sd[day] * score[day]
            _keep_apart(tile[0, p - start, :days], tile[1, p - start, :days], f32(least_range))
        for day in range(len(tmin)):
            low, high = tmin[day, start:], tmax[day, start:]
            for p in range(width):
                low[p] = tile[0, p, day]
                high[p] = tile[1, p, day]


def plain_curves_and_score(
    basis: np.ndarray,
    curves: CurveWeights,
    stations: NearbySeries,
    nodes: NearbySeries,
    node_counts: np.ndarray,
    kriged_share: np.ndarray,
    growth: tuple[float, float],
    first: int,
    out: np.ndarray,
) -> None:
    """Fill `out` (curve, place, day) from the `first` place on, for one variable.

    The noise's log odds grow with the blend: `growth` has the rate, and the blend at which they are
    as given. A drift keeps the score standard normal, to first order in that rate.
    """
    daily = _plain_daily(basis[None], curves, stations, nodes, kriged_share, *growth)
    out[...] = np.concatenate(daily)[:, first : first + out.shape[1]]


@compiled
def curves_and_score(
    basis: np.ndarray,
    curves: CurveWeights,
    stations: NearbySeries,
    nodes: NearbySeries,
    node_counts: np.ndarray,
    kriged_share: np.ndarray,
    growth: tuple[float, float],
    first: int,
    out: np.ndarray,
) -> None:
    spare = np.empty((3, out.shape[2]), f32)
    odds, variance, noise = spare[0], spare[1], spare[2]
    last, rate, pivot = len(out) - 1, f32(growth[0]), f32(growth[1])
    for i in range(out.shape[1]):
        p, score = first + i, out[last, i]
        for curve in range(last):
            _sum_curve(out[curve, i], basis, curves, curve, curves.weights[0, p])
        _sum_curve(odds, basis, curves, last, curves.weights[0, p])
        _sum_curve(variance, basis, curves, last + 1, curves.weights[0, p])
        _sum_rows(score, stations.series[0], stations.rows[p], stations.weights[0, p])
        _sum_rows(noise, nodes.series[0], nodes.rows[p, : node_counts[p]], nodes.weights[0, p])
        for day in range(len(odds)):
            sd = np.sqrt(max(variance[day], f32(_LEAST_VARIANCE)))
            odds[day] += rate * (score[day] / sd - pivot)
        _exponentiate(odds)
        _add_noise(score, noise, odds, variance, kriged_share[0, p])
        for day in range(len(odds)):
            rest = f32(1) / (f32(1) + odds[day])
            score[day] += f32(0.5) * rate * kriged_share[0, p] * odds[day] * rest * np.sqrt(rest)


@inlined
def _sum_curve(
    out: np.ndarray, basis: np.ndarray, curves: CurveWeights, curve: int, weights: np.ndarray
) -> None:
    first = curves.ends[curve - 1] if curve else 0
    _sum_rows(out, basis, curves.rows[first : curves.ends[curve]], weights[first:])


@inlined
def _sum_rows(out: np.ndarray, table: np.ndarray, rows: np.ndarray, weights: np.ndarray) -> None:
    """Set `out` to weights @ table[rows]. The first eight, all that most have, take one pass."""
    first = 8 if len(rows) >= 8 else 0
    if first:
        r0, r1, r2, r3 = rows[0], rows[1], rows[2], rows[3]
        r4, r5, r6, r7 = rows[4], rows[5], rows[6], rows[7]
        w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
        w4, w5, w6, w7 = weights[4], weights[5], weights[6], weights[7]
        for day in range(len(out)):
            total = f32(0) + w0 * table[r0, day] + w1 * table[r1, day]
            total = total + w2 * table[r2, day] + w3 * table[r3, day]
            total = total + w4 * table[r4, day] + w5 * table[r5, day]
            out[day] = total + w6 * table[r6, day] + w7 * table[r7, day]
    else:
        out[:] = 0
    for j in range(first, len(rows), 4):
        r0, r1, r2, r3 = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
        w0, w1, w2, w3 = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
        for day in range(len(out)):
            total = out[day] + w0 * table[r0, day] + w1 * table[r1, day]
            out[day] = total + w2 * table[r2, day] + w3 * table[r3, day]


@inlined
def _exponentiate(x: np.ndarray) -> None:
    """In place, as the 32nd power of a short series, which vectorises where libm does not."""
    for day in range(len(x)):
        y = min(max(x[day], f32(-16)), f32(16)) * f32(1 / 32)  # within ±½, where the series holds
        y = f32(1) + y * (f32(1) + y * (f32(1 / 2) + y * (f32(1 / 6) + y * f32(1 / 24))))
        y *= y
        y *= y
        y *= y
        y *= y
        x[day] = y * y


@inlined
def _add_noise(
    blend: np.ndarray, noise: np.ndarray, odds: np.ndarray, variance: np.ndarray, kriged_share: f32
) -> None:
    """Turn the blend of stations into the place's normal score, in place."""
    for day in range(len(blend)):
        unexplained = kriged_share * odds[day] / (f32(1) + odds[day])
        explained = max(f32(1) - unexplained, f32(0))
        scale = np.sqrt(explained / max(variance[day], f32(_LEAST_VARIANCE)))
        blend[day] = scale * blend[day] + np.sqrt(unexplained) * noise[day]


@inlined
def _to_anomaly(score: np.ndarray, shapes: np.ndarray, margin: Margin) -> None:
    """Do as `margins.to_anomaly` does, in place."""
    one, half, zero = f32(1), f32(0.5), f32(0)
    step, least = margin.knot_step, margin.least_slope
    for day in range(len(score)):
        # The slopes at the five knots.
        flanks, tails = shapes[0, day] + shapes[1, day], shapes[2, day] + shapes[3, day]
        middle = max(one + margin.middle_per_flank * flanks + margin.middle_per_tail * tails, least)
        cold_flank, warm_flank = max(one + shapes[0, day], least), max(one + shapes[1, day], least)
        cold_tail, warm_tail = max(one + shapes[2, day], least), max(one + shapes[3, day], least)

        # The mean and variance of the map that they make.
        mean = margin.flank_mean * (warm_flank - cold_flank) + margin.tail_mean * (
            warm_tail - cold_tail
        )
        covariances = (
            margin.flank_with_flank * cold_flank * warm_flank
            + margin.tail_with_tail * cold_tail * warm_tail
            + margin.flank_with_own_tail * (cold_flank * cold_tail + warm_flank * warm_tail)
            + margin.flank_with_far_tail * (cold_flank * warm_tail + warm_flank * cold_tail)
        )
        covariances += middle * (
            margin.flank_with_middle * (cold_flank + warm_flank)
            + margin.tail_with_middle * (cold_tail + warm_tail)
        )
        variance = (
            margin.flank_variance * (cold_flank * cold_flank + warm_flank * warm_flank)
            + margin.tail_variance * (cold_tail * cold_tail + warm_tail * warm_tail)
            + margin.middle_variance * middle * middle
            + f32(2) * covariances
        )

        # The slope's integral from 0 to the score, on the score's own side.
        is_cold, size = score[day] < 0, abs(score[day])
        flank, tail = (cold_flank, cold_tail) if is_cold else (warm_flank, warm_tail)
        to_flank = min(size * (one / step), one)  # how much of each step between knots is passed
        to_tail = min(max(size * (one / step) - one, zero), one)
        rise = middle * size + (flank - middle) * to_flank * (size - half * step * to_flank)
        rise += (tail - flank) * to_tail * (size - step - half * step * to_tail)
        score[day] = ((-rise if is_cold else rise) - mean) / np.sqrt(variance)


@inlined
def _keep_apart(tmin: np.ndarray, tmax: np.ndarray, least: f32) -> None:
    """Bend small daily ranges smoothly towards `least`, about their middle."""
    for day in range(len(tmin)):
        shortfall = max(f32(_BENT_BELOW) * least - (tmax[day] - tmin[day]), f32(0))
        push = f32(0.5) * shortfall * shortfall / (f32(_BENT_BELOW - 1) * least + shortfall)
        tmin[day] -= push
        tmax[day] += push
