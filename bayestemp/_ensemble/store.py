"""Write an ensemble as Zarr, each worker its own chunks, resuming where a run was cut off.

The store has format 2, which the most programs read, and no compression: noise hardly shrinks,
and trying takes longer than simulating. So a chunk is done when its files have their full size.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
import zarr

from bayestemp._core.errors import InputError
from bayestemp._ensemble import conventions, limits
from bayestemp._ensemble.blocks import (
    BYTES_PER_VALUE,
    Region,
    balanced,
    new_years,
    regular,
)
from bayestemp._ensemble.regions import RegionSimulator
from bayestemp._ensemble.request import Request
from bayestemp._ensemble.runners import Runner
from bayestemp._ensemble.staging import whole_store

# Chunks are equally long and years are not, so a year is simulated twice where two tasks meet.
_CHUNKS_PER_TASK = 8


@dataclass(frozen=True, eq=False)
class _Writer:
    """Writes a region of whole chunks that follow each other in time, simulating whole years."""

    simulator: RegionSimulator
    store: Path
    new_years: np.ndarray

    def __call__(self, region: Region) -> None:
        folders = [self.store / v.cf_name for v in self.simulator.simulator.variables]
        if not (folders[0] / ".zarray").exists():
            raise InputError(
                f"A worker cannot see {self.store.parent}. Write to a file system that all workers "
                "share, or to a .nc file, which is written from here."
            )
        arrays = [zarr.open_array(folder, mode="r+", zarr_format=2) for folder in folders]
        members, days, *tile = region
        length = arrays[0].chunks[1]
        ahead = self.simulator.empty((members, slice(0, 0), *tile))
        for start in range(days.start, days.stop, length):
            stop = min(start + length, days.stop)
            if start + ahead.shape[2] < stop:
                new_year = int(self.new_years[self.new_years >= stop].min(initial=days.stop))
                ahead = self._completed(ahead, (members, slice(start, new_year), *tile))
            for v, array in enumerate(arrays):
                array[members, start:stop, *tile] = ahead[v, :, : stop - start]
            ahead = ahead[:, :, stop - start :].copy()

    def _completed(self, first_days: np.ndarray, region: Region) -> np.ndarray:
        """Return a region's values, simulating the days that follow those already known."""
        members, days, *tile = region
        known = first_days.shape[2]
        values = self.simulator.empty(region)
        values[:, :, :known] = first_days
        rest = slice(days.start + known, days.stop)
        self.simulator.fill((members, rest, *tile), values[:, :, known:])
        return values


def _chunk_shape(request: Request) -> tuple[int, ...]:
    members, days, *tile = request.plan(request.fixed_chunks, square=True).largest
    return (members, request.fixed_chunks.get(1) or balanced(len(request.days), days), *tile)


def _missing(request: Request, store: Path, chunks: tuple[int, ...]) -> Iterator[Region]:
    """Yield the chunks that hold places and are not yet on disk."""
    size = math.prod(chunks) * BYTES_PER_VALUE
    for region in regular(request.shape, chunks):
        key = ".".join(str(axis.start // n) for axis, n in zip(region, chunks, strict=True))
        files = [store / variable.cf_name / key for variable in request.variables]
        done = all(file.exists() and file.stat().st_size == size for file in files)
        if not done and request.layout.mask[region[2:]].any():
            yield region


def _tasks(chunks: list[Region]) -> list[Region]:
    """Join chunks that follow each other in time."""
    tasks: list[Region] = []
    joined = 0
    for members, days, *tile in chunks:
        last = tasks[-1] if tasks else None
        follows = last and last == (members, slice(last[1].start, days.start), *tile)
        if follows and joined < _CHUNKS_PER_TASK:
            tasks[-1], joined = (members, slice(tasks[-1][1].start, days.stop), *tile), joined + 1
        else:
            tasks.append((members, days, *tile))
            joined = 1
    return tasks


def _create_arrays(request: Request, store: Path, chunks: tuple[int, ...]) -> None:
    for variable in request.variables:
        folder = store / variable.cf_name
        attributes = conventions.stored_attributes(request, variable)
        if not (folder / ".zarray").exists() or not (folder / ".zattrs").exists():
            zarr.create_array(
                folder,
                shape=request.shape,
                chunks=chunks,
                dtype="<f4",
                fill_value=np.nan,
                compressors=None,
                zarr_format=2,
                attributes={**attributes, "_ARRAY_DIMENSIONS": list(request.dims)},
                overwrite=True,
            )


def _finish(store: Path, frame: xr.Dataset) -> None:
    """Add the coordinates and the group, without which no program takes the folder for a store."""
    for scratch in store.glob("*/*.partial"):  # of a worker that was killed
        scratch.unlink(missing_ok=True)
    frame.to_zarr(store, mode="a", zarr_format=2, consolidated=True)


def write_zarr(request: Request, path: Path, runner: Runner) -> None:
    path = path.resolve()  # workers have their own working folders
    with whole_store(path, request.fingerprint(), request.seed) as (store, request.seed):
        if not store.exists():
            limits.check_disk(request, path, request.bytes * float(request.layout.mask.mean()))
        chunks = _chunk_shape(request)
        limits.check_memory(request, regular(request.shape, chunks), runner.threads)
        missing = list(_missing(request, store, chunks))
        needed = len(missing) * math.prod(chunks) * request.bytes_per_place_day
        limits.check_disk(request, path, needed)
        _create_arrays(request, store, chunks)
        coords = conventions.stored_coordinates(request)
        frame = xr.Dataset(coords, attrs=conventions.global_attributes(request))
        tasks = _tasks(missing)
        runner.run(
            _Writer(request.region_simulator, store, new_years(request.days)), tasks, len(tasks)
        )
        if lost := len(list(_missing(request, store, chunks))):
            raise OSError(f"{lost} chunks were written but are not there")
        _finish(store, frame)
