"""Weighted sums of Fourier features and of Matérn kernels at many places.

Places go through in tiles of fixed width, so each gets the same bits whatever its company.
"""

import numpy as np
from scipy.spatial.distance import cdist

from bayestemp._core.compiled import compiled
from bayestemp._gp import matern

_TILE = 128  # places whose sums stay in the cache
_BATCH = 8  # terms added in one pass over a tile; `_accumulate` writes them out

# Kernels are interpolated in a table by squared distance, beyond whose ends they are 1 and 0.
_LEAST_SQUARE, _MOST_SQUARE = 2.0**-56, 2.0**14
_LEAST_CORRELATION = 1e-15  # less is taken as zero, because subnormal products are slow
# A float32's leading bits are its logarithm, near enough to index a table with.
_DROPPED_BITS = 17  # of the mantissa's 23, which leaves 64 entries to each doubling
_FIRST_ENTRY = int(np.float32(_LEAST_SQUARE).view(np.int32)) >> _DROPPED_BITS
_LAST_ENTRY = int(np.float32(_MOST_SQUARE).view(np.int32)) >> _DROPPED_BITS
_KNOTS = (np.arange(_FIRST_ENTRY, _LAST_ENTRY + 2, dtype=np.int32) << _DROPPED_BITS).view("f4")
_NO_TABLE = np.zeros(2, np.float32)


def plain_sum_features(
    coordinates: np.ndarray, frequencies: np.ndarray, phases: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return Σ weight · cos(frequency · place + phase) as (field, place); angles in radians."""
    return weights.T @ np.cos(frequencies @ coordinates.T + phases[:, None])


def sum_features(
    coordinates: np.ndarray, frequencies: np.ndarray, phases: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Do as `plain_sum_features` does, in float32."""
    turns = np.column_stack([frequencies, phases]) / (2 * np.pi)
    return _sum(coordinates, turns, weights, _NO_TABLE)


def plain_sum_kernels(
    coordinates: np.ndarray, centres: np.ndarray, smoothness: float, weights: np.ndarray
) -> np.ndarray:
    """Return Σ weight · Matérn(‖place − centre‖) as (field, place); coordinates in ranges."""
    return weights.T @ matern.exact_correlation(cdist(centres, coordinates), smoothness)


def sum_kernels(
    coordinates: np.ndarray, centres: np.ndarray, smoothness: float, weights: np.ndarray
) -> np.ndarray:
    """Do as `plain_sum_kernels` does, in float32."""
    table = matern.correlation(_KNOTS, smoothness)
    table[0], table[table < _LEAST_CORRELATION] = 1, 0
    return _sum(coordinates, centres, weights, table.astype(np.float32))


def _sum(
    coordinates: np.ndarray, terms: np.ndarray, weights: np.ndarray, table: np.ndarray
) -> np.ndarray:
    """Pad to whole tiles, batches and pairs of fields. `weights` is (term, field)."""
    places, fields = len(coordinates), weights.shape[1]
    padded = np.zeros((coordinates.shape[1], places + -places % _TILE))
    padded[:, :places] = coordinates.T
    spare = (0, -len(terms) % _BATCH)
    terms = np.pad(terms, (spare, (0, 0)))
    weights = np.ascontiguousarray(np.pad(weights, (spare, (0, fields % 2))), dtype=np.float32)
    out = np.empty((weights.shape[1], padded.shape[1]), np.float32)
    _sum_tiles(padded, np.ascontiguousarray(terms), weights, table, out)
    return out[:fields, :places]


@compiled
def _sum_tiles(
    places: np.ndarray, terms: np.ndarray, weights: np.ndarray, table: np.ndarray, out: np.ndarray
) -> None:
    """`places` is (axis, place). `terms` are kernels' centres, or features if there is no table."""
    tile, work = np.empty((len(places), _TILE)), np.empty(_TILE)
    basis = np.empty((_BATCH, _TILE), np.float32)
    bits = basis.view(np.int32)
    total = np.empty((len(out), _TILE), np.float32)
    for start in range(0, places.shape[1], _TILE):
        for axis in range(len(places)):
            for p in range(_TILE):
                tile[axis, p] = places[axis, start + p]
        total[:] = 0
        for first in range(0, len(terms), _BATCH):
            if len(table) > 2:  # not `_NO_TABLE`
                _kernels(tile, terms, first, table, work, basis, bits)
            else:
                _features(tile, terms, first, work, basis)
            _accumulate(total, weights, first, basis)
        for field in range(len(out)):
            for p in range(_TILE):
                out[field, start + p] = total[field, p]


@compiled
def _features(
    tile: np.ndarray, turns: np.ndarray, first: int, work: np.ndarray, basis: np.ndarray
) -> None:
    """Fill `basis` (term, place) from `turns`: each feature's frequencies, then its phase."""
    f = np.float32
    for b in range(_BATCH):
        work[:] = turns[first + b, len(tile)]
        for axis in range(len(tile)):
            frequency = turns[first + b, axis]
            for p in range(_TILE):
                work[p] += frequency * tile[axis, p]
        for p in range(_TILE):
            # cos 2πx = sin 2π(¼ − |x|) on [−½, ½], where the sine's series is good to 4e-6.
            y = f(2 * np.pi) * (f(0.25) - abs(f(work[p] - np.floor(work[p] + 0.5))))
            s = y * y
            series = f(1 / 120) + s * (f(-1 / 5040) + s * f(1 / 362880))
            basis[b, p] = y * (f(1) + s * (f(-1 / 6) + s * series))


@compiled
def _kernels(
    tile: np.ndarray,
    centres: np.ndarray,
    first: int,
    table: np.ndarray,
    work: np.ndarray,
    basis: np.ndarray,
    bits: np.ndarray,
) -> None:
    """Fill `basis` (term, place) with correlations. `bits` is the same memory, as integers."""
    for b in range(_BATCH):
        work[:] = 0
        for axis in range(len(tile)):
            centre = centres[first + b, axis]
            for p in range(_TILE):
                work[p] += (tile[axis, p] - centre) ** 2
        for p in range(_TILE):
            basis[b, p] = min(max(work[p], _LEAST_SQUARE), _MOST_SQUARE)
        for p in range(_TILE):
            entry = np.uint32((bits[b, p] >> _DROPPED_BITS) - _FIRST_ENTRY)
            rest = np.float32(bits[b, p] & (2**_DROPPED_BITS - 1)) * np.float32(0.5**_DROPPED_BITS)
            basis[b, p] = table[entry] + rest * (table[entry + np.uint32(1)] - table[entry])


@compiled
def _accumulate(total: np.ndarray, weights: np.ndarray, first: int, basis: np.ndarray) -> None:
    """Add weights[batch].T @ basis to `total` (field, place), two fields to each pass."""
    for field in range(0, len(total), 2):
        u0, u1, u2, u3, u4, u5, u6, u7 = weights[first : first + _BATCH, field]
        v0, v1, v2, v3, v4, v5, v6, v7 = weights[first : first + _BATCH, field + 1]
        for p in range(_TILE):
            b0, b1, b2, b3 = basis[0, p], basis[1, p], basis[2, p], basis[3, p]
            b4, b5, b6, b7 = basis[4, p], basis[5, p], basis[6, p], basis[7, p]
            u = total[field, p] + u0 * b0 + u1 * b1 + u2 * b2 + u3 * b3
            v = total[field + 1, p] + v0 * b0 + v1 * b1 + v2 * b2 + v3 * b3
            total[field, p] = u + u4 * b4 + u5 * b5 + u6 * b6 + u7 * b7
            total[field + 1, p] = v + v4 * b4 + v5 * b5 + v6 * b6 + v7 * b7
