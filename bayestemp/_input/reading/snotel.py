"""SNOTEL reports from the NRCS report generator, for one site or many, and its site lists."""

import re

from bayestemp._core.variables import PRCP, TMAX, TMIN
from bayestemp._input.reading.amounts.totals import differenced
from bayestemp._input.reading.content import Content, places
from bayestemp._input.reading.publisher import Flag, Gauge, Publisher
from bayestemp._input.reading.table import Table

_HEADING = re.compile(
    r"(?:(?P<name>.*) \((?P<id>\w+)\) +)?Air Temperature (?:Minimum|(?P<maximum>Maximum)) "
    r"\((?:deg|°) ?[CF]\)",
    re.IGNORECASE,
)
_AMOUNT = re.compile(
    r"(?:(?P<name>.*) \((?P<id>\w+)\) +)?Precipitation (?P<kind>Increment(?: - Snow-adj)?"
    r"|Accumulation) \((?:in|mm)\)(?: (?:Start|(?P<end>End)) of Day Values)?",
    re.IGNORECASE,
)
_KINDS = ("increment", "increment - snow-adj", "accumulation")  # the best first
_NAME_AND_NUMBER = re.compile(r"(.*?)\s*\((\d+)\)")


def _assign_columns(table: Table) -> None:
    for column in table.columns:
        if match := _HEADING.fullmatch(column.heading):
            column.role, column.station = (
                (TMAX if match["maximum"] else TMIN).name,
                match["id"] or "",
            )
    amounts = {c: match for c in table.columns if (match := _AMOUNT.fullmatch(c.heading))}
    best = min((match["kind"].lower() for match in amounts.values()), key=_KINDS.index, default="")
    for column, match in amounts.items():
        column.role = PRCP.name if match["kind"].lower() == best else ""
        column.station = match["id"] or ""


def _finish_report(table: Table, content: Content) -> None:
    read = table.rivals(PRCP.name) if content.amounts else []
    amounts = [match for column in read if (match := _AMOUNT.fullmatch(column.heading))]
    if amounts and amounts[0]["kind"].lower() == _KINDS[-1]:
        at_start = not amounts[0]["end"]
        days = [differenced(batch, read_at_start=at_start) for batch in content.amounts]
        content.batches = content.temperatures + days
        table.note("Each day's precipitation is the rise in the water year's accumulation")
    matches = [*filter(None, map(_HEADING.fullmatch, table.headings)), *amounts]
    if names := {match["id"]: match["name"] for match in matches if match["id"]}:
        content.places = places(list(names), name=list(names.values()))
    content.publisher = "SNOTEL"


def _is_list(table: Table) -> bool:
    """Only NRCS's own headings count: in a user's table of SNOTEL sites, heights are metres."""
    network = table.named("ntwk", "networkcode")
    is_nrcs = network is not None and "SNTL" in network.cells and not table.named("station")
    return is_nrcs and bool(table.role("lat"))


def _state_feet(table: Table) -> None:
    height = table.role("elevation")
    if height and not re.search(r"(?i)[ _(](m|ft|feet|meters)\b", height.heading):
        height.heading += " (ft)"


def _split_names(table: Table, content: Content) -> None:
    """A list may give the number only as in `Carson Pass (1067)`."""
    if (frame := content.places) is not None:
        matches = [_NAME_AND_NUMBER.fullmatch(name) for name in frame["name"]]
        frame.index = [m[2] if m else key for m, key in zip(matches, frame.index, strict=True)]
        frame["name"] = [m[1] if m else n for m, n in zip(matches, frame["name"], strict=True)]
    content.publisher = "SNOTEL"


REPORT = Publisher(
    "SNOTEL",
    test=lambda table: any(map(_HEADING.fullmatch, table.headings)),
    failed=Flag(r".*(qc|qualitycontrol).*", "S"),
    gauge=Gauge(headings=".*precipitation(increment(snowadj)?|accumulation(.*ofdayvalues)?)"),
    title=(
        r"^#\s*(?P<name>[^\n:]*?) \((?P<station>\d+)\)\s*$",
        r"^#\s*(?:SNOTEL|SCAN|SNOLITE) (?P<station>\d+): (?P<name>.*?)(?: \w\w)?$",
        r"Site - (?P<elevation>\d+ ft)",
    ),
    id_in_title=True,
    before=_assign_columns,
    after=_finish_report,
)
LIST = Publisher("SNOTEL", test=_is_list, before=_state_feet, after=_split_names)
