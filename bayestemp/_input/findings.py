"""What reading and screening found: notes, doubts, and every value that was dropped."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayestemp._core.errors import listed
from bayestemp._core.variables import Variable

FLAGGED = "flagged by the publisher"
CONFLICTING = "conflicting duplicates"
SUMMED = "part of a multi-day total"
SECOND_ID = "second id"


class Remark(NamedTuple):
    """A doubt about a station. `size` ranks it among those of the same reason."""

    station: str
    variable: str
    reason: str
    detail: str
    size: float


class Note(NamedTuple):
    """How a file was read. It is `doubtful` if the user should hear of it unasked."""

    text: str
    source: str
    doubtful: bool


@dataclass
class Findings:
    notes: list[Note] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    patterns: dict[str, list[str]] = field(default_factory=dict)  # by reason, across stations
    files: set[Path] = field(default_factory=set)  # those on disk that were used
    _dropped: list[pd.DataFrame] = field(default_factory=list)

    def note(self, text: str, source: str = "", *, doubtful: bool = False) -> None:
        self.notes.append(Note(text, source, doubtful))

    def note_texts(self, *, doubtful_only: bool = False) -> list[str]:
        sources: dict[str, dict[str, str]] = defaultdict(dict)
        for text, source, doubtful in self.notes:
            if doubtful or not doubtful_only:
                sources[text][source] = Path(source).name
        return [
            f"{text}: {listed(names.values(), 2)}" if any(names) else text
            for text, names in sources.items()
        ]

    def doubt(self, station: str, variable: str, reason: str, detail: str, size: float = 0) -> None:
        self.remarks.append(Remark(station, variable, reason, detail, size))

    def drop(
        self,
        station: np.ndarray,
        day: np.ndarray,
        variable: Variable,
        value: np.ndarray,
        reason: str,
    ) -> None:
        if len(day):
            rows = {
                "station": station,
                "date": day.astype("datetime64[D]").astype("datetime64[s]"),
                "variable": variable.name,
                "value": value.astype(float).round(3),
                "reason": reason,
            }
            self._dropped.append(pd.DataFrame(rows))

    def dropped(self) -> pd.DataFrame:
        if not self._dropped:
            types = {"station": str, "date": "M8[s]", "variable": str, "value": float}
            return pd.DataFrame(columns=[*types, "reason"]).astype(types)
        return pd.concat(self._dropped).sort_values(["station", "date"], ignore_index=True)

    def table(self, dropped: pd.DataFrame) -> pd.DataFrame:
        """One row for each station, variable and reason."""
        spans = dropped.groupby(["station", "variable", "reason"])["date"].agg(
            ["size", "min", "max"]
        )
        rows = [
            (station, variable, "dropped", reason, count, f"{first.date()} to {last.date()}")
            for (station, variable, reason), count, first, last in spans.itertuples()
        ]
        rows += [(r.station, r.variable, "kept", r.reason, 0, r.detail) for r in self.remarks]
        columns = ["station", "variable", "action", "reason", "count", "detail"]
        return pd.DataFrame(sorted(rows), columns=columns)
