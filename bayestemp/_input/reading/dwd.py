"""Deutscher Wetterdienst: the daily KL product, its station list and a station's history."""

import re

from bayestemp._core.errors import InputError
from bayestemp._input.findings import Findings
from bayestemp._input.reading.content import Companion, Content, places
from bayestemp._input.reading.daily_tables import read_records
from bayestemp._input.reading.station_lists import station_list
from bayestemp._input.reading.table import Table

_LIST_ROW = re.compile(
    r"\s*(\d+)\s+\d{8}\s+\d{8}\s+(-?\d+)\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s+(\S+(?: \S+)*)"
)


def read_text(text: bytes, source: str, findings: Findings) -> Content | None:
    """Read the station list, whose ruler does not line up with its columns."""
    first = text[:400].lstrip().lower().split(b"\n")[0]
    if first.startswith(b"stations_id;") and not re.search(rb"mess_datum *;|geogr\.breite", first):
        raise Companion(f"{source} is one of DWD's notes. Give the produkt_klima_tag file.")
    if not re.match(rb"stations_id +von_datum +bis_datum +stationshoehe", first):
        return None
    rows = []
    for at, line in enumerate(text.decode().split("\n")):
        if match := _LIST_ROW.match(line):
            rows.append(match.groups())
        elif line.strip()[:1].isdigit():
            raise InputError(
                f"{source}, line {at + 1}: this is not a line of DWD's station list. "
                "Correct it, or download the list again."
            )
    ids, elevation, lat, lon, name = ([row[n] for row in rows] for n in range(5))
    frame = places(ids, name=name, lat=lat, lon=lon, elevation=elevation)
    return Content(source, "station list", places=frame).numbered_by("DWD")


def recognises(table: Table) -> bool:
    return bool(table.named("stationsid") and table.named("messdatum", "geogrbreite"))


def read(table: Table, findings: Findings) -> Content:
    if table.named("messdatum"):
        # QN_4 is how far the checking went, not whether a value failed it.
        content = read_records(table, findings, "DWD")
        content.state_unit("C")
    else:
        history = station_list(table)
        latest = history[~history.index.duplicated(keep="last")]
        content = Content(table.source, "station list", places=latest)
    return content.numbered_by("DWD")
