"""Amounts under the wrong date: a record a day off, and totals of several days. Both are kept."""

import calendar

import numpy as np
from scipy.stats import binom

from bayestemp._core.variables import PRCP, WET_DAY_MM
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.screening.gauges.stretches import best_stretch, span_of
from bayestemp._input.screening.neighbours import Neighbours

_LEAST_NEIGHBOURS, _MOST_NEIGHBOURS = 2, 10
_LEAST_DAYS, _LEAST_WET_DAYS = 90, 10  # in a year that is judged
_LEAST_PEAK = 0.25  # of the correlation a day apart, above that of days which share no rain
# A morning's reading holds 7 hours of its own date and 17 of the day before, which leaves the same
# date 0.4 of the peak. A record is a whole day off if that share is clearly under this one.
_MOST_SAME_DAY, _LEAST_EVIDENCE = 0.2, 0.12

_SKIPPED = 0.3  # a weekday that is often skipped is wet this much as often as the others
_LOG_ODDS = 14  # in favour of that, which allows for the search over weekdays and years
_LEAST_EXCESS = 1.2  # of the amounts that follow, over the usual
_AFTER_GAPS, _GAP_CHANCE = 2, 1e-6  # times the usual amount, and the chance of so many wet days


def check_days_off(gauges: NetworkArrays, neighbours: Neighbours, findings: Findings) -> None:
    roots, year = np.sqrt(gauges.values[PRCP]), gauges.days.year
    for row, own in enumerate(roots):
        near = roots[neighbours.nearest(row, _MOST_NEIGHBOURS)]
        count = (~np.isnan(near)).sum(0)
        reference = np.nansum(near, 0) / np.where(count >= _LEAST_NEIGHBOURS, count, np.nan)
        if found := _day_off(own, reference, year):
            findings.doubt(gauges.ids[row], PRCP.name, "a gauge a day off", *found)


def _day_off(own: np.ndarray, reference: np.ndarray, year: np.ndarray) -> tuple[str, float] | None:
    """Find the years in which the roots of the amounts match the neighbours' only a day apart."""
    if len(own) < _LEAST_DAYS:
        return None
    # (from two days before to two after, day)
    theirs = np.lib.stride_tricks.sliding_window_view(reference, len(own) - 4)
    seen = ~np.isnan(own[2:-2] + theirs.sum(0))
    mine, theirs, year = own[2:-2][seen].astype(float), theirs[:, seen], year[2:-2][seen]
    if not len(year):
        return None
    starts = np.flatnonzero(np.diff(year, prepend=-1))
    days = np.diff(starts, append=len(year))

    def covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        both, one, other = (np.add.reduceat(x, starts, -1) for x in (first * second, first, second))
        return both - one * other / days

    variances = np.maximum(covariance(mine, mine) * covariance(theirs, theirs), 1e-9)
    judged = (days >= _LEAST_DAYS) & (np.add.reduceat(mine > 0, starts) >= _LEAST_WET_DAYS)
    correlation = (covariance(mine, theirs) / np.sqrt(variances))[:, judged]  # (lag, year)
    for word, (beyond, peak, same) in [("late", correlation[:3]), ("early", correlation[:1:-1])]:
        # A whole day off leaves the peak's two sides level. More than that raises the far one.
        peak = np.maximum(peak, beyond) - np.minimum(same, beyond)
        evidence = _MOST_SAME_DAY * peak - (same - beyond)
        off = best_stretch(np.where(peak > _LEAST_PEAK, evidence, np.minimum(evidence, 0)))
        if evidence[off].sum() > _LEAST_EVIDENCE * np.sqrt(off.stop - off.start):
            years = year[starts][judged][off]
            return f"a day {word} in {span_of(years)}", len(years)
    return None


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
    chance = binom.sf((series[after] >= WET_DAY_MM).sum() - 1, after.sum(), wet.mean())
    if chance < _GAP_CHANCE and series[after].sum() > _AFTER_GAPS * total.sum() > 0:
        times = series[after].sum() / total.sum()
        return f"{times:.1f} times the usual amount on the {after.sum():,} days that follow a gap"
    return None
