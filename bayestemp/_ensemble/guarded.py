"""A Dask array that refuses to be loaded whole where it cannot fit."""

from typing import Any

import dask.array

from bayestemp._core.errors import InputError
from bayestemp._ensemble import limits


class GuardedArray(dask.array.Array):
    """Left alone, Dask computes until the system kills the process, and a notebook with it.

    Whatever is derived from this array, a selection or a mean, is a plain Dask array.
    """

    def __dask_postcompute__(self) -> Any:
        needed, free = 2 * self.nbytes, limits.free_memory()  # the chunks, and their union
        # `persist` comes this way too, and a cluster has its own memory for that.
        if needed > free and dask.config.get("scheduler", None) != "dask.distributed":
            raise InputError(
                f"Loading a variable of {limits.in_words(self.nbytes)} needs "
                f"{limits.in_words(needed)} of memory, but {limits.in_words(free)} is free. Select "
                "or reduce it first, or simulate with out='ensemble.zarr'."
            )
        return super().__dask_postcompute__()


def guarded(array: dask.array.Array) -> GuardedArray:
    return GuardedArray(array.dask, array.name, array.chunks, meta=array._meta)
