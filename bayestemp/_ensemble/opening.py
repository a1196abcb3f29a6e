"""Open an ensemble that `simulate` wrote, without reading its values."""

import warnings
from pathlib import Path

import xarray as xr

from bayestemp._core.atomic import PathLike
from bayestemp._core.errors import InputError, listed

VARIABLES = ("tasmin", "tasmax")
_SHAPES = ({"realization", "time", "site"}, {"realization", "time", "lat", "lon"})


def unfinished_folder(path: Path) -> Path:
    """Return where a Zarr ensemble is built, until it is whole and takes its own name."""
    return path.with_name(f"{path.name}.unfinished")


def _open(path: Path, calendar_times: bool) -> xr.Dataset:
    times = xr.coders.CFDatetimeCoder(use_cftime=True if calendar_times else None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # years that need cftime
        if path.is_dir():
            return xr.open_dataset(path, engine="zarr", decode_times=times, cache=False)
        return xr.open_dataset(path, engine="netcdf4", decode_times=times, cache=False)


def open_ensemble(path: PathLike) -> xr.Dataset:
    """Return a NetCDF or Zarr ensemble as a Dask-backed dataset."""
    path = Path(path).expanduser()
    if path.suffix == ".unfinished" or (not path.exists() and unfinished_folder(path).exists()):
        raise InputError(f"{path} is unfinished. Repeat the simulate command to complete it.")
    if not path.exists():
        raise InputError(f"{path} does not exist. Give an ensemble from `bayestemp simulate`.")
    try:
        data = _open(path, False)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"Cannot read {path}: it is damaged, or neither NetCDF nor Zarr. Give an ensemble "
            "that was simulated to a .nc or .zarr name."
        ) from error
    if not all(name in data and set(data[name].dims) in _SHAPES for name in VARIABLES):
        data.close()
        raise InputError(
            f"{path} is not an ensemble: it needs tasmin and tasmax along realization, time and "
            f"site (or lat and lon), and holds {listed(data.data_vars) or 'no variables'}."
        )
    stored = data["tasmin"].encoding.get("preferred_chunks", {})
    lazy = data.copy()
    for name in VARIABLES:
        array = data[name].chunk(
            dict.fromkeys(data[name].dims, "auto") if stored else {"realization": 1, "time": "auto"}
        )
        lazy[name] = array.variable
    lazy.set_close(data.close)
    return lazy
