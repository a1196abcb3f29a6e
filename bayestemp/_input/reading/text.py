"""Bring text in any usual encoding to UTF-8 with plain line ends."""

import codecs
import re

from bayestemp._core.errors import InputError
from bayestemp._input.findings import Findings
from bayestemp._input.reading.content import NotStationData

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOST_BLOCK = 256  # fewer zero bytes in a row are padding
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def wide_encoding(head: bytes) -> str | None:
    """Name UTF-16 or UTF-32, from a byte-order mark or from zeros in every other byte."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > 0.4 * len(head[:400]) and min(even, odd) <= 2:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def check_is_text(head: bytes, label: str) -> None:
    if not head.strip():
        raise NotStationData(f"{label} is empty. Export or download it again.")
    if not wide_encoding(head) and len(_CONTROL.findall(head)) > len(head) / 50:
        raise NotStationData(f"{label} is not text, Excel or NetCDF. Save it as CSV.")


def as_utf8(data: bytes, label: str, findings: Findings) -> bytes:
    if encoding := wide_encoding(data[:400]):
        data = data.decode(encoding, "replace").encode()
    elif not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")  # files joined end to end have several
        try:
            data.decode()
        except UnicodeDecodeError:
            encoding = _legacy_encoding(data)
            findings.note(f"Text that is not UTF-8 was read as {encoding}", label)
            western = encoding == "cp1252"
            data = _mended(data) if western else data.decode(encoding, "replace").encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a\0")
    if (position := data.find(b"\0" * _LOST_BLOCK)) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise InputError(f"{label}, line {line}: the file is damaged here. Copy it again.")
    return data.replace(b"\0", b"")


def _mended(data: bytes) -> bytes:
    """Keep what is valid UTF-8, since a file edited in two programs may hold both."""
    stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode(errors="surrogateescape").translate(stray).encode()


def _legacy_encoding(data: bytes) -> str:
    """Lone accents are Western European; a detector is reliable only on whole foreign words."""
    sample = data[:1_000_000]
    if not re.search("[\udc80-\udcff]{3}", sample.decode(errors="surrogateescape")):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = dict.fromkeys(word for word in re.split(rb"[,;\t\r\n]", sample) if not word.isascii())
    usual = ["cp1252", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
    best = from_bytes(b" ".join(words), cp_isolation=usual).best()
    return best.encoding if best else "cp1252"
