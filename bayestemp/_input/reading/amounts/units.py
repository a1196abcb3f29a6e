"""The units of precipitation, as files and users name them."""

import re
import unicodedata

import numpy as np

from bayestemp._core.errors import InputError

MM_IN = {"mm": 1, "0.1mm": 0.1, "cm": 10, "m": 1000, "in": 25.4, "0.01in": 0.254}
MM_IN |= {f"{depth}/s": MM_IN[depth] * 86400 for depth in ("mm", "m")}  # a day's mean rate
MM_IN |= {f"{depth}/h": MM_IN[depth] * 24 for depth in ("mm", "in")}
_NAMES = {"0.1mm": "tenths of mm", "in": "inches", "0.01in": "hundredths of an inch"}

_DEPTH = re.compile(
    r"(?<![a-z/-])(?P<mm>mm(?![/-](?:dd|yy))|мм|毫米|mill?imet[a-z]*|(?:kg|l)[ ./*]*m[ ^*]*-?2)"
    r"(?![a-ce-z])|(?<![a-z])(?:(?P<cm>cm|centimet[a-z]*)|(?P<in>inch(?:es)?|pulgadas))(?![a-z])"
)
# Alone, these are common words, so they count only in brackets or at the end of a heading.
_SHORT = re.compile(
    r"(?:[(\[_ .]|0[.,]01)\s*(?:(?P<in>ins?\.?|\")"
    r"|(?<!\d )(?P<m>m|met(?:er|re)s?)(?: of water[a-z ]*)?)"
    r"(?: ?(?:/|per) ?[a-z]+| [a-z]+[ ^*]*-1)?\s*(?:[)\]]|$)"
)
_PER = re.compile(r"(?:/|per) ?(s|h)(?:ec|econd|r|our)?\b|(?<![a-z])(s|h)(?:ec|r|our)?[ ^*]*-1")
_TENTHS = re.compile(r"tenth|10ths|(?<![\d.])0[.,]1(?!\d)|[/x*] ?10(?!\d)|d[eé]cimas|_01mm")
_HUNDREDTHS = re.compile(r"hundredth|100ths|(?<![\d.])0[.,]01(?!\d)|[/x*] ?100(?!\d)")


def depth_named(text: str, *, heading: bool = True) -> str | None:
    """Return the one unit of precipitation that a text names."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-z]{4})(?=mm$)", " ", text)  # as in PrecipIn
    text = unicodedata.normalize("NFKC", parted).lower().replace("−", "-")
    found = {match.lastgroup for match in _DEPTH.finditer(text)}
    if heading and not found and (match := _SHORT.search(text)):
        found = {match.lastgroup}
    if len(found) != 1:
        return None
    unit = found.pop()
    if per := _PER.search(text):
        unit = f"{unit}/{per[1] or per[2]}"
    elif unit == "mm" and _TENTHS.search(text):
        unit = "0.1mm"
    elif unit == "in" and _HUNDREDTHS.search(text):
        unit = "0.01in"
    return unit if unit in MM_IN else None


def checked_depth(units: str | None) -> str | None:
    unit = None if units is None else depth_named(f"({units})")
    if units is not None and unit is None:
        raise InputError(f"--precipitation-units {units} is unknown. Choose mm, in or 0.1mm.")
    return unit


def spelled(unit: str) -> str:
    return _NAMES.get(unit, unit)


def to_mm(values: np.ndarray, unit: str) -> np.ndarray:
    return values if unit == "mm" else (values.astype(float) * MM_IN[unit]).astype(values.dtype)
