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
class Source:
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
            with self.stream() as file:
                return file.read(size)
        except OSError as error:
            raise InputError(f"Cannot read {self.label}: {error.strerror}.") from error


def walk(path: Path) -> Iterator[tuple[Path, Source]]:
    """Yield the plain files at a path in a fixed order, each after the file on disk it is in."""
    for file in _on_disk(path):
        for source in _unpacked(file):
            yield Path(file.label), source


def _on_disk(path: Path) -> Iterator[Source]:
    if path.is_dir():
        for file in _files_under(path):
            yield Source(str(file), file, named=False)
    elif path.is_file():
        yield Source(str(path), path, named=True)
    elif path.exists():
        with path.open("rb") as pipe:  # it can be read only once
            yield Source(str(path), _read_bounded(pipe, str(path)), named=True)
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


def _unpacked(source: Source, depth: int = 0) -> Iterator[Source]:
    packing = next((f for magic, f in _PACKINGS.items() if source.head.startswith(magic)), None)
    is_zip, is_tar = source.head.startswith(b"PK\x03\x04"), source.head[257:262] == b"ustar"
    if not (packing or is_zip or is_tar):
        yield source
        return
    if depth > limits.ARCHIVE_DEPTH:
        raise InputError(f"{source.label} holds archives within archives. Unpack it first.")
    for member in _members(source, packing, is_zip):
        if member is source:
            yield source
        else:
            yield from _unpacked(member, depth + 1)


def _members(source: Source, packing: Callable[..., Any] | None, is_zip: bool) -> Iterator[Source]:
    try:
        with source.stream() as file:
            packed = file.seek(0, os.SEEK_END)
            file.seek(0)
            if packing:
                data = _read_bounded(packing(file), source.label, file)
                yield Source(source.label, data, source.named)
            elif is_zip:
                yield from _zip_members(source, zipfile.ZipFile(file), packed)
            else:
                with tarfile.open(fileobj=file, mode="r:") as archive:
                    yield from _tar_members(source, archive, packed)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{source.label} is a damaged, cut or locked archive ({error}). "
            "Download it again, or unpack it first."
        ) from error


def _zip_members(source: Source, archive: zipfile.ZipFile, packed: int) -> Iterator[Source]:
    entries = archive.infolist()
    total = sum(entry.file_size for entry in entries)
    _check_count(source.label, len(entries))
    _check_size(source.label, total, packed, limits.ARCHIVE_BYTES)
    if "[Content_Types].xml" in archive.namelist():
        _check_size(source.label, total)
        yield source  # a workbook, which only looks like an archive
        return
    entries = [entry for entry in entries if _may_be_data(entry.filename) and entry.file_size]
    for entry in sorted(entries, key=lambda entry: entry.filename):
        label = f"{source.label}/{entry.filename}"
        _check_size(label, entry.file_size)
        with archive.open(entry) as member:
            data = _read_bounded(member, label)
        yield Source(label, data, named=source.named and len(entries) == 1)


def _tar_members(source: Source, archive: tarfile.TarFile, packed: int) -> Iterator[Source]:
    total = 0
    for count, entry in enumerate(archive):
        total += entry.size
        _check_count(source.label, count)
        _check_size(source.label, total, packed, limits.ARCHIVE_BYTES)
        if entry.isfile() and _may_be_data(entry.name):
            label = f"{source.label}/{entry.name}"
            yield Source(label, _read_bounded(archive.extractfile(entry), label), named=False)


def _may_be_data(name: str) -> bool:
    return not any(_NEVER_DATA.search(part) for part in PurePosixPath(name).parts if part != "..")


def _read_bounded(file: Any, label: str, packed: Any = None) -> bytes:
    buffer = io.BytesIO()
    while block := file.read(2**22):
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
