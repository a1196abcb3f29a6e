"""`bayestemp simulate`: from a fit to an ensemble in a file."""

import argparse

from bayestemp._cli.data_options import RECORD_FLAGS, add_data_options, read_data
from bayestemp._cli.place_options import (
    add_place_options,
    check_place_options,
    read_places,
    refuse_without,
    show_areas,
)
from bayestemp._core.atomic import written_as
from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP

LOADS = "bayestemp._fit.result"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="FIT", help="a file from `bayestemp fit`")
    add_place_options(parser)
    add("--start", metavar="DATE", required=True, help="the first day, as in 2031-01-01")
    add("--end", metavar="DATE", required=True, help="the last day")
    add("--members", metavar="N", type=int, default=10, help="the ensemble's size (default: 10)")
    add("--draws", metavar="N", type=int, help="posterior draws to share (default: one a member)")
    add("--seed", metavar="N", type=int, help="by default a fresh one, recorded in the output")
    add(
        "--calendar",
        choices=("gregorian", "noleap"),
        default="gregorian",
        help="noleap leaves out 29 February (default: gregorian)",
    )
    add(
        "--scenario",
        metavar="FILE",
        action="append",
        help="a change of climate: a TOML file or a shipped name; repeat it to cross several",
    )
    add("--given", metavar="DATA", nargs="+", help="observations that the ensemble must agree with")
    machines = parser.add_mutually_exclusive_group()
    machines.add_argument(
        "--workers", metavar="N", type=int, default=1, help="local cores to use (default: 1)"
    )
    machines.add_argument("--scheduler", metavar="ADDRESS", help="a Dask cluster to compute on")
    add("--out", metavar="FILE", required=True, help="a .nc, .zarr or .csv name")
    add_data_options(parser)


def run(args: argparse.Namespace) -> None:
    place_files = check_place_options(args)
    refuse_without(args, "given", ["stations", *RECORD_FLAGS])
    if args.grid is not None:
        refuse_without(args, "given", ["encoding"])

    from bayestemp._core.calendar import Days
    from bayestemp._ensemble.limits import check_grid
    from bayestemp._ensemble.runners import Runner
    from bayestemp._ensemble.simulate import make_request, output_path, write
    from bayestemp._fit.result import as_fit

    runner = Runner(args.workers, args.scheduler)
    inputs = [args.fit, *place_files, args.scenario, args.given, args.stations]
    path = output_path(args.out, inputs)
    days = Days.between(args.start, args.end, args.calendar)
    fit = as_fit(args.fit)
    variables = fit._contents.variables
    if args.precipitation and PRCP not in variables:
        raise InputError(
            f"{args.fit} has no precipitation. Fit with --precipitation, or leave that out here."
        )
    places = read_places(
        args,
        lambda dem: check_grid(
            dem, args.bbox, args.resolution, args.members, days, path, len(variables)
        ),
    )
    given = args.given and read_data(args.given, args, path, precipitation=PRCP in variables)
    request = make_request(
        fit, places, days, args.members, args.draws, args.seed, args.scenario, given
    )
    write(request, path, runner)
    show_areas(places)
    print(request.departure)
    print(f"Wrote {written_as(path)}: {request}, with seed {request.seed}.")
