"""Refuse what cannot fit on the disk or in memory, before any work is done for it."""

import math
import shutil
from contextlib import suppress
from pathlib import Path

import psutil

from bayestemp._core.errors import InputError
from bayestemp._ensemble.blocks import BYTES_PER_PLACE_DAY, Blocks
from bayestemp._ensemble.request import Request

_MOST_IN_MEMORY = 2**30
_MOST_BLOCKS = 5_000_000  # Dask keeps about a kilobyte for each
_COPIES_OF_BLOCK = 3  # a worker's own, one that waits its turn, and the file library's
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_SMALLER = "Ask for fewer members, days or places"


def in_words(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} PB"


def free_memory() -> int:
    free = psutil.virtual_memory().available
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(path).read_text()) - psutil.Process().memory_info().rss)
    return max(free, 0)


def is_small(request: Request) -> bool:
    return request.bytes <= min(_MOST_IN_MEMORY, free_memory() // 2)


def check_disk(request: Request, path: Path, needed: float) -> None:
    free = shutil.disk_usage(path.parent).free
    if needed > free:
        raise InputError(
            f"{path} needs {in_words(needed)} ({request}), but its disk has {in_words(free)} "
            f"free. {_SMALLER}, or write to another disk."
        )


def check_count(request: Request, blocks: float) -> None:
    if blocks > _MOST_BLOCKS:
        larger = ", or for larger chunks" if request.fixed_chunks else ""
        raise InputError(
            f"{request} are {in_words(request.bytes)} in {blocks:,.0f} chunks or more, too many to "
            f"keep track of in memory (the limit is {_MOST_BLOCKS:,}). {_SMALLER}{larger}."
        )


def check_memory(request: Request, blocks: Blocks, threads: int) -> None:
    check_count(request, len(blocks))
    block = BYTES_PER_PLACE_DAY * math.prod(blocks.largest)
    threads = min(threads, len(blocks))
    needed, free = _COPIES_OF_BLOCK * block * threads, free_memory()
    if needed > free:
        raise InputError(
            f"Simulating {request} in chunks of {in_words(block)}, {threads} at a time, needs "
            f"{in_words(needed)} of memory, but {in_words(free)} is free. Use fewer workers or "
            "smaller chunks."
        )
