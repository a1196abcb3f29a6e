"""The demo's pictures: the fit against the truth, and days of the ensemble."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayestemp._core import drawing
from bayestemp._core.variables import PRCP, TEMPERATURES, TMAX, TMIN, Variable
from bayestemp._demo.rain import WIND_BEARING
from bayestemp._demo.synthetic import SyntheticCountry

_ROWS = ((TMIN, 1, "January"), (TMAX, 7, "July"))  # winter's nights, and summer's days
TOTAL = "prcptot_annual"


def true_normals(country: SyntheticCountry, fitted: xr.Dataset) -> xr.Dataset:
    """Return the truth on the grid of `fitted`, laid out as it is."""
    lat, lon, elevation = xr.broadcast(fitted.lat, fitted.lon, fitted.elevation)
    normals = country.standard_normals(lat, lon, elevation)
    truth = {
        variable.cf_name: (("month", "lat", "lon"), values.reshape(-1, *lat.shape))
        for variable, values in zip(TEMPERATURES, normals, strict=True)
    }
    totals = country.rain_normals(lat, lon, elevation)[0].sum(0).reshape(lat.shape)
    return xr.Dataset({**truth, TOTAL: (("lat", "lon"), totals)}, fitted.coords)


def draw_normals(country: SyntheticCountry, fitted: xr.Dataset, truth: xr.Dataset) -> Figure:
    figure, axes = drawing.new_figure(2, 4, panel=(3.9, 3.3))
    for row, (variable, month, month_name) in zip(axes, _ROWS, strict=True):
        name, units, label = variable.cf_name, variable.symbol, f"{month_name} {variable.label}"
        true, mean = truth[name].sel(month=month), fitted[name].sel(month=month)
        limits = float(true.min()), float(true.max())
        shared: dict[str, Any] = {"units": units, "limits": limits, "colours": "RdYlBu_r"}
        drawing.draw_map(row[0], true, title=f"{label}: true", **shared)
        drawing.draw_map(row[1], mean, title=f"{label}: fitted", **shared)
        title = f"Fitted minus true (mean size {float(abs(mean - true).mean()):.2f} {units})"
        drawing.draw_map(row[2], mean - true, title=title, units=units, diverging=True)
        spread = fitted[f"{name}_sd"].sel(month=month)
        drawing.draw_map(row[3], spread, title="Posterior standard deviation", units=units)
        for panel in row[1:]:
            _mark_stations(panel, country, variable)
    figure.suptitle("Synthetic data: normals, true and as fitted to the stations (dots)")
    return figure


def draw_weather(country: SyntheticCountry, ensemble: xr.Dataset) -> Figure:
    figure, axes = drawing.new_figure(2, 4, panel=(3.9, 3.3))
    drawing.draw_map(axes[0, 0], country.dem, title="Elevation and stations", colours="cividis")
    drawing.mark_places(axes[0, 0], country.network.lat, country.network.lon)
    frosts = (ensemble[TMIN.cf_name] < 0).sum("time").mean("realization").compute()
    drawing.draw_map(axes[1, 0], frosts, title="Frost days a year, all members", units="d")
    year = int(ensemble.time.dt.year[0])
    for row, (variable, month, month_name) in zip(axes, _ROWS, strict=True):
        members = ensemble[variable.cf_name].sel(time=f"{year}-{month:02}-15")[:3].compute()
        limits = tuple(np.percentile(members, [0.5, 99.5]))
        for number, (panel, member) in enumerate(zip(row[1:], members, strict=True)):
            title = f"{variable.label}, 15 {month_name}: member {number}"
            drawing.draw_map(panel, member, title=title, limits=limits, colours="RdYlBu_r")
    figure.suptitle("Synthetic data: the terrain, and the same days in three members")
    return figure


def draw_rain(
    country: SyntheticCountry, fitted: xr.Dataset, truth: xr.Dataset, ensemble: xr.Dataset
) -> Figure:
    figure, (climate, weather) = drawing.new_figure(2, 4, panel=(3.9, 3.3))
    style: dict[str, Any] = {"units": PRCP.symbol, "colours": "YlGnBu"}
    true, mean = truth[TOTAL], fitted[TOTAL]
    limits = float(true.min()), float(true.max())
    title = f"Annual total: true (wind from {WIND_BEARING:g}°)"
    drawing.draw_map(climate[0], true, title=title, limits=limits, **style)
    drawing.draw_map(climate[1], mean, title="Annual total: fitted", limits=limits, **style)
    error, spread = 100 * (mean / true - 1), 100 * fitted[f"{TOTAL}_sd"] / mean
    title = f"Fitted minus true (mean size {float(abs(error).mean()):.0f}%)"
    drawing.draw_map(climate[2], error, title=title, units="%", limits=(-40, 40), colours="BrBG")
    drawing.draw_map(climate[3], spread, title="Posterior standard deviation", units="%")
    for panel in climate[1:]:
        _mark_stations(panel, country, PRCP)

    wettest = ensemble[PRCP.cf_name].max("time").mean("realization").compute()
    drawing.draw_map(weather[0], wettest, title="Wettest day of a year, all members", **style)
    member = ensemble[PRCP.cf_name][0].compute()
    first = int(member.mean(("lat", "lon")).values[1:-1].argmax())  # the eve of its wettest day
    storm = member[first : first + 3]
    for panel, day in zip(weather[1:], storm, strict=True):
        title = f"Member 0, {day.time.dt.strftime('%d %B').item().lstrip('0')}"
        drawing.draw_map(panel, day, title=title, limits=(0, float(storm.max())), **style)
    figure.suptitle("Synthetic data: precipitation, true and as fitted to the gauges (dots)")
    return figure


def _mark_stations(axes: Axes, country: SyntheticCountry, variable: Variable) -> None:
    """Put a dot on each station that measures `variable`."""
    stations = country.network[variable.name].dropna("station", how="all")
    drawing.mark_places(axes, stations.lat, stations.lon)
