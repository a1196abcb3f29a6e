"""Rows stamped at the end of their period, as loggers and synoptic stations write them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayestemp._core.variables import PRCP, TMAX, TMIN
from bayestemp._input.reading.content import Content, NotDaily, ValueBatch
from bayestemp._input.reading.dates import NO_DATE, days_in
from bayestemp._input.reading.headings import either
from bayestemp._input.reading.table import Column, Table

# A period that ends before these hours holds yesterday's dawn, or yesterday's afternoon.
_DAWN, _AFTERNOON = 5, 14
_TIME = re.compile(r"(?i)(?<![\d:+-])(\d\d?):\d\d(?::\d\d)?(?:\.\d+)? ?([ap]m)?")


def hours_of(stamps: Column) -> np.ndarray:
    """A spreadsheet leaves midnight out, or writes the time as a part of its day number."""

    def hour(cell: str) -> int:
        if part := re.fullmatch(r"\d{5}[.,](\d+)", cell):
            return int(float(f"0.{part[1]}") * 24 + 1e-3)
        if not (match := _TIME.search(cell)):
            return 0
        return int(match[1]) % 12 + 12 * (match[2].lower() == "pm") if match[2] else int(match[1])

    return stamps.map(hour, np.int8)


def closes_at_midnight(table: Table, stamps: Column, days: np.ndarray) -> bool:
    """Whether the times of the extremes, in another column, lie on the day before their rows."""
    for column in table.columns:
        timed = [cell for cell in column.cells[:5] if len(cell) > 12 and _TIME.search(cell)]
        if timed and column is not stamps and re.search(r"(?i)max|min|tm[nx]", column.heading):
            times = days_in(table, column)
            both = (times != NO_DATE) & (days != NO_DATE)
            if both.any() and np.mean(times[both] == days[both] - 1) > 0.8:
                return not hours_of(stamps).any()
    return False


def add_by_day(
    table: Table, content: Content, batch: ValueBatch, hour: np.ndarray, span: np.ndarray
) -> None:
    """Date each value by the day on which it fell, and set those of 12 hours aside."""
    is_low = batch.variable is TMIN
    if batch.variable is PRCP and len(span) and not np.isin(span, [12, 24]).any():
        raise NotDaily(f"{table.source} holds hourly amounts. Download the daily ones.")
    whole = replace(batch, day=batch.day - (hour < (_DAWN if is_low else _AFTERNOON)))
    if (whole.day != batch.day).any():
        morning = f"a morning's {either([TMAX if is_low else batch.variable])}"
        which = "one at midnight" if hour.max() < _DAWN else morning
        table.note(
            f"Each row is stamped at the end of its period, so {which} belongs to the day before"
        )
    whole.keep(span == 24)
    content.batches.append(whole)
    if (span != 24).any():
        table.note("A day without a row of 24 hours needs both of its 12-hour rows")
        for evening in (False, True):
            half = replace(batch, day=batch.day + evening - (not is_low))
            half.keep((span == 12) & ((hour >= _AFTERNOON) == evening) & ~batch.failed)
            content.halves.append((evening, half))


def join_halves(contents: list[Content]) -> None:
    """Fill a day that lacks its own row from its halves, which New Year parts between files."""

    def rows(batch: ValueBatch) -> pd.DataFrame:
        stations = np.array(batch.ids, object)[batch.station]
        return pd.DataFrame({"station": stations, "day": batch.day, "value": batch.value})

    halved = [content for content in contents if content.halves]
    for variable in {half.variable for content in halved for _, half in content.halves}:
        halves = [pair for c in halved for pair in c.halves if pair[1].variable is variable]
        wholes = [batch for c in halved for batch in c.batches if batch.variable is variable]
        periods = pd.concat(rows(half).assign(evening=evening) for evening, half in halves)
        if variable is PRCP:  # a half that is given twice must not count twice
            periods = periods.drop_duplicates(["station", "day", "evening"])
        days = periods.groupby(["station", "day"])
        joined = days["value"].agg({TMIN: "min", TMAX: "max", PRCP: "sum"}[variable])
        sound = pd.concat(rows(batch)[~batch.failed] for batch in wholes)
        lacking = ~joined.index.isin(pd.MultiIndex.from_frame(sound[["station", "day"]]))
        joined = joined[lacking & (days["evening"].nunique() == 2)].reset_index()
        codes, ids = pd.factorize(joined["station"])
        day, value = joined["day"].to_numpy(), joined["value"].to_numpy()
        failed, unit = np.zeros(len(joined), bool), halves[0][1].unit
        halved[0].batches.append(ValueBatch(variable, list(ids), codes, day, value, failed, unit))
