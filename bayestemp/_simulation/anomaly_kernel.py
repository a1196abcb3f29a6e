"""The terrain model's inner loop. It runs along days, one place at a time, in float32."""

import numpy as np

from bayestemp._climate import margins
from bayestemp._core.compiled import compiled, inlined

f32 = np.float32
_TILE = 64
_CURVES = 8  # mean, log sd, the four shapes, the nugget's log odds, the blend's variance

# Handed to the kernel, since Numba's cache would not notice a change in another file.
MARGINS = np.vstack(
    [
        margins.PIECE_COVARIANCE,
        margins.PIECE_MEANS,
        [*margins.MIDDLE_PER_SHAPE, 0],
        [margins.STEP, margins.LEAST_SLOPE, 0, 0, 0],
    ]
).astype(f32)


@compiled
def blend_variance(covariance: np.ndarray, stations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return wᵀ C w as (variable, harmonic, place)."""
    out = np.zeros((2, covariance.shape[3], len(stations)))
    total = np.empty(covariance.shape[3])
    for v in range(2):
        for p in range(len(stations)):
            total[:] = 0
            for i in range(stations.shape[1]):
                for j in range(i + 1):
                    weight = weights[v, p, i] * weights[v, p, j] * (1 + (j < i))
                    for h in range(len(total)):
                        total[h] += weight * covariance[v, stations[p, i], stations[p, j], h]
            out[v, :, p] = total
    return out


@inlined
def _blend(out: np.ndarray, table: np.ndarray, rows: np.ndarray, weights: np.ndarray) -> None:
    """Sum rows that come in fours. The first eight, all that most curves have, take one pass."""
    first = 8 if len(rows) >= 8 else 0
    if first:
        a, b, c, d = rows[0], rows[1], rows[2], rows[3]
        e, f, g, h = rows[4], rows[5], rows[6], rows[7]
        k, m, n, q = weights[0], weights[1], weights[2], weights[3]
        u, v, w, x = weights[4], weights[5], weights[6], weights[7]
        for t in range(len(out)):
            total = f32(0) + k * table[a, t] + m * table[b, t] + n * table[c, t] + q * table[d, t]
            out[t] = total + u * table[e, t] + v * table[f, t] + w * table[g, t] + x * table[h, t]
    else:
        out[:] = 0
    for j in range(first, len(rows), 4):
        a, b, c, d = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
        u, v, w, x = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
        for t in range(len(out)):
            out[t] = out[t] + u * table[a, t] + v * table[b, t] + w * table[c, t] + x * table[d, t]


@inlined
def _exponentiate(x: np.ndarray) -> None:
    """In place, as the 32nd power of a short series, which vectorises where libm does not."""
    for t in range(len(x)):
        y = min(max(x[t], f32(-16)), f32(16)) * f32(1 / 32)
        y = f32(1) + y * (f32(1) + y * (f32(1 / 2) + y * (f32(1 / 6) + y * f32(1 / 24))))
        y *= y
        y *= y
        y *= y
        y *= y
        x[t] = y * y


@inlined
def _mix(
    score: np.ndarray, noise: np.ndarray, odds: np.ndarray, variance: np.ndarray, openness: f32
) -> None:
    for t in range(len(score)):
        share = openness * odds[t] / (f32(1) + odds[t])
        scale = np.sqrt(max(f32(1) - share, f32(0)) / max(variance[t], f32(1e-3)))
        score[t] = scale * score[t] + np.sqrt(share) * noise[t]


@inlined
def _shape(score: np.ndarray, shapes: np.ndarray, constants: np.ndarray) -> None:
    """`margins.to_anomaly`, in place. Its constants are symmetric between cold and warm."""
    aa, ab, ac, ad, am = constants[0]
    cc, cd, cm, mm = constants[2, 2], constants[2, 3], constants[2, 4], constants[4, 4]
    flank_mean, tail_mean = constants[5, 1], constants[5, 3]
    per_flank, per_tail, step, least = (
        constants[6, 0],
        constants[6, 2],
        constants[7, 0],
        constants[7, 1],
    )
    one, half, zero = f32(1), f32(0.5), f32(0)
    for t in range(len(score)):
        a, b, c, d = shapes[0, t], shapes[1, t], shapes[2, t], shapes[3, t]
        m = max(one + per_flank * (a + b) + per_tail * (c + d), least)
        a, b, c, d = (
            max(one + a, least),
            max(one + b, least),
            max(one + c, least),
            max(one + d, least),
        )
        cross = ab * a * b + cd * c * d + ac * (a * c + b * d) + ad * (a * d + b * c)
        cross += m * (am * (a + b) + cm * (c + d))
        variance = aa * (a * a + b * b) + cc * (c * c + d * d) + mm * m * m + f32(2) * cross
        z, size = score[t], abs(score[t])
        flank, tail = (a, c) if z < 0 else (b, d)
        p, q = min(size * (one / step), one), min(max(size * (one / step) - one, zero), one)
        rise = m * size + (flank - m) * p * (size - half * step * p)
        rise += (tail - flank) * q * (size - step - half * step * q)
        mean = flank_mean * (b - a) + tail_mean * (d - c)
        score[t] = ((-rise if z < 0 else rise) - mean) / np.sqrt(variance)


@inlined
def _keep_apart(tmin: np.ndarray, tmax: np.ndarray, least: f32) -> None:
    """Bend daily ranges under three times `least` smoothly towards it, about their middle."""
    for t in range(len(tmin)):
        short = max(f32(3) * least - (tmax[t] - tmin[t]), f32(0))
        push = f32(0.5) * short * short / (f32(2) * least + short)
        tmin[t] -= push
        tmax[t] += push


@compiled
def temperatures(
    basis: np.ndarray,
    variability: np.ndarray,
    climate: np.ndarray,
    rows: np.ndarray,
    ends: np.ndarray,
    station_scores: np.ndarray,
    stations: np.ndarray,
    station_weights: np.ndarray,
    node_noise: np.ndarray,
    nodes: np.ndarray,
    node_weights: np.ndarray,
    node_counts: np.ndarray,
    openness: np.ndarray,
    constants: np.ndarray,
    least_range: float,
    tmin: np.ndarray,
    tmax: np.ndarray,
) -> None:
    """Fill `tmin` and `tmax` (day, place). Tables are (variable, row, day), days padded."""
    days = basis.shape[2]
    curves, tile = np.empty((_CURVES, days), f32), np.empty((2, _TILE, days + 16), f32)
    mean, sd, shapes, odds, variance = curves[0], curves[1], curves[2:6], curves[6], curves[7]
    score, noise = np.empty(days, f32), np.empty(days, f32)
    for start in range(0, len(stations), _TILE):
        width = min(_TILE, len(stations) - start)
        for p in range(start, start + width):
            for v in range(2):
                for c in range(_CURVES):
                    first = ends[c - 1] if c else 0
                    _blend(curves[c], basis[v], rows[first : ends[c]], climate[v, p, first:])
                _blend(score, station_scores[v], stations[p], station_weights[v, p])
                _blend(noise, node_noise[v], nodes[p, : node_counts[p]], node_weights[v, p])
                _exponentiate(sd)
                _exponentiate(odds)
                _mix(score, noise, odds, variance, openness[v, p])
                _shape(score, shapes, constants)
                for t in range(days):
                    tile[v, p - start, t] = mean[t] + variability[v, t] * sd[t] * score[t]
            _keep_apart(tile[0, p - start, :days], tile[1, p - start, :days], f32(least_range))
        for t in range(len(tmin)):
            low, high = tmin[t, start:], tmax[t, start:]
            for p in range(width):
                low[p] = tile[0, p, t]
                high[p] = tile[1, p, t]
