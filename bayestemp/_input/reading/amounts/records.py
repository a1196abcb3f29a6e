"""Make amounts ready for the network, and stop at a record that is not of days' amounts."""

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import PRCP
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.reading.amounts.codes import CODES_OR_AMOUNTS, is_code
from bayestemp._input.reading.amounts.totals import spread
from bayestemp._input.reading.amounts.units import to_mm
from bayestemp._input.reading.content import Content, ValueBatch

_LEAST_DAYS = 20  # to judge a record by
# Days' amounts fall as often as they rise. A total falls only when it starts anew.
_RISES_TO_A_FALL = 3
_MOST_REPORTED = 0.8  # of its days, by a gauge that leaves the dry ones blank


def in_mm(batch: ValueBatch, content: Content, findings: Findings) -> ValueBatch:
    """Leave out the codes, convert the rest, and give totals the days that they cover."""
    codes, unit = is_code(batch), batch.unit or "mm"
    for code in np.intersect1d(batch.value[codes], CODES_OR_AMOUNTS):
        if to_mm(np.array(code), unit) < PRCP.rarely_above:
            text = f"An amount of {code:g} came too often to be rain, and was taken as missing"
            findings.note(text, content.source, doubtful=True)
    batch.keep(~codes)
    batch.value, batch.unit = to_mm(batch.value, unit), "mm"
    return spread(batch)


def check_daily_amounts(network: NetworkArrays, findings: Findings) -> None:
    running, never_dry, negative = [], [], []
    for row, series in enumerate(network.values[PRCP]):
        days = np.flatnonzero(series >= 0)
        if (series < 0).sum() > max(len(days) / 4, _LEAST_DAYS):
            negative.append(network.ids[row])
            continue
        if len(days) < _LEAST_DAYS:
            continue
        amounts = series[days]
        rises, falls = (np.diff(amounts) > 0).sum(), (np.diff(amounts) < 0).sum()
        if rises >= _LEAST_DAYS and rises > _RISES_TO_A_FALL * falls:
            running.append(network.describe(row))
        elif amounts.all() and len(days) < _MOST_REPORTED * (days[-1] - days[0]):
            never_dry.append(network.ids[row])
    if running:
        raise InputError(
            f"Precipitation hardly ever falls from one day to the next at {listed(running, 3)}, so "
            f"it is a running total. Name the days' own amounts with --columns {PRCP.name}=NAME, "
            "or take the differences first."
        )
    # Without their dry days, these gauges would be fitted as far too wet.
    for stations, symptom, sign in [
        (never_dry, "No day is dry, and many are missing,", "a blank or a dash"),
        (negative, "Many amounts are negative", "such a number"),
    ]:
        if stations:
            text = f"{symptom} at {listed(stations)}. If {sign} means a dry day, write 0 for it"
            findings.note(text, doubtful=True)
