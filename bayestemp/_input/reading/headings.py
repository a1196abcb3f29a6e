"""What a column's heading means, in the spellings and languages that people use."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN, VARIABLES, Variable

# Within a role, earlier names win where a table has several.
_USUAL_HEADINGS = {
    "station": "climateid climateidentifier idclimatologique idclimat identificationclimat "
    "station stationid stationsid srcid staid stnid stid siteid site stationcode sitecode "
    "stationnumber stationno stationnr sitenumber siteno idstation codestation numposte "
    "indicativo ghcnid coopid bureauofmeteorologystationnumber stn sta estacion stazione "
    "estacao locationid location id code codigo codice codigoestacao stationsnummer klimatnummer "
    "stationabbr insi 地点番号 区站号 站号 지점",
    "name": "name stationname stationsname staname sitename nomdelastation nom nomusuel nombre "
    "nome locationname place city town stationsnamn observationstation 地点名 地点 站名 지점명",
    "date": "date localdate datetime dateheure messdatum datum fecha data dato obsdate "
    "observationdate dates yyyymmdd aaaammjj ymd timestamp time valid yearmoda datamedicao "
    "yyddd yyyyddd yrdoy 年月日 日付 日期 일시 날짜 дата",
    "year": "year localyear yyyy yr annee an jahr ano anno jaar 年 년 год",
    "month": "month localmonth mm mo mon mnth mth mois monat mes mese maand 月 월 месяц",
    "day": "day localday dayofmonth dd dy jour tag dia giorno dag 日 일 день",
    "yearday": "yearday dayofyear doy yday jday julianday",
    "lat": "latitudedecimaldegrees latitudedegresdecimaux lat latitude latitudey latdd geobreite "
    "geogrbreite breite latitud latitudine stationlatitude stationlat xlat wthlat 緯度 纬度 위도",
    "lon": "longitudedecimaldegrees longitudedegresdecimaux lon longitude longitudex long lng "
    "londd geolaenge geogrlaenge laenge lange longitud longitudine stationlongitude stationlon "
    "xlong wthlong 経度 经度 경도",
    "elevation": "elevation elev altitude alt alti stationshoehe hght hgth height hoehe hohe "
    "altitud quota elevacion stationelevation z stationheight stationaltitude siteelevation "
    "heightabovesealevel elevationabovesealevel heightofstationabovemeansealevel seehoehe seehohe "
    "hojd hoyde hoogte altura altitudine welev masl mamsl amsl msl asl msnm mslm moh mum dem "
    "標高 海拔 高度",
    "element": "element variable datatype parameter param var valuetype measure",
    "value": "value datavalue val valeur wert valor temperature temp",
    "unit": "unit units unite einheit",
}
_HEAT = r"(?:(?:luft|air)?temp(?:erature?s?|eratura)?|tas|ta|tair|airt[cf]?|t2m|tp|tl|t)"
_LOW, _HIGH = (
    r"(?:min(?:imum|imale?|ima|imo|i)?|low(?:est)?|tiefst)",
    r"(?:max(?:imum|imale?|ima|imo|i)?|high(?:est)?|hoe?chst)",
)
# Patterns with their ranks. Every variable is known by its own names, and some by others too.
_VARIABLE_HEADINGS = [
    *((variable, 0, f"{variable.name}|{variable.cf_name}") for variable in TEMPERATURES),
    (TMIN, 0, rf"(?:{_HEAT}{_LOW}|{_LOW}{_HEAT}|tnk?|tmm?n)[cfk]?"),
    (TMAX, 0, rf"(?:{_HEAT}{_HIGH}|{_HIGH}{_HEAT}|txk?|tmm?x)[cfk]?"),
    (TMIN, 0, unicodedata.normalize("NFKD", "日?最低(気温|气温|氣溫)|최저기온")),
    (TMAX, 0, unicodedata.normalize("NFKD", "日?最高(気温|气温|氣溫)|최고기온")),
    (TMIN, 1, _LOW),
    (TMAX, 1, _HIGH),
]
_FILLER = re.compile(
    r"daily|diaria|air|observed|obs|values?|of|the|in|at|de|2m?|m|near|surface|[cfk]|0|1|10|tenths?"
    r"|deg(?:rees?)?[cfk]?|celsius|centigrade|fahrenheit|kelvin|o[cf]"
)
_MEASURES = re.compile(
    r"m|m?asl|a?msl|meters?|metres?|ft|feet|foot|in|deg|degrees?|dd|north|east|[new]|utc|wgs84"
)
_JOINED_MEASURE = re.compile(r"(elev|elevation|alt|altitude|height)(m|ft|feet|masl)")
BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_DATE_PATTERN = re.compile(r"(?i)\b(?:[dmyja]{1,4}[-/.]){2}[dmyja]{1,4}\b")
PLACE_ROLES = ("name", "lat", "lon", "elevation")
TEMPERATURE_ROLES = tuple(variable.name for variable in TEMPERATURES)
VALUE_ROLES = tuple(variable.name for variable in VARIABLES)
ROLES = (*VALUE_ROLES, *_USUAL_HEADINGS)
COLUMNS_OPTION = "--columns " + ",".join(
    f"{name}=NAME" for name in TEMPERATURE_ROLES
)  # for remedies


def words(text: str) -> list[str]:
    """Split into lower-case words, without accents or punctuation."""
    decomposed = unicodedata.normalize("NFKD", text.replace("º", " ").replace("℃", " c"))
    plain = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.findall(
        r"[a-z0-9]+" if plain.isascii() else r"[a-z0-9]+|[^\W_a-z0-9]+", plain.lower()
    )


@lru_cache(maxsize=20_000)
def squeezed(heading: str) -> str:
    """Keep only a heading's letters and digits, so that its spellings compare equal."""
    return "".join(words(heading))


@lru_cache(maxsize=20_000)
def stem(heading: str) -> str:
    """Squeeze a heading, leaving out what it has in brackets."""
    return squeezed(BRACKETS.sub(" ", heading))


_ROLE_OF = {
    squeezed(name): (role, rank)
    for role, names in _USUAL_HEADINGS.items()
    for rank, name in enumerate(names.split(" "))
}


def role_of(heading: str) -> str | None:
    return found[0] if (found := meaning(heading)) else None


@lru_cache(maxsize=20_000)
def meaning(heading: str) -> tuple[str, int] | None:
    """Return a heading's role, and its rank among the names for that role."""
    if len(heading) > 100:
        return None
    if known := _ROLE_OF.get(squeezed(heading)):
        return known
    bare = words(BRACKETS.sub(" ", _DATE_PATTERN.sub(" ", heading)))
    if known := _ROLE_OF.get("".join(bare)):
        return known
    measured = "".join(word for word in bare if not _MEASURES.fullmatch(word))
    known = _ROLE_OF.get(joined[1] if (joined := _JOINED_MEASURE.fullmatch(measured)) else measured)
    if known and known[0] in ("lat", "lon", "elevation", "date"):
        return known
    if not bare and _DATE_PATTERN.search(heading):
        return "date", 0
    core = "".join(word for word in bare if not _FILLER.fullmatch(word))
    for variable, rank, pattern in _VARIABLE_HEADINGS:
        if re.fullmatch(pattern, core) and not _is_numbered(bare):
            return variable.name, rank
    return None


def _is_numbered(heading_words: list[str]) -> bool:
    """`tmin_1` and `tmin_2` are two stations, though `tmin_0.1C` and `tmin_2_m` are not."""
    return heading_words[-1].isdigit() or (heading_words[0].isdigit() and len(heading_words) == 2)


def variable_of(text: str) -> Variable | None:
    return next((variable for variable in TEMPERATURES if variable.name == role_of(text)), None)


def as_word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?i)(?<![^\W_])(?:{pattern})(?![^\W_])")


_SPELLED_OUT = {variable: as_word(variable.name) for variable in TEMPERATURES} | {
    variable: as_word(rf"{_HEAT}[ _.-]*{end}|{end}[ _.-]*(?:air[ _]+)?{_HEAT}")
    for variable, end in [(TMIN, _LOW), (TMAX, _HIGH)]
}
_CODES = {TMIN: as_word("tn"), TMAX: as_word("tx")}


def split_variable(text: str, *, codes: bool = False) -> tuple[Variable | None, str]:
    """Take the one variable named out of a text such as `Aspen_tmin`, and return the rest.

    TN and TX are states too, so they count only at the start, unless `codes` is set.
    """
    found = {variable: m for variable, regex in _SPELLED_OUT.items() if (m := regex.search(text))}
    coded = {variable: m for variable, regex in _CODES.items() if (m := regex.search(text))}
    found = found or {variable: m for variable, m in coded.items() if codes or m.start() == 0}
    if len(found) != 1:
        return variable_of(text), "" if variable_of(text) else text
    ((variable, match),) = found.items()
    return variable, (text[: match.start()] + text[match.end() :]).strip(" _.:-|/")


def either(variables: Sequence[Variable]) -> str:
    """Name variables in a message, as in "Tmin or Tmax"."""
    *others, last = (v.label if v in TEMPERATURES else v.label.lower() for v in variables)
    return f"{', '.join(others)} or {last}" if others else last


def same_heading(first: str, second: str) -> bool:
    return first.casefold().split() == second.casefold().split()
