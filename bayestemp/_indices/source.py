"""Take what `indices` is given: an ensemble, a mean of one, its CSV file, or observed records."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.arguments import as_path
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.variables import PRCP, TEMPERATURES, VARIABLES, variables_in
from bayestemp._ensemble.opening import holds_members, open_ensemble, require
from bayestemp._ensemble.read_table import is_ensemble_table, read_table
from bayestemp._indices.timeline import every_day
from bayestemp._input.coercion import as_network
from bayestemp._places.sites import sites

SOUTHERN = "southern"  # a coordinate that marks the places whose year begins in July
_CLEAR_SEASONS = 3.0  # °C between summer and winter, beyond what monsoons bring to the tropics
_DAYS_FOR_SEASONS = 1100


@dataclass(frozen=True)
class Source:
    data: xr.Dataset  # with an ensemble's names
    label: str
    is_record: bool = False

    def series(self, missing_days: int) -> xr.Dataset:
        """Return the variables that run in time. A record's ends count as so many missing days."""
        data = self.data.set_coords([name for name in ("lat",) if name in self.data])
        require(data, (), ("time",), "", self.label)
        if not (all(data.sizes.values()) and "time" in data.dims and hasattr(data.time[:1], "dt")):
            raise InputError(
                f"{self.label} holds no run of dates. Check what was selected from it."
            )
        ours = [variable.cf_name for variable in VARIABLES if variable.cf_name in data]
        dated = [name for name in (*ours, *data) if "time" in data[name].dims]
        days = data[
            [name for name in dated if {*data[name].dims} == {*data[dated[0]].dims}] or ["time"]
        ]
        return every_day(days, missing_days) if self.is_record else days

    def require(self, reads: dict[str, tuple[str, ...]]) -> None:
        """Refuse it if it lacks a series that one of these indices reads."""
        variables = variables_in({name for names in reads.values() for name in names})
        if self.is_record and (absent := [v for v in variables if v.cf_name not in self.data]):
            raise InputError(
                f"{self.label} has no {absent[0].quantity} ({absent[0].name}). Give the files that "
                "hold it; in Python, precipitation needs read_network(..., precipitation=True)."
            )
        wanting = listed(index for index, names in reads.items() if PRCP.cf_name in names)
        require(self.data, variables, (), f"for {wanting}", self.label)


@contextmanager
def opened(given: Any) -> Iterator[Source]:
    path = as_path(given)
    if isinstance(given, xr.DataArray):
        if given.name is None:
            raise InputError("The DataArray has no name. Rename it tasmin, tasmax or pr.")
        given = given.to_dataset()
    if is_ensemble_table(table := path or given):
        label = str(path or "The table")
        yield Source(read_table(table, label), label)
    elif path and holds_members(path):
        with open_ensemble(path, reduced=True) as data:
            yield Source(data, str(path))
    elif isinstance(given, xr.Dataset) and not _is_record(given):
        yield Source(given, "The ensemble")
    elif path or isinstance(given, xr.Dataset | pd.DataFrame | list | tuple):
        yield Source(_as_member(given), str(path or "The record"), is_record=True)
    else:
        raise InputError(
            "Give what simulate or read_network returns, or their files, not a "
            f"{type(given).__name__}."
        )


def is_simulated(path: Path) -> bool:
    return is_ensemble_table(path) or holds_members(path)


def located(ensemble: xr.Dataset, tables: list[str]) -> xr.Dataset:
    """Give an ensemble from a CSV file the coordinates of its sites."""
    known = xr.concat([sites(table) for table in tables], "site").drop_duplicates("site")
    if absent := [site for site in ensemble["site"].values if site not in known["site"].values]:
        raise InputError(f"{listed(tables)} lacks {listed(absent)}. Give the sites simulated.")
    return ensemble.assign_coords(known.reset_coords().sel(site=ensemble["site"]).variables)


def _is_record(data: xr.Dataset) -> bool:
    return "realization" not in data.dims and any(v.name in data for v in VARIABLES)


def _as_member(given: Any) -> xr.Dataset:
    """Give a network an ensemble's names, so that their indices line up."""
    if not (isinstance(given, xr.Dataset) and _is_selection(given)):
        given = as_network(given, precipitation=True)
    names = {v.name: v.cf_name for v in VARIABLES if v.name in given}
    record = given[list(names)].rename(names)
    return record.rename(station="site") if "station" in record.coords else record


def _is_selection(data: xr.Dataset) -> bool:
    """Whether it is part of a network, or a mean over one, which the readers would not know."""
    ours = (data[v.name].attrs.get("units", v.units) == v.units for v in variables_in(data))
    whole = "station" in data.dims and all(variable.name in data for variable in TEMPERATURES)
    return not whole and "time" in data.dims and all(ours)


def as_members(days: xr.Dataset) -> xr.Dataset:
    """Put the series on (realization, time, places...), with each member's `draw`."""
    if "realization" not in days.dims:
        days = days.expand_dims("realization")
    members = days.sizes["realization"]
    draw = days["draw"].variable if "draw" in days.coords else None
    if draw is None or not draw.ndim:
        numbers = np.arange(members) if draw is None else np.full(members, draw.values)
        days = days.assign_coords(draw=("realization", numbers))
    first = days[next(iter(days))].transpose("realization", "time", ...)
    return days.transpose(*first.dims, ...)


def with_hemisphere(days: xr.Dataset, label: str, *, matters: bool) -> xr.Dataset:
    """Mark the southern places by their latitude, or by their seasons where that is unknown."""
    lat = days.coords.get("lat", xr.DataArray(np.nan)).reset_coords(drop=True)
    southern = lat < 0
    if matters and lat.isnull().any():
        warmer = _july_warmer_by(days)
        southern = southern | (lat.isnull() & (warmer < -_CLEAR_SEASONS))
        remedy = "To be sure, give a coordinate lat, or a table of the sites with --stations."
        if (southern & lat.isnull()).any():
            warn(
                f"{label} has no latitude. Where its summer is in January, years are taken to run "
                f"from July to June. {remedy}"
            )
        elif (lat.isnull() & ~(warmer > _CLEAR_SEASONS)).any():
            warn(
                f"{label} has no latitude, and its seasons do not tell the hemisphere, so years "
                f"run from January to December. {remedy}"
            )
    return days.assign_coords({SOUTHERN: southern.variable})


def _july_warmer_by(days: xr.Dataset) -> xr.DataArray:
    """Compare the middle of the year with its turn, in the first member's first years."""
    names = [variable.cf_name for variable in TEMPERATURES if variable.cf_name in days]
    if not names:
        return xr.DataArray(np.nan)
    series = days[names[-1]].isel(realization=0).reset_coords(drop=True)
    # A station's record may begin late.
    series = (series[:_DAYS_FOR_SEASONS] if series.chunks else series[:40_000]).compute()
    month = series["time"].dt.month
    middle, turn = (series.where(month.isin(x)).mean("time") for x in ((6, 7, 8), (12, 1, 2)))
    return middle - turn
