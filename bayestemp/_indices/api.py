"""`indices`: from an ensemble to yearly indices and their uncertainty."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.arguments import as_path
from bayestemp._core.atomic import PathLike
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.georeference import GRID_MAPPING, with_crs
from bayestemp._core.variables import PRCP, TMIN
from bayestemp._core.version import __version__
from bayestemp._ensemble import site_climates
from bayestemp._ensemble.opening import as_ensemble, open_ensemble, require
from bayestemp._indices.choices import choose_measures, choose_questions
from bayestemp._indices.intervals import has_intervals
from bayestemp._indices.measures import Measure, variables_of
from bayestemp._indices.split import LEAST_DRAWS, LEAST_SPARE_MEMBERS, LEAST_YEARS, Design
from bayestemp._indices.statistics import LEAST_BEYOND, MEANINGS, summarise
from bayestemp._indices.yearly import yearly_values

_RETURN_PERIODS = (10, 50, 100)
_COORDINATES = (
    "realization", "draw", "year", "site", "lat", "lon", "elevation", "quantile", "return_period",
    "bound", GRID_MAPPING,
)  # fmt: skip
_ROUGH_SHARE = 0.1  # a standard error of the climate's share beyond this earns a warning

Levels = float | str | Sequence[float | str]


def indices(
    ensemble: xr.Dataset | PathLike,
    index: Any = None,
    *,
    threshold: float | str | Mapping[str, float | str] | None = None,
    spell_days: int = 3,
    above: Levels | Mapping[str, Levels] | None = None,
    below: Levels | Mapping[str, Levels] | None = None,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    return_periods: Sequence[float] | None = None,
    year_start: int | None = None,
) -> xr.Dataset:
    """Compute yearly indices of an ensemble, and split their variance into climate and weather.

    The ensemble is read a block at a time. Only whole years count: January to December north of
    the equator, July to June south of it. Needs the ``indices`` extra (xclim).

    Parameters
    ----------
    ensemble : xarray.Dataset or path
        What `simulate` returns, or its NetCDF or Zarr file.
    index : str, xclim indicator, or a list or dict of these; default: all that it allows
        ``frost_days``, ``last_spring_frost``, ``first_autumn_frost``, ``growing_degree_days``,
        ``heating_degree_days``, ``cooling_degree_days``, ``hottest_day``, ``coldest_night`` or
        ``heat_wave_days``. With precipitation, also ``total_precipitation``, ``wet_days``,
        ``heavy_precipitation_days``, ``wettest_day``, ``wettest_five_days``,
        ``longest_dry_spell``, ``longest_wet_spell``, ``hot_dry_days`` or ``snowfall``, which is
        too low because gauges catch too little snow. Bind an indicator's options with
        `functools.partial`. A dict's keys name the results, so one index can be had at two
        thresholds.
    threshold : float, str or dict, optional
        The temperature in °C or the amount in mm that defines an index, by index if they differ.
        The defaults are 0 °C for frost and snow; 4, 17 and 18 for growing, heating and cooling;
        30 for hot days; 1 mm for wet days and spells; and 10 mm for heavy days. An amount may
        name its unit, as in ``"1in"``.
    spell_days : int
        The shortest run of hot days that counts as a heat wave.
    above, below : float, str, a list of these, or a dict by index, optional
        Levels of an index whose chance of being passed is wanted. A frost date's level may be
        a month and day, such as ``"04-15"``, and an amount may be ``"2in"``.
    quantiles : sequence of float
        From 0 to 1.
    return_periods : sequence of float, default (10, 50, 100)
        In years. A level is NaN unless the members have five times as many years between them.
    year_start : int, optional
        The month in which years begin everywhere; 7 keeps a northern winter whole. Frost dates
        always keep to the hemisphere's year.

    Returns
    -------
    xarray.Dataset
        For each index, ``NAME`` on (realization, year, places), and for each place ``NAME_mean``,
        ``_quantiles``, ``_return_level_high``, ``_return_level_low``, ``_climate_sd``,
        ``_weather_sd``, ``_climate_share`` and ``_climate_share_error``. Each return level has
        an ``_interval``, which is its 90% credible interval. Levels add ``_chance_above`` or
        ``_chance_below``, each with an ``_sd``. Frost dates are days of the year, NaN in years
        with no frost, and add ``_chance_of_none``.

    Examples
    --------
    >>> risk = bt.indices(ensemble, "last_spring_frost", above="04-15")  # doctest: +SKIP
    >>> risk.last_spring_frost_chance_above.sel(site="orchard")  # doctest: +SKIP
    """
    periods = _RETURN_PERIODS if return_periods is None else return_periods
    if year_start is not None and not (isinstance(year_start, Integral) and 1 <= year_start <= 12):
        raise InputError(f"The year starts in a month from 1 to 12, not in {year_start!r}.")
    path = as_path(ensemble)
    with open_ensemble(path) if path else nullcontext(as_ensemble(ensemble)) as opened:
        measures = choose_measures(index, threshold, spell_days, PRCP.cf_name in opened)
        _check_names([name for measure in measures for name in measure.names])
        questions = choose_questions(measures, quantiles, periods, above=above, below=below)
        days = _checked(opened, str(ensemble) if path else "The ensemble", measures)
        yearly = yearly_values(days, measures, year_start)

    calendar = days.time.dt.calendar
    summaries = [summarise(name, values, questions, calendar) for name, values in yearly.items()]
    result = xr.merge(
        summaries, join="outer", compat="no_conflicts", combine_attrs="drop_conflicts"
    )
    result.year.attrs = {"long_name": "calendar year in which the index's year begins"}
    years = min(
        int(one.values.notnull().any("realization").sum("year").max()) for one in yearly.values()
    )
    design = Design(days.draw.values, years)
    of = [word for word, v in (("temperature", TMIN), ("precipitation", PRCP)) if v.cf_name in days]
    result.attrs = {key: v for key, v in days.attrs.items() if key != site_climates.ATTRIBUTE} | {
        "title": f"Yearly {' and '.join(of)} indices",
        "indices": " ".join(yearly),
        "indices_version": __version__,
        "replicates": design.replicates or "too few",
    }
    _warn_of_split(result, design)
    if return_periods is not None:
        _warn_of_return_periods(questions.return_periods, len(design.draw) * years)
    return with_crs(result)


def _check_names(names: list[str]) -> None:
    statistics = {f"{name}_{key}" for name in names for key in (*MEANINGS, "above", "below")}
    for name in names:
        if name in statistics or name in _COORDINATES:
            raise InputError(f"{name} would name two things in the result. Choose another name.")


def _checked(ensemble: xr.Dataset, label: str, measures: list[Measure]) -> xr.Dataset:
    """Return the variables needed, on (realization, time, places...), with `lat` and `draw`."""
    variables = variables_of(measures)
    names = [variable.cf_name for variable in variables]
    wanting = listed(measure.names[0] for measure in measures if PRCP in measure.variables)
    require(ensemble, variables, ("time", "lat"), f"for {wanting}", label)
    days = ensemble.set_coords("lat")[names]
    if "realization" not in days.dims:
        days = days.expand_dims("realization")
    if not days[names[0]].size or "time" not in days.dims or not hasattr(days.time, "dt"):
        raise InputError(f"{label} holds no run of dates. Check what was selected from it.")
    steps = np.diff(days.time.values).astype("timedelta64[s]") != np.timedelta64(1, "D")
    if steps.any():
        raise InputError(
            f"{label} does not go on day by day after {str(days.time.values[steps.argmax()])[:10]}."
            " Indices need every day of the year: give it whole."
        )
    members = days.sizes["realization"]
    draw = days["draw"].variable if "draw" in days.coords else None
    if draw is None or not draw.ndim:
        numbers = np.arange(members) if draw is None else np.full(members, draw.values)
        days = days.assign_coords(draw=("realization", numbers))
    return days.transpose("realization", "time", ...)


def _warn_of_split(result: xr.Dataset, design: Design) -> None:
    has = (
        f"{len(design.draw)} member(s), {design.draws} posterior draw(s) and "
        f"{design.years} whole year(s)"
    )
    if design.replicates is None:
        intervals = "" if has_intervals(design) else ", or to give return levels an interval"
        warn(
            f"With {has}, there are too few replicates to split the variance into climate and "
            f"weather{intervals}; the other results stand. The split needs {LEAST_DRAWS} draws, "
            f"and either {LEAST_YEARS} years or {LEAST_SPARE_MEMBERS} more members than draws: "
            "simulate longer, or with 100 members and 25 draws."
        )
        return
    errors = {name: result[f"{name}_climate_share_error"] for name in result.indices.split()}
    rough = [
        name
        for name, error in errors.items()
        if (error > _ROUGH_SHARE).sum() > error.notnull().sum() / 2
    ]
    if rough:
        warn(
            f"With {has}, there are too few replicates to split the variance well: the climate's "
            f"share of {listed(rough)} has a standard error above {_ROUGH_SHARE:.0%} at most "
            "places. Simulate more draws or more years."
        )


def _warn_of_return_periods(periods: np.ndarray, years: int) -> None:
    beyond = periods[periods * LEAST_BEYOND > years]
    if beyond.size:
        warn(
            f"The members have {years} years between them, too few for a return period of "
            f"{listed(f'{period:g}' for period in beyond)} years, whose level is left empty. "
            f"Simulate {LEAST_BEYOND * beyond.max():.0f} or more (members times years)."
        )
