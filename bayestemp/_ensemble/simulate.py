"""Simulate an ensemble at sites, on a grid or over areas."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from bayestemp._core.atomic import PathLike, check_not_input, written_as
from bayestemp._core.calendar import Days
from bayestemp._core.errors import InputError, warn
from bayestemp._core.variables import PRCP
from bayestemp._ensemble import arrays, limits
from bayestemp._ensemble.blocks import Chunks
from bayestemp._ensemble.conventions import as_dataset
from bayestemp._ensemble.opening import open_ensemble
from bayestemp._ensemble.request import Request
from bayestemp._ensemble.runners import Runner
from bayestemp._input.coercion import as_network
from bayestemp._places.layout import Layout

if TYPE_CHECKING:
    from bayestemp._fit.result import Fit


def simulate(
    fit: "Fit | PathLike",
    places: Any,
    *,
    start: Any,
    end: Any,
    members: int = 10,
    draws: int | None = None,
    seed: int | None = None,
    calendar: str = "gregorian",
    scenario: Any = None,
    given: Any = None,
    workers: int = 1,
    scheduler: Any = None,
    chunks: Chunks | None = None,
    out: PathLike | None = None,
) -> xr.Dataset:
    """Simulate an ensemble of daily minimum and maximum temperature, and any precipitation.

    Given the fit, the seed, the start and the calendar, a member has one value for each
    place and day, whatever the other places, the end, the ensemble's size, chunks or workers.

    Parameters
    ----------
    fit : Fit or path
        A fitted model, or the file it was saved to.
    places : xarray.Dataset or table
        From `grid`, `sites` or `areas`, or anything that `sites` takes.
    start, end : str or date
        The first and the last day, as in "2031-01-01", in years 1 to 9999.
    members : int
        The ensemble's size.
    draws : int, optional
        The number of posterior draws, which members share in turn. By default each has its own.
    seed : int, optional
        By default a fresh one is drawn, and recorded in the ``seed`` attribute.
    calendar : {"gregorian", "noleap"}
        The real calendar, or one without 29 February.
    scenario : path, str or dict, or a list of these, optional
        A change of climate: a scenario file, the name of a shipped one, or its settings. Members
        take several in turn, so that each posterior draw meets them all, and a coordinate
        ``scenario`` names each member's.
    given : xarray.Dataset or path, optional
        Observations to agree with: a network, or anything that `read_network` takes.
    workers : int
        The threads that simulate. Dask computes a lazy result with its own.
    scheduler : str or distributed.Client, optional
        A Dask cluster to compute on instead. Its workers write a Zarr `out` themselves.
    chunks : "auto" or dict, optional
        Makes the result lazy, with these lengths by dimension (-1 for all), and suitable ones
        along the others. They are also the chunks of a Zarr `out`.
    out : path, optional
        A .nc, .zarr or .csv name to stream to, in flat memory. It appears only when it is whole,
        and an interrupted Zarr run resumes when the call is repeated.

    Returns
    -------
    xarray.Dataset
        ``tasmin`` and ``tasmax`` in °C, and ``pr`` in mm a day if the fit has precipitation, along
        (realization, time, site) or (realization, time, lat, lon). It is in memory up to 1 GiB,
        and lazy (backed by Dask) if it is larger or if `chunks` or `out` is given. Its ``climate``
        attribute says how far the climate simulated lies from the fitted normal.

    Examples
    --------
    >>> year = {"start": "2031-01-01", "end": "2031-12-31"}
    >>> ensemble = bt.simulate("fit.nc", "sites.csv", **year, members=2, seed=2)
    >>> dict(ensemble.tasmin.sizes)
    {'realization': 2, 'time': 365, 'site': 3}
    """
    runner = Runner(workers, scheduler)
    path = None if out is None else output_path(out, [fit, places, scenario, given])
    days = Days.between(start, end, calendar)
    request = make_request(fit, places, days, members, draws, seed, scenario, given, chunks)
    if path is not None:
        write(request, path, runner)
        if path.suffix.lower() != ".csv":
            data = open_ensemble(written_as(path))
            fixed = {request.dims[axis]: length for axis, length in request.fixed_chunks.items()}
            return data.chunk(fixed) if fixed else data
    elif chunks is None and limits.is_small(request):
        return as_dataset(request, arrays.in_memory(request, runner))
    elif isinstance(scheduler, str):
        warn(
            f"The result is lazy, so nothing ran on {scheduler}. Give `out`, or open a "
            "distributed.Client on that address before you compute."
        )
    return as_dataset(request, arrays.lazy(request))


def make_request(
    fit: Any,
    places: Any,
    days: Days,
    members: int,
    draws: int | None,
    seed: int | None,
    scenario: Any,
    given: Any,
    chunks: Chunks | None = None,
) -> Request:
    """Read whatever was given as a file, the quickest first."""
    from bayestemp._fit.result import as_fit
    from bayestemp._simulation.scenario import read_scenarios

    scenarios = () if scenario is None else read_scenarios(scenario)
    fit, layout = as_fit(fit), Layout(places)
    given = (
        None if given is None else as_network(given, precipitation=PRCP in fit._contents.variables)
    )
    return Request(fit, layout, days, members, draws, seed, scenarios, given, chunks)


def output_path(out: PathLike, inputs: list[Any]) -> Path:
    """Refuse a name of no known format, or one that an input of this run has."""
    path = Path(out).expanduser()
    if path.suffix.lower() not in (".nc", ".zarr", ".csv"):
        raise InputError(f"Cannot tell the format of {path}. End the name in .nc, .zarr or .csv.")
    if "://" in str(out):
        raise InputError(f"Cannot write {out}: give a path on a local or mounted disk.")
    check_not_input(path, inputs)
    return path


def write(request: Request, path: Path, runner: Runner) -> None:
    # Each format loads its own libraries, so a small run starts quickly.
    if path.suffix.lower() == ".zarr":
        from bayestemp._ensemble.store import write_zarr as writer
    elif path.suffix.lower() == ".csv":
        from bayestemp._ensemble.table import write_csv as writer
    else:
        from bayestemp._ensemble.netcdf import write_netcdf as writer
    try:
        writer(request, path, runner)
    except OSError as error:
        resume = " Repeat the command to resume." if path.suffix.lower() == ".zarr" else ""
        failure = OSError(
            f"Could not write {path}: {error.strerror or error}. Any earlier output of that name "
            f"is intact.{resume}"
        )
        failure.errno = error.errno
        raise failure from error
