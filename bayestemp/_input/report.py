"""What `check` returns: the network, what was found, and a summary to act on."""

import textwrap
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.atomic import check_not_input
from bayestemp._core.calendar import MONTH_OF_DAY
from bayestemp._core.errors import counted, listed
from bayestemp._core.variables import PRCP, TEMPERATURES, TMAX, TMIN, Variable, variables_in
from bayestemp._input.findings import FLAGGED, SECOND_ID, SUMMED, Findings

_ADVICE = {
    "step change": "a move or a new sensor; the terrain model keeps it out of the trend",
    "a day off its neighbours": "usual where observers read in the morning; lowers correlations",
    "elevation far from the DEM's": "check the elevation and the coordinates",
    "off the DEM": "check the coordinates, or use a wider DEM",
    "perhaps in other units": "check the unit; with elevations this could be decided",
    "one station under two ids": "merged, so that it counts once",
    "amounts perhaps in other units": "check the unit; --precipitation-units gives it",
    "perhaps false zeros": "blank them if nobody read the gauge; a real drought must stay",
    "a lone downpour": "a cloudburst or a slip; it sways the extremes",
    "a gauge a day off": "late is dated after the neighbours' rain; lowers correlations",
    "perhaps multi-day totals": "they make wet days too few and too heavy",
}
_LISTED = 4
_HALF_A_MONTH, _NEARLY_A_YEAR = 15, 330  # days


class Report:
    """The outcome of `check`. Print it for a summary.

    Attributes
    ----------
    network : xarray.Dataset
        The records, as `read_network` returns them.
    findings : pandas.DataFrame
        A row for each station, variable and reason. `action` is "dropped", with the `count` of
        values, or "kept" for a doubt that changed nothing.
    dropped : pandas.DataFrame
        Every dropped value: station, date, variable, value in °C or mm, and reason.
    """

    network: xr.Dataset

    def __init__(self, network: xr.Dataset, log: Findings, *, screened: bool) -> None:
        self.network = network
        self._log = log
        self._screened = screened

    @cached_property
    def dropped(self) -> pd.DataFrame:
        return self._log.dropped()

    @cached_property
    def findings(self) -> pd.DataFrame:
        return self._log.table(self.dropped)

    def _check_not_read(self, output: Path) -> None:
        """Files in folders, and station lists beside the data, are inputs that nobody named."""
        check_not_input(output, self._log.files)

    def __repr__(self) -> str:
        sections = {
            "Files": self._notes(),
            "Dropped": self._drops(TEMPERATURES),
            "Dropped precipitation": self._drops((PRCP,)),
            "Kept, but look at": self._doubts(),
            "Before a fit": self._gaps(),
        }
        lines = self._headlines()
        for title, entries in sections.items():
            lines += ["", title, *entries] if entries else []
        if not self._screened:
            lines += ["", "Screening was off."]
        elif not (len(self.dropped) or sections["Kept, but look at"]):
            lines += ["", "Screening found nothing."]
        return "\n".join(lines)

    @cached_property
    def _counts(self) -> dict[Variable, np.ndarray]:
        """How many values each station has."""
        return {v: self.network[v.name].count("time").values for v in variables_in(self.network)}

    def _dropped_of(self, variables: tuple[Variable, ...]) -> pd.DataFrame:
        return self.dropped[self.dropped["variable"].isin([v.name for v in variables])]

    def _share(self, count: int, variables: tuple[Variable, ...]) -> str:
        kept = sum(counts.sum() for v, counts in self._counts.items() if v in variables)
        share = count / (kept + len(self._dropped_of(variables)))
        return f"{share:.2%}" if share >= 0.00005 else "under 0.01%"

    def _headlines(self) -> list[str]:
        first, last = self.network["time"].values[[0, -1]].astype("datetime64[D]")
        whole = f"{counted(self.network.sizes['station'], 'station')}, {first} to {last}"
        if PRCP not in self._counts:
            return [f"{whole}: {self._values(TEMPERATURES)}."]
        lines = [f"{whole}."]
        for noun, variables in [("thermometer", TEMPERATURES), ("gauge", (PRCP,))]:
            count = self._stations_with(variables)
            text = (
                f"{counted(count, noun)}: {self._values(variables)}." if count else f"No {noun}s."
            )
            lines.append(_wrapped(text, 2))
        return lines + self._annual_totals()

    def _stations_with(self, variables: tuple[Variable, ...]) -> int:
        return int(np.count_nonzero(sum(self._counts[variable] for variable in variables)))

    def _values(self, variables: tuple[Variable, ...]) -> str:
        totals = {variable: self._counts[variable].sum() for variable in variables}
        values = " and ".join(
            f"{n:,} {'precipitation' if v is PRCP else v.label}" for v, n in totals.items()
        )
        cells = len(variables) * self._stations_with(variables) * self.network.sizes["time"]
        return f"{values} values, {sum(totals.values()) / cells:.0%} of all days"

    def _annual_totals(self) -> list[str]:
        """A wrong unit shows here. Means by month keep seasonal gaps from swaying the totals."""
        amounts, month = self.network[PRCP.name].values, self.network["time"].dt.month.values
        totals = np.zeros(len(amounts))
        for number in range(12):
            days = amounts[:, month == number + 1]
            count = (~np.isnan(days)).sum(1)
            mean = np.nansum(days, 1) / np.where(count >= _HALF_A_MONTH, count, np.nan)
            totals += mean * np.count_nonzero(number == MONTH_OF_DAY)
        if not (whole := np.flatnonzero(~np.isnan(totals))).size:
            return []
        text = f"Mean annual total: {np.median(totals[whole]):,.0f} mm"
        if len(whole) > 1:
            ids = self.network["station"].values
            least, most = (
                f"{totals[row]:,.0f} mm ({ids[row]})"
                for row in (np.nanargmin(totals), np.nanargmax(totals))
            )
            text += f" at the median gauge, from {least} to {most}"
        return [_wrapped(f"{text}.", 2)]

    def _notes(self) -> list[str]:
        return [_wrapped(text, 2) for text in self._log.note_texts()]

    def _drops(self, variables: tuple[Variable, ...]) -> list[str]:
        lines, dropped = [], self._dropped_of(variables)
        for reason, count in dropped["reason"].value_counts().items():
            worst = dropped.loc[dropped["reason"] == reason, "station"].value_counts()
            where = listed((f"{station} ({n:,})" for station, n in worst.items()), 3)
            share = self._share(count, variables)
            lines.append(_wrapped(f"{reason}: {count:,} ({share}), at {where}", 2))
        return lines

    def _doubts(self) -> list[str]:
        lines = []
        for reason, advice in _ADVICE.items():
            found = [remark for remark in self._log.remarks if remark.reason == reason]
            if found:
                stations = counted(len({remark.station for remark in found}), "station")
                lines.append(_wrapped(f"{reason}, {stations} ({advice})", 2))
                lines += [_wrapped(text, 4) for text in self._log.patterns.get(reason, [])]
                found.sort(key=lambda remark: -remark.size)
                for remark in found[:_LISTED]:
                    variable = f" {remark.variable}" if variables_in([remark.variable]) else ""
                    lines.append(_wrapped(f"{remark.station}{variable}: {remark.detail}", 4))
                if len(found) > _LISTED:
                    lines.append(f"    and {len(found) - _LISTED} more in the findings")
        return lines

    def _gaps(self) -> list[str]:
        ids = self.network["station"].values
        located = self.network["lat"].notnull().values
        tmin, tmax = self._counts[TMIN], self._counts[TMAX]
        fewer, amounts = np.minimum(tmin, tmax), self._counts.get(PRCP, np.zeros_like(tmin))
        gaps = {
            "No coordinates (give --stations)": ~located,
            "No elevation (a DEM supplies it)": located & self.network["elevation"].isnull().values,
            f"Only one of {TMIN.label} and {TMAX.label}": (tmin > 0) != (tmax > 0),
            "Less than a year of values": (fewer > 0) & (fewer < _NEARLY_A_YEAR),
            "Less than a year of precipitation": (amounts > 0) & (amounts < _NEARLY_A_YEAR),
        }
        return [_wrapped(f"{gap}: {listed(ids[at])}", 2) for gap, at in gaps.items() if at.any()]

    def _warnings(self) -> list[str]:
        """What `read_network` says unasked: how files were taken, and one line on screening."""
        clauses = []
        for noun, variables in [("value", TEMPERATURES), ("precipitation value", (PRCP,))]:
            reasons = self._dropped_of(variables)["reason"]
            ours = reasons[~reasons.isin([FLAGGED, SUMMED, SECOND_ID])].value_counts()
            if total := int(ours.sum()):
                counts = ", ".join(f"{reason}: {count:,}" for reason, count in ours.items())
                share = self._share(total, variables)
                clauses.append(f"dropped {counted(total, noun)}, {share} ({counts})")
        for reason in _ADVICE:
            stations = dict.fromkeys(r.station for r in self._log.remarks if r.reason == reason)
            if stations:
                clauses.append(f"noted {reason} (at {listed(stations, 2)})")
        summary = (
            f"Screening: {'; '.join(clauses)}. `bayestemp check` or bt.check() has the details"
        )
        texts = self._log.note_texts(doubtful_only=True) + ([summary] if clauses else [])
        return [f"{text}." for text in texts]


def _wrapped(text: str, indent: int) -> str:
    printable = "".join(letter if letter.isprintable() else "?" for letter in text)
    return textwrap.fill(
        printable,
        100,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + 4),
        break_long_words=False,
        break_on_hyphens=False,
    )
