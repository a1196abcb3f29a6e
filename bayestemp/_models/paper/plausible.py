"""Keep the paper's drawn climates near those that the stations have.

Its mean is a ratio: the intercept, over one less the lags. These are separate fields, and among
thousands of cells a few draw a high intercept together with long lags, or with a steep drift. Well
beyond all the stations, a mean is therefore bent smoothly towards a limit. Cycles are as from
`steady_cycle`, whose last term is the drift from the middle of the record to its end.
"""

import numpy as np

# °C beyond the stations' range: where bending begins, and what it never reaches. A cell with long
# lags wanders: one year's mean can lie a further 3 to 4 °C from its level.
_LEVEL_MARGINS, _HARMONIC_MARGINS = (3.0, 5.0), (1.5, 3.5)


def station_ranges(cycle: np.ndarray) -> np.ndarray:
    """Return the stations' least and greatest level and harmonics, as (end, variable, term)."""
    ranges = np.array([cycle[:, :-1].min(2), cycle[:, :-1].max(2)])
    # A short record's drift leads far astray in years that it never saw, so the narrowest counts.
    levels = cycle[:, :1] + cycle[:, -1:] * np.linspace(-1, 1, 5)[:, None]
    ranges[..., 0] = np.sort([levels.min(2).max(1), levels.max(2).min(1)], 0)
    return ranges


def bounded(cycle: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """Bend the harmonics, and the level at both ends of the record, and so all the way between."""
    low, high = ranges[..., None]
    first, last = (
        _bent(cycle[:, :1] + end * cycle[:, -1:], low[:, :1], high[:, :1], *_LEVEL_MARGINS)
        for end in (-1, 1)
    )
    seasonal = _bent(cycle[:, 1:-1], low[:, 1:], high[:, 1:], *_HARMONIC_MARGINS)
    return np.concatenate([(first + last) / 2, seasonal, (last - first) / 2], 1)


def _bent(x: np.ndarray, low: np.ndarray, high: np.ndarray, free: float, most: float) -> np.ndarray:
    inside = np.clip(x, low - free, high + free)
    return inside + (most - free) * np.tanh((x - inside) / (most - free))
