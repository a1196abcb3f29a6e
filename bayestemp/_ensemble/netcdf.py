"""Stream an ensemble into one NetCDF file."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.atomic import check_writable, whole_file
from bayestemp._core.netcdf import netcdf_file, writing_netcdf
from bayestemp._ensemble import conventions, limits
from bayestemp._ensemble.blocks import Region
from bayestemp._ensemble.request import Request
from bayestemp._ensemble.runners import Runner


def _as_characters(ids: xr.Variable, length: str) -> xr.Variable:
    """NetCDF's own strings crash the library when a program opens one file several times."""
    encoded = np.array([label.encode() for label in ids.values])
    letters = encoded.view("S1").reshape(len(ids), -1)
    attributes = ids.attrs | {"_Encoding": "utf-8"}
    return xr.Variable((*ids.dims, length), letters, attributes, ids.encoding)


def _define(file: Any, request: Request) -> None:
    file.set_fill_off()  # every value gets written, and once is enough
    file.setncatts(conventions.global_attributes(request))
    for dim, size in zip(request.dims, request.shape, strict=True):
        file.createDimension(dim, size)
    for name, coord in conventions.stored_coordinates(request).items():
        if coord.dtype == object:
            coord = _as_characters(coord, "id_length" if name == "site" else f"{name}_length")
            file.createDimension(coord.dims[-1], coord.shape[-1])
        stored = file.createVariable(
            name, coord.dtype, coord.dims, fill_value=coord.encoding["_FillValue"]
        )
        stored[...] = coord.values
        stored.setncatts(coord.attrs)
    for variable in request.variables:
        stored = file.createVariable(
            variable.cf_name, "f4", request.dims, contiguous=True, fill_value=np.nan
        )
        stored.setncatts(conventions.stored_attributes(request, variable))
        stored.set_auto_maskandscale(False)


def write_netcdf(request: Request, path: Path, runner: Runner) -> None:
    check_writable(path)
    with whole_file(path) as scratch:
        limits.check_disk(request, path, request.bytes)
        blocks = request.plan(request.fixed_chunks)
        limits.check_memory(request, blocks, runner.threads)
        file, simulator = netcdf_file(scratch, "w"), request.region_simulator
        # The system takes a fifth as long to clear fresh memory as a block takes to fill it.
        spare: list[Any] = [
            np.empty(len(request.variables) * math.prod(blocks.largest), np.float32)
            for _ in range(runner.threads + 1)
        ]

        def in_spare_room(region: Region) -> np.ndarray:
            shape = simulator.shape(region)
            values = spare.pop()[: math.prod(shape)].reshape(shape)
            simulator.fill(region, values)
            return values

        def keep(region: Region, values: np.ndarray) -> None:
            with writing_netcdf():
                for variable, block in zip(request.variables, values, strict=True):
                    file[variable.cf_name][region] = block
            if runner.scheduler is None:
                spare.append(values.base)

        try:
            with writing_netcdf():
                _define(file, request)
            work = in_spare_room if runner.scheduler is None else simulator.values
            runner.run(work, blocks, len(blocks), keep)
        except BaseException:
            with suppress(RuntimeError):
                file.close()
            raise
        with writing_netcdf():
            file.close()
