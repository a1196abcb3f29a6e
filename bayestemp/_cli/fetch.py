"""`bayestemp fetch`: stations and a DEM for those who have none."""

import argparse

from bayestemp._cli.data_options import parse_years
from bayestemp._cli.shell import quoted
from bayestemp._core.errors import counted

LOADS = "bayestemp._input.fetch"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    region = parser.add_mutually_exclusive_group(required=True)
    region.add_argument("--bbox", metavar="W,S,E,N", help="the region, in degrees")
    region.add_argument("--state", metavar="CO", help="a US state or a Canadian province")
    parser.add_argument(
        "--years", metavar="FIRST-LAST", default="1991-2020", help="default: %(default)s"
    )
    parser.add_argument(
        "--min-years",
        type=int,
        metavar="N",
        help="years that a station must span (default: half of --years, at most 10)",
    )
    parser.add_argument(
        "--precipitation", action="store_true", help="add the rain gauges that have no thermometer"
    )
    parser.add_argument("--no-dem", action="store_true", help="download the stations only")
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder to fill")


def run(args: argparse.Namespace) -> None:
    from bayestemp._input.fetch import fetch
    from bayestemp._input.manifest import Manifest

    first, last = (1991, 2020) if args.years is None else parse_years(args.years)
    folder = fetch(
        args.out,
        bbox=args.bbox,
        state=args.state,
        years=(first, last),
        min_years=args.min_years,
        dem=not args.no_dem,
        precipitation=args.precipitation,
    )
    count = len(list(folder.glob("ghcnd/*.csv.gz")))
    held = f"{counted(count, 'station')}{'' if args.no_dem else ' and a DEM'}"
    if missing := (Manifest.read(folder) or Manifest()).missing:
        held += f"; {len(missing):,} more could not be downloaded"
    data = f"{quoted(folder)} --years {first}-{last}{' --precipitation' * args.precipitation}"
    print(f"{folder} now holds {held}. Next:")
    print(f"  bayestemp check {data}\n  bayestemp fit {data} --out fit.nc")
