"""Years of a gauge whose amounts are in another unit than the rest of its record."""

import numpy as np

from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.medians import median, median_of_rows
from bayestemp._input.screening.gauges.scales import (
    DOUBT,
    DOUBTFUL,
    FAR,
    REMEDY,
    SURE,
    mistake,
    scale_of,
    times_apart,
)
from bayestemp._input.screening.gauges.stretches import best_stretch, span_of
from bayestemp._input.screening.neighbours import Neighbours

_LEAST_IN_A_YEAR = 10  # amounts
_LEAST_NEIGHBOURS, _MOST_NEIGHBOURS = 2, 7
_USUAL_HEAVY = 15  # mm, to be expected of a gauge with no neighbours
_LEAST_SHARE = 0.25  # of the years, for a second kind to be the sound one
_EDGE_AMOUNTS = 3  # these go too at either end of a stretch, since small ones fit either unit


def check_years(gauges: NetworkArrays, neighbours: Neighbours, findings: Findings) -> None:
    """Drop the years of a gauge that are in another unit than the rest, or refuse most of them."""
    values, year = gauges.values[PRCP], gauges.days.year
    edges = np.r_[np.flatnonzero(np.diff(year, prepend=-1)), len(year)]
    scales = [
        [scale_of(days, _LEAST_IN_A_YEAR) for days in np.split(v, edges[1:-1])] for v in values
    ]
    heavy, step = np.moveaxis(np.array(scales), 2, 0)  # each (gauge, year)
    usual = median_of_rows(heavy.T)[0]
    wrong = np.zeros(values.shape, bool)
    for row in np.flatnonzero((~np.isnan(heavy)).sum(1) >= 2).tolist():
        near = neighbours.of(row, _MOST_NEIGHBOURS)
        # Wet and dry years that the neighbours share are the weather's.
        regional = np.full(len(edges) - 1, np.nan)
        if len(near) >= _LEAST_NEIGHBOURS:
            regional = median_of_rows(heavy[near] / usual[near, None])[0]
        own = heavy[row] / np.nan_to_num(regional, nan=1).clip(0.5, 2)
        expected = np.nan_to_num(median(usual[near]), nan=_USUAL_HEAVY)
        base = _sound_year(own, expected)
        step_ratio = step[row] / step[row, base]
        ratio = own / median(own[(step_ratio == 1) & (np.abs(np.log(own / own[base])) < np.log(2))])
        apart = times_apart(ratio, step_ratio)
        ordinary = (regional > 0.5) & (regional < 2)
        far = ordinary & (np.abs(np.log(ratio)) > np.log(FAR))
        if (sure := (apart > SURE) | _running(far)).any():
            # A year of the same new resolution, a little less far off, is of the same stretch.
            sure |= (apart > DOUBTFUL) & np.isin(step[row], step[row, sure])
            wrong[row] = _whole_stretches(values[row], edges, sure, ratio)
            if 2 * (values[row, wrong[row]] >= 0).sum() > (values[row] >= 0).sum():
                raise InputError(
                    f"Gauge {gauges.describe(row)} seems to be in other units in "
                    f"{span_of(year[edges[:-1]][sure])}, most of its record: those amounts look "
                    f"like {mistake(median(ratio[sure]), median(step_ratio[sure]))}. {REMEDY}"
                )
        elif len(odd := np.flatnonzero(far | _somewhat_off(ratio, step_ratio))):
            times = median(ratio[odd])
            detail = f"{times:.2g} times its usual amounts in {span_of(year[edges[odd]])}"
            findings.doubt(gauges.ids[row], PRCP.name, DOUBT, detail, len(odd))
    gauges.drop(PRCP, wrong, "amounts in other units", findings)


def _sound_year(heavy: np.ndarray, expected: float) -> int:
    """Return a middling year; of two kinds, one of the kind that is nearer to what is expected."""

    def middle(years: np.ndarray) -> int:
        return int(years[np.argsort(heavy[years])[len(years) // 2]])

    judged = np.flatnonzero(~np.isnan(heavy))
    base = middle(judged)
    is_odd = np.abs(np.log(heavy[judged] / heavy[base])) > np.log(SURE)
    if is_odd.mean() < _LEAST_SHARE:
        return base
    odd, rest = judged[is_odd], judged[~is_odd]
    return min(middle(rest), middle(odd), key=lambda year: abs(np.log(heavy[year] / expected)))


def _somewhat_off(ratio: np.ndarray, step_ratio: np.ndarray) -> np.ndarray:
    """A factor such as 2.54 is lost in one year's noise, so pool the years of each resolution."""
    pooled = np.array([median(ratio[step_ratio == each]) for each in step_ratio])
    return _running(times_apart(pooled, step_ratio) > DOUBTFUL)


def _running(years: np.ndarray) -> np.ndarray:
    """Keep the marks that have another beside them."""
    return years & (np.r_[False, years[:-1]] | np.r_[years[1:], False])


def _whole_stretches(
    series: np.ndarray, edges: np.ndarray, wrong: np.ndarray, ratio: np.ndarray
) -> np.ndarray:
    """Mark the days of the wrong years, moving each end to where the amounts change in size."""
    marked = np.zeros(len(series), bool)
    judged = np.flatnonzero(~np.isnan(ratio))
    bounds = np.flatnonzero(np.diff(np.r_[0, wrong[judged], 0])).reshape(-1, 2)
    sound = np.repeat(~wrong, np.diff(edges)) & (series > 0)
    centre = np.log(series[sound]).mean()
    for first, stop in bounds:
        start = edges[judged[first - 1]] if first else 0
        end = edges[judged[stop] + 1] if stop < len(judged) else len(series)
        days = start + np.flatnonzero(series[start:end] > 0)
        shift = np.log(median(ratio[judged[first:stop]]))
        # The log likelihood ratio of each amount, but for a factor, were their logs normal.
        found = best_stretch(shift * (np.log(series[days]) - centre - shift / 2))
        before, after = found.start - _EDGE_AMOUNTS - 1, found.stop + _EDGE_AMOUNTS
        start = days[before] + 1 if before >= 0 else start
        marked[start : days[after] if after < len(days) else end] = True
    return marked
