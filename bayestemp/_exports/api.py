"""`export`: an ensemble as the files of a crop or water model."""

import importlib
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.arguments import as_path
from bayestemp._core.atomic import PathLike
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.spreadsheet import as_text
from bayestemp._core.variables import PRCP, TEMPERATURES, VARIABLES, variables_in
from bayestemp._ensemble.opening import as_ensemble, require
from bayestemp._exports.folder import INDEX, whole_folder
from bayestemp._exports.formats import MODULES, NAMES
from bayestemp._exports.formats.base import Format
from bayestemp._exports.netcdf import write_members
from bayestemp._exports.source import Source
from bayestemp._exports.text import write_sites

_CO2_LIMITS = (100, 5000)


def export(
    ensemble: xr.Dataset | PathLike,
    format: str,
    out: PathLike,
    *,
    wind: float | None = None,
    co2: float | None = None,
) -> pd.DataFrame:
    """Write an ensemble as the weather files of a crop or water model.

    Radiation, humidity and evaporation come from `derive`, unless the ensemble has them already.
    They are not fitted to your stations, and the wind is assumed; the files say so.

    Parameters
    ----------
    ensemble : xarray.Dataset or path
        What `simulate` returns, or its NetCDF or Zarr file. Areas and cells count as sites.
    format : {"dssat", "apsim", "pcse", "aquacrop", "swat+", "netcdf"}
        The models get a set of files for each member and site, and need precipitation and the real
        calendar. ``netcdf`` is one file for each member of any ensemble, with time first.
    out : path
        The folder to fill. An earlier export in it is replaced, and other files are kept.
    wind : float, optional
        The speed in m/s at 2 m. By default the one given to `derive`, or else FAO's 2 m/s.
    co2 : float, optional
        The level in ppm. Without it a crop model takes its own, which may be decades old.

    Returns
    -------
    pandas.DataFrame
        What ``index.csv`` holds: a row for each member and site, with its ``file`` within `out`.

    Examples
    --------
    >>> year = {"start": "2031-01-01", "end": "2031-12-31"}
    >>> ensemble = bt.simulate("fit.nc", "sites.csv", **year, members=2, seed=2)
    >>> bt.export(ensemble, "apsim", "weather", co2=450).file[0]
    'm000_s0_town.met'
    """
    name = str(format).lower()
    if name not in NAMES:
        raise InputError(f"There is no format {format!r}. Choose one of {listed(NAMES)}.")
    if as_path(out) is None:
        raise InputError(f"Give the folder to export into, not {out!r}.")
    low, high = _CO2_LIMITS
    if co2 is not None and not (isinstance(co2, Real) and low <= float(co2) <= high):
        raise InputError(f"CO2 must be one number from {low} to {high}, not {co2!r}. Give ppm.")
    data, model = as_ensemble(ensemble), model_of(name)
    label = str(as_path(ensemble) or "The ensemble")
    if model:
        require(data, VARIABLES, ("time", "lat", "lon", "elevation"), f"for {model.model}", label)
    else:
        require(data, TEMPERATURES + variables_in(data), ("time", "lat", "lon"), "", label)
        if wind is not None and PRCP.cf_name not in data:
            warn("The wind is not used: without precipitation, no evaporation is derived.")
    source = Source(data, wind)
    with whole_folder(out, name, [ensemble, data.encoding.get("source")]) as folder:
        if model:
            rows = write_sites(source, model, co2, folder)
        else:
            rows = write_members(source, co2, folder)
        index = _index(source, rows).assign(format=name)
        as_text(index).to_csv(folder / INDEX, index=False)
    if co2 and model and not model.holds_co2:
        warn(model.co2)
    return index


def model_of(name: str) -> Format | None:
    if name not in MODULES:
        return None
    return importlib.import_module(f"bayestemp._exports.formats.{MODULES[name]}").FORMAT


def _index(source: Source, rows: list[dict[str, Any]]) -> pd.DataFrame:
    data, index = source.data, pd.DataFrame(rows)
    member = index.pop("member").to_numpy()
    for name in (name for name in ("scenario", "draw", "realization") if name in data.coords):
        index.insert(0, name, np.broadcast_to(data[name], data.sizes["realization"])[member])
    if "site" in index and "area" in data.coords and source.places == ("site",):
        index.insert(index.columns.get_loc("file"), "area", np.resize(data["area"], len(index)))
    return index.assign(wind=source.wind) if PRCP.cf_name in data else index
