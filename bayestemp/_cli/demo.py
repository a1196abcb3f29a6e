"""`bayestemp demo`: the main job on a synthetic network, with nothing to download."""

import argparse
import shutil
import sys
from functools import partial
from pathlib import Path

from bayestemp._cli.shell import quoted

LOADS = "bayestemp._demo.tour"
_NEXT = (
    "simulate fit.nc --sites sites.csv --start 2021-01-01 --end 2040-12-31 "
    "--members 50 --out sites.nc",
    "indices sites.nc --index last_spring_frost --above 04-30 --out frost.csv --plot frost.png",
    "indices sites.nc --index wettest_day --return-periods 100 --out storm.csv --plot storm.png",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        default="bayestemp-demo",
        metavar="DIR",
        help="the folder to write in (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    from bayestemp._demo.tour import OUTPUTS, run_demo

    folder = Path(args.out).expanduser()
    run_demo(folder, partial(print, flush=True))
    print(f"\nWrote in {folder}:")
    for name, what in OUTPUTS.items():
        print(f"  {name:18}{what}")
    print("\nOpen the three pictures. Then try the risks of late frost and of storms at the sites:")
    print(f"  cd {quoted(folder)}")
    # After `make demo`, the environment is not on the user's PATH.
    python = "" if shutil.which("bayestemp") else f"{quoted(sys.executable)} -m "
    for arguments in _NEXT:
        print(f"  {python}bayestemp {arguments}")
