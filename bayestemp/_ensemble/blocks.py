"""How an ensemble is cut into blocks. The cut changes speed and memory, never a value."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise, product
from numbers import Integral

import numpy as np

from bayestemp._core.calendar import Days
from bayestemp._core.errors import InputError, listed

# Slices of members, days and places: sites, or rows and columns.
Region = tuple[slice, ...]
Chunks = Mapping[str, int | str] | str

BYTES_PER_VALUE = np.dtype(np.float32).itemsize
MOST_PLACES = 20_000  # HDF5 reads before it writes a row of under 16,384 values
MOST_VALUES = 16_500_000  # of each variable: 66 MB a block
_LONGEST_YEAR = 366
_MOST_MEMBER_YEARS = 200  # each takes its time however few the places, and the bar must move
_MOST_AVERAGED = 30 * MOST_VALUES  # cell-days in a block of areas, for the same reason
_ENOUGH_TASKS = 64  # to leave work for every worker, and steps for the progress bar


@dataclass(frozen=True)
class Blocks:
    """The blocks' edges along each dimension."""

    edges: tuple[tuple[int, ...], ...]

    def __len__(self) -> int:
        return math.prod(len(edges) - 1 for edges in self.edges)

    def __iter__(self) -> Iterator[Region]:
        """Go by places, then members, then time, which is what the simulator's caches expect."""
        members, days, *places = self.slices
        for *tile, some_members, some_days in product(*places, members, days):
            yield (some_members, some_days, *tile)

    @property
    def slices(self) -> list[list[slice]]:
        return [[slice(*pair) for pair in pairwise(edges)] for edges in self.edges]

    @property
    def lengths(self) -> tuple[tuple[int, ...], ...]:
        return tuple(tuple(np.diff(edges).tolist()) for edges in self.edges)

    @property
    def largest(self) -> tuple[int, ...]:
        return tuple(map(max, self.lengths))


def regular(shape: tuple[int, ...], lengths: tuple[int, ...]) -> Blocks:
    return Blocks(tuple((*range(0, n, step), n) for n, step in zip(shape, lengths, strict=True)))


def balanced(count: int, most: int) -> int:
    """Return the length, up to `most`, that cuts `count` into the fewest and most equal pieces."""
    return math.ceil(count / math.ceil(count / max(most, 1)))


def new_years(days: Days) -> np.ndarray:
    """Return the positions at which the calendar years start, the first at 0."""
    return np.flatnonzero(np.diff(days.year, prepend=0))


def read_chunks(chunks: Chunks, sizes: Mapping[str, int]) -> dict[int, int]:
    """Return the chunk lengths that the user fixed, by axis."""
    if chunks == "auto":
        return {}
    if not isinstance(chunks, Mapping) or not set(chunks) <= set(sizes):
        raise InputError(
            f"chunks must be 'auto', or a dict of lengths along {listed(sizes)}, not {chunks!r}."
        )
    fixed: dict[int, int] = {}
    for axis, (name, size) in enumerate(sizes.items()):
        length = chunks.get(name, "auto")
        if isinstance(length, Integral) and (int(length) > 0 or length == -1):
            fixed[axis] = size if length == -1 else min(int(length), size)
        elif length != "auto":
            raise InputError(
                f"The chunks' length along {name} must be a positive whole number, -1 for all, "
                f"or 'auto', not {length!r}."
            )
    return fixed


def _tile(shape: tuple[int, ...], most: int, fixed: Mapping[int, int], square: bool) -> list[int]:
    if len(shape) == 3:
        return [fixed.get(2) or balanced(shape[2], most)]
    rows, columns = shape[2:]
    widest = max(math.isqrt(most), most // rows) if square else most
    width = fixed.get(3) or balanced(columns, most // fixed[2] if 2 in fixed else widest)
    return [fixed.get(2) or balanced(rows, most // width), width]


def fewest(shape: tuple[int, ...], fixed: Mapping[int, int]) -> int:
    """Return a number of blocks that `plan` gives at least, without planning."""
    if fixed:
        return math.prod(-(-shape[axis] // length) for axis, length in fixed.items())
    return -(-math.prod(shape) // MOST_VALUES)


def plan(
    shape: tuple[int, ...],
    days: Days,
    fixed: Mapping[int, int],
    *,
    batch: int = 1,
    square: bool = False,
    cells: float = 0,
) -> Blocks:
    """Choose the lengths that are not `fixed`, by axis, so that a block is about MOST_VALUES.

    `batch` is the number of member-years that should share a block. Grids are cut into bands of
    whole rows, which lie together in memory and in NetCDF, or else into `square` tiles.
    Places that are areas have so many `cells` each, which take time but no room.
    """
    starts = new_years(days)
    year = min(len(days), _LONGEST_YEAR)
    values_per_place = max(
        min(batch, shape[0] * len(starts)) * year, fixed.get(0, 1) * fixed.get(1, year)
    )
    tile = _tile(shape, max(min(MOST_PLACES, MOST_VALUES // values_per_place), 1), fixed, square)
    room = min(MOST_VALUES // math.prod(tile), _MOST_MEMBER_YEARS * _LONGEST_YEAR)  # member-days
    if cells:
        room = min(room, max(int(_MOST_AVERAGED / cells / tile[0]), _LONGEST_YEAR))
    if 1 in fixed:
        times = (*range(0, len(days), fixed[1]), len(days))
    elif len(days) * fixed.get(0, 1) <= room:
        times = (0, len(days))
    else:
        years = balanced(len(starts), room // fixed.get(0, 1) // _LONGEST_YEAR)
        times = (*starts[::years].tolist(), len(days))
    few = max(math.ceil(batch / len(starts)), min(shape[0] // _ENOUGH_TASKS, _MOST_MEMBER_YEARS))
    members = fixed.get(0) or balanced(shape[0], min(few, room // int(np.diff(times).max())))
    edges = regular(shape, (members, len(days), *tile)).edges
    return Blocks((edges[0], times, *edges[2:]))
