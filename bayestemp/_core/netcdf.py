"""NetCDF files that stay right when they are replaced, open more than once, or oddly named."""

import errno
import mmap
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends.locks import NETCDFC_LOCK

from bayestemp._core.atomic import PathLike, whole_file

FIT_FORMAT_ATTRIBUTE = "bayestemp_fit_format"  # marks a file as a fit, and holds its format
_changing_folder = threading.Lock()


def netcdf_file(path: PathLike, mode: str = "r") -> Any:
    """Return a `netCDF4.Dataset` to read, or to write under a scratch name from `whole_file`.

    On Windows the library garbles every letter beyond ASCII, so it is spared the sight of them.
    """
    import netCDF4

    opener: Any = netCDF4.Dataset
    path = Path(path)
    try:
        return opener(str(path), mode)
    except (OSError, UnicodeError):
        if str(path).isascii():
            raise
    if mode == "r":
        with path.open("rb") as file:  # mapped, and so read only where it is used
            return opener("mapped", memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    with _changing_folder, chdir(path.parent):
        return opener(path.name, mode)


def open_netcdf(path: Path, **decoding: Any) -> xr.Dataset:
    """Open a file lazily, with a handle of its own.

    xarray shares handles by name, and so reads the old values of a file that has been replaced.
    """
    handle = xr.backends.CachingFileManager(netcdf_file, str(path.absolute()), mode="r")
    # By default it is two locks, which older xarrays' `to_netcdf` may take in the other order.
    store = xr.backends.NetCDF4DataStore(handle, mode="r", lock=NETCDFC_LOCK)
    return xr.open_dataset(
        store, engine=xr.backends.StoreBackendEntrypoint, cache=False, **decoding
    )


@contextmanager
def writing_netcdf() -> Iterator[None]:
    """HDF5 reports a full disk as an error of its own, with no cause."""
    try:
        yield
    except RuntimeError as error:
        raise OSError(errno.EIO, f"the disk may be full ({error})") from error


def stored_text(data: xr.Dataset) -> dict[Any, dict[str, Any]]:
    """Return the encoding that writes text coordinates as characters.

    NetCDF's own strings crash the library when a program opens one file several times.
    """
    return {name: {"dtype": "S1"} for name in data.coords if data[name].dtype.kind in "OU"}


def save_netcdf(data: xr.Dataset, path: PathLike) -> None:
    """Write a small Dataset compressed."""
    encoding = {name: {"zlib": True} for name in data} | stored_text(data)
    data = data.drop_encoding().compute()
    with whole_file(path) as scratch, netcdf_file(scratch, "w") as file:
        data.dump_to_store(xr.backends.NetCDF4DataStore(file), encoding=encoding)
