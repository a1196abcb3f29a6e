"""`bayestemp validate`."""

import argparse

from bayestemp._cli.data_options import add_data_options, read_data
from bayestemp._cli.pages import check_page
from bayestemp._core.atomic import written_as
from bayestemp._core.errors import warn
from bayestemp._core.seeds import choose_seed

LOADS = "bayestemp._reports.validation"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="fit.nc", help="a file written by fit")
    add("data", nargs="+", metavar="DATA", help="station files or folders")
    add_data_options(parser)
    add("--folds", type=int, metavar="N", help="also score held-out stations, by fitting N times")
    add("--against", metavar="other-fit.nc", help="score another fit beside this one")
    add("--members", type=int, default=20, metavar="N", help="default: 20")
    add("--seed", type=int, metavar="N", help="default: a fresh one, recorded")
    add("--out", required=True, metavar="report.html", help="the scores go beside it, as .csv")


def run(args: argparse.Namespace) -> None:
    inputs = [args.fit, args.against, *args.data, *(args.stations or [])]
    (page, table), seed = check_page(args.out, inputs), choose_seed(args.seed)
    from bayestemp._reports.validation import (
        check_options,
        hold_precipitation,
        named_fits,
        score_fits,
    )

    # Mistakes that are quick to find must not wait behind the data.
    check_options(args.folds, args.members)
    fits = named_fits(args.fit, args.against)
    if args.precipitation and not hold_precipitation(fits):
        warn(f"{args.fit} has no precipitation to score. For that, fit with --precipitation.")
    network = read_data(args.data, args, table, precipitation=hold_precipitation(fits))
    result = score_fits(fits, network, args.folds, args.members, seed)
    result.to_csv(table)
    result.to_html(page)
    print(f"{result}\nWrote {written_as(page)} and {written_as(table)}")
