"""TOML files, as people's editors save them."""

import json
import tomllib
from pathlib import Path
from typing import Any

from bayestemp._core.errors import InputError


def toml_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    # Windows editors add a byte-order mark, or save a comment's ° in their own code page.
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # comes with lines pasted from a web page
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, source: str, example: str) -> dict[str, Any]:
    """`example` is a line of this kind of file, to show with an error."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Write one setting to a line, with a decimal "
            f"point and no units, such as: {example}"
        ) from error


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{key} = {toml_value(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }"
    return json.dumps(value, ensure_ascii=False)
