"""A NetCDF file for each member, with time first, as CDO and distributed models read it."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.array.core import slices_from_chunks
from xarray.backends.locks import NETCDFC_LOCK

from bayestemp._core.georeference import with_crs
from bayestemp._core.netcdf import netcdf_file, stored_text, writing_netcdf
from bayestemp._core.progress import progress
from bayestemp._core.variables import PRCP
from bayestemp._exports.folder import check_disk
from bayestemp._exports.source import MOST_VALUES, Source

_FILL = np.float32(1e20)  # CMIP's: Fortran models cannot compare with NaN
_VALUES_IN_CHUNK = 2**16
# A member's coordinates, and their attributes. That named `scenario` holds the scenarios' text.
_OWN = {"realization": "realization", "draw": "draw", "scenario": "scenario_name"}


def write_members(source: Source, co2: float | None, folder: Path) -> list[dict[str, Any]]:
    """Return a row of the index for each member."""
    names = [f"{name}.nc" for name in source.member_names]
    attributes = {"co2_ppm": co2} if co2 else {}
    if PRCP.cf_name in source.data:
        attributes["wind_speed"] = source.wind
    with progress("Exporting", len(names)) as advance:
        for name, member in zip(names, _each_member(source), strict=True):
            if name == names[0]:
                check_disk(folder, len(names) * member.nbytes)
            _write(member.assign_attrs(attributes), folder / name)
            advance()
    return [{"member": n, "file": name, "other_files": ""} for n, name in enumerate(names)]


def _each_member(source: Source) -> Iterator[xr.Dataset]:
    """Small members are computed several at a time, and large ones left to Dask."""
    if math.prod(source.shape[1:]) > MOST_VALUES:
        for member in range(source.shape[0]):
            yield source.completed(source.data.isel(realization=member))
        return
    for _, block in source.blocks():
        block = source.completed(block).compute()
        yield from (block.isel(realization=row) for row in range(block.sizes["realization"]))


def _write(member: xr.Dataset, path: Path) -> None:
    # CDO warns of every coordinate that is no axis. So the member's own become attributes, and
    # the places' are named by the file and not by each variable. To CDO those are constant fields.
    own = {key: member[name].values.item() for name, key in _OWN.items() if name in member}
    member = with_crs(member.drop_vars(_OWN, errors="ignore").assign_attrs(own))
    series = {str(name): one.variable for name, one in member.items() if "time" in one.dims}
    frame = member.drop_vars(series).drop_encoding().compute()
    units = f"days since {frame['time'][:1].dt.strftime('%Y-%m-%d').item().zfill(10)}"
    encoding = stored_text(frame) | {name: {"_FillValue": None} for name in ("lat", "lon")}
    encoding["time"] = {"units": units, "dtype": "float64", "_FillValue": None}

    with writing_netcdf(), netcdf_file(path, "w") as file:
        for dim, size in member["tasmin"].sizes.items():
            file.createDimension(dim, None if dim == "time" else size)
        _stream(series, file)
        frame.dump_to_store(xr.backends.NetCDF4DataStore(file), encoding=encoding)
        for name, stored in file.variables.items():
            if stored.dimensions[-1:] == ("site",) and name not in ("site", "lat", "lon"):
                stored.coordinates = "lat lon"


def _stream(series: dict[str, xr.Variable], file: Any) -> None:
    sources, targets = [], []
    for name, variable in series.items():
        values = dask.array.asarray(variable.data).astype(np.float32)
        days, *tile = values.chunksize
        chunks = (min(max(_VALUES_IN_CHUNK // math.prod(tile), 1), days), *tile)
        stored = file.createVariable(name, "f4", variable.dims, fill_value=_FILL, chunksizes=chunks)
        stored.setncatts(variable.attrs)
        stored.set_auto_maskandscale(False)
        sources.append(dask.array.where(dask.array.isnan(values), _FILL, values))
        targets.append(stored)
    lock: Any = NETCDFC_LOCK
    # A tile at a time, or Dask starts on many and keeps their blocks for the days that follow.
    for tile in slices_from_chunks(max(sources, key=lambda one: one.npartitions).chunks[1:]):
        region = (slice(None), *tile)
        parts = [source[region] for source in sources]
        # Threads, even beside a cluster: its workers cannot hold this open file.
        dask.array.store(parts, targets, lock=lock, regions=region, scheduler="threads")
