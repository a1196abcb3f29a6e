"""The folder of an export. It takes the new files all at once, and keeps other files."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import pandas as pd

from bayestemp._core.atomic import PathLike, check_not_input, check_parent, put_in_place
from bayestemp._core.errors import InputError, listed
from bayestemp._core.memory import in_words

INDEX = "index.csv"


def check_disk(folder: Path, needed: int) -> None:
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"The export needs {in_words(needed)}, but its disk has {in_words(free)} free. Select "
            "fewer members, days or places, or write to another disk."
        )


def _earlier_files(folder: Path, format: str) -> set[str]:
    """Return the names that the index of an earlier export lists."""
    if not (folder / INDEX).exists():
        return set()
    try:
        index = pd.read_csv(folder / INDEX, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        formats, names = set(index["format"]), " ".join([*index["file"], *index["other_files"]])
    except (OSError, ValueError, KeyError):
        raise InputError(
            f"{folder / INDEX} is not the index of an export, and is left alone. Choose another "
            "folder."
        ) from None
    if formats != {format}:
        raise InputError(
            f"{folder} holds an export for {listed(formats)}. Give each format its own folder."
        )
    files = {name for name in names.split() if (folder / name).is_file()}
    return {INDEX, *(name for name in files if (folder / name).resolve().is_relative_to(folder))}


def _swap(new: Path, old: Path, earlier: set[str], names: list[str], folder: Path) -> None:
    """Move the earlier files out and the new ones in, or else put all back."""
    # The index goes first and comes last, so that a folder that has one is whole.
    moves = [(folder / name, old / name) for name in sorted(earlier, key=lambda n: n != INDEX)]
    moves += [(new / name, folder / name) for name in sorted(names, key=lambda n: n == INDEX)]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
    for emptied in {(folder / name).parent for name in earlier} - {folder}:
        with suppress(OSError):
            emptied.rmdir()


@contextmanager
def whole_folder(out: PathLike, format: str, inputs: list[object]) -> Iterator[Path]:
    """Yield a scratch folder, whose files replace an earlier export's if the block succeeds."""
    folder = Path(out).expanduser().resolve()
    check_not_input(folder, inputs)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{out} is a file. Give the folder to export into.")
    with suppress(OSError):  # the next line says why
        folder.parent.mkdir(parents=True, exist_ok=True)
    check_parent(folder / INDEX if folder.exists() else folder)
    earlier = _earlier_files(folder, format)
    for name in earlier:
        check_not_input(folder / name, inputs)
    scratch = Path(tempfile.mkdtemp(".partial", ".", folder if folder.exists() else folder.parent))
    new = scratch / "new"
    try:
        new.mkdir()
        yield new
        names = [path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file()]
        if taken := sorted(name for name in set(names) - earlier if (folder / name).exists()):
            raise InputError(
                f"{out} already holds {listed(taken)}, which no index of an export lists. Move "
                "them, or choose another folder."
            )
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    swap = partial(_swap, new, scratch / "old", earlier, names)
    put_in_place(new, folder, swap if folder.exists() else new.rename)
    shutil.rmtree(scratch, ignore_errors=True)
