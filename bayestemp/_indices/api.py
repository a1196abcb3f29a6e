"""`indices`: from an ensemble to yearly indices and their uncertainty."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import xarray as xr

from bayestemp._core.errors import InputError
from bayestemp._core.georeference import GRID_MAPPING, with_crs
from bayestemp._core.variables import PRCP, variables_in
from bayestemp._core.version import __version__
from bayestemp._ensemble import site_climates
from bayestemp._indices import cautions
from bayestemp._indices.choices import choose_measures, choose_questions
from bayestemp._indices.measures import series_read
from bayestemp._indices.source import SOUTHERN, as_members, opened, with_hemisphere
from bayestemp._indices.split import Design
from bayestemp._indices.statistics import MEANINGS, summarise
from bayestemp._indices.timeline import Timeline
from bayestemp._indices.treatment import Treatment
from bayestemp._indices.yearly import yearly_values

_RETURN_PERIODS = (10, 50, 100)
_COORDINATES = (
    "realization", "draw", "year", "site", "lat", "lon", "elevation", "quantile", "return_period",
    "bound", GRID_MAPPING, SOUTHERN,
)  # fmt: skip
_OF_DRAWS = ("_sd", "_share", "_share_error", "_interval")

Levels = float | str | Sequence[float | str]


def indices(
    ensemble: Any,
    index: Any = None,
    *,
    threshold: float | str | Mapping[str, float | str] | None = None,
    spell_days: int = 3,
    above: Levels | Mapping[str, Levels] | None = None,
    below: Levels | Mapping[str, Levels] | None = None,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    return_periods: Sequence[float] | None = None,
    year_start: int | None = None,
    mean_days: int = 1,
    missing_days: int | None = None,
) -> xr.Dataset:
    """Compute yearly indices of an ensemble or a record, and split the ensemble's variance.

    The ensemble is read a block at a time. Only whole years count: January to December north of
    the equator, July to June south of it. Needs the ``indices`` extra (xclim).

    Parameters
    ----------
    ensemble : xarray.Dataset, xarray.DataArray or path
        What `simulate` returns, or its NetCDF, Zarr or CSV file; any mean of that over places, or
        over even steps of up to a month; or observed records, as `read_network` returns or takes.
    index : str, xclim indicator, function, or a list or dict of these; default: all that it allows
        ``frost_days``, ``last_spring_frost``, ``first_autumn_frost``, ``growing_degree_days``,
        ``heating_degree_days``, ``cooling_degree_days``, ``hottest_day``, ``coldest_night`` or
        ``heat_wave_days``. With precipitation, also ``total_precipitation``, ``wet_days``,
        ``heavy_precipitation_days``, ``wettest_day``, ``wettest_five_days``,
        ``longest_dry_spell``, ``longest_wet_spell``, ``hot_dry_days`` or ``snowfall``, which is
        too low because gauges catch too little snow. Bind an indicator's options with
        `functools.partial`. A dict's keys name the results, so one index can be had at two
        thresholds. A function turns one year of one series into a number. It takes the Dataset, or
        series by their names, as in ``lambda tasmin, tasmax: (tasmax - tasmin).max("time")``.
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
    mean_days : int
        First replace each day by the mean of so many, which end with it. With 5, ``hottest_day``
        is the hottest five days in a row.
    missing_days : int, optional
        The days that a year may lack, a fifth of them in any one month. By default none in an
        ensemble, and 15 in an observed record.

    Returns
    -------
    xarray.Dataset
        For each index, ``NAME`` on (realization, year, places), and for each place ``NAME_mean``,
        ``_quantiles``, ``_return_level_high``, ``_return_level_low``, ``_climate_sd``,
        ``_weather_sd``, ``_climate_share`` and ``_climate_share_error``. Each return level has
        an ``_interval``, which is its 90% credible interval. Levels add ``_chance_above`` or
        ``_chance_below``, each with an ``_sd``. Frost dates are days of the year, NaN in years
        with no frost, and add ``_chance_of_none``. Several scenarios add ``_scenario_sd`` and
        ``_scenario_share``. A record has no ``realization``, split or intervals, and its stations
        are along ``site``.

    Examples
    --------
    >>> years = {"start": "2031-01-01", "end": "2050-12-31"}
    >>> ensemble = bt.simulate("fit.nc", "sites.csv", **years, members=30, seed=2)
    >>> risk = bt.indices(ensemble, "last_spring_frost", above="04-15")
    >>> risk.last_spring_frost_chance_above.sel(site="ridge").item()
    1.0
    """
    periods = _RETURN_PERIODS if return_periods is None else return_periods
    if year_start is not None and not (isinstance(year_start, Integral) and 1 <= year_start <= 12):
        raise InputError(f"The year starts in a month from 1 to 12, not in {year_start!r}.")
    with opened(ensemble) as source:
        treatment = Treatment.of(missing_days, mean_days, is_record=source.is_record)
        days = source.series(treatment.missing_days)
        timeline = Timeline.of(days["time"], source.label)
        held = [str(name) for name in days]
        measures = choose_measures(index, threshold, spell_days, held, daily=timeline.step == 1)
        _check_names([name for measure in measures for name in measure.names], days)
        questions = choose_questions(measures, quantiles, periods, above=above, below=below)
        source.require({measure.names[0]: measure.reads for measure in measures})
        matters = year_start is None or any(measure.no_frost for measure in measures)
        days = with_hemisphere(as_members(days), source.label, matters=matters)
        yearly = yearly_values(
            days, timeline, measures, year_start, treatment.in_steps(timeline.step)
        )

    calendar = days.time[:1].dt.calendar
    summaries = [summarise(name, values, questions, calendar) for name, values in yearly.items()]
    result = xr.merge(
        summaries, join="outer", compat="no_conflicts", combine_attrs="drop_conflicts"
    ).drop_vars(SOUTHERN)
    result.year.attrs = {"long_name": "calendar year in which the index's year begins"}
    years = min(
        int(one.values.notnull().any("realization").sum("year").max()) for one in yearly.values()
    )
    design, read = Design.of(days, years), variables_in(series_read(measures))
    of = dict.fromkeys("precipitation" if v == PRCP else "temperature" for v in read)
    result.attrs = {key: v for key, v in days.attrs.items() if key != site_climates.ATTRIBUTE} | {
        "title": " ".join(["Yearly", " and ".join(of), "indices"]),
        "indices": " ".join(yearly),
        "indices_version": __version__,
        "replicates": design.replicates or "too few",
    }
    if source.is_record:
        result = _of_record(result)
        cautions.warn_of_gaps(yearly, treatment.missing_days)
    else:
        cautions.warn_of_split(result, design)
    if return_periods is not None:
        members = len(design.draw)
        cautions.warn_of_return_periods(questions.return_periods, members * years, source.is_record)
    return with_crs(result)


def _check_names(names: list[str], days: xr.Dataset) -> None:
    statistics = {f"{name}_{key}" for name in names for key in (*MEANINGS, "above", "below")}
    for name in names:
        if name in statistics or name in _COORDINATES or name in (*days.coords, *days.dims):
            raise InputError(f"{name} would name two things in the result. Choose another name.")


def _of_record(result: xr.Dataset) -> xr.Dataset:
    """A record has one past, so it has no members, and no spread between draws."""
    names = result.attrs["indices"].split()
    unsplit = [f"{name}_{key}" for name in names for key in MEANINGS if key.endswith(_OF_DRAWS)]
    result = result.drop_vars(unsplit, errors="ignore").isel(realization=0, drop=True)
    del result.attrs["replicates"]
    return result.drop_vars(["draw", "bound"], errors="ignore")
