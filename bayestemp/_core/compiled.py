"""Numba's decorator, set up so that results do not depend on how work is split."""

import getpass
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    """Compile with sums kept in their written order, so that vector and scalar code agree.

    Numba's cache follows only the function's own file: a kernel must not call one from another,
    but for the three steps of `vectors.py`.
    """
    return _cached(function, {"contract"})


def inlined(function: Callable[..., Any]) -> Any:
    """Compile as `compiled` does, into the body of each caller: for the steps of an inner loop."""
    return _cached(function, {"contract"}, forceinline=True)


def compiled_reordering(function: Callable[..., Any]) -> Any:
    """Compile with freedom to reorder sums, for work that is always done whole."""
    return _cached(function, {"contract", "reassoc", "nsz"})


def _cached(function: Callable[..., Any], fastmath: set[str], **options: Any) -> Any:
    options |= {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    jit = numba.njit(cache=True, **options)
    try:
        return jit(function)  # cached beside the source or, failing that, in the home folder
    except RuntimeError:
        folder = _private_scratch_folder()
    if folder is None:
        return numba.njit(**options)(function)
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
