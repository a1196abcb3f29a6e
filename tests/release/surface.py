"""List the public surface, a line for each name, argument, flag and setting.

`python -m tests.release.surface` adds new lines to surface.txt. It never removes any.
"""

import argparse
import dataclasses
import inspect
import tomllib
import typing
from pathlib import Path

import bayestemp as bt
from bayestemp._cli.main import build_parser
from bayestemp._exports import formats
from bayestemp._indices.catalogue import CATALOGUE
from bayestemp._simulation import scenario

PINNED = Path(__file__).with_name("surface.txt")
MODELS = Path(__file__).parents[2] / "models"


def _arguments(name, function):
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        kind = "keyword" if p.kind is p.KEYWORD_ONLY else f"{p.kind.description} {place}"
        default = "required" if p.default is p.empty else f"default {p.default!r}"
        if p.name != "self":
            yield f"{name}({p.name}): {kind}, {default}"


def _class(name, kind):
    yield name, kind
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [key for base in kind.__mro__ if _ours(base) for key in vars(base)]
    for key in sorted({*own, *fields, *vars(kind).get("__annotations__", {})}):
        if not key.startswith("_"):
            yield f"{name}.{key}", getattr(kind, key, None)


def _ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("bayestemp")


def _module(prefix, module):
    """Yield each public name with its object, and those of the results that functions return."""
    for key in module.__all__:
        member, name = getattr(module, key), f"{prefix}.{key}"
        if inspect.ismodule(member):
            yield from _module(name, member)
        elif inspect.isclass(member):
            yield from _class(name, member)
        else:
            yield name, member
        if inspect.isfunction(member):
            result = inspect.signature(member).return_annotation
            result = member.__globals__.get(result) if isinstance(result, str) else result
            result = typing.get_origin(result) or result
            if _ours(result) and result is not bt.Fit:
                yield from _class(f"{name}()", result)


def functions():
    return {name: member for name, member in _module("bt", bt) if inspect.isfunction(member)}


def _commands():
    (choice,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in choice.choices.items():
        for action in parser._actions:
            need = "required" if action.required else f"default {action.default!r}"
            for flag in action.option_strings or [f"<{action.dest}>"]:
                yield f"bayestemp {command} {flag}: {need}, takes {action.nargs}"


def _keys(prefix, table):
    for key, value in table.items():
        yield from _keys(f"{prefix}{key}.", value) if isinstance(value, dict) else [prefix + key]


def _words():
    """Yield the names that users write in arguments and in files."""
    yield from (f"index {name}" for name in CATALOGUE)
    yield from (f"export format {name}" for name in formats.NAMES)
    yield from (f"scenario {path.stem}" for path in MODELS.glob("scenarios/*.toml"))
    yield from (f"scenario setting {key}" for key in scenario._SCHEMA)
    for path in MODELS.glob("*.toml"):
        yield from _keys(f"model {path.stem} setting ", tomllib.loads(path.read_text("utf-8")))


def current():
    arguments = (line for one in functions().items() for line in _arguments(*one))
    return {*dict(_module("bt", bt)), *arguments, *_commands(), *_words()}


def pinned():
    return set(PINNED.read_text().splitlines())


if __name__ == "__main__":
    PINNED.touch()
    PINNED.write_text("".join(f"{line}\n" for line in sorted(current() | pinned())))
