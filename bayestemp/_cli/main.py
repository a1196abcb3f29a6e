"""Parse the command, run it, and turn its outcome into an exit status."""

import argparse
import gc
import importlib
import io
import signal
import sys
import threading
import warnings
from collections.abc import Sequence

from bayestemp._core.atomic import diverted
from bayestemp._core.errors import InputError
from bayestemp._core.progress import progress
from bayestemp._core.version import __version__

# Each has a module here with `add_arguments(parser)`, `run(args)` and, as `LOADS`, the module whose
# import is the slow part of starting.
COMMANDS = {
    "demo": "fit and simulate a synthetic mountain network, and draw its maps",
    "fetch": "download GHCN-Daily stations and a DEM for a region",
    "check": "read and screen station files, and say what was found",
    "fit": "fit a model to station records",
    "diagnose": "say whether a fit's sampler converged and its fields are calibrated",
    "scenario": "make a scenario file from a climate model's files",
    "simulate": "simulate an ensemble at sites, on a grid or over basins",
    "climate": "write a fit's normals and their uncertainty, as maps or a table",
    "validate": "score a fit against observations, as one HTML page",
    "indices": "compute yearly indices of an ensemble, with their uncertainty",
    "export": "write an ensemble as the weather files of a crop or water model",
}


def build_parser(commands: Sequence[str] = tuple(COMMANDS)) -> argparse.ArgumentParser:
    """Build the parser, with the options of the commands named."""
    parser = argparse.ArgumentParser(
        prog="bayestemp",
        description="Ensembles of daily temperature and precipitation from station records.",
    )
    parser.add_argument("--version", action="version", version=f"bayestemp {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(
            name, help=summary, description=summary, allow_abbrev=False
        )
        if name in commands:
            module = importlib.import_module(f"bayestemp._cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run, loads=module.LOADS)
    return parser


def _attach_places(arguments: Sequence[str]) -> list[str]:
    """Join `--bbox -109,...` into one word, which argparse would take for two options."""
    joined: list[str] = []
    for word in arguments:
        if joined and joined[-1] in ("--bbox", "--at"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _escape_unprintable_letters() -> None:
    """A pipe on Windows has a code page, which lacks most of the world's letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _load(module: str) -> None:
    """Libraries make a million objects that live to the end; the collector need never see them."""
    if module in sys.modules:
        return
    gc.disable()
    try:
        with progress("Loading"):
            importlib.import_module(module)
    finally:
        gc.freeze()
        gc.enable()


def main(arguments: Sequence[str] | None = None) -> int:
    _escape_unprintable_letters()
    diverted.clear()
    arguments = _attach_places(sys.argv[1:] if arguments is None else arguments)
    args = build_parser(arguments[:1]).parse_args(arguments)
    if threading.current_thread() is threading.main_thread():
        # A polite kill must clean up its scratch files as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            _load(args.loads)
            args.run(args)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            return 1
        except (OSError, MemoryError) as error:
            print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
            return 1
    # The next command of a script must not take an old output for the new one.
    for path, other in diverted.items():
        print(f"error: {path} is unchanged. Close it, and rename {other} to it.", file=sys.stderr)
    return 1 if diverted else 0
