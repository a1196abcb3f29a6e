"""Totals that are no day's own amount: those of several days, and those that run on."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayestemp._input.reading.amounts.units import MM_IN
from bayestemp._input.reading.content import ValueBatch

LONGEST_TOTAL = 366  # days
_JITTER_MM = 15  # a storage gauge's level wanders with heat and evaporation, but by no more


def spread(batch: ValueBatch) -> ValueBatch:
    """Give each day that a total covers a row, which has no value unless it closes the total."""
    if batch.summed is None:
        return batch
    lengths = np.clip(batch.summed, 1, LONGEST_TOTAL).astype(int)
    row = np.repeat(np.arange(len(lengths)), lengths)
    back = np.cumsum(lengths)[row] - 1 - np.arange(len(row))
    return replace(
        batch,
        station=batch.station[row],
        day=batch.day[row] - back,
        value=np.where(back > 0, np.nan, batch.value[row]),
        failed=batch.failed[row],
        summed=np.minimum(batch.summed[row], 1),
    )


def differenced(batch: ValueBatch, *, read_at_start: bool) -> ValueBatch:
    """Turn a gauge's level through each water year into the days' amounts."""
    sound = ~batch.failed & (batch.value > -9)
    rows = pd.DataFrame({"station": batch.station, "day": batch.day, "level": batch.value})[sound]
    rows = rows.drop_duplicates(["station", "day"]).sort_values(["station", "day"])
    station, day, level = (rows[name].to_numpy() for name in rows)
    # Months count from January 1970, so a water year begins with each twelfth from the ninth.
    water_year = (day.astype("M8[D]").astype("M8[M]").astype(int) + 3) // 12
    jitter, change = _JITTER_MM / MM_IN[batch.unit or "in"], np.diff(level)
    new_year, fell = np.diff(water_year) != 0, change < -jitter
    anew = (np.diff(station.astype(int)) != 0) | new_year | fell
    # A dip and its recovery are no rain: only what passes the highest level so far counts.
    highest = pd.Series(level).groupby(np.cumsum(np.r_[True, anew])[: len(level)]).cummax()
    amount = np.diff(highest.to_numpy(float)).round(3)
    # Nor is a leap that the next reading takes back.
    undone = np.r_[(fell & ~new_year)[1:] & (np.abs(change[1:] + change[:-1]) <= jitter), False]
    known, days = ~anew & ~undone[: len(anew)], np.diff(day)
    return replace(
        batch,
        station=station[1:][known],
        day=day[1:][known] - read_at_start,
        value=amount[known],
        failed=np.zeros(known.sum(), bool),
        summed=np.where(days > 1, days, 0)[known],
    )
