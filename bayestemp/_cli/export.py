"""`bayestemp export`: an ensemble as the files of a crop or water model."""

import argparse

from bayestemp._core.atomic import written_as
from bayestemp._core.errors import counted
from bayestemp._exports.formats import NAMES

LOADS = "bayestemp._exports.api"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("ensemble", metavar="ENSEMBLE", help="a .nc or .zarr file written by simulate")
    add("--format", required=True, type=str.lower, choices=NAMES, help="the model to write for")
    add("--out", metavar="DIR", required=True, help="the folder to fill")
    add("--wind", metavar="M/S", type=float, help="the speed at 2 m on every day (default: 2)")
    add("--co2", metavar="PPM", type=float, help="without it, a model takes its own old level")


def run(args: argparse.Namespace) -> None:
    from bayestemp._exports.api import export, model_of
    from bayestemp._exports.folder import INDEX

    index = export(args.ensemble, args.format, args.out, wind=args.wind, co2=args.co2)
    if "wind" in index:
        print(
            "Radiation, humidity and evaporation are derived, not fitted to your stations. The "
            f"wind is assumed to be {index['wind'].iloc[0]:g} m/s."
        )
    if model := model_of(args.format):
        if args.co2 is None:
            print(f"Without --co2, {model.model} takes its own level, which may be decades old.")
        elif model.holds_co2 and model.co2:
            print(model.co2)
    sites = f" × {counted(index['site'].nunique(), 'site')}" if model else ""
    members = counted(index["realization"].nunique(), "member")
    print(f"Wrote {written_as(args.out)}: {members}{sites}, listed in {INDEX}.")
