"""What a column's heading means, in the spellings and languages that people use."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import NAMES, TMAX, TMIN, VARIABLES, Variable

# Within a role, earlier names win where a table has several.
_USUAL_HEADINGS = {
    "station": "climateid climateidentifier idclimatologique idclimat identificationclimat "
    "station stationid stationsid staid stnid stid siteid site stationcode sitecode stationnumber "
    "stationno stationnr sitenumber siteno idstation codestation numposte indicativo ghcnid coopid "
    "bureauofmeteorologystationnumber stn sta estacion stazione estacao locationid location id "
    "code codigo codice",
    "name": "name stationname stationsname staname sitename nomdelastation nom nomusuel nombre "
    "nome locationname place city town",
    "date": "date localdate datetime dateheure messdatum datum fecha data dato obsdate "
    "observationdate dates yyyymmdd aaaammjj ymd timestamp time valid",
    "year": "year localyear yyyy yr annee an jahr ano anno jaar",
    "month": "month localmonth mm mo mon mois monat mes mese maand",
    "day": "day localday dayofmonth dd dy jour tag dia giorno dag",
    "yearday": "dayofyear doy yday jday julianday",
    "lat": "latitudedecimaldegrees latitudedegresdecimaux lat latitude latitudey latdd geobreite "
    "geogrbreite breite latitud latitudine stationlatitude stationlat",
    "lon": "longitudedecimaldegrees longitudedegresdecimaux lon longitude longitudex long lng "
    "londd geolaenge geogrlaenge laenge lange longitud longitudine stationlongitude stationlon",
    "elevation": "elevation elev altitude alt alti stationshoehe hght hgth height hoehe hohe "
    "altitud quota elevacion stationelevation z",
    "element": "element variable datatype parameter param var valuetype measure",
    "value": "value datavalue val valeur wert valor temperature temp",
    "unit": "unit units unite einheit",
}
_ROLE_OF = {
    name: (role, rank)
    for role, names in _USUAL_HEADINGS.items()
    for rank, name in enumerate(names.split(" "))
}
_HEAT = r"(?:(?:luft|air)?temp(?:erature?s?|eratura)?|tas|ta|tair|airt|t2m|t)"
_LOW, _HIGH = (
    r"(?:min(?:imum|imale?|ima|imo|i)?|low(?:est)?|tiefst)",
    r"(?:max(?:imum|imale?|ima|imo|i)?|high(?:est)?|hoe?chst)",
)
# Patterns with their ranks. Every variable is known by its own names, and some by others too.
_VARIABLE_HEADINGS = [
    *((variable, 0, f"{variable.name}|{variable.cf_name}") for variable in VARIABLES),
    (TMIN, 0, rf"(?:{_HEAT}{_LOW}|{_LOW}{_HEAT}|tnk?|tmm?n)[cfk]?"),
    (TMAX, 0, rf"(?:{_HEAT}{_HIGH}|{_HIGH}{_HEAT}|txk?|tmm?x)[cfk]?"),
    (TMIN, 1, _LOW),
    (TMAX, 1, _HIGH),
]
_FILLER = re.compile(
    r"daily|air|observed|obs|values?|of|the|in|at|de|2m?|m|near|surface|[cfk]|0|1|10|tenths?"
    r"|deg(?:rees?)?[cfk]?|celsius|centigrade|fahrenheit|kelvin|o[cf]"
)
_MEASURES = re.compile(r"m|masl|asl|meters?|metres?|ft|feet|deg|degrees?|dd|north|east|[new]|utc")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_DATE_PATTERN = re.compile(r"(?i)\b(?:[dmyja]{1,4}[-/.]){2}[dmyja]{1,4}\b")
PLACE_ROLES = ("name", "lat", "lon", "elevation")
ROLES = (*NAMES, *_USUAL_HEADINGS)
DATE_ORDERS = ("dmy", "mdy", "ymd")
COLUMNS_OPTION = "--columns " + ",".join(f"{name}=NAME" for name in NAMES)  # for remedies


def words(text: str) -> list[str]:
    """Split into lower-case words, without accents or punctuation."""
    decomposed = unicodedata.normalize("NFKD", text.replace("º", " ").replace("℃", " c"))
    plain = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.findall(
        r"[a-z0-9]+" if plain.isascii() else r"[a-z0-9]+|[^\W_a-z0-9]+", plain.lower()
    )


@lru_cache(maxsize=20_000)
def meaning(heading: str) -> tuple[str, int] | None:
    """Return a heading's role, and its rank among the names for that role."""
    if len(heading) > 100:
        return None
    if known := _ROLE_OF.get("".join(words(heading))):
        return known
    bare = words(_BRACKETS.sub(" ", _DATE_PATTERN.sub(" ", heading)))
    if known := _ROLE_OF.get("".join(bare)):
        return known
    known = _ROLE_OF.get("".join(word for word in bare if not _MEASURES.fullmatch(word)))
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
    role, _ = meaning(text) or (None, 0)
    return next((variable for variable in VARIABLES if variable.name == role), None)


def _as_word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?i)(?<![^\W_])(?:{pattern})(?![^\W_])")


_SPELLED_OUT = {variable: _as_word(variable.name) for variable in VARIABLES} | {
    variable: _as_word(rf"{_HEAT}[ _.-]?{end}|{end}[ _.-]?(?:air[ _])?{_HEAT}")
    for variable, end in [(TMIN, _LOW), (TMAX, _HIGH)]
}
_CODES = {TMIN: _as_word("tn"), TMAX: _as_word("tx")}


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


def same_heading(first: str, second: str) -> bool:
    return first.casefold().split() == second.casefold().split()


def checked_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError("columns must map roles to headings, as in {'tmin': 'Low'}.")
    chosen = {str(role).lower(): str(name).strip() for role, name in (columns or {}).items()}
    if unknown := [role for role in chosen if role not in (*ROLES, "order")]:
        raise InputError(
            f"--columns has no role {listed(unknown)}. The roles are {', '.join(ROLES)} and order."
        )
    if chosen.get("order", "dmy") not in DATE_ORDERS:
        raise InputError(f"--columns order={chosen['order']} is unknown. Choose dmy, mdy or ymd.")
    for first, second in combinations([name for name in NAMES if name in chosen], 2):
        if chosen[first] == chosen[second]:
            raise InputError(
                f"--columns gives {chosen[first]!r} for both {first} and {second}. Name two."
            )
    return chosen
