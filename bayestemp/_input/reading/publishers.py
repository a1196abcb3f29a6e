"""The tables of weather services, loggers, gridded products and crop models."""

import re

import numpy as np

from bayestemp._input.reading import snotel
from bayestemp._input.reading.content import Content, NotDaily
from bayestemp._input.reading.date_cells import part_number
from bayestemp._input.reading.delimited import Form
from bayestemp._input.reading.publisher import Flag, Gauge, Publisher
from bayestemp._input.reading.table import Column, Table
from bayestemp._input.reading.titles import stated


def _mark_sources(table: Table, content: Content) -> None:
    """A station has one blended series of ECA&D, but may have several that are not."""
    if re.search(r"SOUID: *\d", table.title_text) or re.search(r"SOUID\d", table.name):
        for batch in content.batches:
            batch.spare = True


def _name_from_parameters(table: Table) -> None:
    """SMHI heads every temperature alike. The title says which they are, in their order."""
    kinds = re.findall(r"(?mi)^Lufttemperatur (\w+)", table.title_text)
    columns = [column for column in table.columns if column.heading == "Lufttemperatur"]
    for column, kind in zip(columns, kinds, strict=False):
        column.role = {"min": "tmin", "max": "tmax"}.get(kind.lower(), "")
    has_amounts = table.precipitation and table.rivals("prcp")
    if kinds and not (table.chosen or has_amounts) and not any(column.role for column in columns):
        raise NotDaily(
            f"{table.source} holds no daily extremes. Download SMHI's parameters 19 and 20."
        )


def _keep_current_version(table: Table) -> None:
    """MIDAS keeps a corrected row's original as version 0."""
    if version := table.named("versionnum"):
        table.keep(version.map("0".__ne__))


def _days_measured(table: Table, column: Column) -> np.ndarray | None:
    days = table.named("obdaycnt", "periodoverwhichrainfallwasmeasureddays")
    return days.map(part_number, int) * days.matches(_SEVERAL) if days else None


def _join_usaf_and_wban(table: Table) -> None:
    usaf, wban = table.named("stn", "usaf"), table.named("wban")
    if usaf and wban:
        pairs = Column.joined("station", [usaf, wban], "-")
        # A spreadsheet drops the leading zeros.
        ids = [re.sub(r"(\w+)-(\w+)", lambda m: f"{m[1]:0>6}-{m[2]:0>5}", c) for c in pairs.cells]
        table.columns.append(Column("station", pairs.codes, ids, role="station"))


def _no_amount_reported(table: Table, column: Column) -> np.ndarray:
    """GSOD's H is a zero on a day with rain. I is none reported or seen: a dry day, or no gauge."""
    flag = table.named("prcpattributes") or column
    unreported, zero = flag.matches(".*I"), column.matches(r"[0.]+[A-I]?")
    has_gauge = (~unreported & column.matches(r"(?!99\.9)[\d.]+[A-G]?")).any()
    return zero & (flag.matches(".*H") | (unreported & ~has_gauge))


def _title_from_metadata(table: Table) -> None:
    """SILO's CSV runs its title down the last column."""
    if metadata := table.named("metadata"):
        table.title += [[cell] for cell in metadata.cells]


def _count_days_through_the_year(table: Table) -> None:
    if (day := table.role("day")) and not table.role("month"):
        day.role = "yearday"


def _station_from_logger(table: Table) -> None:
    table.title = [["Station", *cells[1:2]] for cells in table.title if cells[:1] == ["TOA5"]]


_CABO_PLACE = r"^[ \t]*-?[\d.]+([ \t]+-?[\d.]+){4}[ \t]*$"
_SEVERAL = r"[2-9]|\d\d+"  # days
_MIDAS_TITLE = (
    r"^observation_station G (?P<name>.*)",
    r"^location G (?P<lat>\S+) (?P<lon>\S+)",
    r"^height G (?P<elevation>\S+)",
)
_ECCC_DATE = "datetime|dateheure|localdate"

SERVICES = (
    Publisher(
        "ECA&D",
        headings="staid|souid qt[nx]",
        unit="0.1C",
        failed=Flag("q{}", "[19]"),
        gauge=Gauge(headings="staid|souid qrr"),
        title=(r"STAID:\s*(?P<station>\d+)",),  # some downloads have only the source in the rows
        id_in_title=True,
        id_in_name=r"STAID(\d+)",
        numbering="ECAD",
        after=_mark_sources,
    ),
    # QN_4 is how far the checking went, not whether a value failed it.
    Publisher(
        "DWD", headings="stationsid messdatum", columns={"prcp": "rsk?"}, unit="C", numbering="DWD"
    ),
    Publisher(
        "DWD",  # a station's history
        headings="stationsid geogrbreite",
        numbering="DWD",
        before=lambda table: table.keep_last("stationsid"),
    ),
    Publisher(
        "Environment Canada",
        headings=f"{_ECCC_DATE} (maxtemp(erature)?|tempmax)(flag|indicateur)",
        usual_unit="C",
        # Missing, or known only to be above or below zero. An estimate (E) counts as a value.
        failed=Flag("{}(flag|indicateur)", "[MNY]"),
        # Accumulated, or the days before that, on which something may have fallen or did.
        gauge=Gauge(
            f"{_ECCC_DATE} .*precip.*(flag|indicateur)",
            summed=Flag("{}(flag|indicateur)", "[ACFL]"),
        ),
        id_in_title=True,
    ),
    Publisher(
        "table",  # Environment Canada's old layout without its flags, and what is like it
        headings=f"{_ECCC_DATE} .*max.*",
        test=lambda table: "station" in stated(table),
        usual_unit="C",
        id_in_title=True,
    ),
    snotel.REPORT,
    snotel.LIST,
    Publisher(
        "GSOD",
        form=Form(
            r"^STN--- +WBAN +YEARMODA +TEMP .*",
            names="STN WBAN YEARMODA TEMP n DEWP n SLP n STP n VISIB n WDSP n MXSPD GUST MAX MIN "
            "PRCP SNDP FRSHTT",
            passed_over=r"^STN---.*",
        ),
        headings="yearmoda|date max min frshtt|mxspd",
        unit="F",
        marks=r"\*$",  # taken from the hourly reports
        gauge=Gauge(marks=r"(?<=\d)[A-I]$", failed=_no_amount_reported),
        before=_join_usaf_and_wban,
    ),
    Publisher("GSOD", headings="usaf wban lat lon", before=_join_usaf_and_wban),  # isd-history.csv
    Publisher(
        "Bureau of Meteorology",
        headings="bureauofmeteorologystationnumber",
        failed=Flag("daysofaccumulation.*", _SEVERAL),  # Quality N only means unchecked
        gauge=Gauge(summed=_days_measured),
    ),
    Publisher(
        "Bureau of Meteorology",  # a month's Daily Weather Observations
        sign="Daily Weather Observations for",
        title=(r"temperature.*?\{station (?P<station>\d+)\}", r"\{station (?P<station>\d+)\}"),
        id_in_title=True,
    ),
    Publisher(
        "SMHI",
        headings="representativtdygn",
        columns={"date": "representativtdygn"},
        unit="C",
        id_in_title=True,
        before=_name_from_parameters,
    ),
    Publisher("Met Éireann", headings="date maxtp|mintp", unit="C", gauge=Gauge("date ind rain")),
    Publisher("INMET", headings="datamedicao", unit="C", id_in_title=True),
    Publisher(
        "INMET",
        headings="estacao data hora tempmaxima|tempminima",
        columns={"date": "data"},
        date_order="dmy",
        gauge=Gauge(headings="estacao data hora precipitacao"),
        unit="C",
    ),
    Publisher(
        "MIDAS Open",
        form=Form(r"^[^\w\n]*ob_end_time\W.*ob_hour_count.*", passed_over="^end data.*"),
        headings="obendtime obhourcount",
        columns={"date": "obendtime", "hours": "obhourcount"},
        unit="C",
        failed=Flag("{}q", r"2\d{4}"),  # the extreme of several days
        stamps_close=True,
        title=_MIDAS_TITLE,
        before=_keep_current_version,
    ),
    Publisher(
        "MIDAS Open",  # its rain gauges, which are read in the morning of `ob_date`
        form=Form(r"^[^\w\n]*ob_(date|end_time)\W.*ob_day_cnt.*", passed_over="^end data.*"),
        columns={"date": "obdate|obendtime"},
        unit="C",
        stamps_close=True,
        gauge=Gauge(headings="obdate obdaycnt prcpamt", summed=_days_measured),
        title=_MIDAS_TITLE,
        before=_keep_current_version,
    ),
    Publisher(
        "JMA",
        test=lambda t: bool(re.search("ダウンロードした時刻|品質情報", f"{t.title} {t.headings}")),
        unit="C",
        marks=r" ?\)$|.*[\]#]$",  # ) is for a few missing hours, ] for too many, # for doubt
        failed=Flag(".*品質情報", "[0-4]"),  # not observed, missing, doubtful, too few hours
        gauge=Gauge(trace="--"),
        title=(r"^\s+(?P<station>\S+)(?: (?P=station))*$",),
        id_in_title=True,
    ),
    Publisher(
        "KNMI",
        headings="stn yyyymmdd t[nx]",
        columns={"prcp": "r[hd]"},
        unit="0.1C",
        gauge=Gauge("stn yyyymmdd r[hd]", trace="-1"),
    ),
    Publisher(
        "Météo-France",
        headings="numposte aaaammjj qt[nx]",
        usual_unit="C",
        failed=Flag("q{}", "2"),
        gauge=Gauge(headings="numposte aaaammjj qrr"),
    ),
    Publisher(
        "MeteoSwiss",
        headings="tre200d[nx]",
        columns={
            "tmin": "tre200dn",
            "tmax": "tre200dx",
            "prcp": "rre150d0",
            "date": "referencetimestamp",
            "station": "stationlocation",
        },
        gauge=Gauge(headings="rre150d0"),
        unit="C",
    ),
    Publisher(
        "Campbell logger",
        form=Form(r"\A\W*TOA5\W.*\n.*\w.*|^[^\w\n]*(TIMESTAMP|TMSTAMP)\W+(RECORD|RECNBR)\W.*"),
        stamps_close=True,
        before=_station_from_logger,
        id_in_title=True,
    ),
)

GRIDDED = (
    Publisher(
        "NASA POWER",
        sign="NASA/POWER",
        headings="t2mm(in|ax)",
        gauge=Gauge(headings="year prectot(corr)?"),
        usual_unit="C",
        title=(r"^elevation .*= *(?P<elevation>-?[\d.]+) *meters",),
    ),
    Publisher("SILO", headings="yyyymmdd metadata", unit="C", before=_title_from_metadata),
    Publisher(
        "SILO",
        form=Form(r"^Date +Day +Date2 +T\.Max .*"),
        unit="C",
        title=(
            r"for station: *(?P<station>\d+) +(?P<name>.*?) *Lat:",
            r"for Lat,? Long: *(?P<lat>\S+) +(?P<lon>\S+)",
        ),
        id_in_title=True,
    ),
    Publisher(
        "CAMELS",
        headings="year mnth day hr",
        title=(r"\A *(?P<lat>-?[\d.]+)\n *(?P<elevation>-?[\d.]+)\n *[\d.e+]+$",),
    ),
)

CROP_MODELS = (
    Publisher(
        "DSSAT",
        form=Form(
            r"^ ?@[ ,;\t]*(DATE|YRDAY|YEAR|WEYR)\b.*\b(TMAX|TMIN|RAIN)\b.*",
            comment="!.*",
            short_rows=True,
            passed_over=r"^ *[*$@].*|(?<=\d)[A-Za-z](?=[ \d-]|$)",  # a letter flags a value
            start=r"^[*$]WEATHER",
        ),
        columns={"date": "date|yrday", "year": "weyr", "yearday": "weday"},
        date_order="yyddd",
        unit="C",
        title=(r"^[*$]WEATHER(?: DATA)? *: *(?P<name>.*)",),
        id_in_title=True,
    ),
    Publisher(
        "APSIM",
        form=Form(
            r"(?i)^[ \t]*(?=.*\b(year|date)\b)(?=.*\bmaxt\b)(\w+[ \t]+)+\w+(?=(\s|!.*\n)+\()",
            comment="!.*",
        ),
        columns={"source": "code"},
        unit="C",
        before=_count_days_through_the_year,
    ),
    Publisher(
        "CABO",
        form=Form(
            rf"{_CABO_PLACE}(?=\n(\*.*\n|[ \t]*\n)* *-?\d+[ \t]+\d{{2,4}}([ \t]+\S+){{7}}[ \t]*$)",
            start=_CABO_PLACE,
            names="number year yearday irradiation tmin tmax vapour wind rain",
            passed_over=r"^\*.*|^ *-999 .*",  # rows of station -999 are status codes
        ),
        unit="C",
        title=(r"^ *(?P<lon>-?[\d.]+)\s+(?P<lat>-?[\d.]+)\s+(?P<elevation>-?[\d.]+)(\s+\S+){2}$",),
        id_in_name=r"(.+)\.\d{3}$",
        before=lambda table: table.keep_last("year", "yearday"),  # as the models read them
    ),
    Publisher("PCSE", headings="day irrad tmin tmax", columns={"date": "day"}, unit="C"),
)

PUBLISHERS = (*SERVICES, *GRIDDED, *CROP_MODELS)
