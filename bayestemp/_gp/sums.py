"""Weighted sums of Fourier features and of Matérn kernels at many places.

Places go through in tiles of fixed width, so each gets the same bits whatever its company.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from bayestemp._core.compiled import compiled, inlined
from bayestemp._core.vectors import WIDTH, plus_row, store, zeros
from bayestemp._gp import matern

_TILE = 2 * WIDTH  # places whose sums stay in the cache
_BATCH, _KERNEL_BATCH = 48, 16  # features, and kernels, that are added in one pass over a tile
_USUAL_COORDINATES = 5  # which `_angles` writes out, to take them in one pass

# Kernels are straight lines between knots in squared distance. A float32's leading bits are its
# logarithm, near enough to index a table with, and every float has an entry.
_DROPPED_BITS = 17  # of the mantissa's 23, which leaves 64 entries to each doubling
_ENTRIES = 2 ** (31 - _DROPPED_BITS)
_FIRST_ENTRY = int(np.float32(2.0**-56).view(np.int32)) >> _DROPPED_BITS  # 1 is the value below
_LAST_ENTRY = int(np.float32(2.0**14).view(np.int32)) >> _DROPPED_BITS  # and 0 above
_KNOTS = (np.arange(_FIRST_ENTRY, _LAST_ENTRY + 1, dtype=np.int32) << _DROPPED_BITS).view("f4")
_LEAST_CORRELATION = 1e-15  # less is taken as zero, because subnormal products are slow


def plain_sum_features(
    coordinates: np.ndarray, frequencies: np.ndarray, phases: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return Σ weight · cos(frequency · place + phase) as (field, place); angles in radians."""
    return weights.T @ np.cos(frequencies @ coordinates.T + phases[:, None])


def sum_features(
    coordinates: np.ndarray, frequencies: np.ndarray, phases: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Do as `plain_sum_features` does, in float32."""
    spare = ((0, 0), (0, max(_USUAL_COORDINATES - coordinates.shape[1], 0)))
    turns = np.column_stack([np.pad(frequencies, spare), phases]) / (2 * np.pi)
    tiles = _in_tiles(np.pad(coordinates, spare))
    return _sum_features(tiles, turns, weights.T.astype(np.float32, "C"), len(coordinates))


def plain_sum_kernels(
    coordinates: np.ndarray,
    centres: np.ndarray,
    kernels: Sequence[tuple[np.ndarray, float]],
    owner: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Return Σ weight · Matérn(‖place − centre‖) as (field, place); `weights` is (centre, field).

    A kernel has a range for each coordinate, the first three alike, and a smoothness. `owner`
    (field,) numbers each field's kernel, in rising order.
    """
    correlations = [
        matern.exact_correlation(cdist(centres / ranges, coordinates / ranges), smoothness)
        for ranges, smoothness in kernels
    ]
    return np.einsum("cf,fcp->fp", weights, np.array(correlations)[owner])


def sum_kernels(
    coordinates: np.ndarray,
    centres: np.ndarray,
    kernels: Sequence[tuple[np.ndarray, float]],
    owner: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Do as `plain_sum_kernels` does, in float32."""
    return _sum_kernels(
        _in_tiles(coordinates),
        np.ascontiguousarray(centres),
        np.array([ranges[2:] ** -2.0 for ranges, _ in kernels], np.float32),
        np.array([_lines(smoothness) for _, smoothness in kernels]),
        np.searchsorted(owner, np.arange(len(kernels) + 1)),
        weights.T.astype(np.float32, "C"),
        len(coordinates),
    )


def _lines(smoothness: float) -> np.ndarray:
    """Return the intercept and the slope of the correlation, as (entry, two)."""
    values = matern.correlation(_KNOTS, smoothness)
    slopes, lines = np.diff(values) / np.diff(_KNOTS), np.zeros((_ENTRIES, 2), np.float32)
    between = np.column_stack([values[:-1] - slopes * _KNOTS[:-1], slopes])
    lines[:_FIRST_ENTRY, 0] = 1
    lines[_FIRST_ENTRY:_LAST_ENTRY] = between * (values[1:, None] > _LEAST_CORRELATION)
    return lines


def _in_tiles(coordinates: np.ndarray) -> np.ndarray:
    """Return (tile, coordinate, place)."""
    padded = np.pad(coordinates, ((0, -len(coordinates) % _TILE), (0, 0)))
    return padded.reshape(-1, _TILE, padded.shape[1]).swapaxes(1, 2).copy()


@compiled
def _sum_features(
    tiles: np.ndarray, turns: np.ndarray, weights: np.ndarray, places: int
) -> np.ndarray:
    """`turns` has each feature's frequencies and then its phase; `weights` is (field, feature)."""
    f, width = np.float32, tiles.shape[2]
    out, total = np.empty((len(weights), places), f), np.empty((len(weights), width), f)
    basis, angle = np.empty((_BATCH, width), f), np.empty(width)
    flat_basis = basis.ravel()
    for t in range(len(tiles)):
        total[:] = 0
        for first in range(0, len(turns), _BATCH):
            count = min(_BATCH, len(turns) - first)
            for b in range(count):
                _angles(tiles[t], turns[first + b], angle, basis[b])
            for i in range(count * width):
                flat_basis[i] = _cosine(flat_basis[i])
            _accumulate(total, range(len(total)), weights, first, basis, count)
        _copy_tile(total, out, t)
    return out


@inlined
def _angles(tile: np.ndarray, turns: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """Only what is left of whole turns is small enough for float32."""
    work[:] = turns[-1]
    for axis in range(_USUAL_COORDINATES, len(tile)):
        for p in range(len(work)):
            work[p] += turns[axis] * tile[axis, p]
    a, b, c, d, e = turns[0], turns[1], turns[2], turns[3], turns[4]
    for p in range(len(work)):
        angle = work[p] + a * tile[0, p] + b * tile[1, p] + c * tile[2, p]
        angle = angle + d * tile[3, p] + e * tile[4, p]
        out[p] = angle - np.rint(angle)


@inlined
def _cosine(turns: np.float32) -> np.float32:
    """cos 2πx is sin 2π(¼ − |x|) on [−½, ½], where the sine's series is good to 4e-6."""
    f = np.float32
    y = f(2 * np.pi) * (f(0.25) - abs(turns))
    s = y * y
    return y * (f(1) + s * (f(-1 / 6) + s * (f(1 / 120) + s * (f(-1 / 5040) + s * f(1 / 362880)))))


@compiled
def _sum_kernels(
    tiles: np.ndarray,
    centres: np.ndarray,
    scales: np.ndarray,
    lines: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    places: int,
) -> np.ndarray:
    """`scales` (kernel, direction) weigh squared steps in space, and then along each axis."""
    f, width, directions = np.float32, tiles.shape[2], scales.shape[1]
    out, total = np.empty((len(weights), places), f), np.empty((len(weights), width), f)
    steps = np.empty((_KERNEL_BATCH * directions, width), f)  # which all kernels share
    squares, basis = np.empty((_KERNEL_BATCH, width), f), np.empty((_KERNEL_BATCH, width), f)
    spare = np.empty(squares.size, np.uint64)
    for t in range(len(tiles)):
        total[:] = 0
        for first in range(0, len(centres), _KERNEL_BATCH):
            count = min(_KERNEL_BATCH, len(centres) - first)
            for b in range(count):
                _squared_steps(tiles[t], centres[first + b], steps[b * directions :])
            for k in range(len(lines)):
                for b in range(count):
                    for start in range(0, width, WIDTH):
                        square = zeros()
                        for d in range(directions):
                            square = plus_row(
                                square, scales[k, d], steps, b * directions + d, start
                            )
                        store(square, squares, b, start)
                _look_up(lines[k], squares[:count].ravel(), spare, basis[:count].ravel())
                _accumulate(total, range(starts[k], starts[k + 1]), weights, first, basis, count)
        _copy_tile(total, out, t)
    return out


@inlined
def _squared_steps(tile: np.ndarray, centre: np.ndarray, out: np.ndarray) -> None:
    x, y, z = centre[0], centre[1], centre[2]
    for p in range(tile.shape[1]):
        out[0, p] = (tile[0, p] - x) ** 2 + (tile[1, p] - y) ** 2 + (tile[2, p] - z) ** 2
    for axis in range(3, len(tile)):
        there = centre[axis]
        for p in range(tile.shape[1]):
            out[axis - 2, p] = (tile[axis, p] - there) ** 2


@inlined
def _look_up(lines: np.ndarray, squares: np.ndarray, spare: np.ndarray, out: np.ndarray) -> None:
    """Fetching cannot be vectorised, so it has a loop to itself, and takes a line as one word."""
    bits, words, found = (
        squares.view(np.uint32),
        lines.ravel().view(np.uint64),
        spare.view(np.float32),
    )
    entries = out.view(np.uint32)
    for i in range(len(out)):
        entries[i] = (bits[i] >> _DROPPED_BITS) & (_ENTRIES - 1)
    for i in range(len(out)):
        spare[i] = words[entries[i]]
    for i in range(len(out)):
        out[i] = found[2 * i] + found[2 * i + 1] * squares[i]


@inlined
def _accumulate(
    total: np.ndarray, fields: range, weights: np.ndarray, first: int, basis: np.ndarray, count: int
) -> None:
    """Add weights[fields, first:] @ basis[:count] to `total` (field, place)."""
    for start in range(0, total.shape[1], WIDTH):
        for field in fields:
            running = plus_row(zeros(), 1, total, field, start)
            for b in range(count):
                running = plus_row(running, weights[field, np.uint64(first + b)], basis, b, start)
            store(running, total, field, start)


@inlined
def _copy_tile(total: np.ndarray, out: np.ndarray, tile: int) -> None:
    for field in range(len(total)):
        row = out[field, tile * _TILE :]
        for p in range(min(_TILE, len(row))):
            row[p] = total[field, p]
