"""Recognise each input by its content, and hand it to its reader."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from bayestemp._core.arguments import as_path
from bayestemp._core.errors import InputError, listed
from bayestemp._input.findings import Findings
from bayestemp._input.reading import daily_tables, dwd, ecad, eccc, excel, ghcn, netcdf, snotel
from bayestemp._input.reading.content import (
    Companion,
    Content,
    NotDaily,
    NotStationData,
    UnknownColumns,
)
from bayestemp._input.reading.delimited import read_table
from bayestemp._input.reading.files import InputFile, walk
from bayestemp._input.reading.headings import same_heading, split_variable, variable_of
from bayestemp._input.reading.station_lists import station_list
from bayestemp._input.reading.table import Table, from_frame
from bayestemp._input.reading.text import as_utf8, check_is_text

_FIXED_LAYOUTS = (ghcn.read_text, ecad.read_text, dwd.read_text)
_PUBLISHERS = (ecad, dwd, eccc, snotel, ghcn)


@dataclass
class Reader:
    """Reads inputs one by one, remembering what it skipped and which headings it met."""

    findings: Findings
    chosen: dict[str, str] = field(default_factory=dict)
    skipped: list[NotStationData] = field(default_factory=list)
    headings: dict[str, None] = field(default_factory=dict)
    places_only: bool = False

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
            yield netcdf.read_dataset(dataset, "the xarray object", "station", self.chosen)
        elif isinstance(item, pd.DataFrame | pd.Series):
            yield self.read_table(from_frame(pd.DataFrame(item), "the DataFrame", self.chosen))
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

    def read_table(self, table: Table) -> Content:
        self.headings |= dict.fromkeys(table.headings)
        if element := table.role("element"):
            self.headings |= dict.fromkeys(element.cells)
        reader = next((module for module in _PUBLISHERS if module.recognises(table)), daily_tables)
        if self.places_only and reader is daily_tables:
            return Content(table.source, "station list", places=station_list(table, numbered=True))
        return reader.read(table, self.findings)

    def check_columns_were_found(self) -> None:
        for role, name in self.chosen.items():
            if role != "order" and not any(same_heading(name, seen) for seen in self.headings):
                raise InputError(
                    f"--columns {role}={name}: no file has that column. "
                    f"The headings are {listed(map(repr, self.headings), 12) or 'fixed'}."
                )

    def _read_mapping(self, mapping: dict[Any, Any]) -> Iterator[Content]:
        """Frames are read as sheets named by their keys; anything else as columns."""
        if mapping and all(isinstance(value, pd.DataFrame) for value in mapping.values()):
            for key, frame in mapping.items():
                table = from_frame(frame, f"the DataFrame {key!r}", self.chosen)
                table.name = str(key)
                yield self.read_table(table)
        else:
            yield from self.read(as_frame(mapping))

    def _read_file(self, file: InputFile) -> Iterator[Content]:
        if netcdf.is_netcdf(file.head):
            content = netcdf.read_file(file, self.chosen)
            self.headings |= dict.fromkeys(self.chosen.values())
            yield content
        elif excel.is_workbook(file.head):
            yield from self._read_workbook(file)
        else:
            check_is_text(file.head, file.label)
            text = as_utf8(file.data(), file.label, self.findings)
            fixed = (read(text, file.label, self.findings) for read in _FIXED_LAYOUTS)
            yield next(filter(None, fixed), None) or self.read_table(
                read_table(text, file.label, file.stem, self.chosen)
            )

    def _read_workbook(self, file: InputFile) -> list[Content]:
        sheets = excel.read_sheets(file)
        contents, refusals = {}, {}
        for name, text in sheets.items():
            label = f"{file.label}, sheet {name}"
            try:
                table = read_table(text, label, name, self.chosen, [","])
                table.line_word = "row"
                contents[name] = self.read_table(table)
            except NotStationData as error:
                refusals[label] = error
        if not contents:
            raise next(iter(refusals.values()), NotStationData(f"{file.label} is empty."))
        for label, refusal in refusals.items():
            self._skip(refusal, label)
        # With one sheet of records the file is the station; with several, each sheet is.
        records = [name for name, content in contents.items() if content.batches]
        for name in records:
            if contents[name].named_after_file and (len(records) == 1 or _names_no_station(name)):
                contents[name].rename(dict.fromkeys(contents[name].ids(), _station_of(file)))
        return list(contents.values())

    def _skip(self, error: NotStationData, label: str) -> None:
        self.skipped.append(error)
        kind = "not daily" if isinstance(error, NotDaily) else "not station records"
        doubtful = isinstance(error, NotDaily | UnknownColumns) or (
            label.lower().endswith((".dly", ".csv", ".gz", ".xls", ".xlsx"))
            and not isinstance(error, Companion)
        )
        self.findings.note(f"Skipped as {kind} (name one to see why)", label, doubtful=doubtful)


def _names_no_station(sheet: str) -> bool:
    return bool(variable_of(sheet) or re.fullmatch(r"(18|19|20)\d\d", sheet))


def _station_of(file: InputFile) -> str:
    return split_variable(file.stem)[1] or file.stem


def as_frame(mapping: dict[Any, Any]) -> pd.DataFrame:
    try:
        single = all(pd.api.types.is_scalar(value) for value in mapping.values())
        return pd.DataFrame(mapping, index=[0] if single else None)
    except (ValueError, TypeError) as error:
        raise InputError(f"The dict is not a table of equally long columns: {error}.") from error
