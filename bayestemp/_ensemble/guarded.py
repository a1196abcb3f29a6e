"""Keep a Dask array from being loaded whole where it cannot fit.

Left alone, Dask computes until the system kills the process, and a notebook with it.
"""

from typing import Any

import dask

from bayestemp._core.errors import InputError
from bayestemp._ensemble import limits


def guarded(array: Any) -> Any:
    """Make this one array check the memory when it is computed; selections of it do not."""
    size, assembly = array.nbytes, array.__dask_postcompute__()

    def checked() -> Any:
        needed, free = 2 * size, limits.free_memory()  # the chunks, and their union
        # `persist` comes this way too, and a cluster has its own memory for that.
        if needed > free and dask.config.get("scheduler", None) != "dask.distributed":
            raise InputError(
                f"Loading a variable of {limits.in_words(size)} needs {limits.in_words(needed)} "
                f"of memory, but {limits.in_words(free)} is free. Select or reduce it first, or "
                "simulate with out='ensemble.zarr'."
            )
        return assembly

    # A subclass would not do: xarray refuses to compute arrays of two types together.
    array.__dask_postcompute__ = checked
    return array
