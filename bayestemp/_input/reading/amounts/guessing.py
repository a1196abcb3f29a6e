"""Each file's unit of precipitation: its own, else the user's, else one that is believable."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import PRCP
from bayestemp._input.findings import Findings
from bayestemp._input.reading.amounts.codes import is_code
from bayestemp._input.reading.amounts.units import MM_IN, spelled
from bayestemp._input.reading.content import Content, ValueBatch

_LEAST_WET_DAYS = 20  # to judge by their mean
# The mean of the amounts above zero is 2 to 20 mm nearly everywhere, and under 1 only in fog
# deserts and on ice caps. So it is under 1 in inches, and from 20 in tenths of mm.
_LEAST_MM, _MOST_INCHES, _HIGH_MM, _MOST_MM = 1, 2, 20, 35
_SMALLEST = 0.005  # no gauge reads less, in mm or in inches


class _Wet(NamedTuple):
    """The amounts above zero in files that are alike."""

    days: int
    mean: float
    largest: float
    decimals: int  # that they need; 3 for more than two

    @classmethod
    def of(cls, batches: list[ValueBatch]) -> "_Wet":
        values = np.concatenate([b.value[b.daily & (b.value > 0) & ~is_code(b)] for b in batches])
        if not len(values):
            return cls(0, 0, 0, 0)
        # Stray values must not decide, and nor must a code for a trace, such as 0.0001.
        largest = np.percentile(values, 99, method="higher")
        errors = (np.abs(values - values.round(n)) > 2e-4 for n in range(3))
        decimals = next((n for n, off in enumerate(errors) if off.mean() < 0.01), 3)
        return cls(len(values), np.minimum(values, largest).mean(), largest, decimals)

    def is_usual(self, unit: str) -> bool:
        fits = self.decimals == 0 or not unit.startswith("0.")
        return fits and _LEAST_MM <= self.mean * MM_IN[unit] <= _MOST_MM


def settle_depths(contents: list[Content], asked: str | None, findings: Findings) -> None:
    """Give every batch of amounts its unit, or stop and ask for one. Temperatures have theirs."""
    everywhere = frozenset(b.unit for c in contents for b in c.temperatures if len(b.day))
    # A unit that no file lacks can only be meant for those that state another.
    needed = any(batch.unit is None and len(batch.day) for c in contents for batch in c.amounts)
    alike = defaultdict(list)
    for content in contents:
        stated = {batch.unit for batch in content.amounts if len(batch.day)}
        if asked:
            _apply_asked(content, asked, findings, insist=not needed)
        if asked or None not in stated:
            content.state_depth(asked or "mm")
        else:
            beside = frozenset(batch.unit for batch in content.temperatures if len(batch.day))
            alike[content.layout, beside].append(content)
    for (layout, beside), group in alike.items():
        wet = _Wet.of([batch for c in group for batch in c.amounts if batch.unit is None])
        if not beside and wet.mean < _LEAST_MM and everywhere == {"F"}:
            beside = everywhere
        sources = listed(dict.fromkeys(content.source for content in group), 2)
        unit, why, doubtful = _believable(wet, beside, PRCP.name in layout, sources)
        for content in group:
            text = f"No unit of precipitation is stated; {spelled(unit)} was taken{why}"
            advice = " (--precipitation-units overrides)" if doubtful else ""
            findings.note(text + advice, content.source, doubtful=doubtful)
            content.state_depth(unit)


def _apply_asked(content: Content, asked: str, findings: Findings, *, insist: bool) -> None:
    """The user's unit yields to the file's own, unless the amounts show the file to be wrong."""
    for stated in {batch.unit for batch in content.amounts if batch.unit and len(batch.day)} - {
        asked
    }:
        batches = [batch for batch in content.amounts if batch.unit == stated]
        wet = _Wet.of(batches)
        # Tenths come of a format's definition, which a desert's drizzle must not overrule.
        if insist and stated != "0.1mm" and wet.is_usual(asked) and not wet.is_usual(stated):
            text = f"Because of --precipitation-units, {spelled(asked)} was taken for"
            for batch in batches:
                batch.unit = asked
        else:
            text = "--precipitation-units was not applied where the file states"
        findings.note(f"{text} {spelled(stated)}", content.source, doubtful=True)


def _believable(
    wet: _Wet, beside: frozenset[str | None], plain: bool, sources: str
) -> tuple[str, str, bool]:
    """Return the unit, why, and whether that is doubtful. `beside` has the temperatures' units."""

    def refusal(could_be: str) -> InputError:
        return InputError(
            f"No unit of precipitation is stated in {sources}, and the amounts (on average "
            f"{wet.mean:.2g} when there is any) could be {could_be}. Say which with "
            "--precipitation-units mm, in or 0.1mm; it also takes 0.01in, cm, m and mm/s."
        )

    enough, whole = wet.days >= _LEAST_WET_DAYS, wet.decimals == 0
    if not wet.days:
        return "mm", "", False
    if wet.largest < _SMALLEST or (enough and wet.decimals == 3 and wet.largest < 0.2):
        raise refusal("metres, or a rate for each second")
    if enough and whole and wet.largest == 1:
        raise refusal("marks of wet days; if they are, name the amounts with --columns prcp=NAME")
    if beside == {"F"}:
        if wet.mean < _MOST_INCHES or (wet.decimals == 2 and not enough):
            return "in", ", as goes with °F", wet.decimals != 2
        if whole:
            raise refusal("mm, tenths of mm or hundredths of an inch")
        return "mm", ", though the temperatures are in °F", True
    if whole and beside == {"0.1C"}:
        return "0.1mm", ", as goes with tenths of °C", True
    if whole and enough and wet.mean > _MOST_MM:
        raise refusal("tenths of mm, or mm in one of the wettest places on Earth")
    if wet.mean > (_HIGH_MM if whole else 2 * _MOST_MM):
        return "mm", ", though the amounts are large enough for tenths of mm", True
    if wet.mean < _LEAST_MM and (enough or wet.decimals == 2):
        if enough and wet.decimals == 2 and not (plain or beside):
            raise refusal("inches, or mm in one of the driest places on Earth")
        return "mm", ", though the amounts are small enough for inches", True
    return "mm", "", False
