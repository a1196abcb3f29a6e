"""An ensemble's values as one array: filled in memory, or left to Dask."""

import uuid
from typing import Any

import numpy as np

from bayestemp._ensemble import limits
from bayestemp._ensemble.blocks import Region
from bayestemp._ensemble.regions import RegionSimulator
from bayestemp._ensemble.request import Request
from bayestemp._ensemble.runners import Runner


def in_memory(request: Request, runner: Runner) -> np.ndarray:
    simulator, blocks = request.region_simulator, request.plan({})
    values = np.empty((len(request.variables), *request.shape), np.float32)

    def fill(region: Region) -> None:
        simulator.fill(region, values[:, *region])

    def keep(region: Region, block: np.ndarray) -> None:
        values[:, *region] = block

    if runner.scheduler is None:
        runner.run(fill, blocks, len(blocks))
    else:
        runner.run(simulator.values, blocks, len(blocks), keep)
    return values


def _block(
    shared: tuple[RegionSimulator, list[list[slice]]], block_id: tuple[int, ...]
) -> np.ndarray:
    simulator, slices = shared
    return simulator.values(tuple(axis[at] for axis, at in zip(slices, block_id[1:], strict=True)))


def lazy(request: Request) -> list[Any]:
    import dask.array

    from bayestemp._ensemble.guarded import guarded

    blocks = request.plan(request.fixed_chunks, square=True)
    limits.check_memory(request, blocks, 1)
    name = f"bayestemp-{uuid.uuid4().hex}"
    # One key of the graph holds the fit, so that a cluster gets it once.
    shared = dask.delayed(
        (request.region_simulator, blocks.slices), name=f"simulator-{name}", traverse=False
    )
    stacked = dask.array.map_blocks(
        _block,
        shared,
        name=name,
        chunks=((len(request.variables),), *blocks.lengths),
        meta=np.empty((0,) * (len(request.shape) + 1), np.float32),
    )
    return [guarded(stacked[v]) for v in range(len(request.variables))]
