"""Each station against its neighbours: spikes, step changes, and records a day off."""

import calendar

import numpy as np

from bayestemp._input.findings import Findings
from bayestemp._input.records import Records
from bayestemp._input.screening.neighbours import Neighbours, anomalies, median_of_rows

_MAD_TO_SD = 1.4826
_LEAST_STEP = 1.2  # °C
_LEAST_MONTHS = 24


def compare_with_neighbours(records: Records, neighbours: Neighbours, findings: Findings) -> None:
    month, ids = records.month, records.ids
    season = (month + 1) % 12 // 3
    year = records.days.year
    for variable in records.values:
        anomaly = anomalies(records, variable)
        monthly = _monthly_means(anomaly, month)
        spikes = np.zeros(anomaly.shape, bool)
        for row, own in enumerate(anomaly):
            if not len(days := np.flatnonzero(~np.isnan(own))):
                continue
            span = slice(days[0], days[-1] + 1)
            own, near = own[span], anomaly[neighbours.of(row, 8), span]
            spikes[row, span] = _far_beyond_own_climate(own)
            if len(near) < 2:
                continue
            reference, count = median_of_rows(near)
            reference[count < 2] = np.nan
            spikes[row, span] &= count < 2
            spikes[row, span] |= _spikes(own, reference, near, season[span])
            own = np.where(spikes[row, span], np.nan, own)
            if found := _day_off(own, reference, year[span]):
                findings.doubt(ids[row], variable, "a day off its neighbours", *found)
            if found := _step(monthly[row], monthly[neighbours.of(row)], month[0]):
                findings.doubt(ids[row], variable, "step change", *found)
        records.drop(variable, spikes, "spike", findings)


def _spread(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(_MAD_TO_SD * np.median(np.abs(values))) if len(values) >= 20 else np.nan


def _far_beyond_own_climate(own: np.ndarray) -> np.ndarray:
    """For days with no neighbours to ask: further out than the worst heat wave or cold snap."""
    far = np.abs(own) > 35
    return far & (np.abs(own) > 8 * _spread(own)) if far.any() else far


def _spikes(
    own: np.ndarray, reference: np.ndarray, near: np.ndarray, season: np.ndarray
) -> np.ndarray:
    """A spike is far from the neighbours' median, and beyond all of them within a day.

    The second condition spares fronts that arrive a day apart, and extremes that any one shares.
    """
    residual = own - reference
    spikes = np.zeros(len(own), bool)
    days = np.flatnonzero(np.abs(residual) > 8)
    if not len(days):
        return spikes
    spread = np.array([_spread(residual[season == quarter]) for quarter in range(4)])[season[days]]
    window = np.clip(days[:, None] + [-1, 0, 1], 0, len(own) - 1)
    around = near[:, window] * np.sign(residual[days])[:, None]
    beyond = own[days] * np.sign(residual[days]) - np.fmax.reduce(around, axis=(0, 2))
    spikes[days] = (np.abs(residual[days]) > 5 * spread) & (beyond > np.maximum(5, 2 * spread))
    return spikes


def _day_off(own: np.ndarray, reference: np.ndarray, year: np.ndarray) -> tuple[str, float] | None:
    """Year by year, see whether daily changes match the neighbours' better a day apart."""
    if len(own) < 100:
        return None
    mine, theirs = np.diff(own)[1:-1], np.diff(reference)
    shifted = np.array([theirs[:-2], theirs[1:-1], theirs[2:]])
    seen = ~np.isnan(mine + shifted.sum(0))
    mine, shifted, year = mine[seen], shifted[:, seen], year[2:-1][seen]
    if not len(year):
        return None
    starts = np.flatnonzero(np.diff(year, prepend=-1))
    late, same, early = np.add.reduceat(mine * shifted, starts, axis=1) / np.sqrt(
        np.add.reduceat(mine**2, starts) * np.add.reduceat(shifted**2, starts, axis=1) + 1e-9
    )
    judged = np.diff(starts, append=len(year)) >= 90
    for word, best, other in [("late", late, early), ("early", early, late)]:
        off = year[starts][judged & (best > np.maximum(same + 0.15, other)) & (best > 0.35)]
        if len(off) >= max(1, judged.sum() / 4):
            years = f"{len(off)} of {judged.sum()} years ({off[0]}-{off[-1]})"
            return f"a day {word} in {years}", len(off)
    return None


def _monthly_means(anomaly: np.ndarray, month: np.ndarray) -> np.ndarray:
    starts = np.flatnonzero(np.diff(month, prepend=month[0] - 1))
    seen = ~np.isnan(anomaly)
    count = np.add.reduceat(seen, starts, axis=1, dtype=np.int16)
    total = np.add.reduceat(np.where(seen, anomaly, 0), starts, axis=1)
    return np.where(count >= 20, total / np.maximum(count, 1), np.nan)


def _step(own: np.ndarray, near: np.ndarray, first_month: int) -> tuple[str, float] | None:
    """Find the likeliest break in the monthly differences from the neighbours."""
    differences = own - near
    # Centring each pair keeps a neighbour's opening or closing from looking like a step.
    differences = differences - median_of_rows(differences.T)[0][:, None]
    difference, count = median_of_rows(differences)
    months = np.flatnonzero(count >= 2)
    if len(months) < 2 * _LEAST_MONTHS:
        return None
    series = difference[months]
    total, before = len(series), np.arange(_LEAST_MONTHS, len(series) - _LEAST_MONTHS + 1)
    sums = np.cumsum(series)[before - 1]
    steps = (series.sum() - sums) / (total - before) - sums / before
    weights = np.sqrt(before * (total - before) / total)
    best = np.argmax(np.abs(steps) * weights)
    noise = np.sqrt(max(series.var() - (steps[best] * weights[best]) ** 2 / total, 0))
    # Six standard errors allow for the search over months, and for their persistence.
    if abs(steps[best]) < max(_LEAST_STEP, 6 * noise / weights[best]):
        return None
    year, month = divmod(int(first_month + months[before[best]]), 12)
    when = f"{calendar.month_abbr[month + 1]} {1970 + year}"
    return f"{steps[best]:+.1f} °C around {when}", float(abs(steps[best]))
