"""`bayestemp indices`: yearly indices of an ensemble, with their uncertainty."""

import argparse
import re
from pathlib import Path
from typing import Any

from bayestemp._cli.data_options import RECORD_FLAGS, add_data_options, read_data
from bayestemp._core.atomic import check_not_input, check_writable, whole_file, written_as
from bayestemp._core.errors import InputError, counted
from bayestemp._indices.catalogue import CATALOGUE

LOADS = "bayestemp._indices.api"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add("ensemble", metavar="ENSEMBLE", help="a file written by simulate, or station records")
    add("more", nargs="*", default=[], metavar="DATA", help="further station files or folders")
    add("--index", **many, required=True, metavar="NAME", help=f"any of {', '.join(CATALOGUE)}")
    add(
        "--out",
        required=True,
        metavar="FILE",
        help=".nc for everything; .csv, or for a grid .tif, for the statistics",
    )
    add("--yearly", metavar="FILE.csv", help="also write every member's yearly values")
    add("--plot", metavar="FILE", help="draw the maps or the sites' distributions (png, pdf, svg)")
    add(
        "--threshold",
        **many,
        metavar="[NAME=]VALUE",
        help="the temperature or amount that defines an index (default: frost and snow 0, growing "
        "4, heating 17, cooling 18, hot days 30, wet days 1mm, heavy days 10mm; 1in is read too)",
    )
    add("--spell-days", type=int, default=3, metavar="N", help="shortest heat wave (default: 3)")
    for side in ("above", "below"):
        add(
            f"--{side}",
            **many,
            metavar="[NAME=]LEVEL",
            help=f"give the chance of a year {side} this level; MM-DD for frost dates",
        )
    add("--quantiles", **many, metavar="Q", help="default: 0.05 0.5 0.95")
    add("--return-periods", **many, metavar="YEARS", help="default: 10 50 100")
    add(
        "--year-start",
        type=int,
        metavar="MONTH",
        help="the month that years begin in (default: 1 in the north, 7 in the south)",
    )
    add("--mean-days", type=int, metavar="N", help="work on running means of so many days")
    add(
        "--missing-days",
        type=int,
        metavar="N",
        help="the days that a year may lack (default: 0, or 15 in station records)",
    )
    add_data_options(parser)


def run(args: argparse.Namespace) -> None:
    from bayestemp._core.drawing import check_picture, save_figure
    from bayestemp._core.netcdf import save_netcdf
    from bayestemp._core.spreadsheet import as_text
    from bayestemp._indices.api import indices
    from bayestemp._indices.figure import plot_indices
    from bayestemp._indices.source import opened
    from bayestemp._indices.tables import in_brief, summary_maps, summary_table, yearly_table
    from bayestemp._rasters.writing import GEOTIFF_ENDINGS, check_mappable, write_maps

    args.inputs = [args.ensemble, *args.more]
    _check_outputs(args, (".nc", ".csv", *GEOTIFF_ENDINGS))
    ending, source = Path(args.out).suffix.lower(), _source(args)
    if ending in GEOTIFF_ENDINGS:
        with opened(source) as ensemble:
            check_mappable(ensemble.data, args.out)
    if args.plot:
        check_not_input(check_picture(args.plot), args.inputs)
    options = {
        "threshold": _threshold(args.threshold),
        "above": _by_index(args.above, "--above"),
        "below": _by_index(args.below, "--below"),
        "quantiles": _values(args.quantiles),
        "return_periods": _values(args.return_periods),
        "spell_days": args.spell_days,
        "year_start": args.year_start,
        "mean_days": args.mean_days,
        "missing_days": args.missing_days,
    }
    given = {name: value for name, value in options.items() if value not in (None, [])}
    result = indices(source, _values(args.index), **given)

    if ending in GEOTIFF_ENDINGS:
        write_maps(summary_maps(result), args.out, result.attrs)
    elif ending == ".csv":
        with whole_file(args.out) as scratch:
            as_text(summary_table(result).round(5)).to_csv(scratch, index=False)
    else:
        save_netcdf(result, args.out)
    if args.yearly:
        with whole_file(args.yearly) as scratch:
            as_text(yearly_table(result)).to_csv(scratch, index=False)
    if args.plot:
        save_figure(plot_indices(result), args.plot)
    first, last = result.year.values[[0, -1]]
    print(f"{in_brief(result, levels=args.return_periods is not None)}\n")
    if "climate" in result.attrs:
        print(result.attrs["climate"])
    written = ", ".join(
        str(written_as(name)) for name in (args.out, args.yearly, args.plot) if name
    )
    years = f"year {first}" if first == last else f"years {first}-{last}"
    members = result.sizes.get("realization")
    origin = counted(members, "member") if members else "the records"
    print(f"Wrote {written} from {origin}, {years}.")


def _source(args: argparse.Namespace) -> Any:
    """Return an ensemble's name, or what had to be read with the data options."""
    from bayestemp._ensemble.read_table import is_ensemble_table, read_table
    from bayestemp._indices.source import is_simulated, located

    paths = [Path(name).expanduser() for name in args.inputs]
    if not any(map(is_simulated, paths)):
        outputs = [Path(name).expanduser() for name in (args.out, args.yearly) if name]
        return read_data(args.inputs, args, *outputs, precipitation=True)
    if len(paths) > 1:
        raise InputError("Give one ensemble at a time, and station records apart from it.")
    is_table = is_ensemble_table(paths[0])
    for flag in (*["stations"] * (not is_table), *RECORD_FLAGS):
        if getattr(args, flag.replace("-", "_")) not in (None, False):
            raise InputError(f"--{flag} is for station records, and {paths[0]} is an ensemble.")
    if args.stations:
        return located(read_table(paths[0], str(paths[0])), args.stations)
    return args.ensemble


def _check_outputs(args: argparse.Namespace, formats: tuple[str, ...]) -> None:
    taken = {Path(name).expanduser().resolve(): "the ensemble" for name in args.inputs}
    taken |= {Path(name).expanduser().resolve(): "the sites" for name in args.stations or ()}
    for flag, name, endings in (
        ("--out", args.out, formats),
        ("--yearly", args.yearly, (".csv",)),
    ):
        if name is None:
            continue
        if Path(name).suffix.lower() not in endings:
            raise InputError(f"Cannot write {name}: {flag} ends in {' or '.join(endings)}.")
        other = taken.setdefault(check_writable(name).resolve(), flag)
        if other != flag:
            raise InputError(f"{flag} {name} would overwrite {other}. Choose another name.")


def _values(words: list[str] | None) -> list[float | str]:
    """Split words at commas too, and read as numbers those that are."""
    values: list[float | str] = []
    text = re.sub(r"(?<=\d) +(?=(mm|cm|in|inch|inches)\b)", "", " ".join(words or []))  # "25 mm"
    for item in text.replace(",", " ").split():
        try:
            values.append(float(item))
        except ValueError:
            values.append(item)
    return values


def _by_index(words: list[str] | None, flag: str) -> Any:
    """Read bare values as a list, or NAME=VALUE words as a dict of lists."""
    if not any("=" in word for word in words or []):
        return _values(words)
    named: dict[str, list[float | str]] = {}
    name = None
    for item in _values(words):
        if isinstance(item, str) and "=" in item:
            name, _, item = item.partition("=")
        if name is None or item == "":
            raise InputError(f"Write {flag} as NAME=VALUE, such as frost_days=-2, with no spaces.")
        named.setdefault(name, []).extend(_values([str(item)]))
    return named


def _threshold(words: list[str] | None) -> Any:
    given = _by_index(words, "--threshold")
    if any(len(values) > 1 for values in (given.values() if isinstance(given, dict) else [given])):
        raise InputError(
            "An index takes one --threshold. Write NAME=VALUE for each: frost_days=-2.5"
        )
    if isinstance(given, dict):
        return {name: values[0] for name, values in given.items()}
    return given[0] if given else None
