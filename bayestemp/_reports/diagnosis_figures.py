"""The figures of `diagnose`."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter
from scipy import stats

from bayestemp._core.drawing import (
    BLUE,
    GREEN,
    ORANGE,
    PINK,
    RED,
    SKY,
    draw_map,
    literal,
    mark_places,
    new_figure,
)
from bayestemp._core.variables import TEMPERATURES
from bayestemp._diagnostics.sampler import scalars
from bayestemp._gp.stacks import arviz_figure

Groups = dict[str, xr.Dataset]
_MATERN = ("variance", "range", "smoothness", "nugget")
_UNITS = {"range": "km", "variance": "field's unit²", "nugget": "field's unit²"}
_UNITS |= {"range_in_elevation": "km of height", "shrinkage": "field's unit"}
_CHANCE = "0.87"  # the grey of what chance allows


def rank(groups: Groups, names: list[str]) -> Figure:
    draws = scalars(groups["posterior"])[names]
    return _by_arviz("rank", {"posterior": draws}, (11, 5))


def energy(groups: Groups) -> Figure:
    figure = _by_arviz("energy", groups, (8, 3.2))
    figure.axes[-1].set_xlabel("Energy, about its mean", fontsize=9)
    return figure


def prior_posterior(groups: Groups) -> Figure:
    processes = pd.Series(groups["posterior"]["process"].values)
    leading = processes.groupby(_variable_of(processes), sort=False).first()
    logs = {}
    for group in ("prior", "posterior"):
        draws = scalars(groups[group])
        names = [f"{name}[{process}]" for process in leading for name in _MATERN]
        logs[group] = xr.Dataset({name: np.log10(draws[name]) for name in names})
    figure = _by_arviz("prior_posterior", logs, (11, 2.5 * len(leading)))
    for axes, name in zip(figure.axes, _MATERN * len(leading), strict=False):
        axes.set_xlabel(f"log₁₀ of {_UNITS.get(name, 'ν')}", fontsize=9)
    return figure


def _variable_of(names: pd.Series) -> pd.Series:
    return names.str.partition("_")[0]


def _by_arviz(kind: str, groups: Groups, size: tuple[float, float]) -> Figure:
    colours = cycler(color=[BLUE, ORANGE, GREEN, PINK, SKY, RED])
    with rc_context({"axes.prop_cycle": colours}):
        figure = arviz_figure(kind, groups, size)
    for axes in figure.axes:
        axes.set_title(literal(axes.get_title()), fontsize=9)
        axes.tick_params(labelsize=8)
        for label in (axes.xaxis.label, axes.yaxis.label):
            label.set_fontsize(9)
    return figure


def intervals(groups: Groups) -> Figure:
    names, processes = list(groups["posterior"]), list(groups["posterior"]["process"].values)
    panel = (max(11 / len(names), 1.3), 1.3 + 0.24 * len(processes))
    figure, panels = new_figure(1, len(names), panel=panel, sharey=True)
    for axes, name in zip(panels[0], map(str, names), strict=True):
        for group, colour, width in (("prior", _CHANCE, 9), ("posterior", BLUE, 2.5)):
            draws = groups[group][name]
            rows = [processes.index(process) for process in draws[draws.dims[-1]].values]
            low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], (0, 1))
            axes.hlines(rows, low, high, colour, linewidth=width, label=f"{group}, 90%")
        axes.plot(middle, rows, "o", color=BLUE, markersize=4)
        if name != "roughness_effect":
            axes.set_xscale("log")
            narrow = np.divide(*axes.get_xlim()) > 1 / 30
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if narrow else (1,), numticks=4))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_title(literal(name.replace("_in_", " in\n").replace("_", " ")), fontsize=9)
        axes.set_xlabel(_UNITS.get(name, ""), fontsize=8)
        axes.tick_params(labelsize=8)
    panels[0, 0].set_yticks(range(len(processes)), processes)
    panels[0, 0].invert_yaxis()
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def coverage(fields: pd.DataFrame, counts: pd.Series) -> Figure:
    """`counts` are the numbers of stations, by field."""
    variables = fields.groupby(_variable_of(fields["field"]), sort=False)
    height = 1.3 + 0.17 * variables.size().max()
    figure, panels = new_figure(
        1, len(variables), panel=(10.4 / len(variables), height), sharex=True
    )
    for axes, (_, rows) in zip(panels[0], variables, strict=True):
        stations = counts[rows["field"].iloc[0]]
        for level, colour, marker in ((50, ORANGE, "s"), (90, BLUE, "o")):
            chance = np.array(stats.binom.interval(0.95, stations, level / 100)) / stations
            label = "95% of chance" if level == 50 else None
            axes.axvspan(*chance, color=_CHANCE, label=label)
            axes.axvline(level / 100, color="0.3", linewidth=0.8)
            style = {"color": colour, "markersize": 5, "label": f"{level}% interval"}
            axes.plot(rows[f"cover{level}"], rows["field"], marker, **style)
        axes.set(xlabel="Stations inside the interval", ylim=(len(rows) - 0.4, -0.6))
        axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.tick_params(labelsize=8)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def pit(predictions: pd.DataFrame) -> Figure:
    processes = predictions.groupby("process", sort=False)["pit"]
    rows = -(-len(processes) // 4)
    figure, panels = new_figure(rows, 4, panel=(2.6, 1.6), sharex=True, sharey=True)
    for axes, (name, values) in zip(panels.flat, processes, strict=False):
        chance = np.array(stats.binom.interval(0.95, len(values), 0.1)) * 10 / len(values)
        axes.axhspan(*chance, color=_CHANCE)
        axes.stairs(*np.histogram(values, 10, (0, 1), density=True), color=BLUE, linewidth=1.8)
        axes.set_title(name, fontsize=9)
        axes.tick_params(labelsize=8)
    for axes in panels.flat[len(processes) :]:
        axes.set_visible(False)
    figure.supxlabel("PIT (grey: 95% of chance)", fontsize=10)
    figure.supylabel("Density", fontsize=10)
    return figure


def stations(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(panel=(7.5, 5))
    coords = {name: ("site", table[name].to_numpy()) for name in ("lat", "lon")}
    misfit = xr.DataArray(table["rms_z"].to_numpy(), coords, "site")
    title = "Error over all fields (about 1 is as expected); the five worst are numbered"
    draw_map(panels[0, 0], misfit, title=title, units="root mean square z")
    spots = np.asarray(panels[0, 0].collections[0].get_offsets())
    for number, spot in enumerate(spots[:5], 1):
        offset = {"xytext": (5, 4), "textcoords": "offset points"}
        panels[0, 0].annotate(number, spot, fontsize=9, **offset)
    return figure


def trend(fitted: xr.Dataset, own: xr.DataArray, steps: pd.DataFrame) -> Figure:
    figure, panels = new_figure(len(TEMPERATURES), 3, panel=(4.2, 3.2))
    # With xclim installed, xarray would spend ten seconds compiling its own quantile.
    most = max(float(abs(fitted["mean"]).max()), float(np.nanquantile(abs(own.values), 0.9)))
    for row, variable in zip(panels, TEMPERATURES, strict=True):
        units = f"{variable.symbol} per decade"
        scale: dict[str, Any] = {"units": units, "diverging": True, "limits": (-most, most)}
        here, name = fitted.sel(variable=variable.name), variable.label
        title = f"{name}: each station's own (squares had steps)"
        draw_map(row[0], own.sel(variable=variable.name), title=title, **scale)
        stepped = own["site"].isin(steps["station"][steps["variable"] == variable.name].to_numpy())
        spots = np.asarray(row[0].collections[0].get_offsets())[stepped.values]
        row[0].scatter(*spots.T, s=75, marker="s", facecolors="none", edgecolors="0.2", lw=0.5)
        draw_map(row[1], here["mean"], title=f"{name}: the fitted trend", **scale)
        # From zero, or the map would show little but the noise of its few draws.
        limits = (0, float(here["sd"].max()))
        draw_map(row[2], here["sd"], title="Its standard deviation", units=units, limits=limits)
        mark_places(row[2], own["lat"], own["lon"])
    return figure


def gauges(normals: xr.Dataset, bearing: float | None) -> Figure:
    figure, panels = new_figure(1, 3, panel=(4.2, 3.2))
    total, wet_days, error = panels[0]
    wind = "" if bearing is None else f" (arrow: wind from {bearing:.0f}°)"
    draw_map(total, normals["total"], title=f"Annual total{wind}", colours="YlGnBu")
    draw_map(wet_days, normals["wet_days"], title="Wet days in a year", colours="YlGnBu")
    title = "The total predicted from the others: error"
    capped = normals["error"].clip(max=100)  # or one desert gauge would take the whole scale
    draw_map(error, capped, title=title, units="%", diverging=True, colours="BrBG")
    if bearing is not None:
        east, north = -np.sin(np.radians(bearing)), -np.cos(np.radians(bearing))
        style = {"pivot": "middle", "scale": 3, "width": 0.012, "color": RED, "alpha": 0.6}
        total.quiver(0.5, 0.5, east, north, transform=total.transAxes, **style)
    return figure


def local_weather(shares: dict[str, xr.DataArray]) -> Figure:
    figure, panels = new_figure(1, len(shares), panel=(4.2, 3.2))
    most = max(float(values.max()) for values in shares.values())
    for axes, (label, values) in zip(panels[0], shares.items(), strict=True):
        draw_map(axes, values, title=label, limits=(0, most))
    return figure
