"""Walk files, folders and archives, and hand over each plain file inside them."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from bayestemp._core.errors import InputError
from bayestemp._input.reading import limits

_PACKINGS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    *(OSError, EOFError, ValueError, RuntimeError, OverflowError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_NEVER_DATA = re.compile(
    r"(^[.~]|^__MACOSX$|^__pycache__$|~$|\.(tiff?|png|jpe?g|gif|svg|pdf|html?|md|json|toml|ya?ml"
    r"|py|ipynb|r|sh|docx?|pptx?|zarr|shp|shx|dbf|prj|xml|part|partial|crdownload)$)",
    re.IGNORECASE,
)
_SUFFIXES = re.compile(r"(\.(gz|bz2|xz|zip|csv|tsv|tab|txt|dat|dly|xls[xm]?|nc4?))+$", re.I)


@dataclass
class InputFile:
    """One file. It is `named` if the user asked for it, and not merely for its folder."""

    label: str
    origin: Path | bytes
    named: bool

    @property
    def stem(self) -> str:
        return _SUFFIXES.sub("", PurePosixPath(self.label.replace(os.sep, "/")).name)

    @cached_property
    def head(self) -> bytes:
        return self.origin[:4096] if isinstance(self.origin, bytes) else self._read(4096)

    def data(self) -> bytes:
        if isinstance(self.origin, bytes):
            return self.origin
        _check_size(self.label, self.origin.stat().st_size)
        return self._read(-1)

    def stream(self) -> Any:
        return io.BytesIO(self.origin) if isinstance(self.origin, bytes) else self.origin.open("rb")

    def _read(self, size: int) -> bytes:
        try:
            with self.stream() as stream:
                return stream.read(size)
        except OSError as error:
            raise InputError(f"Cannot read {self.label}: {error.strerror}.") from error


def walk(path: Path) -> Iterator[tuple[Path, InputFile]]:
    """Yield the plain files at a path in a fixed order, each after the file on disk it is in."""
    for outer in _on_disk(path):
        for file in _unpacked(outer):
            yield Path(outer.label), file


def _on_disk(path: Path) -> Iterator[InputFile]:
    if path.is_dir():
        for file in _files_under(path):
            yield InputFile(str(file), file, named=False)
    elif path.is_file():
        yield InputFile(str(path), path, named=True)
    elif path.exists():
        with path.open("rb") as pipe:  # it can be read only once
            yield InputFile(str(path), _read_bounded(pipe, str(path)), named=True)
    else:
        raise InputError(f"{path} does not exist. Check the name and the working folder.")


def _files_under(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot read the folder {error.filename}: {error.strerror}.")

    files: list[Path] = []
    seen = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not _NEVER_DATA.search(name))
        files += [Path(parent, name) for name in sorted(names) if not _NEVER_DATA.search(name)]
        _check_count(str(folder), len(files))
    return [file for file in files if file.is_file()]


def _unpacked(file: InputFile, depth: int = 0) -> Iterator[InputFile]:
    packing = next((f for magic, f in _PACKINGS.items() if file.head.startswith(magic)), None)
    is_zip, is_tar = file.head.startswith(b"PK\x03\x04"), file.head[257:262] == b"ustar"
    if not (packing or is_zip or is_tar):
        yield file
        return
    if depth > limits.ARCHIVE_DEPTH:
        raise InputError(f"{file.label} holds archives within archives. Unpack it first.")
    for member in _members(file, packing, is_zip):
        if member is file:
            yield file
        else:
            yield from _unpacked(member, depth + 1)


def _members(
    file: InputFile, packing: Callable[..., Any] | None, is_zip: bool
) -> Iterator[InputFile]:
    try:
        with file.stream() as stream:
            packed = stream.seek(0, os.SEEK_END)
            stream.seek(0)
            if packing:
                data = _read_bounded(packing(stream), file.label, stream)
                yield InputFile(file.label, data, file.named)
            elif is_zip:
                yield from _zip_members(file, zipfile.ZipFile(stream), packed)
            else:
                with tarfile.open(fileobj=stream, mode="r:") as archive:
                    yield from _tar_members(file, archive, packed)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{file.label} is a damaged, cut or locked archive ({error}). "
            "Download it again, or unpack it first."
        ) from error


def _zip_members(file: InputFile, archive: zipfile.ZipFile, packed: int) -> Iterator[InputFile]:
    entries = archive.infolist()
    total = sum(entry.file_size for entry in entries)
    _check_count(file.label, len(entries))
    _check_size(file.label, total, packed, limits.ARCHIVE_BYTES)
    if "[Content_Types].xml" in archive.namelist():
        _check_size(file.label, total)
        yield file  # a workbook, which only looks like an archive
        return
    entries = [entry for entry in entries if _may_be_data(entry.filename) and entry.file_size]
    for entry in sorted(entries, key=lambda entry: entry.filename):
        label = f"{file.label}/{entry.filename}"
        _check_size(label, entry.file_size)
        with archive.open(entry) as member:
            data = _read_bounded(member, label)
        yield InputFile(label, data, named=file.named and len(entries) == 1)


def _tar_members(file: InputFile, archive: tarfile.TarFile, packed: int) -> Iterator[InputFile]:
    total = 0
    for count, entry in enumerate(archive):
        total += entry.size
        _check_count(file.label, count)
        _check_size(file.label, total, packed, limits.ARCHIVE_BYTES)
        if entry.isfile() and _may_be_data(entry.name):
            label = f"{file.label}/{entry.name}"
            yield InputFile(label, _read_bounded(archive.extractfile(entry), label), named=False)


def _may_be_data(name: str) -> bool:
    return not any(_NEVER_DATA.search(part) for part in PurePosixPath(name).parts if part != "..")


def _read_bounded(stream: Any, label: str, packed: Any = None) -> bytes:
    buffer = io.BytesIO()
    while block := stream.read(2**22):
        buffer.write(block)
        _check_size(label, buffer.tell(), packed.tell() if packed else None)
    return buffer.getvalue()


def _check_size(label: str, size: int, packed: int | None = None, most: int | None = None) -> None:
    most = most or limits.FILE_BYTES
    if size > most:
        raise InputError(
            f"{label} holds more than the limit of {most / 1e9:g} GB. "
            "Split it, or keep only the stations that you need."
        )
    if packed and size > max(limits.RATIO_FROM_BYTES, limits.PACKING_RATIO * packed):
        raise InputError(
            f"{label} unpacks to more than {limits.PACKING_RATIO} times its size, which station "
            "records do not. If you trust it, unpack it first."
        )


def _check_count(label: str, count: int) -> None:
    if count > limits.FILES:
        raise InputError(
            f"{label} holds more than the limit of {limits.FILES:,} files. "
            "Give only those of your region."
        )
