"""Numba's decorator, set up so that results do not depend on how work is split."""

import getpass
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    """Compile with sums kept in their written order, so that vector and scalar code agree.

    Numba's cache follows only the function's own file: a kernel must not call one from another.
    """
    return _cached(function, {"contract"})


def compiled_reordering(function: Callable[..., Any]) -> Any:
    """Compile with freedom to reorder sums, for work that is always done whole."""
    return _cached(function, {"contract", "reassoc", "nsz"})


def _cached(function: Callable[..., Any], fastmath: set[str]) -> Any:
    jit = numba.njit(cache=True, nogil=True, fastmath=fastmath, error_model="numpy")
    try:
        return jit(function)  # cached beside the source or, failing that, in the home folder
    except RuntimeError:
        folder = _private_scratch_folder()
    if folder is None:
        return numba.njit(nogil=True, fastmath=fastmath, error_model="numpy")(function)
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    return jit(function)


def _private_scratch_folder() -> Path | None:
    """Cached code is executed, so the folder must be one that nobody else can write to."""
    try:
        folder = Path(tempfile.gettempdir(), f"bayestemp-cache-{getpass.getuser()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        mine = folder.owner() == getpass.getuser() and not folder.lstat().st_mode & 0o077
    except (OSError, KeyError, NotImplementedError):
        return None
    return folder if mine else None
