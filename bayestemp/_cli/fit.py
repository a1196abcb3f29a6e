"""`bayestemp fit`."""

import argparse

from bayestemp._cli.data_options import add_data_options, read_data
from bayestemp._core.atomic import check_writable, written_as
from bayestemp._core.seeds import choose_seed

LOADS = "bayestemp._fit.fitting"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="+", metavar="DATA", help="station files or folders")
    add_data_options(parser)
    parser.add_argument("--dem", metavar="FILE", help="elevations, as GeoTIFF or NetCDF")
    parser.add_argument("--model", default="terrain", help="terrain (default), paper or FILE.toml")
    parser.add_argument("--exclude", default="", metavar="ID,ID", help="stations to leave out")
    parser.add_argument("--seed", type=int, metavar="N", help="default: a fresh one, recorded")
    parser.add_argument("--workers", type=int, metavar="N", help="default: one a core, up to 8")
    parser.add_argument("--out", required=True, metavar="fit.nc", help="the fit file to write")


def run(args: argparse.Namespace) -> None:
    from bayestemp._fit.fitting import fit
    from bayestemp._fit.settings import read_model
    from bayestemp._models.registry import model_for

    # Mistakes that are quick to find must not wait behind the data.
    settings = read_model(args.model)[1]
    if args.precipitation:
        model_for(settings).precipitation_sets(settings)
    rasters = settings["rasters"].values()
    inputs = [args.data, args.stations, args.dem, args.model, *rasters]
    out, seed = check_writable(args.out, unlike=inputs), choose_seed(args.seed)
    network = read_data(args.data, args, out, dem=args.dem)
    exclude = [station.strip() for station in args.exclude.split(",") if station.strip()]
    fitted = fit(
        network, args.model, dem=args.dem, exclude=exclude, seed=seed, workers=args.workers
    )
    fitted.save(out)
    print(f"{fitted}\nWrote {written_as(out)}")
