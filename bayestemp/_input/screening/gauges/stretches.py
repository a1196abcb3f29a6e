"""Stretches of a record: its runs of zeros, and the span that most favours a fault."""

import numpy as np


def runs_of_zeros(series: np.ndarray, least: int) -> list[slice]:
    """Return the runs with so many zeros or more. A missing day does not end one."""
    days = np.flatnonzero(~np.isnan(series))
    starts, stops = np.flatnonzero(np.diff(np.r_[0, series[days] == 0, 0])).reshape(-1, 2).T
    long = stops - starts >= least
    return list(map(slice, days[starts[long]].tolist(), (days[stops[long] - 1] + 1).tolist()))


def best_stretch(scores: np.ndarray) -> slice:
    """Return the consecutive scores with the greatest sum; none, if all are negative."""
    totals = np.r_[0, np.cumsum(scores)]
    stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
    return slice(stop - int(np.argmin(totals[stop::-1])), stop)


def span_of(years: np.ndarray) -> str:
    return f"{years[0]}" if years[0] == years[-1] else f"{years[0]}-{years[-1]}"
