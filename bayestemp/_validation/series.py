"""Sums, means and quantiles of daily series with gaps."""

from typing import Any

import numpy as np

from bayestemp._core.calendar import MONTH_OF_DAY, YEAR

SEASON_OF_DAY = (MONTH_OF_DAY + 1) % 12 // 3  # December to February is 0, in either hemisphere
YEARS_FOR_SPREAD = 5  # the fewest that give a standard deviation between years


def mean_of(values: np.ndarray, axis: int | tuple[int, ...] | None = None) -> np.ndarray:
    """The mean of what is not NaN; NaN, and no warning, where that is nothing."""
    known = np.isfinite(values)
    return average(np.where(known, values, 0).sum(axis, float), known.sum(axis), 1)


def average(total: Any, count: Any, least: float) -> np.ndarray:
    """`total / count`, or NaN where the count is below `least`."""
    return np.where(count >= least, total / np.maximum(count, least), np.nan)


def with_gaps_of(values: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Blank the values where `other` is NaN, so that the means of the two compare."""
    return values + 0 * other


def by_year(series: np.ndarray) -> np.ndarray:
    return series.reshape(*series.shape[:-1], -1, YEAR)


def by_season(series: np.ndarray) -> list[np.ndarray]:
    """Return each season's days of all years, as (..., day)."""
    years, shape = by_year(series), (*series.shape[:-1], -1)
    return [np.compress(np.equal(SEASON_OF_DAY, s), years, -1).reshape(shape) for s in range(4)]


def quantiles(values: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
    """As `np.nanquantile` along the last axis, which would loop over the others."""
    ordered, last = np.sort(values), np.maximum(np.isfinite(values).sum(-1) - 1, 0)
    position = last[..., None] * np.array(levels)
    low, high = (
        np.take_along_axis(ordered, rounded(position).astype(int), -1)
        for rounded in (np.floor, np.ceil)
    )
    return np.moveaxis(low + (high - low) * (position % 1), -1, 0)


def sd_of(values: np.ndarray, least: int) -> np.ndarray:
    squares = np.nansum((values - mean_of(values, -1)[..., None]) ** 2, -1)
    return np.sqrt(average(squares, np.isfinite(values).sum(-1) - 1, least - 1))
