"""A scenario file for people to read and edit."""

import calendar
import textwrap
from typing import Any, NamedTuple

from bayestemp._core.toml import toml_value

_WIDTH = 98
_COLUMN = 6


class Entry(NamedTuple):
    """A setting, or a part of one such as `shift.tmin`, with the comment above it."""

    key: str
    value: Any
    comment: str = ""


def settings_of(entries: list[Entry]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key, value, _ in entries:
        name, _, part = key.partition(".")
        settings[name] = settings.get(name, {}) | {part: value} if part else value
    return settings


def _comment(text: str) -> list[str]:
    plain = "".join(letter if letter.isprintable() else "?" for letter in text)
    lines = textwrap.wrap(plain, _WIDTH, break_long_words=False, break_on_hyphens=False)
    return [f"# {line}" for line in lines]


def text_of(preamble: list[str], entries: list[Entry]) -> str:
    """Set the twelve months in columns, under their names."""
    lines = [line for paragraph in preamble for line in _comment(paragraph)]
    indent = max(len(entry.key) for entry in entries)
    heading = "#".ljust(indent + 4) + " ".join(f"{x:>{_COLUMN}}" for x in calendar.month_abbr[1:])
    for key, value, comment in entries:
        is_monthly = isinstance(value, list) and len(value) == 12
        if comment:
            lines += ["", *_comment(comment), *[heading] * is_monthly]
        if is_monthly:
            digits = 2 if key.startswith("shift") else 3
            cells = ",".join(f"{x:z{_COLUMN}.{digits}f}" for x in value)
            lines.append(f"{key:{indent}} = [{cells}]")
        else:
            lines.append(f"{key} = {toml_value(value)}")
    return "\n".join(lines) + "\n"
