"""Gauges, and whole networks, whose amounts are in another unit than they were read in."""

from typing import NamedTuple

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import PRCP
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.medians import median
from bayestemp._input.screening.gauges.scales import (
    DOUBT,
    DOUBTFUL,
    FAR,
    MISTAKES,
    REMEDY,
    SURE,
    mistake,
    scale_of,
    times_apart,
)
from bayestemp._input.screening.neighbours import Neighbours

# A heavy day has from 5 mm in deserts to 60 mm on wet mountains, and 200 mm in Meghalaya.
_INCHES, _COARSE_INCHES = 2.5, 1.2  # it is below these in inches, to hundredths and to tenths
_TENTHS, _GAPPY_TENTHS, _BEYOND_EARTH = 120, 80, 250  # and above these, if in whole numbers
_MOST_WET, _PLENTY = 0.6, 60  # a share of the days, and a count of amounts, to be sure of either

_LEAST_NEIGHBOURS, _MOST_NEIGHBOURS = 2, 7
_BEYOND_ALL, _BEYOND_TERRAIN = 2.5, 15  # ratios of heavy days: to every neighbour, to their median


class _Verdict(NamedTuple):
    text: str = ""  # empty if nothing is amiss
    sure: bool = False


def check_gauges(
    gauges: NetworkArrays, neighbours: Neighbours, findings: Findings, *, unit_given: bool
) -> None:
    """Refuse gauges in another unit than their neighbours', or than any on Earth, or doubt them."""
    values = gauges.values[PRCP]
    heavy, step = np.array([scale_of(series) for series in values]).T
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
            findings.doubt(gauges.ids[row], PRCP.name, DOUBT, verdict.text)
    if not refused:
        return
    row, text = next(iter(refused.items()))
    if len(refused) > np.count_nonzero(heavy > 0) / 2:
        raise InputError(
            f"The precipitation seems to be in other units: at {gauges.describe(row)}, {text}. "
            "Give the unit with --precipitation-units in, 0.1mm or mm, and correct any heading "
            "that states another."
        )
    raise InputError(
        f"Gauge {listed(map(gauges.describe, refused), 3)} seems to be in other units: {text}. "
        + REMEDY
    )


def _by_itself(series: np.ndarray, heavy: float, step: float) -> _Verdict:
    text = f"a heavy day has {heavy:,.3g} mm, and the amounts look like "
    amounts = series[series > 0]
    if heavy < _INCHES and step < 0.1:
        # Models give deserts and ice caps as little, but on most days, or mostly next to nothing.
        measured = len(amounts) < _MOST_WET * (series >= 0).sum() and median(amounts) > heavy / 10
        sure = measured and len(amounts) >= _PLENTY and np.percentile(amounts, 99) < 4 * _INCHES
        return _Verdict(text + "inches or cm", bool(sure and step == 0.01))
    if heavy < _COARSE_INCHES:
        return _Verdict(text + "inches or cm")
    if step >= 1 and heavy > _GAPPY_TENTHS:
        # Tenths from a gauge that reads 0.2 mm or 0.01 inch never come to one step.
        gappy = len(amounts) >= _PLENTY and (step > 3 or np.mean(amounts < 1.5 * step) < 0.005)
        if gappy or heavy > _TENTHS:
            story = MISTAKES[10 if step in (1, 10) else 25.4]
            return _Verdict(text + story, bool(gappy or heavy > _BEYOND_EARTH))
    if heavy > _BEYOND_EARTH:
        return _Verdict(text + MISTAKES[10], heavy > 2 * _BEYOND_EARTH)
    return _Verdict()


def _among(row: int, near: np.ndarray, heavy: np.ndarray, step: np.ndarray) -> _Verdict:
    ratios = heavy[row] / heavy[near]
    ratio, step_ratio = median(ratios), step[row] / median(step[near])
    apart = float(times_apart(np.array(ratio), np.array(step_ratio)))
    beyond_all = np.abs(np.log(ratios)).min() > np.log(_BEYOND_ALL)
    # Some gauges do read 0.1 mm, whole mm or tenths of an inch where their neighbours do not.
    unusual = step[row] not in (0.1, 0.254, 1, 2.54)
    sure = apart > SURE and (unusual or beyond_all)
    suspect = beyond_all and (unusual or heavy[row] > _TENTHS)
    far = abs(np.log(ratio)) > np.log(FAR if suspect else _BEYOND_TERRAIN)
    if not (sure or far or apart > (DOUBTFUL if unusual or beyond_all else SURE)):
        return _Verdict()
    story = mistake(ratio, step_ratio)
    return _Verdict(f"its amounts are {ratio:.2g} times its neighbours', like {story}", sure)
