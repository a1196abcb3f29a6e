"""What every reader returns: values as they stand in the file, and lists of stations."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP, TEMPERATURES, Variable

SAME_PLACE_DEGREES = 0.01  # about 1 km
UNREAD_PRECIPITATION = "There is precipitation, which --precipitation reads"


class NotStationData(InputError):
    """A file of some other kind: an error if it was named, but skipped inside a folder."""


class Companion(NotStationData):
    """A known kind of file that often lies among the records: a publisher's notes, our results."""


class UnknownColumns(NotStationData):
    """A table that may hold records under headings that are not the usual ones."""


class NotDaily(NotStationData):
    """Station records whose step is not a day."""


@dataclass
class ValueBatch:
    """Values of one variable. `station` indexes `ids`, and `day` counts from 1 January 1970.

    A `spare` batch is one of several series of its station, and only fills what better ones lack.
    `summed` is 0 for a day's own amount, and else the number of days, up to its own, that it spoils
    as a total of several or a part of one. Only then may the value be NaN.
    """

    variable: Variable
    ids: Sequence[str]
    station: np.ndarray
    day: np.ndarray
    value: np.ndarray
    failed: np.ndarray
    unit: str | None = None
    spare: bool = False
    summed: np.ndarray | None = None

    def __post_init__(self) -> None:
        self.station = self.station.astype(np.min_scalar_type(len(self.ids)), copy=False)
        self.day = self.day.astype(np.int32, copy=False)
        self.value = np.clip(self.value, -1e30, 1e30).astype(np.float32, copy=False)
        self.keep(~np.isnan(self.value) | ~self.daily)

    @property
    def daily(self) -> np.ndarray:
        """Mark the values that are their own day's."""
        return np.ones(len(self.value), bool) if self.summed is None else self.summed == 0

    def keep(self, which: np.ndarray) -> None:
        if not which.all():
            self.station, self.day = self.station[which], self.day[which]
            self.value, self.failed = self.value[which], self.failed[which]
            self.summed = None if self.summed is None else self.summed[which]


@dataclass
class Content:
    """What one file or sheet holds.

    `usual_unit` is the unit that its layout normally has, where the file states none. `layout` is
    equal for files that look alike. `publisher` is set where ids are that publisher's own numbers.
    """

    source: str
    format: str
    batches: list[ValueBatch] = field(default_factory=list)
    places: pd.DataFrame | None = None
    usual_unit: str | None = None
    layout: tuple[str, ...] = ()
    publisher: str = ""
    named_after_file: bool = False
    named_in_rows: bool = True
    halves: list[tuple[bool, ValueBatch]] = field(default_factory=list)  # True for those to evening
    notes: list[tuple[str, bool]] = field(default_factory=list)

    @property
    def temperatures(self) -> list[ValueBatch]:
        return [batch for batch in self.batches if batch.variable in TEMPERATURES]

    @property
    def amounts(self) -> list[ValueBatch]:
        return [batch for batch in self.batches if batch.variable is PRCP]

    def state_unit(self, unit: str) -> None:
        """Give a unit to the temperatures that have none."""
        for batch in self.temperatures:
            batch.unit = batch.unit or unit

    def state_depth(self, unit: str) -> None:
        """Give a unit to the amounts that have none."""
        for batch in self.amounts:
            batch.unit = batch.unit or unit

    def state_tenths_if_whole(self) -> None:
        """For a publisher of tenths of °C, whose files a user may have converted."""
        if all((batch.value % 1 == 0).all() for batch in self.temperatures):
            self.state_unit("0.1C")

    def rename(self, new_ids: dict[str, str]) -> None:
        for batch in self.batches:
            batch.ids = [new_ids.get(station, station) for station in batch.ids]
        if self.places is not None:
            self.places = self.places.rename(index=new_ids)

    def ids(self) -> set[str]:
        listed = set() if self.places is None else set(self.places.index)
        return listed.union(*(batch.ids for batch in self.batches))

    def numbered_by(self, publisher: str) -> "Content":
        """Mark the ids as a publisher's numbers, which are written without padding."""
        self.publisher = publisher
        self.rename({station: unpadded(station) for station in self.ids()})
        return self


def unpadded(station: str) -> str:
    return (station.lstrip("0") or "0") if station.isdigit() else station


def impossible_places(frame: pd.DataFrame) -> np.ndarray:
    lat, lon = frame["lat"].to_numpy(), frame["lon"].to_numpy()
    return (np.abs(lat) > 90) | (lon < -180) | (lon > 360)


def places(ids: Sequence[str] | np.ndarray, **columns: object) -> pd.DataFrame:
    """Build a station list, with NaN or an empty name for what is not given."""
    blank = {"name": "", "lat": np.nan, "lon": np.nan, "elevation": np.nan}
    frame = pd.DataFrame(blank | columns, index=pd.Index(ids, dtype=object))
    frame = frame.astype({"name": object, "lat": float, "lon": float, "elevation": float})
    # The lowest land is at -430 m and the highest at 8,849 m: beyond them lie the missing codes.
    frame["elevation"] = frame["elevation"].where(frame["elevation"].between(-500, 9000))
    unknown = frame[["lat", "lon"]].abs().isin([999, 999.9, 999.99, 9999, 9999.9, 99999])
    frame.loc[unknown.any(axis=1), ["lat", "lon"]] = np.nan
    return frame
