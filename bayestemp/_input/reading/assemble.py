"""Lay the values of every file on one array of stations and days."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from bayestemp._core.calendar import Days
from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import PRCP, TEMPERATURES, VARIABLES, Variable
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import CONFLICTING, FLAGGED, SUMMED, Findings
from bayestemp._input.reading import limits
from bayestemp._input.reading.amounts.records import check_daily_amounts, in_mm
from bayestemp._input.reading.content import (
    SAME_PLACE_DEGREES,
    UNREAD_PRECIPITATION,
    Content,
    ValueBatch,
)
from bayestemp._input.reading.headings import either
from bayestemp._input.reading.units import is_missing_code, to_celsius

_SAME_WITHIN = 0.06  # °C or mm: one copy may have been rounded to tenths after a change of unit


def separate_publishers(contents: list[Content], findings: Findings) -> None:
    """Keep DWD's station 44 apart from ECA&D's, by putting the publisher before both."""
    publishers = defaultdict(set)
    for content in contents:
        if content.publisher and content.batches:
            for station in content.ids():
                publishers[station].add(content.publisher)
    if shared := sorted(station for station, users in publishers.items() if len(users) > 1):
        for content in contents:
            if content.publisher:
                content.rename({station: f"{content.publisher}-{station}" for station in shared})
        text = f"Publishers share the ids {listed(shared)}, so those now start with the publisher"
        findings.note(text, doubtful=True)


def separate_namesakes(contents: list[Content], findings: Findings) -> None:
    """Files may share a name, or a title's id such as NASA, and be of different places."""
    namesakes = defaultdict(list)
    for content in contents:
        if not content.named_in_rows and content.places is not None:
            for station, lat, lon in content.places[["lat", "lon"]].dropna().itertuples():
                namesakes[station].append((content, lat, lon))
    for station, group in namesakes.items():
        if np.ptp([place for _, *place in group], axis=0).max() <= SAME_PLACE_DEGREES:
            continue
        days = [np.unique(np.concatenate([b.day for b in c.batches])) for c, *_ in group]
        text = f"The files of {station} give different places"
        if len(np.unique(np.concatenate(days))) == sum(map(len, days)):
            findings.note(f"{text} for different days, and were joined", doubtful=True)
            continue
        findings.note(f"{text}, so its id now ends in their coordinates", doubtful=True)
        for content, lat, lon in group:
            content.rename({station: f"{station}_{lat:g}_{lon:g}"})


def assemble(
    contents: list[Content], years: tuple[int, int] | None, findings: Findings
) -> NetworkArrays:
    for content in contents:
        for batch in content.temperatures:
            batch.keep(~is_missing_code(batch.value, batch.unit))
            batch.value, batch.unit = to_celsius(batch.value, batch.unit or "C"), "C"
        amounts = [in_mm(batch, content, findings) for batch in content.amounts]
        content.batches = content.temperatures + amounts
    if years:
        _keep_years(contents, years)
    sources = _sources(contents)
    days = _span(contents)
    if len(sources) * len(days) > limits.STATION_DAYS:
        raise InputError(
            f"{len(sources):,} stations over {len(days):,} days pass the limit of "
            f"{limits.STATION_DAYS:,} station-days. Give --years, or fewer stations."
        )
    ids = sorted(sources)
    stations = pd.DataFrame(
        {"source": [sources[name] for name in ids]}, pd.Index(ids, dtype=object)
    )
    shape = (len(ids), len(days))
    has_amounts = any(batch.variable is PRCP for _, batch in _batches(contents))
    variables = VARIABLES if has_amounts else TEMPERATURES
    empty = {variable: np.full(shape, np.nan, np.float32) for variable in variables}
    network = NetworkArrays(stations, days, empty)
    for variable in variables:
        _fill(network, variable, contents, findings)
    if has_amounts:
        check_daily_amounts(network, findings)
    return network


def _batches(contents: list[Content]) -> Iterator[tuple[str, ValueBatch]]:
    return ((c.source, batch) for c in contents for batch in c.batches if len(batch.day))


def _year(day: int) -> int:
    return int(Days(day, 1).year[0])


def _ends(contents: list[Content]) -> tuple[tuple[int, str], tuple[int, str]]:
    """Return the first and the last day, each with the file that has it."""
    batches = list(_batches(contents))
    if not batches:
        sources = listed(dict.fromkeys(content.source for content in contents), 3)
        sought = VARIABLES if any(content.amounts for content in contents) else TEMPERATURES
        unread = any((UNREAD_PRECIPITATION, False) in content.notes for content in contents)
        remedy = UNREAD_PRECIPITATION if unread else "Choose other stations"
        raise InputError(f"There is no {either(sought)} value in {sources}. {remedy}.")
    first = min((int(batch.day.min()), source) for source, batch in batches)
    return first, max((int(batch.day.max()), source) for source, batch in batches)


def _keep_years(contents: list[Content], years: tuple[int, int]) -> None:
    (first, _), (last, _) = _ends(contents)
    start, stop = (
        Days.of_year(years[0], "gregorian").first,
        Days.of_year(years[1], "gregorian").stop,
    )
    for _, batch in _batches(contents):
        batch.keep((batch.day >= start) & (batch.day < stop))
    if not any(_batches(contents)):
        raise InputError(
            f"The records run from {_year(first)} to {_year(last)}, and have no value in the years "
            f"{years[0]}-{years[1]}. Change --years."
        )


def _span(contents: list[Content]) -> Days:
    (first, earliest), (last, latest) = _ends(contents)
    if _year(last) - _year(first) >= limits.SPAN_YEARS:
        raise InputError(
            f"The dates run from {np.datetime64(first, 'D')} (in {earliest}) to "
            f"{np.datetime64(last, 'D')} (in {latest}), past the limit of {limits.SPAN_YEARS} "
            "years. Correct the mistyped date, or give --years."
        )
    return Days(first, last - first + 1)


def _sources(contents: list[Content]) -> dict[str, str]:
    sources: dict[str, str] = {}
    for source, batch in _batches(contents):
        for code in np.flatnonzero(np.bincount(batch.station)).tolist():
            sources.setdefault(batch.ids[code], source)
    return sources


def _fill(
    network: NetworkArrays, variable: Variable, contents: list[Content], findings: Findings
) -> None:
    flat, ids, width = network.values[variable].reshape(-1), network.ids, len(network.days)
    row_of = {station: row for row, station in enumerate(ids)}
    batches = [pair for pair in _batches(contents) if pair[1].variable == variable]

    def cells(batch: ValueBatch) -> np.ndarray:
        rows = np.array([row_of.get(station, -1) for station in batch.ids])
        return rows[batch.station] * width + (batch.day - network.days.first)

    def drop(at: np.ndarray, values: np.ndarray, reason: str) -> None:
        findings.drop(ids[at // width], at % width + network.days.first, variable, values, reason)

    if any(batch.summed is not None for _, batch in batches):
        drop(*_take_summed([batch for _, batch in batches], cells, len(flat)), SUMMED)
    conflict = np.zeros(flat.shape, bool)
    batches.sort(key=lambda pair: (pair[1].spare, -len(pair[1].day) * pair[1].spare))
    for source, batch in batches:
        drop(cells(batch)[batch.failed], batch.value[batch.failed], FLAGGED)
        batch.keep(~batch.failed)
        if batch.spare and not (new := np.isnan(flat[cells(batch)])).all():
            text = (
                "Where a station has several series, the longest was read; only its gaps came from"
            )
            findings.note(text, source, doubtful=True)
            batch.keep(new)
        at = cells(batch)
        flat[at] = np.where(np.isnan(flat[at]), batch.value, flat[at])
        conflict[at[np.abs(flat[at] - batch.value) > _SAME_WITHIN]] = True
    if not conflict.any():
        return
    counts = conflict.reshape(-1, width).sum(1)
    # The hours of a dry day agree, and so do stations.
    telling = conflict | (flat > 0 if variable is PRCP else ~np.isnan(flat))
    mostly = (counts >= 10) & (counts > telling.reshape(-1, width).sum(1) / 2)
    if mostly.any():
        station = ids[np.argmax(mostly)]
        files = listed(dict.fromkeys(source for source, batch in batches if station in batch.ids))
        raise InputError(
            f"Station {station} has several different values of {variable.name} on most "
            f"{'wet ' * (variable is PRCP)}days, in {files}. If the rows are hourly, reduce them "
            "to days; if they are of several stations, give each its id (--columns station=NAME)."
        )
    for _, batch in batches:
        at = cells(batch)
        drop(at[conflict[at]], batch.value[conflict[at]], CONFLICTING)
    flat[conflict] = np.nan


def _take_summed(
    batches: list[ValueBatch], cells: Callable[[ValueBatch], np.ndarray], size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Take out the days that a total covers, and return each with the most that stood there."""
    covered, taken = np.zeros(size, bool), []
    for batch in batches:
        covered[cells(batch)[~batch.daily]] = True
    for batch in batches:
        at = cells(batch)
        taken.append(pd.Series(batch.value[covered[at]], at[covered[at]]))
        batch.keep(~covered[at])
    days = pd.concat(taken).groupby(level=0).max()
    return days.index.to_numpy(), days.to_numpy()
