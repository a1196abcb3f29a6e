"""What the figures of `validate` are made of. Each has a row for each set of stations."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayestemp._core.drawing import BLUE, ORANGE, draw_map, literal, new_figure
from bayestemp._validation.metrics import ranks, untied
from bayestemp._validation.series import mean_of, with_gaps_of
from bayestemp._validation.trials import Trial

MONTHS = np.arange(1, 13)
_TOO_FEW = "The records have too few days for this."
_STYLES = ({"color": BLUE, "marker": "o"}, {"color": ORANGE, "marker": "^"})

Style = dict[str, Any]
Panel = Callable[[Axes, Trial, int, Style], None]  # draws one fit and variable
Draw = Callable[[list[Trial], list[str]], Figure]  # takes the trials, and the names of all fits
Errors = Callable[[Trial], dict[str, np.ndarray]]  # each station's, by the title of their map


class Column(NamedTuple):
    title: str
    panel: Panel
    x: str
    y: str
    variable: int = 0


class Topic(NamedTuple):
    title: str
    caption: str
    draw: Draw


def grid(*columns: Column) -> Draw:
    return partial(_grid, columns)


def _grid(columns: Sequence[Column], trials: list[Trial], fits: list[str]) -> Figure:
    places = list(dict.fromkeys(trial.places for trial in trials))
    figure, panels = new_figure(len(places), len(columns), panel=(4.8, 3.3))
    for trial in trials:
        style = {**_STYLES[fits.index(trial.fit)], "label": trial.fit}
        for axes, column in zip(panels[places.index(trial.places)], columns, strict=True):
            column.panel(axes, trial, column.variable, style)
            title = f"{column.title}, {trial.places} stations"
            axes.set(xlabel=column.x, ylabel=column.y, title=title)
    # Not `get_legend_handles_labels`, which would drop a fit whose name starts with "_".
    drawn = [one for axes in panels.flat for one in (*axes.lines, *axes.collections)]
    handles = {one.get_label(): one for one in drawn if one.get_label() in (*fits, "record")}
    labels = [literal(label) for label in handles]
    figure.legend(handles.values(), labels, loc="outside upper center", ncols=3, frameon=False)
    return figure


def _curve(axes: Axes, x: Any, observed: np.ndarray, simulated: np.ndarray, style: Style) -> None:
    axes.plot(x, observed, color="black", linewidth=2, label="record", zorder=1)
    axes.plot(x, simulated, markersize=4, linewidth=1.2, **style)


def mean_curve(name: str, x: Any, axes: Axes, trial: Trial, v: int, style: Style) -> None:
    observed, simulated = trial.comparison.observed[name][v], trial.comparison.simulated(name)[v]
    if not np.isfinite(observed).any():
        _say(axes, _TOO_FEW)
        return
    _curve(axes, x, mean_of(observed, -1), mean_of(with_gaps_of(simulated, observed), -1), style)
    axes.set_xticks(x)


def scatter(name: str, axes: Axes, trial: Trial, v: int, style: Style) -> None:
    observed, simulated = trial.comparison.observed[name][v], trial.comparison.simulated(name)[v]
    if not np.isfinite(observed).any():
        _say(axes, _TOO_FEW)
        return
    axes.scatter(observed, simulated, s=12 if len(observed) == 1 else 5, alpha=0.6, **style)
    axes.locator_params(nbins=6)
    middle = float(mean_of(observed))
    axes.axline((middle, middle), slope=1, color="black", linewidth=0.8)


def rank_shares(
    name: str, axes: Axes, trial: Trial, v: int, style: Style, least: float = 0
) -> None:
    observed, members = trial.comparison.observed[name][v], trial.comparison.members[name][:, v]
    rank = ranks(*untied(observed, members, least))
    counts = np.bincount(rank[np.isfinite(rank)].astype(int), minlength=len(members) + 1)
    axes.plot(
        100 * counts / np.maximum(counts.sum(), 1), drawstyle="steps-mid", markersize=3, **style
    )
    axes.axhline(100 / len(counts), color="black", linewidth=0.8)
    axes.update_datalim([(0, 0)])
    axes.locator_params("x", integer=True)


def by_distance(name: str, axes: Axes, trial: Trial, v: int, style: Style) -> None:
    km = trial.pair_distances()
    observed = trial.comparison.observed[name][v]
    simulated = with_gaps_of(trial.comparison.simulated(name)[v], observed)
    if not np.isfinite(observed).any():
        _say(axes, "No two stations report together.")
        return
    # Narrow bins for near pairs, where correlation changes fastest.
    bins = np.minimum(12 * np.sqrt(km / max(km.max(), 1e-3)), 11).astype(int)
    x, *curves = (
        np.array([mean_of(values[..., bins == k]) for k in np.unique(bins)])
        for values in (km, observed, simulated)
    )
    _curve(axes, x, curves[0], curves[1], style)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def maps(errors_of: Errors, **scale: Any) -> Draw:
    return lambda trials, _: _maps(errors_of, scale, trials)


def _maps(errors_of: Errors, scale: dict[str, Any], trials: list[Trial]) -> Figure:
    """A row for each trial. Fits at the same stations share a scale."""
    errors = [errors_of(trial) for trial in trials]
    figure, panels = new_figure(len(trials), len(errors[0]), panel=(5.0, 3.3))
    for row, trial, error in zip(panels, trials, errors, strict=True):
        alike = [
            [*e.values()] for e, t in zip(errors, trials, strict=True) if t.places == trial.places
        ]
        most = max(np.nan_to_num(np.abs(alike)).max(), 0.1)
        coords = {name: ("site", trial.stations[name].to_numpy()) for name in ("lat", "lon")}
        for axes, (name, values) in zip(row, error.items(), strict=True):
            field = xr.DataArray(values, coords, "site")
            title = f"{name}, {trial.places} stations: {trial.fit}"
            draw_map(axes, field, title=title, diverging=True, limits=(-most, most), **scale)
    return figure
