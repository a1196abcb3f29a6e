"""Station records in any form, read and screened into one network."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bayestemp._core.arguments import as_path
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.variables import PRCP
from bayestemp._input.findings import CONFLICTING, FLAGGED, SUMMED, Findings
from bayestemp._input.manifest import fetched_dem
from bayestemp._input.reading.amounts.units import checked_depth
from bayestemp._input.reading.inputs import read_inputs
from bayestemp._input.reading.options import Options
from bayestemp._input.reading.units import checked_unit
from bayestemp._input.report import Report
from bayestemp._input.screening.positions import check_against_dem
from bayestemp._input.screening.screen import screen_network
from bayestemp._input.years import checked_years

# For `precipitation`, when the user did not ask for it: to find none is then no error.
IF_ANY: Any = object()


def read_network(
    data: Any,
    *more: Any,
    stations: Any = None,
    years: tuple[int, int] | None = None,
    units: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    screen: bool = True,
    dem: Any = None,
    encoding: str | None = None,
    header_line: int | None = None,
    precipitation: bool = False,
    precipitation_units: str | None = None,
) -> xr.Dataset:
    """Read daily minimum and maximum temperatures, and precipitation if asked, and screen them.

    Parameters
    ----------
    data, *more : path, pandas or xarray object, or a list of them
        Files, folders and archives in any mix of formats, which are recognised by content.
    stations : path, pandas.DataFrame or a list of them, optional
        A table of station, lat, lon and elevation, or a publisher's station list. Without it,
        lists among or beside the data are used.
    years : (int, int), optional
        The first and the last year to keep.
    units : {"C", "F", "K", "0.1C", "0.1F"}, optional
        The unit of the files that do not state theirs.
    columns : dict, optional
        Headings that are not the usual ones, as in ``{"tmin": "Cold", "date": "When"}``, or
        positions counted from 1, as in ``{"tmin": 5}``.
        ``{"order": "dmy"}`` or ``"mdy"`` settles dates that could be read either way.
    screen : bool
        Whether to drop and report doubtful values. Those that the publisher flagged, and
        duplicates that disagree, go in any case.
    dem : path or xarray object, optional
        Elevations to compare the stations' with.
    encoding : str, optional
        That of the text files which are not UTF-8, such as "cp932". Otherwise it is guessed.
    header_line : int, optional
        The line of the headings, counted from 1, or 0 if there are none. Otherwise it is sought.
    precipitation : bool
        Whether to read precipitation too, and with it the gauges that have no thermometer.
    precipitation_units : {"mm", "in", "0.1mm"}, optional
        Its unit in the files that do not state theirs.

    Returns
    -------
    xarray.Dataset
        `tmin` and `tmax` in °C on (station, time), with every day from the first value to the
        last, and `name`, `lat`, `lon` and `elevation` along `station`. With `precipitation`,
        also `prcp` in mm, which is 0 for a trace.

    Raises
    ------
    InputError
        With the file, the place and the remedy, if something cannot be read without guessing.

    See Also
    --------
    check : The same, with everything that was found and dropped.

    Examples
    --------
    >>> network = bt.read_network("observations.csv", stations="stations.csv", precipitation=True)
    >>> list(network), network.sizes["station"]
    (['tmin', 'tmax', 'prcp'], 45)
    """
    report = check(
        data,
        *more,
        stations=stations,
        years=years,
        units=units,
        columns=columns,
        screen=screen,
        dem=dem,
        encoding=encoding,
        header_line=header_line,
        precipitation=precipitation,
        precipitation_units=precipitation_units,
    )
    return accepted(report)


def accepted(report: Report) -> xr.Dataset:
    """Return a report's network, warning of what its reader should know."""
    for message in report._warnings():
        warn(message)
    return report.network


def check(
    data: Any,
    *more: Any,
    stations: Any = None,
    years: tuple[int, int] | None = None,
    units: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    screen: bool = True,
    dem: Any = None,
    encoding: str | None = None,
    header_line: int | None = None,
    precipitation: bool = False,
    precipitation_units: str | None = None,
) -> Report:
    """Read and screen as `read_network` does, and report what was found instead of warning.

    The parameters are those of `read_network`.

    Returns
    -------
    Report
        Prints as a summary, and has `network`, a table of `findings` by station and reason, and
        a table of every `dropped` value.

    Examples
    --------
    >>> report = bt.check("observations.csv", years=(2011, 2020))
    >>> list(report.dropped)
    ['station', 'date', 'variable', 'value', 'reason']
    """
    items = [item for given in (data, *more) for item in _items(given)]
    if not items:
        raise InputError("No data were given. Name the files or folders of station records.")
    span = None if years is None else checked_years(years)
    fetched = fetched_dem([path for item in items if (path := as_path(item))])
    fetched = fetched or _noted_dem(items)
    findings = Findings()
    unit, depth = checked_unit(units), checked_depth(precipitation_units)
    if depth and not precipitation:
        raise InputError(
            "--precipitation-units has no use without --precipitation. Add that, or leave this out."
        )
    options = Options.checked(columns, encoding, header_line, bool(precipitation))
    arrays = read_inputs(items, _items(stations), span, unit, depth, options, findings)
    if screen:
        screen_network(arrays, findings, unit_given=depth is not None)
    if precipitation and not (PRCP in arrays.values and arrays.reported([PRCP]).any()):
        if precipitation is not IF_ANY:
            raise InputError(_why_no_precipitation(findings, " in those years" if years else ""))
        arrays.values.pop(PRCP, None)
    arrays = arrays.trimmed()
    if arrays.stations.empty:
        reasons = findings.dropped()["reason"].unique()
        raise InputError(f"Every value was dropped ({listed(reasons)}). {_remedy(set(reasons))}")
    if screen and (dem is not None or fetched):
        check_against_dem(arrays, fetched if dem is None else dem, findings)
    network = arrays.to_dataset()
    if fetched:
        network.attrs["dem"] = str(fetched)
        findings.files.add(fetched)
    return Report(network, findings, screened=screen)


def _why_no_precipitation(findings: Findings, when: str) -> str:
    dropped = findings.dropped()
    reasons = dropped.loc[dropped["variable"] == PRCP.name, "reason"].unique()
    if len(reasons):
        return f"All precipitation was dropped ({listed(reasons)}). {_remedy(set(reasons))}"
    option = f"--columns {PRCP.name}=NAME"
    clue = next((f"{text}." for text in findings.note_texts() if option in text), None)
    remedy = f"Add the files that do, name its column with {option}, or leave the option out."
    return f"--precipitation was given, but the data hold none{when}. {clue or remedy}"


def _remedy(reasons: set[str]) -> str:
    if reasons - {FLAGGED, CONFLICTING, SUMMED}:
        return "Check --units and --columns; --no-screen keeps what the publisher did not flag."
    if CONFLICTING in reasons:
        return "Dates repeat: if the rows are of several stations, give --columns station=NAME."
    return "Choose other stations or years."


def _items(given: Any) -> list[Any]:
    single = str | bytes | dict | pd.DataFrame | pd.Series | xr.Dataset | xr.DataArray
    if isinstance(given, single) or not isinstance(given, Iterable) or hasattr(given, "read"):
        return [] if given is None else [given]
    return list(given)


def _noted_dem(items: list[Any]) -> Path | None:
    """A network that is read again keeps its fetched DEM."""
    noted = [item.attrs.get("dem") for item in items if isinstance(item, xr.Dataset)]
    return next((Path(dem) for dem in noted if isinstance(dem, str) and Path(dem).is_file()), None)
