"""SNOTEL reports from the NRCS report generator, for one site or many, and its site lists."""

import re

import numpy as np

from bayestemp._core.variables import TMAX, TMIN
from bayestemp._input.findings import Findings
from bayestemp._input.reading.content import Content, places
from bayestemp._input.reading.daily_tables import VariableColumn, read_records
from bayestemp._input.reading.numbers import METRES_PER_FOOT
from bayestemp._input.reading.station_lists import station_list
from bayestemp._input.reading.table import Column, Table
from bayestemp._input.reading.units import unit_named

_HEADING = re.compile(
    r"(?:(?P<name>.*) \((?P<id>\w+)\) +)?Air Temperature (?:Minimum|(?P<maximum>Maximum)) "
    r"\((?:deg|°) ?[CF]\)",
    re.IGNORECASE,
)
_SITE = re.compile(r"(?m)^#\s*(?P<name>[^\n:]*?) \((?P<id>\d+)\)\s*$")
_LISTED_SITE = re.compile(r"(?m)^#\s*(?:SNOTEL|SCAN|SNOLITE) (?P<id>\d+): (?P<name>.*?)(?: \w\w)?$")
_NAME_AND_NUMBER = re.compile(r"(.*?)\s*\((\d+)\)")


def recognises(table: Table) -> bool:
    return any(map(_HEADING.fullmatch, table.headings)) or _is_list(table)


def _is_list(table: Table) -> bool:
    """Only NRCS's own headings count: in a user's table of SNOTEL sites, heights are metres."""
    network = table.named("ntwk", "networkcode")
    is_nrcs = network is not None and "SNTL" in network.cells and not table.named("station")
    return is_nrcs and bool(table.role("lat"))


def read(table: Table, findings: Findings) -> Content:
    found = [(m, column) for column in table.columns if (m := _HEADING.fullmatch(column.heading))]
    if not found:
        return _read_list(table)
    title = table.title_text
    site = _SITE.search(title) or _LISTED_SITE.search(title)
    series = [
        VariableColumn(TMAX if m["maximum"] else TMIN, column, m["id"], unit_named(m[0]))
        for m, column in found
    ]
    station = site["id"] if site else None
    content = read_records(table, findings, "SNOTEL", flags=_failed, series=series, station=station)
    if names := {match["id"]: match["name"] for match, _ in found if match["id"]}:
        content.places = places(list(names), name=list(names.values()))
    elif site and content.places is None and not table.role("station"):
        feet = re.search(r"Site - (\d+) ft", title)
        elevation = float(feet[1]) * METRES_PER_FOOT if feet else np.nan
        content.places = places([site["id"]], name=site["name"], elevation=elevation)
    content.publisher = "SNOTEL"
    return content


def _failed(table: Table, column: Column) -> np.ndarray | None:
    """A report ordered with its flags has S, for suspect, in a QC column after the value."""
    after = table.headings.index(column.heading) + 1
    for flag in table.columns[after : after + 2]:
        if re.search(r"(?i)\bqc\b|quality control", flag.heading):
            return flag.map("S".__eq__)
    return None


def _read_list(table: Table) -> Content:
    """NRCS gives heights in feet, and may give the number only as in `Carson Pass (1067)`."""
    frame = station_list(table)
    if height := table.role("elevation"):
        if not re.search(r"(?i)[ _(](m|ft|feet|meters)\b", height.heading):
            height.heading += " (ft)"
        frame = station_list(table)
    matches = [_NAME_AND_NUMBER.fullmatch(name) for name in frame["name"]]
    frame.index = [m[2] if m else key for m, key in zip(matches, frame.index, strict=True)]
    frame["name"] = [m[1] if m else name for m, name in zip(matches, frame["name"], strict=True)]
    return Content(table.source, "station list", places=frame, publisher="SNOTEL")
