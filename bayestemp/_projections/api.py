"""`scenario`: what a climate model says will change at a place."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayestemp._core.atomic import PathLike, check_writable, whole_file
from bayestemp._core.errors import InputError, counted, warn
from bayestemp._core.variables import PRCP, TEMPERATURES, WET_DAY_MM
from bayestemp._core.version import __version__
from bayestemp._input.years import checked_years
from bayestemp._projections import changes
from bayestemp._projections.files import ModelRun, read_run, sources_of
from bayestemp._projections.places import cells_in_words, near_places, places_of
from bayestemp._projections.quantities import DAILY_MEAN
from bayestemp._projections.series import Series, Years
from bayestemp._projections.writing import Entry, settings_of, text_of
from bayestemp._simulation.scenario import HEAVIEST_SHARE, read_scenario

if TYPE_CHECKING:
    from bayestemp._fit.result import Fit

_SHORT_PERIOD = 10  # years
_RAIN_COMMENTS = {
    "precipitation": "Factors on the totals, from pr.",
    "wet_days": f"Factors on the number of days with {WET_DAY_MM:g} mm or more.",
    "heaviest": f"Factors on the mean amount of the wettest {HEAVIEST_SHARE:.0%} of days.",
}


def scenario(
    files: Any,
    *,
    fit: "Fit | PathLike | None" = None,
    at: tuple[float, float] | None = None,
    baseline: tuple[int, int],
    future: tuple[int, int],
    out: PathLike | None = None,
) -> dict[str, Any]:
    """Make a scenario from the change between two periods of one climate model's run.

    Parameters
    ----------
    files : path or xarray.Dataset, or a list of these
        NetCDF files as they are downloaded, a folder of them, or a name with wildcards. They hold
        any of ``tasmin``, ``tasmax``, ``tas`` and ``pr``, by day or by month, on any calendar.
    fit : Fit or path, optional
        The changes are averaged over the model's cells at its stations.
    at : (float, float), optional
        Or a latitude and a longitude, whose nearest cell gives them.
    baseline, future : (int, int)
        The first and last year of each period. The files must cover both.
    out : path, optional
        A TOML file to write, with comments that name its sources.

    Returns
    -------
    dict
        The settings, which `simulate` takes as its `scenario`: ``baseline``, and the monthly
        ``shift`` and ``precipitation``. Daily files add ``variability``, ``wet_days`` and
        ``heaviest``.

    Examples
    --------
    >>> import xarray as xr
    >>> months = xr.date_range("1991", "2070-12", freq="MS")
    >>> tas = xr.DataArray(280.0 + 2 * (months.year > 2020), {"time": months}, attrs={"units": "K"})
    >>> run = xr.Dataset({"tas": tas}, {"lat": 46.5, "lon": 9.5})  # stands for a model's files
    >>> change = bt.scenario(run, at=(46.5, 9.5), baseline=(1991, 2020), future=(2041, 2070))
    >>> change["shift"][:3]
    [2.0, 2.0, 2.0]
    """
    periods = _periods(baseline, future)
    sources = sources_of(files)
    path = None if out is None else check_writable(out, unlike=[sources, fit])
    if path and path.suffix.lower() != ".toml":
        raise InputError(f"Cannot write {out}: a scenario file's name ends in .toml.")
    places, where = places_of(fit, at)
    run = read_run(sources, places.xyz, list(periods.values()))
    near, notes = near_places(run, where)
    entries, rain_notes = _changes(run, near, periods)
    spans = ["{}-{}".format(*years) for years in periods.values()]
    entries[:0] = [
        Entry(
            "description",
            f"{run.name}: {spans[1]} against {spans[0]}, at {where}",
            "The run, the periods and the place.",
        ),
        Entry(
            "baseline",
            list(periods["baseline"]),
            f"The changes count from these years' climate. Every year simulated gets {spans[1]}'s.",
        ),
    ]
    settings, notes = settings_of(entries), notes + rain_notes
    read_scenario(settings)  # or its refusal of a change beyond belief
    for note in notes:
        warn(note)
    if path:
        made = f"Made by bayestemp {__version__} from {cells_in_words(run, near)} in:"
        text = text_of([made, *(f"- {label}" for label in run.labels), *notes], entries)
        with whole_file(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
    return settings


def _periods(baseline: Any, future: Any) -> dict[str, Years]:
    periods = {"baseline": checked_years(baseline), "future": checked_years(future)}
    if periods["future"] == periods["baseline"]:
        raise InputError("The future and the baseline are the same years. Choose a later future.")
    if periods["future"] < periods["baseline"]:
        warn("The future lies before the baseline, so the scenario goes back in time.")
    for role, (first, last) in periods.items():
        if last - first + 1 < _SHORT_PERIOD:
            warn(
                f"The {role} has only {counted(last - first + 1, 'year')}, so the changes are "
                "mostly chance."
            )
    return periods


def _changes(
    run: ModelRun, near: np.ndarray, periods: dict[str, Years]
) -> tuple[list[Entry], list[str]]:
    def both(name: str) -> list[Series]:
        return [run.series[name].at(near).of_period(years, role) for role, years in periods.items()]

    # Each temperature follows its own variable, or else the mean, or else the other one.
    held = [n for n in (DAILY_MEAN, *(v.cf_name for v in TEMPERATURES)) if n in run.series]
    follows = {v: v.cf_name if v.cf_name in held else held[0] for v in TEMPERATURES if held}
    if len(set(follows.values())) == 1:
        keys = {"": held[0]}
        source = f"The files have only {held[0]}, so it moves both Tmin and Tmax."
    else:
        keys = {f".{variable.name}": name for variable, name in follows.items()}
        source = " ".join(f"{variable.label} follows {name}." for variable, name in follows.items())
    pairs = {part: both(name) for part, name in keys.items()}
    daily = {part: pair for part, pair in pairs.items() if pair[0].daily}
    entries = []
    notes = [] if held else ["The files have no temperature, so the scenario leaves it as it is."]
    for key, own, change, digits, comment in (
        ("shift", pairs, changes.shift, 2, f"°C added. {source}"),
        ("variability", daily, changes.variability, 3, "Factors on the days' standard deviation."),
    ):
        for number, (part, pair) in enumerate(own.items()):
            entries.append(
                Entry(key + part, change(pair).round(digits).tolist(), comment * (not number))
            )
    if PRCP.cf_name in run.series:
        factors, bounds_met = changes.precipitation(both(PRCP.cf_name))
        notes += bounds_met
        entries += [Entry(k, x.round(3).tolist(), _RAIN_COMMENTS[k]) for k, x in factors.items()]
    return entries, notes
