"""Maps of a fit: the paper's Figures 1, 4, 5, 6 and 10, and the posterior of the normals."""

import calendar
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from bayestemp._core.arguments import whole_number
from bayestemp._core.atomic import PathLike
from bayestemp._core.calendar import MONTH_OF_DAY, parse_date
from bayestemp._core.drawing import draw_map, literal, mark_places, new_figure
from bayestemp._core.errors import InputError
from bayestemp._core.geometry import wrap_longitude
from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._ensemble.simulate import simulate
from bayestemp._fit.result import Fit, as_fit
from bayestemp._fit.summaries import day_of_year
from bayestemp._places.layout import Layout
from bayestemp.analyses._choices import (
    PAIRINGS,
    StationIds,
    as_sites,
    contrasting_points,
    default_places,
    fitted_examples,
    ground,
    is_northern,
)
from bayestemp.analyses._result import Analysis

_RELIEF_CELLS = 250_000
_MOST_POINTS = 8
_TEMPERATURE_COLOURS = "RdYlBu_r"


def network_map(fit: Fit | PathLike, *, stations: StationIds = None) -> Analysis[pd.DataFrame]:
    """Map the stations on the fit's DEM, or else coloured by their elevation (Figure 1).

    Parameters
    ----------
    fit : Fit or path
    stations : list of str, optional
        Those to name; by default the four that the other analyses take.

    Returns
    -------
    Analysis
        Its table is the thermometers of `fit.stations`, with a column that says which are `named`.

    Examples
    --------
    >>> found = bt.analyses.network_map("fit.nc")
    >>> list(found.table)
    ['station', 'name', 'lat', 'lon', 'elevation', 'tmin_days', 'tmax_days', 'prcp_days', 'named']
    """
    fit = as_fit(fit)
    climate = fit._contents.climate
    known, chosen = climate.stations, fitted_examples(stations, climate.stations)
    heights = ground(climate, _RELIEF_CELLS)
    field = as_sites(known.ids, known.points)["elevation"] if heights is None else heights
    figure, axes = _map_panels(1, 1, field, 6.5)
    ax, title = axes[0, 0], f"{len(known.ids)} stations, {fit.years[0]}-{fit.years[1]}"
    draw_map(ax, field, title=title, units="Elevation (m)", colours="cividis")
    if heights is not None or np.isnan(known.elevation).any():
        mark_places(ax, known.lat, known.lon)
    middle = np.mean(ax.get_xlim())
    for s in chosen:
        east = wrap_longitude(known.lon[s] - middle)
        ax.annotate(
            literal(known.names[s] or known.ids[s]),
            (middle + east, known.lat[s]),
            (-12 if east > 0 else 12, 12),
            textcoords="offset points",
            ha="right" if east > 0 else "left",
            fontsize=8,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 1.5},
            arrowprops={"arrowstyle": "-", "facecolor": "white", "edgecolor": "0.6"},
        )
    return Analysis(_thermometers(fit).assign(named=np.isin(range(len(known.ids)), chosen)), figure)


def nugget_map(fit: Fit | PathLike) -> Analysis[pd.DataFrame]:
    """Map the weather that is each station's own (Figure 6).

    For `paper` it is the nugget's standard deviation τ, in °C. For `terrain` it is the share of
    the variance that the other stations cannot tell, in per cent, at its typical level in the year.

    Returns
    -------
    Analysis
        Its table is the thermometers of `fit.stations`, with `tmin_nugget`, `tmax_nugget` and their
        `units`.

    Examples
    --------
    >>> found = bt.analyses.nugget_map("fit.nc")
    >>> list(found.table)[-3:]
    ['tmin_nugget', 'tmax_nugget', 'units']
    """
    fit = as_fit(fit)
    contents = fit._contents
    known = contents.climate.stations
    names = [f"{variable.name}_nugget" for variable in TEMPERATURES]
    fields = known.estimates[[known.fields.index(name) for name in names]]
    nuggets, units, what = contents.model.local_weather(fields)
    table = _thermometers(fit).assign(**dict(zip(names, nuggets, strict=True)), units=units)
    sites = as_sites(known.ids, known.points)["elevation"]
    figure, axes = _map_panels(1, len(names), sites, 4.4)
    for ax, values, variable in zip(axes[0], nuggets, TEMPERATURES, strict=True):
        field, limits = sites.copy(data=values), (0, nuggets.max())
        draw_map(ax, field, title=f"{variable.label}: {what}", units=units, limits=limits)
    return Analysis(table, figure)


def correlation_maps(
    fit: Fit | PathLike, *, day: Any = None, points: Any = None, places: Any = None
) -> Analysis[xr.Dataset]:
    """Map the correlation of the day's weather at some points with that elsewhere (Figures 4, 5).

    It is the kernel estimate for the daily innovations, without the nugget.

    Parameters
    ----------
    fit : Fit or path
    day : a date, "MM-DD", or a day of the year, optional
        By default 1 June, or 1 December south of the equator.
    points : sites, optional
        By default a flat and a rugged place among the stations.
    places : a grid or sites, optional
        By default a coarse grid from the fit's DEM or, if it has none, the stations.

    Returns
    -------
    Analysis
        Its table has `correlation` along (point, pairing, place). The pairing "cross" is Tmin at
        the point with Tmax at the place.

    Examples
    --------
    >>> found = bt.analyses.correlation_maps("fit.nc", day="01-01")
    >>> list(found.table)
    ['correlation']
    """
    fit = as_fit(fit)
    climate = fit._contents.climate
    summer = "06-01" if is_northern(climate.stations) else "12-01"
    number = day_of_year(summer if day is None else day)
    points = contrasting_points(climate) if points is None else points
    origins = Layout(points)
    if origins.labels is None or len(origins.labels) > _MOST_POINTS:
        raise InputError(f"Each point makes a row of maps. Give up to {_MOST_POINTS}, as sites.")
    places = default_places(climate) if places is None else places
    found = fit.weather_covariance(places, number + 1, other=points)["correlation"]
    maps = [found.isel(other_variable=i, variable=j, drop=True) for i, j in PAIRINGS.values()]
    correlation = xr.concat(maps, pd.Index(list(PAIRINGS), name="pairing", dtype=object))
    where = {"point_lat": ("point", origins.points.lat), "point_lon": ("point", origins.points.lon)}
    correlation = (
        correlation.rename(other_site="point").transpose("point", ...).assign_coords(where)
    )

    figure, axes = _map_panels(len(origins.labels), len(PAIRINGS), correlation, 3.3)
    titles = (TMIN.label, TMAX.label, f"its {TMIN.label} with {TMAX.label}")
    lowest, reach = float(correlation[:, :-1].min()), float(np.abs(correlation[:, -1]).max())
    for (p, k), ax in np.ndenumerate(axes):
        title, cross = f"{origins.labels[p]}: {titles[k]}", k == len(PAIRINGS) - 1
        limits = (-reach, reach) if cross else (min(lowest, 0), 1)
        draw_map(
            ax, correlation[p, k], title=title, units="correlation", diverging=cross, limits=limits
        )
        mark_places(ax, origins.points.lat[[p]], origins.points.lon[[p]])
    month = MONTH_OF_DAY[number]
    date = f"{number - np.searchsorted(MONTH_OF_DAY, month) + 1} {calendar.month_name[month + 1]}"
    figure.suptitle(f"Correlation with the weather at the dot, on {date}")
    return Analysis(correlation.to_dataset().assign_attrs(day=number + 1), figure)


def daily_fields(
    fit: Fit | PathLike,
    *,
    places: Any = None,
    start: Any = None,
    days: int = 4,
    seed: int | None = None,
) -> Analysis[xr.Dataset]:
    """Map a few consecutive days of one member (Figure 10).

    Parameters
    ----------
    fit : Fit or path
    places : a grid or sites, optional
        By default a coarse grid from the fit's DEM or, if it has none, the stations.
    start : str or date, optional
        By default 1 June of the last year fitted, or 1 December south of the equator.
    days : int
    seed : int, optional

    Returns
    -------
    Analysis
        Its table is that member, as `simulate` gives it.

    Examples
    --------
    >>> found = bt.analyses.daily_fields("fit.nc", days=2, seed=1)
    >>> list(found.table)
    ['tasmin', 'tasmax', 'pr']
    """
    fit = as_fit(fit)
    climate, days = fit._contents.climate, whole_number(days, "days", 1, 10)
    summer = f"{fit.years[1]}-{6 if is_northern(climate.stations) else 12}-01"
    dates = parse_date(summer if start is None else start, "start") + np.arange(days)
    places = default_places(climate) if places is None else places
    member = simulate(fit, places, start=dates[0], end=dates[-1], members=1, seed=seed)
    table = member.isel(realization=0).load()
    figure, axes = _map_panels(len(TEMPERATURES), days, table[TMIN.cf_name], 2.7)
    for (v, t), ax in np.ndenumerate(axes):
        values, title = table[TEMPERATURES[v].cf_name], f"{TEMPERATURES[v].label}, {dates[t]}"
        limits = float(values.min()), float(values.max())
        bar = draw_map(
            ax, values.isel(time=t), title=title, limits=limits, colours=_TEMPERATURE_COLOURS
        )
        bar.ax.set_visible(t == days - 1)
        ax.label_outer()
    figure.suptitle("Simulated days")
    return Analysis(table, figure)


def climate_maps(
    fit: Fit | PathLike, *, places: Any = None, month: int | None = None, draws: int = 100
) -> Analysis[xr.Dataset]:
    """Map the posterior mean and standard deviation of the normals.

    Parameters
    ----------
    fit : Fit or path
    places : a grid or sites, optional
        By default a coarse grid from the fit's DEM or, if it has none, the stations.
    month : int, optional
        From 1 to 12; by default the whole year.
    draws : int
        As for `Fit.climate`.

    Returns
    -------
    Analysis
        Its table has `tasmin`, `tasmax`, `tasmin_sd` and `tasmax_sd`, in °C.

    Examples
    --------
    >>> found = bt.analyses.climate_maps("fit.nc", month=7, draws=20)
    >>> list(found.table)
    ['tasmin', 'tasmin_sd', 'tasmax', 'tasmax_sd']
    """
    fit = as_fit(fit)
    climate = fit._contents.climate
    month = None if month is None else whole_number(month, "month", 1, 12)
    normals = fit.climate(default_places(climate) if places is None else places, draws=draws)
    names = [f"{variable.cf_name}{end}" for variable in TEMPERATURES for end in ("", "_sd")]
    if month is None:
        annual = {
            name: str(name).replace("_annual", "") for name in normals if "_annual" in str(name)
        }
        table = normals.drop_dims("month").rename(annual)[names]
    else:
        table = normals[names].sel(month=month)
    figure, axes = _map_panels(len(TEMPERATURES), 2, table[TMIN.cf_name], 4.0)
    for (mean, sd), variable in zip(axes, TEMPERATURES, strict=True):
        name, title = variable.cf_name, variable.label
        draw_map(mean, table[name], title=f"{title}: posterior mean", colours=_TEMPERATURE_COLOURS)
        draw_map(sd, table[f"{name}_sd"], title=f"{title}: posterior standard deviation")
        if "site" not in table.dims:
            mark_places(sd, climate.stations.lat, climate.stations.lon)
    period = "Annual" if month is None else calendar.month_name[month]
    figure.suptitle(f"{period} normals, {fit.years[0]}-{fit.years[1]}")
    return Analysis(table, figure)


def _thermometers(fit: Fit) -> pd.DataFrame:
    return fit.stations.set_index("station").loc[fit._contents.climate.stations.ids].reset_index()


def _map_panels(
    rows: int, columns: int, field: xr.DataArray, inches: float
) -> tuple[Figure, np.ndarray]:
    """Make panels of the places' own shape, with room for labels and a colour bar."""
    lat, lon = field["lat"].values, field["lon"].values
    width = np.ptp(wrap_longitude(lon - lon[0])) * np.cos(np.radians(lat.mean()))
    shape = np.clip((np.ptp(lat) + 1e-9) / (width + 1e-9), 0.3, 2.5)
    across = inches / max(shape, 1) ** 0.5
    return new_figure(rows, columns, panel=(across + 1.1, across * shape + 0.7))
