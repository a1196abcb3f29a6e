"""Recognise each input by its content, and hand it to its reader."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import xarray as xr

from bayestemp._core.arguments import as_path
from bayestemp._core.errors import InputError, listed
from bayestemp._input.findings import Findings
from bayestemp._input.reading import daily_tables, excel, ghcn, limits, netcdf, publishers_lists
from bayestemp._input.reading.amounts.headings import split_amount
from bayestemp._input.reading.cells import SEPARATORS, split
from bayestemp._input.reading.content import (
    Companion,
    Content,
    NotDaily,
    NotStationData,
    UnknownColumns,
)
from bayestemp._input.reading.delimited import read_table
from bayestemp._input.reading.files import InputFile, walk
from bayestemp._input.reading.headings import (
    VALUE_ROLES,
    role_of,
    same_heading,
    split_variable,
    variable_of,
)
from bayestemp._input.reading.options import Options
from bayestemp._input.reading.publisher import ANYONE, Publisher
from bayestemp._input.reading.publishers import PUBLISHERS
from bayestemp._input.reading.station_lists import station_list
from bayestemp._input.reading.table import Table, from_frame
from bayestemp._input.reading.text import as_utf8, check_is_text

_FIXED_LAYOUTS = (
    publishers_lists.read_ecad,
    publishers_lists.read_dwd,
    publishers_lists.read_bom,
)


@dataclass
class Reader:
    """Reads inputs one by one, remembering what it skipped and which headings it met."""

    findings: Findings
    options: Options = field(default_factory=Options)
    skipped: list[NotStationData] = field(default_factory=list)
    headings: dict[str, None] = field(default_factory=dict)
    places_only: bool = False
    found: set[str] = field(default_factory=set)  # the roles of --columns that some file has

    def read(self, item: Any) -> Iterator[Content]:
        if (path := as_path(item)) is not None:
            for on_disk, file in walk(path):
                try:
                    yield from self._read_file(file)
                    self.findings.files.add(on_disk)
                except NotStationData as error:
                    if file.named:
                        raise
                    self._skip(error, file.label)
        elif isinstance(item, xr.Dataset | xr.DataArray):
            dataset = (
                item if isinstance(item, xr.Dataset) else item.to_dataset(name=item.name or "")
            )
            self.headings |= dict.fromkeys(map(str, dataset.variables))
            yield netcdf.read_dataset(dataset, "the xarray object", "station", self.options)
        elif isinstance(item, pd.DataFrame | pd.Series):
            yield self.read_table(self._from_frame(pd.DataFrame(item), "the DataFrame"))
        elif isinstance(item, dict):
            yield from self._read_mapping(item)
        else:
            raise InputError(
                f"Cannot read a {type(item).__name__}. Give paths, or a pandas or xarray object."
            )

    def read_places(self, item: Any) -> list[Content]:
        """Read an input as a list of places, whatever other columns it has."""
        self.places_only = True
        if isinstance(item, xr.Dataset):
            item = netcdf.place_table(item)
        return [content for content in self.read(item) if content.places is not None]

    def read_table(self, table: Table, publisher: Publisher | None = None) -> Content:
        table.chosen = _for_table(table, places_only=self.places_only)
        table.precipitation = self.options.precipitation
        self.headings |= dict.fromkeys(filter(None, table.headings))
        self.found |= {role for role in table.chosen if table.given(role)}
        if element := table.role("element"):
            self.headings |= dict.fromkeys(element.cells)
        publisher = publisher or next((p for p in PUBLISHERS if p.recognises(table)), None)
        if not publisher and ghcn.recognises(table):
            return ghcn.read(table)
        if not publisher and self.places_only:
            return Content(table.source, "station list", places=station_list(table, numbered=True))
        return daily_tables.read(table, publisher or ANYONE)

    def check_columns_were_found(self) -> None:
        for role, name in self.options.columns.items():
            found = role in self.found or any(same_heading(name, seen) for seen in self.headings)
            if role != "order" and not found:
                raise InputError(
                    f"--columns {role}={name}: no file has that column. "
                    f"The headings are {listed(map(repr, self.headings), 12) or 'fixed'}."
                )

    def _from_frame(self, frame: pd.DataFrame, source: str) -> Table:
        return from_frame(frame, source, self.options.columns, self.findings)

    def _read_mapping(self, mapping: dict[Any, Any]) -> Iterator[Content]:
        """Frames are read as sheets named by their keys; anything else as columns."""
        if mapping and all(isinstance(value, pd.DataFrame) for value in mapping.values()):
            for key, frame in mapping.items():
                table = self._from_frame(frame, f"the DataFrame {key!r}")
                table.name = str(key)
                yield self.read_table(table)
        else:
            yield from self.read(as_frame(mapping))

    def _read_file(self, file: InputFile) -> Iterator[Content]:
        if netcdf.is_netcdf(file.head):
            content = netcdf.read_file(file, self.options)
            self.headings |= dict.fromkeys(self.options.columns.values())
            yield content
        elif excel.is_workbook(file.head):
            yield from self._read_workbook(file)
        else:
            check_is_text(file.head, file.label)
            text = as_utf8(file.data(), file.label, self.findings, self.options.encoding)
            fixed = (read(text, file.label, self.findings) for read in _FIXED_LAYOUTS)
            known = ghcn.read_text(text, file.label, self.findings, self.options.precipitation)
            if known := known or next(filter(None, fixed), None):
                yield known
            else:
                yield from self._read_text(text, Table(file.label, file.stem, self.findings))

    def _read_text(
        self, text: bytes, empty: Table, separators: Sequence[str] = SEPARATORS
    ) -> list[Content]:
        """--header-line yields to a station list's headings, and to a known form that reads."""
        options = self.options
        publisher = next((p for p in PUBLISHERS if p.form and p.form.line_in(text)), None)
        if publisher:
            try:
                return self._read_form(text, empty, separators, publisher)
            except InputError:
                if options.header_line is None:
                    raise
        if options.header_line is not None and _is_station_list(text, separators):
            options = options.for_lists()
        try:
            return [self.read_table(read_table(text, empty, options, separators))]
        except InputError as error:
            # Notes beside the records may pass for a faulty table, and must not stop the reading.
            if empty.may_be_prose and not isinstance(error, NotStationData):
                raise NotStationData(str(error)) from error
            raise

    def _read_form(
        self, text: bytes, empty: Table, separators: Sequence[str], publisher: Publisher
    ) -> list[Content]:
        contents = []
        for above, part in publisher.form.parts(text) if publisher.form else []:
            table = replace(empty, first_line=1 + above)
            table = read_table(part, table, self.options, separators, publisher.form)
            contents.append(self.read_table(table, publisher))
        return contents

    def _read_workbook(self, file: InputFile) -> list[Content]:
        sheets = excel.read_sheets(file)
        contents: dict[str, Content] = {}
        refusals = {}
        for name, text in sheets.items():
            label = f"{file.label}, sheet {name}"
            try:
                table = Table(label, name, self.findings, line_word="row")
                sheet = self._read_text(text, table, [","])
                contents |= {name if not n else f"{name} {n}": c for n, c in enumerate(sheet)}
            except NotStationData as error:
                refusals[label] = error
        if not contents:
            raise next(iter(refusals.values()), NotStationData(f"{file.label} is empty."))
        for label, refusal in refusals.items():
            self._skip(refusal, label)
        # With one sheet of records the file is the station; with several, each sheet is.
        records = [name for name, content in contents.items() if content.batches]
        gauges = [name for name in records if not contents[name].temperatures]
        of_rain = [name for name in gauges if split_amount(name) == ""]
        station = _station_of(file, only_rain=gauges == records)
        for name in records:
            alone = len(records) - len(of_rain) <= 1 or name in of_rain
            if contents[name].named_after_file and (alone or _names_no_station(name)):
                contents[name].rename(dict.fromkeys(contents[name].ids(), station))
        return list(contents.values())

    def _skip(self, error: NotStationData, label: str) -> None:
        self.skipped.append(error)
        kind = "not daily" if isinstance(error, NotDaily) else "not station records"
        doubtful = isinstance(error, NotDaily | UnknownColumns) or (
            label.lower().endswith((".dly", ".csv", ".gz", ".xls", ".xlsx"))
            and not isinstance(error, Companion)
        )
        self.findings.note(f"Skipped as {kind} (name one to see why)", label, doubtful=doubtful)


def _for_table(table: Table, *, places_only: bool) -> dict[str, str]:
    """Positions are those in the records: a station list with usual headings goes by these."""
    usual = {role_of(heading) for heading in table.headings}
    if {"lat", "lon"} <= usual and (
        places_only or not usual & {*VALUE_ROLES, "date", "year", "value"}
    ):
        return {
            role: name
            for role, name in table.chosen.items()
            if not name.isdecimal() or (places_only and role not in usual) or name in table.headings
        }
    return table.chosen


def _is_station_list(text: bytes, separators: Sequence[str]) -> bool:
    first = text[: limits.TITLE_BYTES].partition(b"\n")[0].decode(errors="replace")
    roles = {role_of(cell) for mark in separators for cell in split(first, mark)}
    return {"station", "lat", "lon"} <= roles and not roles & {*VALUE_ROLES, "date", "year"}


def _names_no_station(sheet: str) -> bool:
    return bool(variable_of(sheet) or re.fullmatch(r"(18|19|20)\d\d", sheet))


def _station_of(file: InputFile, *, only_rain: bool) -> str:
    return (split_amount(file.stem) if only_rain else split_variable(file.stem)[1]) or file.stem


def as_frame(mapping: dict[Any, Any]) -> pd.DataFrame:
    try:
        single = all(pd.api.types.is_scalar(value) for value in mapping.values())
        return pd.DataFrame(mapping, index=[0] if single else None)
    except (ValueError, TypeError) as error:
        raise InputError(f"The dict is not a table of equally long columns: {error}.") from error
