"""Stations' names and coordinates, from a list or from the columns or title of a data table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError, listed
from bayestemp._input.reading.content import NotStationData, places
from bayestemp._input.reading.headings import PLACE_ROLES
from bayestemp._input.reading.numbers import degrees, metres
from bayestemp._input.reading.table import Column, Table, as_name


def _read_places(table: Table, ids: Sequence[str], found: dict[str, Column]) -> pd.DataFrame:
    columns: dict[str, np.ndarray] = {
        role: degrees(table, found[role]) for role in ("lat", "lon") if role in found
    }
    if "name" in found:
        columns["name"] = found["name"].map(as_name, object)
    if "elevation" in found:
        comma = "lat" in found and any("," in cell for cell in found["lat"].cells)
        columns["elevation"] = metres(table, found["elevation"], comma)
    return places(ids, **columns)


def _place_columns(table: Table) -> dict[str, Column]:
    found = {role: column for role in PLACE_ROLES if (column := table.role(role))}
    x, y = table.named("x"), table.named("y")
    if x and y and "lat" not in found and "lon" not in found:
        angles = [pd.to_numeric(pd.Series(axis.cells), errors="coerce").abs() for axis in (x, y)]
        if angles[0].max() <= 360 and angles[1].max() <= 90:  # and not metres of a projection
            found |= {"lon": x, "lat": y}
    return found


def station_list(table: Table, *, numbered: bool = False) -> pd.DataFrame:
    """Read one row per station. With `numbered`, rows without an id column count from 1."""
    found = _place_columns(table)
    key = table.role("station") or table.role("name") or table.named("")
    if "lat" not in found or "lon" not in found or not (key or numbered):
        raise NotStationData(
            f"{table.source} is not a table of places: it needs the columns station, lat and lon "
            f"(in degrees), and has {listed(map(repr, table.headings), 10)}."
        )
    numbers = [str(row + 1) for row in range(len(table))]
    frame = _read_places(table, key.map(as_name, object).tolist() if key else numbers, found)
    located = frame["lat"].notna().to_numpy()
    nameless = frame.index == ""
    if (located & nameless).any():
        row = int(np.argmax(located & nameless))
        raise table.error(row, "this place has no id. Give it one, or delete the row.")
    # Below a table there may be a line of prose, or the headings once more.
    others = [column.map(bool) for column in table.columns if column is not key]
    prose = ~np.any(others, axis=0) & np.array(
        [" " in name or not key for name in frame.index], bool
    )
    heading = ~located & (frame.index == (key.heading if key else ""))
    return frame[~(nameless | prose | heading)]


def inline_places(table: Table, ids: Sequence[str], station: np.ndarray) -> pd.DataFrame | None:
    """Take each station's place from its last row, or from the title of a one-station table."""
    found = _place_columns(table)
    rows = np.flatnonzero(station >= 0)
    if found and len(rows):
        if "lat" in found:
            rows = rows[np.argsort(found["lat"].map(bool)[rows], kind="stable")]
        last = np.full(len(ids), -1)
        last[station[rows]] = rows
        kept = last[last >= 0]
        chosen = np.isin(np.arange(len(table)), kept)
        picked = {role: column.where(chosen) for role, column in found.items()}
        picked = {r: Column(c.heading, c.codes[kept], c.raw_cells) for r, c in picked.items()}
        return _read_places(table, [ids[code] for code in station[kept]], picked)
    if len(ids) != 1:
        return None
    stated = {role: pair for role in PLACE_ROLES if (pair := table.stated(role))}
    found = {r: Column(label, np.zeros(1, int), [cell]) for r, (label, cell) in stated.items()}
    try:
        return _read_places(table, ids, found) if found else None
    except InputError:
        return None  # a title is free text, and need not mean what it seemed to
