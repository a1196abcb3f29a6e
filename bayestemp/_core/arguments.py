"""Checks of arguments that many functions take."""

import os
from numbers import Integral
from pathlib import Path

from bayestemp._core.errors import InputError


def as_path(item: object) -> Path | None:
    """Return the path that an argument names, or None if it is data in memory."""
    return Path(item).expanduser() if isinstance(item, str | os.PathLike) else None


def whole_number(value: object, name: str, low: int = 1, high: int | None = None) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if low <= number and (high is None or number <= high):
            return number
    end = "up" if high is None else f"to {high}"
    raise InputError(f"{name} must be a whole number from {low} {end}, not {value!r}.")
