"""The European Climate Assessment & Dataset: TN and TX series, stations.txt and sources.txt."""

import re

import numpy as np

from bayestemp._input.findings import Findings
from bayestemp._input.reading.content import Companion, Content
from bayestemp._input.reading.daily_tables import read_records
from bayestemp._input.reading.delimited import read_table
from bayestemp._input.reading.station_lists import station_list
from bayestemp._input.reading.table import Column, Table

_LIST_HEADINGS = re.compile(rb"(?m)^ *STAID *, *STANAME *, *CN *, *LAT *, *LON *, *H[GHT]{3} *$")
_LIST_ROW = re.compile(rb"(?m)^( *\d+),([^\n\"]*?),( *\w\w *,[-+ ]*\d+:)")


def read_text(text: bytes, source: str, findings: Findings) -> Content | None:
    """Read stations.txt, whose names may hold commas and are not quoted."""
    if re.search(rb"(?m)^ *(STAID *, *)?SOUID *, *SOUNAME", text[:5000]):
        raise Companion(f"{source} is ECA&D's list of sources. Give its stations.txt.")
    if not _LIST_HEADINGS.search(text[:5000]):
        return None
    table = read_table(_LIST_ROW.sub(rb'\1,"\2",\3', text), source, "", {}, [","])
    return Content(source, "station list", places=station_list(table)).numbered_by("ECAD")


def recognises(table: Table) -> bool:
    return bool(table.named("staid", "souid") and table.named("qtn", "qtx"))


def read(table: Table, findings: Findings) -> Content:
    # Some downloads have only the source's id in the rows, and the station's in the title.
    stated = re.search(r"STAID:\s*(\d+)", table.title_text) or re.search(r"STAID(\d+)", table.name)
    station = stated[1] if stated else None
    content = read_records(table, findings, "ECA&D", flags=_failed, station=station)
    content.state_tenths_if_whole()
    return content.numbered_by("ECAD")


def _failed(table: Table, column: Column) -> np.ndarray | None:
    flag = table.named(f"q{column.heading.lower()}")
    return flag.map(lambda cell: cell in ("1", "9")) if flag else None
