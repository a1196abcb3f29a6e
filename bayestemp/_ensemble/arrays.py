"""An ensemble's values as one array: filled in memory, or left to Dask."""

import uuid
from typing import Any

import numpy as np

from bayestemp._ensemble import limits
from bayestemp._ensemble.blocks import BYTES_PER_VALUE, MOST_VALUES, Region
from bayestemp._ensemble.request import Request
from bayestemp._ensemble.runners import Runner
from bayestemp._ensemble.source import Source


def in_memory(request: Request, runner: Runner) -> np.ndarray:
    source, blocks = request.source, request.plan({})
    values = np.empty((2, *request.shape), np.float32)

    def fill(region: Region) -> None:
        source.fill(region, values[:, *region])

    def keep(region: Region, block: np.ndarray) -> None:
        values[:, *region] = block

    if runner.scheduler is None:
        runner.run(fill, blocks, len(blocks))
    else:
        runner.run(source.values, blocks, len(blocks), keep)
    return values


def _block(shared: tuple[Source, list[list[slice]]], block_id: tuple[int, ...]) -> np.ndarray:
    source, slices = shared
    return source.values(tuple(axis[at] for axis, at in zip(slices, block_id[1:], strict=True)))


def lazy(request: Request) -> list[Any]:
    import dask.array

    from bayestemp._ensemble.guarded import guarded

    limits.check_count(request, request.bytes / (BYTES_PER_VALUE * MOST_VALUES))
    blocks = request.plan(request.fixed_chunks, square=True)
    limits.check_memory(request, blocks, 1)
    name = f"bayestemp-{uuid.uuid4().hex}"
    # One key of the graph holds the fit, so that a cluster gets it once.
    shared = dask.delayed((request.source, blocks.slices), name=f"source-{name}", traverse=False)
    both = dask.array.map_blocks(
        _block,
        shared,
        name=name,
        chunks=((2,), *blocks.lengths),
        meta=np.empty((0,) * (len(request.shape) + 1), np.float32),
    )
    return [guarded(both[0]), guarded(both[1])]
