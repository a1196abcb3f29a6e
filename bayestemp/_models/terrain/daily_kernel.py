"""The terrain model's inner loop: from curves, stations' scores and noise to temperatures.

`plain_temperatures` says what is computed. `temperatures` does the same in float32, for a few
places and weeks at a time so that all stays in the cache, with days as the innermost loop so that
every step is vectorised. Years with the same calendar share all that is seasonal. Precipitation has
the same first steps, as `curves_and_score`.
"""

import numpy as np

from bayestemp._core.compiled import compiled, inlined
from bayestemp._core.vectors import WIDTH, plus_row, store, zeros
from bayestemp._models.terrain import margins
from bayestemp._models.terrain.daily_inputs import CurveWeights, Margin, NearbySeries

f32 = np.float32

# A place's curves, in order: those of `Surroundings.noise_curves`, the mean, the log sd, the
# margin's four shapes, and the two that differ from year to year.
_LOG_ODDS, _BLEND_VARIANCE, _KRIGED_SHARE, _MEAN, _LOG_SD, _SHAPES = range(6)
_FORCED, _VARIABILITY, _CURVES = 9, 10, 11
_NOISE_CURVES = 3
_LEAST_VARIANCE = 1e-3  # of a blend, whose harmonics could dip to zero
_BENT_BELOW = 3  # times the least daily range: where ranges begin to bend towards it
_TILE = 64  # places that are turned round together, from days innermost to places innermost
_GROUP = 4  # places whose days are strung together, to make the loops long enough


def _plain_daily(
    basis: np.ndarray,
    curves: CurveWeights,
    stations: NearbySeries,
    nodes: NearbySeries,
    rate: float = 0.0,
    pivot: float = 0.0,
) -> list[np.ndarray]:
    """Return the curves after the noise's, then the score: each (year, variable, place, day)."""
    log_odds, blend_variance, kriged_share, *others = (
        curves.weights[..., terms] @ basis[:, :, curves.rows[terms]]
        for terms in np.split(np.arange(len(curves.rows)), curves.edges[1:-1])
    )
    blend, noise = (
        np.einsum("vpn,yvpnd->yvpd", near.weights, near.series[:, :, near.rows, : basis.shape[3]])
        for near in (stations, nodes)
    )
    blend /= np.sqrt(np.maximum(blend_variance, _LEAST_VARIANCE))
    share = 1 / (1 + np.exp(-log_odds - rate * (blend - pivot)))
    unexplained = kriged_share * share
    drift = rate / 2 * unexplained * np.sqrt(1 - share)
    return [*others, np.sqrt(1 - unexplained) * blend + np.sqrt(unexplained) * noise + drift]


def plain_temperatures(
    basis: np.ndarray,
    curves: CurveWeights,
    stations: NearbySeries,
    nodes: NearbySeries,
    margin: Margin,
    least_range: float,
    spans: np.ndarray,
    tmin: np.ndarray,
    tmax: np.ndarray,
) -> None:
    """Fill `tmin` and `tmax` (day, place), each year from the first to the second of its `spans`.

    `basis` is (year, variable, term, padded day). Below, arrays are (year, variable, place, day).
    """
    mean, log_sd, *shapes, forced, variability, score = _plain_daily(basis, curves, stations, nodes)
    anomaly = np.exp(log_sd) * margins.to_anomaly(score, np.array(shapes))
    for (low, high), (start, stop) in zip(
        mean + forced + variability * anomaly, spans, strict=True
    ):
        shortfall = np.maximum(_BENT_BELOW * least_range - (high - low), 0)
        widening = shortfall**2 / ((_BENT_BELOW - 1) * least_range + shortfall)
        tmin[start:stop] = (low - widening / 2).T[: stop - start]
        tmax[start:stop] = (high + widening / 2).T[: stop - start]


@compiled
def temperatures(
    basis: np.ndarray,
    curves: CurveWeights,
    stations: NearbySeries,
    nodes: NearbySeries,
    margin: Margin,
    least_range: float,
    spans: np.ndarray,
    tmin: np.ndarray,
    tmax: np.ndarray,
) -> None:
    places, days = tmin.shape[1], spans[0, 1] - spans[0, 0]
    daily, maps = np.zeros((_CURVES, _GROUP * WIDTH), f32), np.empty((7, _GROUP * WIDTH), f32)
    tile, score = np.zeros((len(spans), 2, _TILE * WIDTH), f32), np.zeros(_GROUP * WIDTH, f32)
    blends, noises = np.zeros_like(tile[:, 0]), np.zeros_like(tile[:, 0])
    mean, sd, forced, variability = (
        daily[_MEAN],
        daily[_LOG_SD],
        daily[_FORCED],
        daily[_VARIABILITY],
    )
    of_blend, of_noise = daily[_BLEND_VARIANCE], daily[_LOG_ODDS]
    for first in range(0, places, _TILE):
        stop = min(first + _TILE, places)
        for start in range(0, days, WIDTH):
            for v in range(2):
                _blend_tile(stations, v, range(first, stop), start, blends)
                _blend_tile(nodes, v, range(first, stop), start, noises)
                for group in range(first, stop, _GROUP):
                    some, into = range(group, min(group + _GROUP, stop)), (group - first) * WIDTH
                    for p in some:
                        _sum_curves(
                            daily, (p - group) * WIDTH, basis[0, v], start, curves, v, p, 0, _FORCED
                        )
                    _exponentiate(sd)
                    _weigh_noise(daily)
                    _make_maps(daily[_SHAPES:_FORCED], margin, maps)
                    for year in range(len(spans)):
                        for p in some:
                            at = (p - group) * WIDTH
                            _sum_curves(
                                daily, at, basis[year, v], start, curves, v, p, _FORCED, _CURVES
                            )
                        blend, noise = blends[year, into:], noises[year, into:]
                        for i in range(len(score)):
                            score[i] = of_blend[i] * blend[i] + of_noise[i] * noise[i]
                        _to_anomaly(score, maps, margin.knot_step)
                        values = tile[year, v, into:]
                        for i in range(len(score)):
                            values[i] = mean[i] + forced[i] + variability[i] * sd[i] * score[i]
            for year in range(len(spans)):
                _keep_apart(tile[year, 0], tile[year, 1], f32(least_range))
                day = spans[year, 0] + start
                end = min(day + WIDTH, spans[year, 1])
                _turn(tile[year, 0], tmin[day:end, first:stop])
                _turn(tile[year, 1], tmax[day:end, first:stop])


def plain_curves_and_score(
    basis: np.ndarray,
    curves: CurveWeights,
    stations: NearbySeries,
    nodes: NearbySeries,
    growth: tuple[float, float],
    first: int,
    out: np.ndarray,
) -> None:
    """Fill `out` (curve, place, day) from the `first` place on, for one variable and one year.

    The noise's log odds grow with the blend: `growth` has the rate, and the blend at which they are
    as given. A drift keeps the score standard normal, to first order in that rate.
    """
    daily = _plain_daily(basis[None, None], curves, stations, nodes, *growth)
    out[...] = np.array(daily)[:, 0, 0, first : first + out.shape[1]]


@compiled
def curves_and_score(
    basis: np.ndarray,
    curves: CurveWeights,
    stations: NearbySeries,
    nodes: NearbySeries,
    growth: tuple[float, float],
    first: int,
    out: np.ndarray,
) -> None:
    count, rate, pivot = len(curves.edges) - 1, f32(growth[0]), f32(growth[1])
    daily = np.empty((count + 2, out.shape[2]), f32)
    odds, variance, kriged_share = daily[_LOG_ODDS], daily[_BLEND_VARIANCE], daily[_KRIGED_SHARE]
    score, noise = daily[count], daily[count + 1]
    for p in range(first, first + out.shape[1]):
        for start in range(0, len(score), WIDTH):
            _sum_curves(daily, start, basis, start, curves, 0, p, 0, count)
            store(_blend(stations, 0, 0, p, start), daily, count, start)
            store(_blend(nodes, 0, 0, p, start), daily, count + 1, start)
        for day in range(len(score)):
            score[day] /= np.sqrt(max(variance[day], f32(_LEAST_VARIANCE)))
            odds[day] += rate * (score[day] - pivot)
        _exponentiate(odds)
        for day in range(len(score)):
            rest = f32(1) / (f32(1) + odds[day])
            unexplained = kriged_share[day] * odds[day] * rest
            blended = np.sqrt(max(f32(1) - unexplained, f32(0))) * score[day]
            drift = f32(0.5) * rate * unexplained * np.sqrt(rest)
            score[day] = blended + np.sqrt(unexplained) * noise[day] + drift
        for row in range(len(out)):
            for day in range(len(score)):
                out[row, p - first, day] = daily[_NOISE_CURVES + row, day]


@inlined
def _sum_curves(
    out: np.ndarray,
    at: int,
    basis: np.ndarray,
    start: int,
    curves: CurveWeights,
    v: int,
    p: int,
    first: int,
    stop: int,
) -> None:
    """Put these curves of a place in `out` (curve, day) at `at`, for WIDTH days from `start`."""
    for curve in range(first, stop):
        total = zeros()
        for term in range(curves.edges[curve], curves.edges[curve + 1]):
            total = plus_row(total, curves.weights[v, p, term], basis, curves.rows[term], start)
        store(total, out, curve, at)


@inlined
def _blend(near: NearbySeries, year: int, v: int, p: int, start: int) -> object:
    total, series = zeros(), near.series[year, v]
    for j in range(near.counts[p]):
        total = plus_row(total, near.weights[v, p, j], series, near.rows[p, j], start)
    return total


@inlined
def _blend_tile(near: NearbySeries, v: int, places: range, start: int, out: np.ndarray) -> None:
    """Fill `out` (year, place × WIDTH days) in one pass, while the rows stay in the cache."""
    for year in range(len(out)):
        for p in places:
            store(_blend(near, year, v, p, start), out, year, (p - places.start) * WIDTH)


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
def _weigh_noise(daily: np.ndarray) -> None:
    """Replace the log odds by the noise's weight in the score, the variance by the blend's."""
    odds, variance, kriged_share = daily[_LOG_ODDS], daily[_BLEND_VARIANCE], daily[_KRIGED_SHARE]
    _exponentiate(odds)
    for day in range(len(odds)):
        unexplained = kriged_share[day] * odds[day] / (f32(1) + odds[day])
        explained = max(f32(1) - unexplained, f32(0))
        variance[day] = np.sqrt(explained / max(variance[day], f32(_LEAST_VARIANCE)))
        odds[day] = np.sqrt(unexplained)


@inlined
def _make_maps(shapes: np.ndarray, margin: Margin, maps: np.ndarray) -> None:
    """Fill `maps` with the margin's five slopes, and its mean and the inverse of its sd."""
    one, least = f32(1), margin.least_slope
    for day in range(shapes.shape[1]):
        flanks, tails = shapes[0, day] + shapes[1, day], shapes[2, day] + shapes[3, day]
        middle = max(one + margin.middle_per_flank * flanks + margin.middle_per_tail * tails, least)
        cold_flank, warm_flank = max(one + shapes[0, day], least), max(one + shapes[1, day], least)
        cold_tail, warm_tail = max(one + shapes[2, day], least), max(one + shapes[3, day], least)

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

        maps[0, day], maps[1, day], maps[2, day] = cold_flank, warm_flank, cold_tail
        maps[3, day], maps[4, day] = warm_tail, middle
        maps[5, day], maps[6, day] = mean, one / np.sqrt(variance)


@inlined
def _to_anomaly(score: np.ndarray, maps: np.ndarray, step: f32) -> None:
    """Do as `margins.to_anomaly` does, in place: integrate the slope from 0 to the score."""
    one, half, zero = f32(1), f32(0.5), f32(0)
    for day in range(len(score)):
        is_cold, size = score[day] < 0, abs(score[day])
        cold, warm = (maps[0, day], maps[2, day]), (maps[1, day], maps[3, day])
        middle, (flank, tail) = maps[4, day], cold if is_cold else warm
        to_flank = min(size * (one / step), one)  # how much of each step between knots is passed
        to_tail = min(max(size * (one / step) - one, zero), one)
        rise = middle * size + (flank - middle) * to_flank * (size - half * step * to_flank)
        rise += (tail - flank) * to_tail * (size - step - half * step * to_tail)
        score[day] = ((-rise if is_cold else rise) - maps[5, day]) * maps[6, day]


@inlined
def _keep_apart(tmin: np.ndarray, tmax: np.ndarray, least: f32) -> None:
    """Bend small daily ranges smoothly towards `least`, about their middle."""
    for day in range(len(tmin)):
        shortfall = max(f32(_BENT_BELOW) * least - (tmax[day] - tmin[day]), f32(0))
        push = f32(0.5) * shortfall * shortfall / (f32(_BENT_BELOW - 1) * least + shortfall)
        tmin[day] -= push
        tmax[day] += push


@inlined
def _turn(tile: np.ndarray, out: np.ndarray) -> None:
    """Copy (place × WIDTH days) to (day, place)."""
    for day in range(len(out)):
        for p in range(out.shape[1]):
            out[day, p] = tile[p * WIDTH + day]
