"""Refuse what cannot fit on the disk or in memory, before any work is done for it."""

import math
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from bayestemp._core.arguments import whole_number
from bayestemp._core.atomic import check_parent
from bayestemp._core.calendar import Days
from bayestemp._core.errors import InputError
from bayestemp._core.memory import free_memory, in_words, require_memory
from bayestemp._ensemble.blocks import BYTES_PER_VALUE, Blocks, fewest
from bayestemp._ensemble.opening import unfinished_folder
from bayestemp._places.grid import count_cells, land_share
from bayestemp._places.layout import check_room
from bayestemp._rasters.box import BoxLike
from bayestemp._rasters.raster import Raster

if TYPE_CHECKING:
    from bayestemp._ensemble.request import Request

_MOST_IN_MEMORY = 2**30
_MOST_BLOCKS, _BYTES_TO_TRACK_BLOCK = 5_000_000, 1000  # as Dask does
_MOST_MEMBERS = 10_000_000  # days of work for one site and day
_COPIES_OF_BLOCK = 3  # a worker's own, one that waits its turn, and the file library's
_QUICK_CELLS = 1_000_000  # a smaller grid is made in a moment, and then judged exactly
_SMALLER = "Ask for fewer members, days or places"


def is_small(request: "Request") -> bool:
    return request.bytes <= min(_MOST_IN_MEMORY, free_memory() // 2)


def check_grid(
    dem: Raster,
    bbox: BoxLike | None,
    resolution: float | None,
    members: int,
    days: Days,
    out: Path,
    variables: int,
) -> None:
    """Refuse a run on a large grid before the DEM is resampled for it."""
    cells = count_cells(dem, bbox, resolution)
    if cells < _QUICK_CELLS:
        return
    land = cells * land_share(dem, bbox)
    check_room(cells, land)
    check_parent(out)
    if not unfinished_folder(out).exists():  # a resumed run needs room only for the rest
        stored = land if out.suffix.lower() == ".zarr" else cells
        series = whole_number(members, "members") * len(days)
        what = f"{members:,} members × {len(days):,} days × about {cells:,} cells"
        check_disk(what, out, BYTES_PER_VALUE * variables * series * stored)


def check_disk(request: "Request | str", path: Path, needed: float) -> None:
    free = shutil.disk_usage(path.parent).free
    if needed > free:
        raise InputError(
            f"{path} needs {in_words(needed)} ({request}), but its disk has {in_words(free)} "
            f"free. {_SMALLER}, or write to another disk."
        )


def check_shape(request: "Request", fixed: dict[int, int]) -> None:
    """Refuse a request whose blocks are too many even to plan."""
    _check_count(request, fewest(request.shape, fixed))
    if request.members > _MOST_MEMBERS:
        raise InputError(
            f"{request.members:,} members are too many: the limit is {_MOST_MEMBERS:,}. Ask for "
            "fewer members."
        )


def _check_count(request: "Request", blocks: int) -> None:
    larger = ", or for larger chunks" if request.fixed_chunks else ""
    if blocks > _MOST_BLOCKS:
        raise InputError(
            f"{request} are {in_words(request.bytes)} in {blocks:,} chunks or more, too many to "
            f"keep track of in memory (the limit is {_MOST_BLOCKS:,}). {_SMALLER}{larger}."
        )
    what = f"Keeping track of {request} in {blocks:,} chunks"
    require_memory(_BYTES_TO_TRACK_BLOCK * blocks, what, f"{_SMALLER}{larger}.")


def check_memory(request: "Request", blocks: Blocks, threads: int) -> None:
    _check_count(request, len(blocks))
    block = request.bytes_per_place_day * math.prod(blocks.largest)
    threads = min(threads, len(blocks))
    needed, free = _COPIES_OF_BLOCK * block * threads, free_memory()
    if needed > free:
        raise InputError(
            f"Simulating {request} in chunks of {in_words(block)}, {threads} at a time, needs "
            f"{in_words(needed)} of memory, but {in_words(free)} is free. Use fewer workers or "
            "smaller chunks."
        )
