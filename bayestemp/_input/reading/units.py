"""Temperature units as files and users name them, and the codes for a missing value."""

import re

import numpy as np

from bayestemp._core.errors import InputError

UNIT_NAMES = {"C": "°C", "F": "°F", "K": "kelvin", "0.1C": "tenths of °C", "0.1F": "tenths of °F"}
# What 0 °C is in each unit, and how many of it make 1 °C.
ZERO_AND_STEP = {"C": (0, 1), "F": (32, 1.8), "K": (273.15, 1), "0.1C": (0, 10), "0.1F": (320, 18)}
_SPELLED = re.compile(
    r"(?P<C>celsius|centigrade|℃)|(?P<F>fahrenheit|℉)|(?P<K>kelvin)"
    r"|(?:[°º˚]|&#176;|(?<![a-z])(?:deg(?:rees?)?|grad)[ _.]?)\s*(?P<letter>[cfk])(?![a-z])"
)
_LETTER = re.compile(
    r"(?:[(\[]\s*(?:0[.,]1\s*)?(?:[^\x00-\x7f]{1,2}|[o?*])?|[_ .]|0[.,]1|min|max|temp)"
    r"([cfk])\s*[)\]]*$"
)
_TENTHS = re.compile(r"tenth|(?<![\d.])0[.,]1(?!\d)|1/10(?!\d)|[x*]\s?10(?!\d)")
CODES = [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 32767, 32768, 8888, 7777, 7999, 6999]
SMALL_CODES = [99, 99.9, 99.99]


def unit_named(text: str, *, heading: bool = True) -> str | None:
    """Return the one unit that a text names. A bare letter counts only at a heading's end."""
    text = text.lower()
    found = {(m["letter"] or m.lastgroup or "").upper() for m in _SPELLED.finditer(text)}
    if heading and not found and (match := _LETTER.search(text)):
        found = {match[1].upper()}
    if len(found) != 1:
        return None
    unit = found.pop()
    return f"0.1{unit}" if unit != "K" and _TENTHS.search(text) else unit


def checked_unit(units: str | None) -> str | None:
    unit = None if units is None else unit_named(f"({units})")
    if units is not None and unit is None:
        raise InputError(f"--units {units} is unknown. Choose C, F, K, 0.1C or 0.1F.")
    return unit


def to_celsius(values: np.ndarray, unit: str) -> np.ndarray:
    zero, step = ZERO_AND_STEP[unit]
    return values if unit == "C" else ((values.astype(float) - zero) / step).astype(values.dtype)


def is_missing_code(values: np.ndarray, unit: str | None) -> np.ndarray:
    """Find the codes for a missing value; -99 is not one in tenths, nor 99 in °F."""
    codes = np.zeros(len(values), bool)
    large = np.flatnonzero(np.abs(values) >= (99 if unit in ("C", "F", None) else 999))
    if unit == "K":
        large = np.flatnonzero((values < 100) | (values >= 999))
    size, small = np.abs(values[large]), np.array(SMALL_CODES, np.float32)
    codes[large] = np.isin(size, np.array(CODES, np.float32)) | (size >= 1e19)
    codes[large] |= np.isin(size, small) & ((values[large] < 0) | (unit != "F"))
    return codes
