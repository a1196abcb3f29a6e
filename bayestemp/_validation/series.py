"""Sums, means and quantiles of daily series with gaps."""

from typing import Any

import numpy as np

from bayestemp._core.calendar import MONTH_OF_DAY, YEAR

SEASON_OF_DAY = (MONTH_OF_DAY + 1) % 12 // 3  # December to February is 0, in either hemisphere
YEARS_FOR_SPREAD = 5  # the fewest that give a standard deviation between years
# The least that each statistic needs: most of a month, season or year, or two days in a 1% tail.
DAYS_FOR_MONTH, DAYS_FOR_SEASON, DAYS_FOR_YEAR, DAYS_FOR_TAIL = 25, 60, 300, 200
NO_VARIANCE = 1e-6  # below this, a series is constant but for rounding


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


def lagged(series: np.ndarray, days: int) -> list[np.ndarray]:
    """Return the series as it was so many days running, up to the day itself."""
    padded = np.pad(series, [(0, 0)] * (series.ndim - 1) + [(days - 1, 0)], constant_values=np.nan)
    return [padded[..., lag : lag + series.shape[-1]] for lag in range(days)]


def correlation_matrix(series: np.ndarray) -> np.ndarray:
    """Pearson's between the rows of (series, day), on the days that both have."""
    seen, filled = np.isfinite(series).astype(np.float32), np.nan_to_num(series)
    count = seen @ seen.T
    # Entry (i, j) is a moment of series i, over the days that j has too.
    mean, square, product = (
        average(total, count, DAYS_FOR_SEASON)
        for total in (filled @ seen.T, filled**2 @ seen.T, filled @ filled.T)
    )
    sd = np.sqrt(np.where(square - mean**2 > NO_VARIANCE, square - mean**2, np.nan))
    return (product - mean * mean.T) / (sd * sd.T)


def regional_mean(filled: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Average (..., station, day), with zeros in its gaps, over the stations that report."""
    reporting = seen.sum(-2)
    # A day with few stations would show their own weather, and not the region's.
    least = np.maximum(reporting.max(-1, keepdims=True) / 2, 2)
    return np.where(reporting >= least, filled.sum(-2) / np.maximum(reporting, 1), np.nan)
