"""Counter-based random numbers: each depends on its key, place and day, and on nothing else."""

from functools import cache

import numpy as np
from scipy import special

from bayestemp._core.compiled import compiled

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's step between counters


@cache
def _quantiles() -> np.ndarray:
    """Sixteen random bits pick a normal from this table, far faster than computing one."""
    table = special.ndtri((np.arange(2**16) + 0.5) / 2**16)
    return (table / table.std()).astype(np.float32)


@compiled
def _mix(x: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@compiled
def cell_codes(cells: np.ndarray) -> np.ndarray:
    """Give each row of whole numbers a 64-bit name."""
    codes = np.zeros(len(cells), np.uint64)
    for i in range(len(cells)):
        for number in cells[i]:
            codes[i] = _mix(codes[i] + np.uint64(number) + _GOLDEN)
    return codes


@compiled
def uniforms(key: np.uint64, first: int, count: int) -> np.ndarray:
    """Return the numbers in [0, 1) at counters `first` onwards."""
    out = np.empty(count)
    for i in range(count):
        out[i] = (_mix(key + np.uint64(first + i) * _GOLDEN) >> np.uint64(11)) * 0.5**53
    return out


def normals(
    key: np.uint64, codes: np.ndarray, first: int, count: int, width: int = 2
) -> np.ndarray:
    """Return standard normals as (counter, variable, code) in float32, for one variable or two."""
    return _normals(np.uint64(key), codes, first, count, width, _quantiles())


@compiled
def _normals(
    key: np.uint64, codes: np.ndarray, first: int, count: int, width: int, quantiles: np.ndarray
) -> np.ndarray:
    out = np.empty((count, width, len(codes)), np.float32)
    for i in range(count):
        step = _mix(key + np.uint64(first + i) * _GOLDEN)
        for c in range(len(codes)):
            bits = _mix(step ^ codes[c])
            out[i, 0, c] = quantiles[bits >> np.uint64(48)]
            if width > 1:
                out[i, 1, c] = quantiles[bits & np.uint64(0xFFFF)]
    return out
