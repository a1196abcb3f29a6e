"""Temperature units: from the file, else from the user, else from the values if they can tell."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from bayestemp._core.errors import InputError
from bayestemp._core.variables import TMAX, TMIN, Variable
from bayestemp._input.findings import Findings
from bayestemp._input.reading.content import Content, ValueBatch

UNIT_NAMES = {"C": "°C", "F": "°F", "K": "kelvin", "0.1C": "tenths of °C", "0.1F": "tenths of °F"}
_ZERO_AND_STEP = {"C": (0, 1), "F": (32, 1.8), "K": (273.15, 1), "0.1C": (0, 10), "0.1F": (320, 18)}
_SPELLED = re.compile(
    r"(?P<C>celsius|centigrade|℃)|(?P<F>fahrenheit|℉)|(?P<K>kelvin)"
    r"|(?:[°º˚]|&#176;|(?<![a-z])(?:deg(?:rees?)?|grad)[ _.]?)\s*(?P<letter>[cfk])(?![a-z])"
)
_LETTER = re.compile(
    r"(?:[(\[]\s*(?:0[.,]1\s*)?(?:[^\x00-\x7f]{1,2}|[o?*])?|[_ .]|0[.,]1|min|max|temp)"
    r"([cfk])\s*[)\]]*$"
)
_TENTHS = re.compile(r"tenth|(?<![\d.])0[.,]1(?!\d)|1/10(?!\d)|[x*]\s?10(?!\d)")
_CODES = [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 32767, 32768, 8888, 7777]
_SMALL_CODES = [99, 99.9, 99.99]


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
        raise InputError(f"--units {units} is unknown. Choose C, F, K or 0.1C.")
    return unit


def to_celsius(values: np.ndarray, unit: str) -> np.ndarray:
    zero, step = _ZERO_AND_STEP[unit]
    return values if unit == "C" else ((values.astype(float) - zero) / step).astype(values.dtype)


def is_missing_code(values: np.ndarray, unit: str | None) -> np.ndarray:
    """Find the codes for a missing value; -99 is not one in tenths, nor 99 in °F."""
    codes = np.zeros(len(values), bool)
    large = np.flatnonzero(np.abs(values) >= (99 if unit in ("C", "F", None) else 999))
    if unit == "K":
        large = np.flatnonzero((values < 100) | (values >= 999))
    size, small = np.abs(values[large]), np.array(_SMALL_CODES, np.float32)
    codes[large] = np.isin(size, np.array(_CODES, np.float32)) | (size >= 1e19)
    codes[large] |= np.isin(size, small) & ((values[large] < 0) | (unit != "F"))
    return codes


@dataclass
class _Climate:
    """A typical station's figures in the file's own unit; NaN where there are too few values."""

    low: float
    middle: float
    high: float
    daily_range: float
    daily_change: float
    whole_year: bool
    whole_numbers: bool
    has_tmax: bool

    def possible(self, unit: str) -> bool:
        """Could any place on Earth have these values?"""
        low, high = to_celsius(np.array([self.low, self.high]), unit)
        fits = low > -88 and high < (56 if self.has_tmax else TMIN.rarely_above)
        return bool(fits and (self.whole_numbers or not unit.startswith("0.1")))

    def ordinary(self, unit: str) -> bool:
        """Would they be unremarkable, away from ice caps and small cold islands?"""
        step = _ZERO_AND_STEP[unit][1]
        # Tmin is judged as the Tmax that would go with it.
        middle, high = to_celsius(np.array([self.middle, self.high]), unit) + 9 * (
            1 - self.has_tmax
        )
        spread, change = self.daily_range / step, self.daily_change / step
        if not self.possible(unit) or middle > 46 or spread > 25 or change > 7.5:
            return False
        if unit == "0.1C":
            # Whole °F look like tenths at a place where nothing ever changes.
            lively = spread >= 3.9 or change >= 0.9
            return bool((lively or (np.isnan(spread) and not self.whole_year)) and middle >= -30)
        if unit == "K" and self.whole_numbers:
            return False
        if self.whole_year:
            return bool(high >= 11)
        # °F is nearly always written in whole degrees, so decimals need firmer grounds.
        return bool(middle >= (-1 if unit == "F" and not self.whole_numbers else -30))


def _climate(batches: list[ValueBatch]) -> _Climate | None:
    """Take medians over the longest records, so that one odd station does not decide."""
    longest = []
    for batch in batches:
        counts = np.bincount(batch.station)
        longest += [(-counts[code], batch.ids[code]) for code in np.argsort(-counts)[:9]]
    figures = []
    for station in list(dict.fromkeys(station for _, station in sorted(longest)))[:9]:
        series = {}
        for batch in batches:
            if station in batch.ids:
                own = np.flatnonzero(batch.station == list(batch.ids).index(station))
                own = own[~batch.failed[own] & ~is_missing_code(batch.value[own], None)]
                days, first = np.unique(batch.day[own], return_index=True)
                if len(days):
                    series[batch.variable] = days, batch.value[own][first].astype(float)
        if series:
            figures.append(_figures(series))
    if not figures:
        return None
    *numbers, whole_year, whole_numbers, has_tmax = map(_median, np.transpose(figures))
    low, middle, high, spread, change = numbers
    flags = whole_year >= 0.5, whole_numbers > 0.5, has_tmax >= 0.5
    return _Climate(low, middle, high, spread, change, *flags)


def _median(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(np.median(values)) if len(values) else np.nan


def _figures(series: dict[Variable, tuple[np.ndarray, np.ndarray]]) -> list[float]:
    days, values = series.get(TMAX) or series[TMIN]
    spread = np.nan
    if len(series) == 2:
        _, first, second = np.intersect1d(series[TMIN][0], days, True, return_indices=True)
        spread = _median(np.abs(values[second] - series[TMIN][1][first]))
    changes = np.abs(np.diff(values))[np.diff(days) == 1]
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
    return [
        min(np.percentile(numbers, 4, method="nearest") for _, numbers in series.values()),
        *np.percentile(values, [50, 96], method="nearest"),
        spread,
        _median(changes) if len(changes) >= 20 else np.nan,
        len(np.unique(months)) >= 11,
        all((numbers == np.round(numbers)).all() for _, numbers in series.values()),
        TMAX in series,
    ]


def _candidates(climate: _Climate, usual: str | None) -> list[str]:
    units = ["C", "F", "K", "0.1C"]
    possible = [unit for unit in units if climate.possible(unit)]
    ordinary = [unit for unit in units if climate.ordinary(unit)]
    plausible = ordinary or possible
    return [usual] if usual in plausible else plausible


def settle_units(contents: list[Content], asked: str | None, findings: Findings) -> None:
    """Give every batch of values its unit, or stop and ask for one."""
    unsettled, taken = [], defaultdict(set)
    for content in contents:
        if asked:
            _apply_asked(content, asked, findings)
        batches = [batch for batch in content.temperatures if batch.unit is None]
        if climate := _climate(batches):
            candidates = _candidates(climate, content.usual_unit)
            unsettled.append((content, climate, candidates))
            if len(candidates) == 1:
                taken[content.layout].add(candidates[0])
        else:
            content.state_unit(content.usual_unit or "C")  # it holds nothing but missing codes
    for content, climate, candidates in unsettled:
        reason = "the only unit in which the values are plausible"
        if (
            len(candidates) > 1
            and len(alike := taken[content.layout]) == 1
            and alike < {*candidates}
        ):
            candidates, reason = list(alike), "as in the other files of the same layout"
        if len(candidates) != 1:
            verdict = " or ".join(UNIT_NAMES[unit] for unit in candidates)
            raise InputError(
                f"{content.source} does not state its unit, and its values (mostly {climate.low:g} "
                f"to {climate.high:g}) {f'could be {verdict}' if verdict else 'fit no usual one'}. "
                "Say which with --units C, F, K or 0.1C."
            )
        usual = candidates[0] == content.usual_unit
        findings.note(
            f"No unit is stated; {UNIT_NAMES[candidates[0]]} was taken, "
            + ("as is usual in this layout" if usual else f"{reason} (--units overrides)"),
            content.source,
            doubtful=not usual,
        )
        content.state_unit(candidates[0])


def _apply_asked(content: Content, asked: str, findings: Findings) -> None:
    """The user's unit yields to the file's own, unless the values show the file to be wrong."""
    for stated in {batch.unit for batch in content.temperatures if batch.unit} - {asked}:
        batches = [batch for batch in content.temperatures if batch.unit == stated]
        climate = _climate(batches)
        if climate and not climate.possible(stated):
            for batch in batches:
                batch.unit = asked
        else:
            text = f"--units {asked} was not applied where the file states {UNIT_NAMES[stated]}"
            findings.note(text, content.source, doubtful=True)
    content.state_unit(asked)
