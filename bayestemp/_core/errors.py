"""The one error and the one warning that users see."""

import functools
import importlib
import os
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType, ModuleType

_OUR_FRAMES = (f"{Path(__file__).parents[1]}{os.sep}", functools.__file__)  # for cached properties


class InputError(ValueError):
    """A mistake in the input. The message names the cause and the remedy."""


class BayestempWarning(UserWarning):
    """Something to know about a result that was still produced."""


def warn(message: str) -> None:
    """Warn from the user's own line, however deep in the package the cause was found."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename.startswith(_OUR_FRAMES):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, BayestempWarning, stacklevel=level)


def listed(names: Iterable[object], most: int = 6) -> str:
    """Join names for a message, counting those beyond the first few."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a library that only an extra installs, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"This needs {module}, which comes with the '{extra}' extra. Install it with: "
            f'pip install {module}  (or, in the source folder: pip install ".[{extra}]")'
        ) from error
