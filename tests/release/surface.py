"""List the public surface, a line for each name, argument and flag.

`python -m tests.release.surface` adds new lines to surface.txt. It never removes any.
"""

import argparse
import dataclasses
import inspect
import typing
from pathlib import Path

import bayestemp as bt
from bayestemp._cli.main import build_parser

PINNED = Path(__file__).with_name("surface.txt")


def _function(name, function):
    yield name
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        kind = "keyword" if p.kind is p.KEYWORD_ONLY else f"{p.kind.description} {place}"
        default = "required" if p.default is p.empty else f"default {p.default!r}"
        if p.name != "self":
            yield f"{name}({p.name}): {kind}, {default}"


def _class(name, kind):
    yield name
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [key for base in kind.__mro__ if _ours(base) for key in vars(base)]
    for key in sorted({*own, *fields, *vars(kind).get("__annotations__", {})}):
        if not key.startswith("_"):
            member = getattr(kind, key, None)
            method = inspect.isfunction(member)
            yield from _function(f"{name}.{key}", member) if method else [f"{name}.{key}"]


def _ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("bayestemp")


def _module(prefix, module):
    for key in module.__all__:
        member, name = getattr(module, key), f"{prefix}.{key}"
        if inspect.ismodule(member):
            yield from _module(name, member)
        elif inspect.isclass(member):
            yield from _class(name, member)
        elif inspect.isfunction(member):
            yield from _function(name, member)
            result = inspect.signature(member).return_annotation
            result = member.__globals__.get(result) if isinstance(result, str) else result
            result = typing.get_origin(result) or result
            if _ours(result) and result is not bt.Fit:
                yield from _class(f"{name}()", result)
        else:
            yield name


def _commands():
    (choice,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in choice.choices.items():
        for action in parser._actions:
            need = "required" if action.required else f"default {action.default!r}"
            for flag in action.option_strings or [f"<{action.dest}>"]:
                yield f"bayestemp {command} {flag}: {need}, takes {action.nargs}"


def current():
    return {*_module("bt", bt), *_commands()}


def pinned():
    return set(PINNED.read_text().splitlines())


if __name__ == "__main__":
    PINNED.touch()
    PINNED.write_text("".join(f"{line}\n" for line in sorted(current() | pinned())))
