"""Boxes of longitude and latitude."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayestemp._core.errors import InputError
from bayestemp._core.geometry import wrap_longitude

BoxLike = str | Sequence[float]


class Box(NamedTuple):
    """Degrees, with `west` in [-180, 180) and `east` beyond 180 across the date line."""

    west: float
    south: float
    east: float
    north: float

    def __str__(self) -> str:
        return ",".join(f"{round(side, 4):.10g}" for side in self)


def read_box(box: BoxLike) -> Box:
    """Check W,S,E,N, given as four numbers or as text. W > E is across the date line."""
    try:
        west, south, east, north = map(float, box.split(",") if isinstance(box, str) else box)
    except (TypeError, ValueError):
        west = south = east = north = np.nan
    if not np.isfinite([west, south, east, north]).all():
        raise InputError(f"The box {box!r} is not four numbers. Give west,south,east,north.")
    given = Box(west, south, east, north)
    if max(abs(south), abs(north)) > 90 or max(abs(west), abs(east)) > 540:
        raise InputError(
            f"The box {given} is not on the Earth. Give degrees, in the order "
            "west,south,east,north: longitude first."
        )
    if south > north:
        raise InputError(
            f"The box {given} has its south ({south:g}) above its north ({north:g}). "
            "The order is west,south,east,north."
        )
    width = min(east - west, 360) if east >= west else (east - west) % 360
    west = float(wrap_longitude(west))
    return Box(west, south, west + width, north)
