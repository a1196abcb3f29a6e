"""The checks of gauges, in the order in which each one clears the way for the next."""

import numpy as np

from bayestemp._core.variables import PRCP
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.screening.gauges import amounts, other_units, other_years, timing
from bayestemp._input.screening.gauges.stretches import runs_of_zeros
from bayestemp._input.screening.gauges.zeros import check_zeros
from bayestemp._input.screening.neighbours import Neighbours, anomalies
from bayestemp._input.screening.twins import merge_gauges

_CANDIDATES = 40  # more than for thermometers, since many gauges report for only a few years
_LONG_RUN = 90  # zeros


def screen_gauges(
    gauges: NetworkArrays, has_thermometer: np.ndarray, findings: Findings, *, unit_given: bool
) -> None:
    amounts.drop_negative(gauges, findings)
    amounts.drop_codes(gauges, findings)
    amounts.drop_repeats(gauges, findings)
    neighbours = Neighbours(gauges, _wet_spells(gauges), _CANDIDATES)
    other_years.check_years(gauges, neighbours, findings)
    other_units.check_gauges(gauges, neighbours, findings, unit_given=unit_given)
    amounts.drop_impossible(gauges, findings)
    merge_gauges(gauges, neighbours, has_thermometer, findings)
    amounts.check_spikes(gauges, neighbours, findings)
    check_zeros(gauges, neighbours, findings)
    timing.check_days_off(gauges, neighbours, findings)
    timing.check_untagged_totals(gauges, findings)


def _wet_spells(gauges: NetworkArrays) -> np.ndarray:
    """Return anomalies by which a gauge finds its neighbours, whatever its faults.

    Ranks within each year hide wrong units and spikes, and sums of three days a wrong date.
    """
    values = gauges.values[PRCP]
    spells = np.full(values.shape, np.nan, np.float32)
    new_years = np.flatnonzero(np.diff(gauges.days.year)) + 1
    for row, series in enumerate(values):
        ranks = series.copy()
        for year in np.split(ranks, new_years):
            wet = year[year > 0]
            year[year > 0] = np.searchsorted(np.sort(wet), wet, "right") / len(wet)
        for run in runs_of_zeros(series, _LONG_RUN):
            ranks[run] = np.nan
        spells[row, 1:-1] = ranks[:-2] + ranks[1:-1] + ranks[2:]
    return anomalies(spells, gauges.days)
