"""A name for data that is the same in every process, which a hash of its pickle is not."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, xr.Dataset):
        yield from _pieces(value.variables)
    elif isinstance(value, xr.Variable):
        yield from _pieces((value.dims, value.values))
    elif isinstance(value, Mapping):
        yield from _pieces([(key, value[key]) for key in sorted(value)])
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, np.ndarray):
        yield from _pieces(str(value.astype(str).tolist()))
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    else:
        yield f"{str(value)!r},".encode()


def digest(*values: Any) -> str:
    """Hash numbers, text, arrays and datasets, nested in any lists and dicts."""
    hashed = hashlib.sha256()
    for piece in _pieces(values):
        hashed.update(piece)
    return hashed.hexdigest()[:20]
