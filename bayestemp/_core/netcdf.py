"""NetCDF files that stay right when they are replaced, or open more than once."""

from pathlib import Path
from typing import Any

import xarray as xr

from bayestemp._core.atomic import PathLike, whole_file


def open_netcdf(path: Path, **decoding: Any) -> xr.Dataset:
    """Open a file lazily, with a handle of its own.

    xarray shares handles by name, and so reads the old values of a file that has been replaced.
    """
    import netCDF4

    opener: Any = netCDF4.Dataset
    handle = xr.backends.CachingFileManager(opener, str(path.absolute()), mode="r")
    store = xr.backends.NetCDF4DataStore(handle, mode="r")
    return xr.open_dataset(
        store, engine=xr.backends.StoreBackendEntrypoint, cache=False, **decoding
    )


def save_netcdf(data: xr.Dataset, path: PathLike) -> None:
    """Write a small Dataset compressed, with its text as characters.

    NetCDF's own strings crash the library when a program opens one file several times.
    """
    encoding: dict[Any, dict[str, Any]] = {name: {"zlib": True} for name in data}
    encoding |= {name: {"dtype": "S1"} for name in data.coords if data[name].dtype.kind in "OU"}
    with whole_file(path) as scratch:
        data.drop_encoding().to_netcdf(scratch, engine="netcdf4", encoding=encoding)
