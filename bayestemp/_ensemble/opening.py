"""Open an ensemble that `simulate` wrote, or take a Dataset for one, without reading its values."""

import uuid
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from bayestemp._core.arguments import as_path
from bayestemp._core.atomic import PathLike
from bayestemp._core.errors import InputError, listed
from bayestemp._core.netcdf import open_netcdf
from bayestemp._core.variables import PRCP, TEMPERATURES, Variable, variables_in

_SHAPES = ({"realization", "time", "site"}, {"realization", "time", "lat", "lon"})
_LONG_DAYS, _VALUES_IN_CHUNK = 3000, 4_000_000
_OTHER_SPELLINGS = {
    "degC": ("°C", "C", "Celsius", "celsius", "degree_Celsius", "degrees_C", "deg_C"),
    PRCP.units: ("mm/d", "mm/day", "mm day-1", "mm"),
}


def unfinished_folder(path: Path) -> Path:
    """Return where a Zarr ensemble grows, until it is whole and takes its own name."""
    return path.with_name(f"{path.name}.unfinished")


def _open(path: Path, **decoding: Any) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # years that need cftime
        warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
        return (
            xr.open_dataset(path, engine="zarr", cache=False, **decoding)
            if path.is_dir()
            else open_netcdf(path, **decoding)
        )


def _long_chunks(sizes: Mapping[Any, int]) -> dict[str, int]:
    days = min(sizes["time"], _LONG_DAYS)
    rows = max(_VALUES_IN_CHUNK // days // sizes.get("lon", 1), 1)
    return {"realization": 1, "time": days, "site" if "site" in sizes else "lat": rows}


def holds_members(path: Path) -> bool:
    """Whether a file is meant for an ensemble, or a mean of one, and not for station records."""
    if {part.lower() for part in path.suffixes} & {".zarr", ".unfinished", ".partial"}:
        return True
    try:
        with _open(path, decode_times=False) as data:
            ours = (
                str(data.attrs.get("source", "")).startswith("bayestemp") and "seed" in data.attrs
            )
            return ours or "realization" in data.dims or {"lat", "lon"} <= set(data.dims)
    except (OSError, ValueError, KeyError):
        return path.suffix.lower() == ".nc"


def open_ensemble(
    path: PathLike, *, long_series: bool = False, reduced: bool = False
) -> xr.Dataset:
    """Return a NetCDF or Zarr ensemble, its values backed by Dask.

    A NetCDF file's chunks hold all places, or else `long_series` at some of them. One that is
    `reduced` may lack variables, or dimensions other than time.
    """
    from bayestemp._ensemble.guarded import guarded

    path = Path(path).expanduser()
    is_scratch = {path.suffix, path.parent.suffix} & {".unfinished", ".partial"}
    if is_scratch or (not path.exists() and unfinished_folder(path).exists()):
        raise InputError(f"{path} is unfinished. Repeat the simulate command to complete it.")
    if not path.exists():
        raise InputError(f"{path} does not exist. Give an ensemble from `bayestemp simulate`.")
    try:
        # In seconds, NumPy's dates reach any year, and are far quicker to make than cftime's.
        data = _open(
            path, decode_times=xr.coders.CFDatetimeCoder(time_unit="s" if reduced else "ns")
        )
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"Cannot read {path}: it is damaged, or neither NetCDF nor Zarr. Give an ensemble "
            "that was simulated to a .nc or .zarr name."
        ) from error
    names = [variable.cf_name for variable in dict.fromkeys(TEMPERATURES + variables_in(data))]
    if reduced and any(name in data for name in names):
        names = [str(name) for name in data if "time" in data[name].dims]
    elif not all(name in data and set(data[name].dims) in _SHAPES for name in names):
        data.close()
        raise InputError(
            f"{path} is not an ensemble: it needs {' and '.join(names)} along realization, time "
            f"and site (or lat and lon), and holds {listed(data.data_vars) or 'no variables'}."
        )
    for coord in data.coords.values():
        coord.load()
    for name in names:
        stored = data[name].encoding.get("preferred_chunks") if path.is_dir() else None
        usual: dict[str, Any] = {"realization": 1, "time": "auto"}
        usual = {dim: length for dim, length in usual.items() if dim in data[name].dims}
        chunks = stored or (_long_chunks(data[name].sizes) if long_series else usual)
        # Dask remembers results by name, and the file may be written again.
        variable = data[name].variable.chunk(chunks, name=f"{name}-{uuid.uuid4().hex}")
        guarded(variable.data)
        data[name] = variable
    return data


def as_ensemble(ensemble: xr.Dataset | PathLike) -> xr.Dataset:
    if path := as_path(ensemble):
        return open_ensemble(path, long_series=True)  # what is derived looks half a year back
    if not isinstance(ensemble, xr.Dataset):
        kind = type(ensemble).__name__
        raise InputError(f"Give the Dataset that simulate returns, or its file, not a {kind}.")
    return ensemble


def require(
    ensemble: xr.Dataset,
    variables: Sequence[Variable],
    coordinates: Sequence[str],
    purpose: str,
    label: str = "The ensemble",
) -> None:
    """Refuse an ensemble that lacks what is needed for a `purpose`, or has it in other units."""
    names = [variable.cf_name for variable in variables]
    absent = [name for name in (*names, *coordinates) if name not in ensemble.variables]
    if absent == [PRCP.cf_name]:
        raise InputError(
            f"{label} has no precipitation ({PRCP.cf_name}), which is needed {purpose}. Fit "
            "with --precipitation (in Python, read_network(..., precipitation=True)), and "
            "simulate again."
        )
    if absent:
        raise InputError(f"{label} has no {listed(absent)}. Give an ensemble made by simulate.")
    for variable in variables:
        name, wanted = variable.cf_name, variable.units
        units = ensemble[name].attrs.get("units", wanted)
        if units not in (wanted, *_OTHER_SPELLINGS.get(wanted, ())):
            raise InputError(f"{label} has {name} in {units}. Convert it to {wanted}.")
