"""What `check` returns: the network, what was found, and a summary to act on."""

import textwrap
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.atomic import check_not_input
from bayestemp._core.errors import listed
from bayestemp._core.variables import NAMES, TEMPERATURES, TMAX, TMIN, Variable
from bayestemp._input.findings import FLAGGED, Findings

_ADVICE = {
    "step change": "a move or a new sensor; the terrain model keeps it out of the trend",
    "a day off its neighbours": "usual where observers read in the morning; lowers correlations",
    "elevation far from the DEM's": "check the elevation and the coordinates",
    "off the DEM": "check the coordinates, or use a wider DEM",
    "perhaps in other units": "check the unit; with elevations this could be decided",
    "one station under two ids": "merged, so that it counts once",
}
_LISTED = 4
_NEARLY_A_YEAR = 330  # days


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
        Every dropped value: station, date, variable, value in °C, and reason.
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
            "Dropped": self._drops(),
            "Kept, but look at": self._doubts(),
            "Before a fit": self._gaps(),
        }
        lines = [self._headline()]
        for title, entries in sections.items():
            lines += ["", title, *entries] if entries else []
        if not self._screened:
            lines += ["", "Screening was off."]
        elif not (sections["Dropped"] or sections["Kept, but look at"]):
            lines += ["", "Screening found nothing."]
        return "\n".join(lines)

    @cached_property
    def _counts(self) -> dict[Variable, np.ndarray]:
        """How many values each station has."""
        return {
            variable: self.network[variable.name].count("time").values for variable in TEMPERATURES
        }

    @cached_property
    def _total(self) -> int:
        return sum(counts.sum() for counts in self._counts.values())

    def _share(self, count: int) -> str:
        share = count / (self._total + len(self.dropped))
        return f"{share:.2%}" if share >= 0.00005 else "under 0.01%"

    def _headline(self) -> str:
        first, last = self.network["time"].values[[0, -1]].astype("datetime64[D]")
        stations, days = self.network.sizes["station"], self.network.sizes["time"]
        values = " and ".join(
            f"{n.sum():,} {variable.label}" for variable, n in self._counts.items()
        )
        filled = self._total / (len(TEMPERATURES) * stations * days)
        return (
            f"{_counted(stations, 'station')}, {first} to {last}: {values} values, "
            f"{filled:.0%} of all days."
        )

    def _notes(self) -> list[str]:
        return [_wrapped(text, 2) for text in self._log.note_texts()]

    def _drops(self) -> list[str]:
        lines = []
        for reason, count in self.dropped["reason"].value_counts().items():
            worst = self.dropped.loc[self.dropped["reason"] == reason, "station"].value_counts()
            where = listed((f"{station} ({n:,})" for station, n in worst.items()), 3)
            lines.append(_wrapped(f"{reason}: {count:,} ({self._share(count)}), at {where}", 2))
        return lines

    def _doubts(self) -> list[str]:
        lines = []
        for reason, advice in _ADVICE.items():
            found = [remark for remark in self._log.remarks if remark.reason == reason]
            if found:
                stations = _counted(len({remark.station for remark in found}), "station")
                lines.append(_wrapped(f"{reason}, {stations} ({advice})", 2))
                lines += [_wrapped(text, 4) for text in self._log.patterns.get(reason, [])]
                found.sort(key=lambda remark: -remark.size)
                for remark in found[:_LISTED]:
                    variable = f" {remark.variable}" if remark.variable in NAMES else ""
                    lines.append(_wrapped(f"{remark.station}{variable}: {remark.detail}", 4))
                if len(found) > _LISTED:
                    lines.append(f"    and {len(found) - _LISTED} more in the findings")
        return lines

    def _gaps(self) -> list[str]:
        ids = self.network["station"].values
        located = self.network["lat"].notnull().values
        tmin, tmax = self._counts[TMIN], self._counts[TMAX]
        fewer = np.minimum(tmin, tmax)
        gaps = {
            "No coordinates (give --stations)": ~located,
            "No elevation (a DEM supplies it)": located & self.network["elevation"].isnull().values,
            f"Only one of {TMIN.label} and {TMAX.label}": (tmin > 0) != (tmax > 0),
            "Less than a year of values": (fewer > 0) & (fewer < _NEARLY_A_YEAR),
        }
        return [_wrapped(f"{gap}: {listed(ids[at])}", 2) for gap, at in gaps.items() if at.any()]

    def _warnings(self) -> list[str]:
        """What `read_network` says unasked: how files were taken, and one line on screening."""
        clauses = []
        reasons = self.dropped["reason"]
        ours = reasons[~reasons.isin([FLAGGED, "second id"])].value_counts()
        if len(ours):
            counts = ", ".join(f"{reason}: {count:,}" for reason, count in ours.items())
            total = int(ours.sum())
            clauses.append(f"dropped {_counted(total, 'value')}, {self._share(total)} ({counts})")
        for reason in _ADVICE:
            stations = dict.fromkeys(r.station for r in self._log.remarks if r.reason == reason)
            if stations:
                clauses.append(f"noted {reason} ({listed(stations, 2)})")
        summary = (
            f"Screening: {'; '.join(clauses)}. `bayestemp check` or bt.check() has the details"
        )
        texts = self._log.note_texts(doubtful_only=True) + ([summary] if clauses else [])
        return [f"{text}." for text in texts]


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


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
