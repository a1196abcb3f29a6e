"""Gauges, and years of them, whose amounts are in another unit than they were read in.

Totals cannot tell: a rain shadow has a tenth of its neighbours'. But a change of unit scales the
gauge's resolution along with its heavy days, and no climate does that.
"""

from typing import NamedTuple

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import PRCP
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.medians import median, median_of_rows
from bayestemp._input.screening.gauges.stretches import best_stretch, span_of
from bayestemp._input.screening.neighbours import Neighbours

# In mm: the usual resolutions, and what a wrong unit makes of them. The last is for all finer ones.
_STEPS = np.array([25.4, 10, 2.54, 1, 0.3937, 0.254, 0.1, 0.0254, 0.01, 0.004])
_ON_STEP = 0.9  # the share of amounts that are multiples of a gauge's resolution
_HEAVY_PERCENTILE = 90  # of the amounts above zero
_LEAST_AMOUNTS, _LEAST_IN_A_YEAR = 20, 10
_LEAST_NEIGHBOURS, _MOST_NEIGHBOURS = 2, 7

# A heavy day has from 5 mm in deserts to 60 mm on wet mountains, and 200 mm in Meghalaya.
_USUAL_HEAVY = 15
_INCHES, _COARSE_INCHES = 2.5, 1.2  # it is below these in inches, to hundredths and to tenths
_TENTHS, _GAPPY_TENTHS, _BEYOND_EARTH = 120, 80, 250

# A mistake multiplies the amounts by these.
_MISTAKES = {
    1 / 100: "divided by 100",
    1 / 25.4: "inches",
    1 / 10: "cm, or mm that were mistaken for tenths",
    1 / 2.54: "tenths of an inch",
    2.54: "tenths of mm that were mistaken for hundredths of an inch",
    1 / 0.254: "hundredths of an inch",
    10: "tenths of mm",
    25.4: "mm that were mistaken for inches",
    100: "hundredths of mm",
}
# Ratios of heavy days, either way.
_SURE, _DOUBTFUL, _BEYOND_TERRAIN = 4.5, 1.9, 15
_BEYOND_ALL = 2.5  # to the most extreme neighbour

_DOUBT = "amounts perhaps in other units"
_REMEDY = (
    "Convert the values, or put them in a file of their own whose heading names the unit, as in "
    f"'{PRCP.name} (in)'; if no file states one, --precipitation-units gives it."
)


class _Scale(NamedTuple):
    heavy: float  # mm
    step: float  # mm: the resolution


def _scale(series: np.ndarray, least: int = _LEAST_AMOUNTS) -> _Scale:
    if len(amounts := np.sort(series[series > 0])) < least:
        return _Scale(np.nan, np.nan)
    multiples = np.maximum(np.rint(amounts / _STEPS[:, None]), 1) * _STEPS[:, None]
    slack = np.where(_STEPS > 0.2, 0.0051, _STEPS / 50)  # inches come as mm to two decimals
    fits = (np.abs(amounts - multiples) < slack[:, None]).mean(1) >= _ON_STEP
    step = _STEPS[fits.argmax() if fits.any() else -1]
    return _Scale(float(amounts[(len(amounts) - 1) * _HEAVY_PERCENTILE // 100]), float(step))


def _story(ratio: float, step_ratio: float) -> str:
    """Name the mistake that best explains both ratios. The resolution's is exact, if it fits."""
    factors = np.array(list(_MISTAKES))
    miss = np.abs(np.log(factors / ratio)) - 0.7 * np.isclose(factors, step_ratio, rtol=0.03)
    return _MISTAKES[factors[miss.argmin()]]


def _apart(ratio: np.ndarray, step_ratio: np.ndarray) -> np.ndarray:
    """Return how many times larger or smaller, where the resolution goes the same way; else 1."""
    smaller = ratio < 1
    times, step_times = (np.where(smaller, 1 / x, x) for x in (ratio, step_ratio))
    return np.where(step_times > np.maximum(2, times / 8), times, 1)


def check_years(gauges: NetworkArrays, neighbours: Neighbours, findings: Findings) -> None:
    """Drop the years of a gauge that are in another unit than the rest, or refuse most of them."""
    values, year = gauges.values[PRCP], gauges.days.year
    edges = np.r_[np.flatnonzero(np.diff(year, prepend=-1)), len(year)]
    scales = [[_scale(days, _LEAST_IN_A_YEAR) for days in np.split(v, edges[1:-1])] for v in values]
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
        base = _sound_year(own, step[row], expected)
        ratio, step_ratio = own / own[base], step[row] / step[row, base]
        apart = _apart(ratio, step_ratio)
        if (sure := apart > _SURE).any():
            # A year of the same resolution, a little less far off, is of the same stretch.
            sure |= (apart > _DOUBTFUL) & np.isin(step[row], step[row, sure])
            wrong[row] = _whole_stretches(values[row], edges, sure, ratio, own[base])
            if 2 * (values[row, wrong[row]] >= 0).sum() > (values[row] >= 0).sum():
                raise InputError(
                    f"Gauge {gauges.describe(row)} seems to be in other units in "
                    f"{span_of(year[edges[:-1]][sure])}, most of its record: those amounts look "
                    f"like {_story(median(ratio[sure]), median(step_ratio[sure]))}. {_REMEDY}"
                )
        elif len(odd := _doubtful_years(ratio, apart, regional)):
            times = median(ratio[odd])
            detail = f"{times:.2g} times its usual amounts in {span_of(year[edges[odd]])}"
            findings.doubt(gauges.ids[row], PRCP.name, _DOUBT, detail, len(odd))
    gauges.drop(PRCP, wrong, "amounts in other units", findings)


def _sound_year(heavy: np.ndarray, step: np.ndarray, expected: float) -> int:
    """Return a middling year; of two kinds, one of the kind that is nearer to what is expected."""

    def middle(years: np.ndarray) -> int:
        return int(years[np.argsort(heavy[years])[len(years) // 2]])

    base = middle(np.flatnonzero(~np.isnan(heavy)))
    odd = np.flatnonzero(_apart(heavy / heavy[base], step / step[base]) > _SURE)
    if not len(odd):
        return base
    rest = np.setdiff1d(np.flatnonzero(~np.isnan(heavy)), odd)
    return min(middle(rest), middle(odd), key=lambda year: abs(np.log(heavy[year] / expected)))


def _doubtful_years(ratio: np.ndarray, apart: np.ndarray, regional: np.ndarray) -> np.ndarray:
    """Find years running that are somewhat off with their resolution, or far off without it."""
    far = np.abs(np.log(np.where(np.isnan(regional), 1, ratio))) > np.log(_SURE)
    odd = np.flatnonzero((apart > _DOUBTFUL) | far)
    running = np.isin(odd + 1, odd) | np.isin(odd - 1, odd)
    return odd[running]


def _whole_stretches(
    series: np.ndarray, edges: np.ndarray, wrong: np.ndarray, ratio: np.ndarray, heavy: float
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
        # A few amounts either side go too, since the small ones could be in either unit.
        before, after = found.start - 4, found.stop + 3
        marked[days[before] + 1 if before >= 0 else start : days[after] if after < len(days) else end] = True
    return marked


def check_gauges(
    gauges: NetworkArrays, neighbours: Neighbours, findings: Findings, *, unit_given: bool
) -> None:
    """Refuse gauges in another unit than their neighbours', or than any on Earth, or doubt them."""
    values = gauges.values[PRCP]
    heavy, step = np.array([_scale(series) for series in values]).T
    alone = [_by_itself(*each) for each in zip(values, heavy, step, strict=True)]
    refused: dict[int, str] = {}
    for row in np.flatnonzero(~np.isnan(heavy)).tolist():
        near = neighbours.of(row, _MOST_NEIGHBOURS)
        # Neighbours that are themselves absurd can neither accuse a gauge nor excuse it.
        near = np.array([n for n in near if heavy[n] > 0 and not alone[n].sure], int)
        verdict = alone[row]._replace(sure=alone[row].sure and not unit_given)
        if len(near) >= _LEAST_NEIGHBOURS and (found := _among(row, near, heavy, step)).text:
            verdict = found._replace(sure=found.sure or verdict.sure)
        elif len(near) >= _LEAST_NEIGHBOURS and not all(alone[n].text for n in near):
            continue  # it is like its neighbours, and they are ordinary
        if verdict.sure:
            refused[row] = verdict.text
        elif verdict.text:
            findings.doubt(gauges.ids[row], PRCP.name, _DOUBT, verdict.text)
    if not refused:
        return
    row, text = next(iter(refused.items()))
    if len(refused) > np.count_nonzero(heavy > 0) * 0.8:
        raise InputError(
            f"The precipitation seems to be in other units: at {gauges.describe(row)}, {text}. "
            "Give the unit with --precipitation-units in, 0.1mm or mm, and correct any heading "
            "that states another."
        )
    raise InputError(
        f"Gauge {listed(map(gauges.describe, refused), 3)} seems to be in other units: {text}. "
        + _REMEDY
    )


class _Verdict(NamedTuple):
    text: str = ""  # empty if nothing is amiss
    sure: bool = False


def _by_itself(series: np.ndarray, heavy: float, step: float) -> _Verdict:
    text = f"a heavy day has {heavy:,.3g} mm, and the amounts look like "
    if heavy < _INCHES and step < 0.1:
        # Models give deserts as little, but then most of their amounts are next to nothing.
        amounts = series[series > 0]
        measured = np.median(amounts) > heavy / 10 and amounts.max() < 10 * _INCHES
        return _Verdict(text + "inches or cm", bool(measured and step == 0.01))
    if heavy < _COARSE_INCHES:
        return _Verdict(text + "inches or cm")
    if step >= 1 and heavy > _GAPPY_TENTHS:
        # Tenths from a gauge that reads 0.2 mm or 0.01 inch never come to 1.
        gappy = (series == 1).sum() <= 0.01 * (series > 0).sum() and (series > 0).sum() >= 100
        if gappy or heavy > _TENTHS:
            story = _MISTAKES[25.4 if step in (2.54, 25.4) else 10]
            return _Verdict(text + story, gappy or heavy > _BEYOND_EARTH)
    if heavy > _BEYOND_EARTH:
        return _Verdict(text + _MISTAKES[10], heavy > 2 * _BEYOND_EARTH)
    return _Verdict()


def _among(row: int, near: np.ndarray, heavy: np.ndarray, step: np.ndarray) -> _Verdict:
    ratios = heavy[row] / heavy[near]
    ratio, step_ratio = median(ratios), step[row] / median(step[near])
    apart = float(_apart(np.array(ratio), np.array(step_ratio)))
    beyond_all = np.abs(np.log(ratios)).min() > np.log(_BEYOND_ALL)
    # Some gauges do read 0.1 mm, whole mm or tenths of an inch where their neighbours do not.
    unusual = step[row] not in (0.1, 0.254, 1, 2.54)
    sure = apart > _SURE and (unusual or beyond_all)
    far = abs(np.log(ratio)) > np.log(_BEYOND_TERRAIN)
    if not (sure or far or apart > (_DOUBTFUL if unusual or beyond_all else _SURE)):
        return _Verdict()
    story = _story(ratio, step_ratio)
    return _Verdict(f"its amounts are {ratio:.2g} times its neighbours', like {story}", sure)
