"""The options that every command which reads station records shares."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayestemp._core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

# Those of the data options that can only be about records.
RECORD_FLAGS = ("years", "units", "no-screen", "columns", "header-line", "precipitation-units")


def add_data_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data options")
    group.add_argument(
        "--stations",
        metavar="FILE",
        action="append",
        help="a table of station,lat,lon,elevation, or a publisher's list; may be repeated",
    )
    group.add_argument("--years", metavar="FIRST-LAST", help="the years to use, as in 1991-2020")
    group.add_argument(
        "--units", metavar="C|F|K|0.1C|0.1F", help="the unit of the files that do not state theirs"
    )
    group.add_argument(
        "--precipitation",
        action="store_true",
        help="read precipitation too, and the gauges that have no thermometer",
    )
    group.add_argument(
        "--precipitation-units",
        metavar="mm|in|0.1mm",
        help="its unit in the files that do not state theirs; also 0.01in, cm, m and mm/s",
    )
    group.add_argument(
        "--no-screen",
        action="store_true",
        help="keep doubtful values; those that the publisher flagged still go",
    )
    group.add_argument(
        "--columns",
        metavar="ROLE=NAME,...",
        help="the columns' names or positions from 1, as in tmin=Low,tmax=High,date=1",
    )
    group.add_argument(
        "--encoding", metavar="NAME", help="that of the text files which are not UTF-8, as in cp932"
    )
    group.add_argument(
        "--header-line",
        metavar="N",
        type=int,
        help="the line of the headings, counted from 1; 0 if there are none",
    )


def parse_years(text: str, flag: str = "--years") -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-–:,]\s*(\d{1,4})\s*)?", text)
    if not match:
        raise InputError(f"{flag} {text} is not a span of years. Write it as in 1991-2020.")
    return int(match[1]), int(match[2] or match[1])


def parse_columns(text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    # A comma separates two pairs only before the next `role=`, so a name may hold commas.
    pairs = [pair.partition("=") for pair in re.split(r",(?=\s*\w+\s*=)", text)]
    if not all(role.strip() and name.strip() for role, _, name in pairs):
        raise InputError(f"--columns {text} is not understood. Write it as in tmin=Low,tmax=High.")
    return {role.strip().lower(): name.strip() for role, _, name in pairs}


def data_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Turn the data options into the keywords of `read_network` and `check`."""
    return {
        "stations": args.stations,
        "years": None if args.years is None else parse_years(args.years),
        "units": args.units,
        "columns": parse_columns(args.columns),
        "encoding": args.encoding,
        "header_line": args.header_line,
        "screen": not args.no_screen,
        "precipitation": args.precipitation,
        "precipitation_units": args.precipitation_units,
    }


def read_data(
    paths: Sequence[str],
    args: argparse.Namespace,
    *outputs: Path,
    dem: str | None = None,
    precipitation: bool = False,
) -> "xr.Dataset":
    """Read the network, unless an output would replace one of its files.

    With `precipitation`, that is read where there is any, whether or not the user asked for it.
    """
    from bayestemp._input.network import IF_ANY, accepted, check

    keywords = data_keywords(args)
    if precipitation and not args.precipitation:
        keywords["precipitation"] = IF_ANY
    report = check(list(paths), dem=dem, **keywords)
    for out in outputs:
        report._check_not_read(out)
    return accepted(report)
