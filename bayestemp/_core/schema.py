"""What a settings file may hold. A schema is a dict of checks, and of schemas for its tables.

A validation library would replace only `checked`: the messages, with their remedies, are the work.
"""

from collections.abc import Callable, Mapping
from typing import Any

from bayestemp._core.errors import InputError

Check = Callable[[Any, str], Any]  # takes a value and its setting's name; returns what to keep
Schema = Mapping[str, "Check | Schema"]
POSITIVE = (1e-6, 1e6)  # the limits of a number that has no natural ones


def checked(given: Mapping[str, Any], schema: Schema, prefix: str = "") -> dict[str, Any]:
    """Return what the checks make of the given settings, in the order given."""
    settings = {}
    for key, value in given.items():
        name, check = f"{prefix}{key}", schema.get(key)
        if check is None:
            raise InputError(f"there is no setting {name}. Choose from {', '.join(schema)}.")
        if isinstance(check, Mapping):
            settings[key] = checked(table(value, name), check, f"{name}.")
        else:
            settings[key] = check(value, name)
    return settings


def _of_type(kind: Any, wanted: str) -> Check:
    def check(value: Any, name: str) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be {wanted}, not {value!r}.")
        return value

    return check


flag = _of_type(bool, "true or false, without quotes")
text = _of_type(str, "text in quotes")
table = _of_type(Mapping, "a table")
_list = _of_type(list | tuple, "a list")


def list_of(check: Check) -> Check:
    return lambda values, name: [check(value, name) for value in _list(values, name)]


def number(low: float, high: float, *, whole: bool = False, auto: bool = False) -> Check:
    kind = ('"auto" or ' if auto else "") + ("a whole number" if whole else "a number")

    def check(value: Any, name: str) -> Any:
        numeric = isinstance(value, int if whole else int | float) and not isinstance(value, bool)
        if (numeric and low <= value <= high) or (auto and value == "auto"):
            return value
        raise InputError(f"{name} must be {kind} from {low:g} to {high:g}, not {value!r}.")

    return check
