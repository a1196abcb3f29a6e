"""Say which columns were left unused, and warn of those that could matter."""

import re

from bayestemp._core.errors import listed
from bayestemp._core.variables import PRCP, Variable
from bayestemp._input.reading.amounts.headings import (
    RAIN_RANK,
    amount_rank,
    is_snowfall,
    split_amount,
)
from bayestemp._input.reading.cells import is_figure
from bayestemp._input.reading.headings import (
    COLUMNS_OPTION,
    ROLES,
    VALUE_ROLES,
    role_of,
    split_variable,
    squeezed,
    variable_of,
    words,
)
from bayestemp._input.reading.table import Column, Table
from bayestemp._input.reading.units import unit_named

_FLAG = re.compile(r"flag|\bq[ac]?\b|^q(t[nx]|tm)|qualit|calidad|kvalitet|\bvalidity|品質|均質")
_NOT_THE_AIR = re.compile(
    r"soil|gra?ss|conc|ground|dew|orvalho|wet|water|sea|skin|road|panel|ptemp|normal|record|clim"
    r"|apparent|feel|hour|time|date|source|attributes|count|days|\bcm\b|\dcm|\bj$|平年"
)
_ID = re.compile(
    r"(plot|field|farm|point|pt|well|gauge|gage|logger|sensor|block|parcel|paddock|orchard|trial"
    r"|vineyard|stand|tree|trap|transect|sample|cell|basin|catchment|locality|label|key|f|object|u)"
    r"?(id|no|nr|num|number|code|name)?|\w+(id|code|name)"
)
_HEIGHT = re.compile(r"elev|\balt|height|hoe?he|\bdem|dtm|srtm|raster|asl\b|msl\b|\bz\b|\bh\b")
_BESIDE_A_GAUGE = re.compile(r"sno?w|swe|rain|pre?ci?p|\b(mm|cm|in)\b|time|date|day|record|flag")
_LOW_HILL, _HIGHEST_FEET = 100, 30_000


def left_over(table: Table, used: list[Column]) -> list[Column]:
    places = {column.position for column in used}
    places |= {
        column.position
        for role in ROLES
        if role not in VALUE_ROLES
        for column in table.rivals(role)[:1]
    }
    unknown = (column for column in table.columns if column.position and column.role is None)
    return [column for column in unknown if column.position not in places and any(column.cells)]


def looks_like_id(column: Column) -> bool:
    return bool(column.heading and _ID.fullmatch(squeezed(column.heading)))


def note_unused(table: Table, unused: list[Column], *, flags_are_known: bool) -> None:
    has_station = bool(table.role("station") or table.role("name"))
    harmless = []
    for column in unused:
        text, kinds = " ".join(words(column.heading)), len(set(column.cells))
        is_flag = bool(_FLAG.search(text))
        variable = None if is_flag else _resembled(column, text)
        if is_flag and kinds > 1 and not flags_are_known:
            advice = "may hold quality flags. Blank the values that they fail"
        elif variable and variable.name not in table.chosen:
            advice = f"may hold {variable.label}. To read it, give --columns {variable.name}=NAME"
        elif (
            not has_station
            and looks_like_id(column)
            and 1 < len({*column.cells} - {""}) < len(table) / 10
        ):
            advice = "may tell stations apart. If so, give --columns station=NAME"
        else:
            harmless.append(column)
            continue
        table.note(f"The unused column {column.label} {advice}", doubtful=True)
    if harmless and not flags_are_known:
        table.note(f"Not used were {listed(column.label for column in harmless)}")


def note_unused_amounts(table: Table, unused: list[Column], read: list[Column]) -> None:
    """Warn of precipitation under a heading that was not understood, and of snow beside rain."""
    only_rain = bool(read) and all(amount_rank(column.heading) == RAIN_RANK for column in read)
    for column in unused:
        text = " ".join(words(column.heading))
        if _FLAG.search(text) or not any(map(is_figure, column.cells)):
            continue
        if not read and split_amount(column.heading) is not None:
            advice = f"may hold precipitation. To read it, give --columns {PRCP.name}=NAME"
        elif only_rain and is_snowfall(column.heading) and PRCP.name not in table.chosen:
            advice = "may hold snow that the rain leaves out. If so, give a column of their sum"
        else:
            continue
        table.note(f"The unused column {column.label} {advice}", doubtful=True)


def note_unused_temperatures(table: Table, unused: list[Column]) -> None:
    """A table that was read for its precipitation may have temperatures under unknown headings."""
    unknown = [c for c in unused if not _BESIDE_A_GAUGE.search(" ".join(words(c.heading)))]
    varied = [c.label for c in unknown if sum(map(is_figure, c.cells)) > min(len(table) / 3, 30)]
    if len(varied) > 1:
        table.note(
            f"No temperatures were read. If they are among {listed(varied)}, give {COLUMNS_OPTION}",
            doubtful=True,
        )


def _resembled(column: Column, text: str) -> Variable | None:
    """Name the variable of which a column could be another sensor's, or a corrected, series."""
    if _NOT_THE_AIR.search(text) or not any(map(is_figure, column.cells)):
        return None
    ends = set(filter(None, map(variable_of, text.split())))
    is_heat = "temp" in text or unit_named(column.heading)
    return split_variable(column.heading)[0] or (ends.pop() if is_heat and len(ends) == 1 else None)


def note_unused_heights(table: Table, unused: list[Column], *, by_values: bool) -> None:
    """For places without heights. In a list, `by_values`, any heading may stand for them."""
    for column in unused:
        figures = [float(cell.replace(",", ".")) for cell in column.cells if _is_plain(cell)]
        plausible = by_values and _LOW_HILL < max(figures, default=0) < _HIGHEST_FEET
        named = _HEIGHT.search(" ".join(words(column.heading)))
        if figures and (named or (plausible and not role_of(column.heading))):
            table.note(
                f"No elevations were read, though {column.label} could hold them. If it does, "
                "head it 'elevation', or 'elevation (ft)'",
                doubtful=True,
            )


def _is_plain(cell: str) -> bool:
    return is_figure(cell) and cell.isascii()
