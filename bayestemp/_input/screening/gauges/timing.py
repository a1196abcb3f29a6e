"""Amounts under the wrong date: a record a day off, and totals of several days. Both are kept."""

import calendar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import bdtrc

from bayestemp._core.calendar import YEAR
from bayestemp._core.variables import PRCP, WET_DAY_MM
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.medians import median_of_rows
from bayestemp._input.screening.gauges.stretches import best_stretch, span_of
from bayestemp._input.screening.neighbours import Neighbours

_LEAST_NEIGHBOURS, _MOST_NEIGHBOURS = 2, 10
_LEAST_DAYS, _LEAST_WET_DAYS = 90, 10  # in a year that is judged
_LEAST_PEAK = 0.2  # of the correlation a day apart, above that of days which share no rain
# A morning's reading holds 7 hours of its own date and 17 of the day before, which leaves the same
# date 0.4 of the peak. A record is a whole day off if that share is clearly under this one.
_MOST_SAME_DAY, _LEAST_EVIDENCE = 0.2, 0.1

_SKIPPED = 0.3  # a weekday that is often skipped is wet this much as often as the others
_LOG_ODDS = 14  # in favour of that, which allows for the search over weekdays and years
_LEAST_EXCESS = 1.2  # of the amounts that follow, over the usual
_AFTER_GAPS, _GAP_CHANCE = 2, 1e-6  # times the usual amount, and the chance of so many wet days


def check_days_off(gauges: NetworkArrays, neighbours: Neighbours, findings: Findings) -> None:
    scores, seen = _scores_by_year(gauges)
    years = np.unique(gauges.days.year)
    for row, station in enumerate(gauges.ids):
        near = neighbours.nearest(row, _MOST_NEIGHBOURS)
        if len(near) < _LEAST_NEIGHBOURS:
            continue
        days = _lagged_products(seen[row], seen[near])
        days[:, days.min(0) < _LEAST_DAYS] = np.nan
        correlation = _lagged_products(scores[row], scores[near]) / days
        judged = (~np.isnan(days[0])).sum(0) >= _LEAST_NEIGHBOURS
        for word, lags in [("late", correlation[:3]), ("early", correlation[:1:-1])]:
            if len(off := years[judged][_years_off(*lags[..., judged])]):
                detail = f"a day {word} in {span_of(off)}"
                findings.doubt(station, PRCP.name, "a gauge a day off", detail, len(off))


def _scores_by_year(gauges: NetworkArrays) -> tuple[np.ndarray, np.ndarray]:
    """Standardise the amounts' roots as (gauge, year, day), with 0 for those that are not seen."""
    values, year = gauges.values[PRCP], gauges.days.year - gauges.days.year[0]
    scores = np.zeros((len(values), year[-1] + 1, YEAR + 1), np.float32)
    seen = np.zeros(scores.shape, bool)
    for number in range(year[-1] + 1):
        roots = np.sqrt(values[:, year == number])
        rows = (roots > 0).sum(1) >= _LEAST_WET_DAYS
        roots = roots[rows] - np.nanmean(roots[rows], 1, keepdims=True)
        roots /= np.nanstd(roots, 1, keepdims=True) + 1e-6
        scores[rows, number, : roots.shape[1]] = np.nan_to_num(roots)
        seen[rows, number, : roots.shape[1]] = ~np.isnan(roots)
    return scores, seen


def _lagged_products(own: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Sum over each year, with the neighbours' from two days before to two after.

    The result is (lag, neighbour, year).
    """
    lagged = sliding_window_view(near.astype(np.float32), YEAR - 3, axis=2)
    return np.einsum("yd,nyld->lny", own[:, 2:-2].astype(np.float32), lagged)


def _years_off(beyond: np.ndarray, peak: np.ndarray, same: np.ndarray) -> slice:
    """Judge correlations (neighbour, year) two days apart, one day apart, and on the same date.

    A whole day off leaves the peak's two sides level, and more than that raises the far one.
    """
    height = np.maximum(peak, beyond) - np.minimum(same, beyond)
    evidence = median_of_rows(_MOST_SAME_DAY * height - (same - beyond))[0]
    clear = median_of_rows(height)[0] > _LEAST_PEAK
    off = best_stretch(np.where(clear, evidence, np.minimum(evidence, 0)))
    enough = evidence[off].sum() > _LEAST_EVIDENCE * np.sqrt(off.stop - off.start)
    return off if enough else slice(0)


def check_untagged_totals(gauges: NetworkArrays, findings: Findings) -> None:
    days = gauges.days
    weekday = (np.arange(days.first, days.stop) + calendar.THURSDAY) % 7  # as 1 January 1970 was
    month = gauges.month % 12
    for station, series in zip(gauges.ids, gauges.values[PRCP], strict=True):
        if detail := _skipped_weekday(series, weekday, days.year) or _wet_after_gaps(series, month):
            findings.doubt(station, PRCP.name, "perhaps multi-day totals", detail)


def _skipped_weekday(series: np.ndarray, weekday: np.ndarray, year: np.ndarray) -> str | None:
    """Find the years in which one day of the week is seldom wet, and the next makes up for it."""
    seen = ~np.isnan(series)
    cell, size = ((year - year[0]) * 7 + weekday)[seen], (year[-1] - year[0] + 1) * 7
    days, wet, total = (
        np.bincount(cell, weights, size).reshape(-1, 7)  # (year, weekday)
        for weights in (None, series[seen] >= WET_DAY_MM, series[seen])
    )
    # If a weekday is skipped, fewer of the year's wet days fall on it than its share of all days.
    share = days / np.maximum(days.sum(1, keepdims=True), 1)
    odds = wet * np.log(_SKIPPED) - wet.sum(1, keepdims=True) * np.log1p((_SKIPPED - 1) * share)
    for day in np.argsort(-odds.clip(0).sum(0)).tolist():
        years, after = best_stretch(odds[:, day]), (day + 1) % 7
        if odds[years, day].sum() < _LOG_ODDS:
            continue
        means = total[years].sum(0) / np.maximum(days[years].sum(0), 1)
        if means[after] > _LEAST_EXCESS * np.median(means):
            span = span_of(year[0] + np.arange(years.start, years.stop))
            return f"{calendar.day_name[day]}s dry and {calendar.day_name[after]}s wet in {span}"
    return None


def _wet_after_gaps(series: np.ndarray, month: np.ndarray) -> str | None:
    """See whether the days that follow a missing one have far more than their months' usual."""
    seen = ~np.isnan(series)
    after, usual = seen & ~np.r_[True, seen[:-1]], seen & np.r_[False, seen[:-1]]
    count = np.bincount(month[usual], minlength=12)
    after &= count[month] >= _LEAST_WET_DAYS
    if not after.any():
        return None
    wet, total = (
        (np.bincount(month[usual], weights, 12) / np.maximum(count, 1))[month[after]]
        for weights in (series[usual] >= WET_DAY_MM, series[usual])
    )
    chance = bdtrc((series[after] >= WET_DAY_MM).sum() - 1, after.sum(), wet.mean())
    if chance < _GAP_CHANCE and series[after].sum() > _AFTER_GAPS * total.sum() > 0:
        times = series[after].sum() / total.sum()
        return f"{times:.1f} times the usual amount on the {after.sum():,} days that follow a gap"
    return None
