"""Lay the values of every file on one array of stations and days."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayestemp._core.calendar import Days
from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import PRCP, TEMPERATURES, VARIABLES, Variable
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import CONFLICTING, FLAGGED, Findings
from bayestemp._input.reading import limits
from bayestemp._input.reading.amounts.cells import is_code
from bayestemp._input.reading.amounts.units import to_mm
from bayestemp._input.reading.content import SAME_PLACE_DEGREES, Content, ValueBatch
from bayestemp._input.reading.headings import either
from bayestemp._input.reading.units import is_missing_code, to_celsius

_SAME_WITHIN = 0.06  # °C: one copy may have been rounded to tenths after a change of unit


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
        for batch in content.amounts:
            batch.keep(~is_code(batch))
            batch.value, batch.unit = to_mm(batch.value, batch.unit or "mm"), "mm"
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
        raise InputError(f"There is no {either(sought)} value in {sources}. Choose other stations.")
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
    mostly = (counts >= 10) & (counts > (~np.isnan(network.values[variable])).sum(1) / 2)
    if mostly.any():
        station = ids[np.argmax(mostly)]
        files = listed(dict.fromkeys(source for source, batch in batches if station in batch.ids))
        raise InputError(
            f"Station {station} has several different values of {variable.name} on most days, "
            f"in {files}. If the rows are hourly, reduce them to days; if they are of several "
            "stations, give each its id (--columns station=NAME)."
        )
    for _, batch in batches:
        at = cells(batch)
        drop(at[conflict[at]], batch.value[conflict[at]], CONFLICTING)
    flat[conflict] = np.nan
