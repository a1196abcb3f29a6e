"""Run the benchmarks named, or all; BAYESTEMP_TEST_DATA names the folder of real data."""

import argparse
import importlib
import os
import platform
import warnings

import bayestemp as bt

NAMES = (
    "release",
    "fitting",
    "simulation",
    "scaling",
    "precipitation",
    "continental",
    "filling",
    "reading",
    "calibration",
    "neighbours",
    "coverage",
    "few",
    "warming",
    "sunshine",
    "yields",
    "basins",
    "indices",
    "paper",
    "picture",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark {unknown.pop()}; choose from {', '.join(NAMES)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    warnings.simplefilter("ignore", bt.BayestempWarning)
    for name in names:
        print(f"\n{name}", flush=True)
        for label, figure in importlib.import_module(f"benchmarks.{name}").run():
            print(f"  {label:64} {figure}", flush=True)


if __name__ == "__main__":
    main()
