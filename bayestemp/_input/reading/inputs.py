"""From whatever the user gave to unscreened records in °C, with their stations located."""

from typing import Any

from bayestemp._core.arguments import as_path
from bayestemp._core.errors import InputError, listed
from bayestemp._core.progress import progress
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.reading.amounts.guessing import settle_depths
from bayestemp._input.reading.assemble import assemble, separate_namesakes, separate_publishers
from bayestemp._input.reading.content import Content, NotDaily, NotStationData, UnknownColumns
from bayestemp._input.reading.formats import Reader
from bayestemp._input.reading.locate import Locator, by_trust, lists_beside
from bayestemp._input.reading.options import Options
from bayestemp._input.reading.periods import join_halves
from bayestemp._input.reading.unit_guessing import settle_units
from bayestemp._input.strays import check_strays


def read_inputs(
    items: list[Any],
    lists: list[Any],
    years: tuple[int, int] | None,
    unit: str | None,
    depth: str | None,
    options: Options,
    findings: Findings,
) -> NetworkArrays:
    reader = Reader(findings, options)
    list_reader = Reader(findings, options.for_lists())
    given = [content for item in lists for content in _read_list(item, list_reader)]
    contents: list[Content] = []
    with progress("Reading"):
        for item in items:
            contents += _read_item(item, reader)
    reader.headings |= list_reader.headings
    reader.found |= list_reader.found
    reader.check_columns_were_found()
    observed = [content for content in contents if content.format != "station list"]
    if not observed:
        raise InputError(
            f"{listed((c.source for c in contents), 3)} lists stations but holds no temperatures. "
            "Give the records as the data, and the list with --stations."
        )
    for content in observed:
        findings.note(f"Read as {content.format}", content.source)
        for text, doubtful in content.notes:
            findings.note(text, content.source, doubtful=doubtful)
    join_halves(observed)
    separate_publishers(contents + given, findings)
    separate_namesakes(observed, findings)
    settle_units(observed, unit, findings)
    settle_depths(observed, depth, findings)
    network = assemble(observed, years, findings)

    locator = Locator(list(network.ids), observed, findings)
    matches = [locator.add(content) for content in given]
    for content in by_trust(contents):
        locator.add(content)
    for path in lists_beside([path for item in items if (path := as_path(item))]):
        if locator.lacks("lat") or (locator.lacks("elevation") and not given):
            try:
                for content in Reader(findings, Options(encoding=options.encoding)).read_places(
                    path
                ):
                    locator.add(content)
                    findings.files.add(path)
            except NotStationData:
                continue
    network.stations = network.stations.join(locator.result())
    unlocated = network.stations.index[network.stations["lat"].isna()]
    if given and len(unlocated):
        theirs = listed(sorted(given[0].ids()), 3)
        hint = "" if any(matches) else f" Its ids, such as {theirs}, must match to the letter."
        text = f"The station list has no coordinates for {listed(unlocated)}.{hint}"
        findings.note(text.rstrip("."), doubtful=True)
    check_strays(network.stations)
    return network


def _read_item(item: Any, reader: Reader) -> list[Content]:
    already = len(reader.skipped)
    contents = list(reader.read(item))
    skipped = reader.skipped[already:]
    telling = [error for error in skipped if isinstance(error, UnknownColumns | NotDaily)]
    if not contents or (telling and all(c.format == "station list" for c in contents)):
        why = f"For instance: {(telling or skipped)[0]}" if skipped else "Check the name."
        raise InputError(f"No station records were found in {item}. {why}")
    return contents


def _read_list(item: Any, reader: Reader) -> list[Content]:
    contents = reader.read_places(item)
    if not contents:
        raise InputError(f"{item} gives no coordinates. It needs the columns station, lat and lon.")
    return contents
