"""An ensemble's values as one array: filled in memory, or left to Dask."""

import operator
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
) -> tuple[np.ndarray, ...]:
    """Return an array for each variable: Dask would copy them out of a joint one."""
    simulator, slices = shared
    region = tuple(axis[at] for axis, at in zip(slices, block_id, strict=True))
    variables, *shape = simulator.shape(region)
    values = tuple(np.empty(shape, np.float32) for _ in range(variables))
    simulator.fill(region, values)
    return values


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
    meta = np.empty((0,) * len(request.shape), np.float32)
    together = dask.array.map_blocks(_block, shared, name=name, chunks=blocks.lengths, meta=meta)
    return [guarded(_one_variable(together, v)) for v in range(len(request.variables))]


def _one_variable(together: Any, v: int) -> Any:
    """Not by `map_blocks`, which Dask may fuse into each of its users, and so simulate again."""
    from dask.array import Array
    from dask.highlevelgraph import HighLevelGraph

    name = f"{together.name}-{v}"
    tasks: dict[Any, Any] = {
        (name, *index): (operator.getitem, (together.name, *index), v)
        for index in np.ndindex(together.numblocks)
    }
    graph = HighLevelGraph.from_collections(name, tasks, [together])
    return Array(graph, name, together.chunks, meta=together)
