"""Outputs that appear under their name only when they are whole."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bayestemp._core.arguments import as_path
from bayestemp._core.errors import InputError

PathLike = str | os.PathLike[str]


def check_not_input(path: Path, inputs: Iterable[object]) -> None:
    """Refuse to replace an input, under any of its names. Inputs in memory are passed over."""
    if not path.exists():
        return
    for item in inputs:
        if isinstance(item, list | tuple):
            check_not_input(path, item)
        elif (file := as_path(item)) and file.exists() and file.samefile(path):
            raise InputError(f"{path} is one of the inputs. Give the output another name.")


def check_parent(path: Path) -> None:
    """Refuse an output whose folder is absent or closed."""
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: no permission in {path.parent}.")


def check_writable(path: PathLike, unlike: Iterable[object] = ()) -> Path:
    """Refuse an output file that cannot be written, before any long work is done for it.

    `unlike` are the inputs, which the output must not replace.
    """
    path = Path(path).expanduser()
    check_not_input(path, unlike)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of the file to write.")
    check_parent(path)
    return path


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a scratch name beside `path`, and move it into place if the block succeeds."""
    path = check_writable(path)
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
