"""Single amounts that cannot have fallen: codes, impossible ones, repeats and spikes."""

import numpy as np
from scipy.special import pdtrc

from bayestemp._core.variables import PRCP, WET_DAY_MM
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.medians import median
from bayestemp._input.screening.neighbours import Neighbours

_ROUNDING = 0.05  # mm; an amount so little below zero is a model's or a packed file's zero

# Nines in mm, then 9.99, 99.9 and 99.99 inches. The readers blank those that can be nothing else.
_CODES = np.array([99, 99.9, 99.99, 888.8, 999, 999.9, 999.99, 253.7, 2537.5, 2539.7])
_CODE_CHANCE = 1e-6  # that rain gives one amount as often
_LEAST_UNLISTED, _LEAST_TIMES = 100, 3  # mm, and days, for any other amount to be a code

_SHORTEST_STUCK = 5  # days; shorter runs may be a total that was shared among its days
_FALSE_ALARM = 0.001  # the chance that a sound record has a run that is taken for stuck
_CLUSTERING = 0.6  # a power that raises the chance of a repeat: drizzle has its season

_HEAVY_PERCENTILE = 90  # of a gauge's wet days
_LEAST_SUSPECT, _SUSPECT_HEAVIES = 100, 8  # mm, and times a heavy day's amount
_SHARED = 1 / 8  # of an amount; with so much nearby or within a day, there was a storm
_MOST_NEIGHBOURS, _LEAST_NEIGHBOURS = 8, 2
# A spike has so many mm, and so many times the record: where neighbours saw no storm, and alone.
_AMONG_OTHERS, _ALONE = (200, 2), (400, 4)
_DOUBTFUL_MM, _DOUBTFUL_TIMES = 150, 2  # the same, but of the gauge's own record


def drop_codes(gauges: NetworkArrays, findings: Findings) -> None:
    values = gauges.values[PRCP]
    codes = np.zeros(values.shape, bool)
    for row, series in enumerate(values):
        if (series >= _CODES.min()).any():
            codes[row] = np.isin(series, _codes_among(series[series > 0]))
    gauges.drop(PRCP, codes, "a code for a missing amount", findings)


def _codes_among(positive: np.ndarray) -> np.ndarray:
    """Return the nines that come too often for rain, and any amount that recurs far above all."""
    amounts, times = np.unique(positive, return_counts=True)
    listed = np.isclose(amounts[:, None], _CODES, rtol=0, atol=0.051 * (_CODES > 100) + 1e-3).any(1)
    step = median(np.diff(amounts[: len(amounts) // 2 + 2], prepend=0))
    codes = np.zeros(len(amounts), bool)
    for at in np.flatnonzero(listed):
        half = amounts[at] / 2
        near = times[~listed & (amounts > half)].sum()
        codes[at] = pdtrc(times[at] - 1, (near + 1) * step / half) < _CODE_CHANCE
    if len(rest := np.flatnonzero(~codes)) > 1:
        second, top = rest[-2:]
        far_above = amounts[top] > max(_LEAST_UNLISTED, 2 * amounts[second])
        codes[top] = far_above and times[top] >= _LEAST_TIMES
    return amounts[codes]


def drop_negative(gauges: NetworkArrays, findings: Findings) -> None:
    values = gauges.values[PRCP]
    gauges.drop(PRCP, values <= -_ROUNDING, "a negative amount", findings)
    if (rounded := values < 0).any():
        findings.note(f"Amounts less than {_ROUNDING} mm below zero were taken as 0")
        values[rounded] = 0


def drop_impossible(gauges: NetworkArrays, findings: Findings) -> None:
    gauges.drop(PRCP, PRCP.impossible(gauges.values[PRCP]), "an impossible amount", findings)


def drop_repeats(gauges: NetworkArrays, findings: Findings) -> None:
    """Drop runs of one amount that are too long for chance, given how common that amount is."""
    values = gauges.values[PRCP]
    stuck = np.zeros(values.shape, bool)
    for row, series in enumerate(values):
        starts = np.flatnonzero(np.r_[True, np.diff(series) != 0])
        lengths, amounts = np.diff(starts, append=len(series)), series[starts]
        wet = amounts[amounts > 0]  # each run counts once, so that it cannot excuse itself
        for run in np.flatnonzero((amounts > 0) & (lengths >= _SHORTEST_STUCK)):
            times = np.count_nonzero(wet == amounts[run])
            if times * (times / (len(wet) + 1)) ** (_CLUSTERING * lengths[run]) < _FALSE_ALARM:
                stuck[row, starts[run] : starts[run] + lengths[run]] = True
    gauges.drop(PRCP, stuck, "one amount day after day", findings)


def check_spikes(gauges: NetworkArrays, neighbours: Neighbours, findings: Findings) -> None:
    """Drop amounts far above the region's record that came of no storm; doubt lesser ones."""
    values = gauges.values[PRCP]
    suspects = [_lone_amounts(values, row, neighbours) for row in range(len(values))]
    records = np.array(
        [np.nanmax(np.delete(v, days), initial=0) for v, days in zip(values, suspects, strict=True)]
    )
    spikes = np.zeros(values.shape, bool)
    for row, days in enumerate(suspects):
        if not len(days):
            continue
        near = neighbours.of(row, _MOST_NEIGHBOURS)
        record, amounts = records[[row, *near]].max(), values[row, days]
        witnessed = (~np.isnan(values[near[:, None], days])).sum(0) >= _LEAST_NEIGHBOURS
        mm, times = np.where(witnessed[:, None], _AMONG_OTHERS, _ALONE).T
        spikes[row, days] = amounts > np.maximum(mm, times * record)
        doubtful = amounts > max(_DOUBTFUL_MM, _DOUBTFUL_TIMES * records[row])
        if len(kept := days[doubtful & ~spikes[row, days]]):
            day = kept[values[row, kept].argmax()]
            date, amount = np.datetime64(gauges.days.first + int(day), "D"), values[row, day]
            more = f" (and {len(kept) - 1} more)" if len(kept) > 1 else ""
            detail = f"{amount:,.0f} mm on {date}{more}, over twice any other"
            findings.doubt(gauges.ids[row], PRCP.name, "a lone downpour", detail, amount)
    gauges.drop(PRCP, spikes, "a huge amount with no storm", findings)


def _lone_amounts(values: np.ndarray, row: int, neighbours: Neighbours) -> np.ndarray:
    """Return the days of a gauge's very large amounts that nothing within a day bears out."""
    own = values[row]
    if not len(days := np.flatnonzero(own > _LEAST_SUSPECT)):
        return days
    heavy = np.percentile(own[own >= WET_DAY_MM], _HEAVY_PERCENTILE, method="lower")
    days = days[own[days] > _SUSPECT_HEAVIES * heavy]
    window = np.add.outer(days, [-1, 0, 1]).clip(0, len(own) - 1)
    rows = np.r_[row, neighbours.of(row, _MOST_NEIGHBOURS)]
    around = values[rows[:, None, None], window]  # (gauge, day, window)
    around[0][window == days[:, None]] = 0
    return days[np.fmax.reduce(around, axis=(0, 2)) < _SHARED * own[days]]
