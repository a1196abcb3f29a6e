"""`bayestemp check`: read and screen station files, and say what was found."""

import argparse
from pathlib import Path

from bayestemp._cli.data_options import add_data_options, data_keywords
from bayestemp._core.atomic import check_writable, written_as
from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP, TMAX, TMIN

LOADS = "bayestemp._input.network"
_OUTPUTS = {
    "out": f"write the values that were kept, as station,date,{TMIN.name},{TMAX.name} in "
    f"{TMIN.symbol}, and {PRCP.name} in {PRCP.symbol} if it was read",
    "dropped": "write every dropped value, with its reason",
    "findings": "write all findings, by station and reason",
    "stations_out": "write the stations, as station,name,lat,lon,elevation",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="+", metavar="DATA", help="files, folders or archives")
    add_data_options(parser)
    parser.add_argument("--dem", metavar="FILE", help="elevations to compare the stations' with")
    for name, text in _OUTPUTS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", metavar="FILE.csv", help=text)


def run(args: argparse.Namespace) -> None:
    named = {name: path for name in _OUTPUTS if (path := getattr(args, name))}
    outputs = {name: check_writable(path, unlike=[args.dem]) for name, path in named.items()}
    _check_outputs(list(outputs.values()), [*args.data, *(args.stations or [])])

    from bayestemp._input.network import check
    from bayestemp._input.writing import observation_rows, station_rows, write_csv

    report = check(args.data, dem=args.dem, **data_keywords(args))
    for path in outputs.values():
        report._check_not_read(path)
    tables = {
        "out": lambda: observation_rows(report.network),
        "dropped": lambda: [report.dropped],
        "findings": lambda: [report.findings],
        "stations_out": lambda: [station_rows(report.network)],
    }
    for name, path in outputs.items():
        write_csv(tables[name](), path)
    print(report)
    if outputs:
        print(f"\nWrote {', '.join(str(written_as(path)) for path in outputs.values())}.")
    elif len(report.findings):
        print(
            "\n--findings FILE.csv lists all of this, and --dropped FILE.csv every dropped value."
        )


def _check_outputs(outputs: list[Path], inputs: list[str]) -> None:
    taken = [Path(name).expanduser().resolve() for name in inputs]
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or an output. Choose another name.")
        if path.suffix.lower() in (".nc", ".zarr", ".xlsx", ".xls", ".zip", ".parquet"):
            raise InputError(
                f"check writes CSV, so {path} would mislead. End it in .csv or .csv.gz."
            )
        if path.exists() and any(path.resolve().is_relative_to(folder) for folder in taken):
            raise InputError(
                f"{path} lies among the data, which are never overwritten. Write it elsewhere."
            )
        taken.append(path.resolve())
