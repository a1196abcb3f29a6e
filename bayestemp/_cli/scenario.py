"""`bayestemp scenario`: from a climate model's files to a scenario file."""

import argparse

from bayestemp._cli.data_options import parse_years
from bayestemp._core.atomic import written_as
from bayestemp._core.errors import InputError

LOADS = "bayestemp._projections.api"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="MODEL.nc", help="one run's daily or monthly files, or folders")
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--fit", metavar="fit.nc", help="average over the cells at its stations")
    where.add_argument("--at", metavar="LAT,LON", help="take the cell nearest to this place")
    add("--baseline", required=True, metavar="FIRST-LAST", help="as in 1991-2020")
    add("--future", required=True, metavar="FIRST-LAST", help="as in 2041-2070")
    add("--out", required=True, metavar="scenario.toml", help="the file to write")


def run(args: argparse.Namespace) -> None:
    from bayestemp._projections.api import scenario

    baseline, future = (parse_years(getattr(args, x), f"--{x}") for x in ("baseline", "future"))
    at = None if args.at is None else _place(args.at)
    scenario(args.files, fit=args.fit, at=at, baseline=baseline, future=future, out=args.out)
    written = written_as(args.out)
    print(f"{written.read_text(encoding='utf-8')}\nWrote {written}")


def _place(text: str) -> tuple[float, float]:
    try:
        lat, lon = map(float, text.replace("\N{MINUS SIGN}", "-").split(","))
    except ValueError:
        raise InputError(
            f"--at {text} is not a place. Write degrees north and east, as in 39.7,-105.0."
        ) from None
    return lat, lon
