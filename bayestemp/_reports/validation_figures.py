"""The figures of `validate`: a row for each set of stations, and a column for each variable."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayestemp._core.drawing import BLUE, ORANGE, draw_map, literal, new_figure
from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._validation.metrics import ranks
from bayestemp._validation.series import mean_of, with_gaps_of
from bayestemp._validation.statistics import LAGS, SPELL_DAYS
from bayestemp._validation.trials import Trial

_DEGREES = TMIN.symbol
_STYLES = ({"color": BLUE, "marker": "o"}, {"color": ORANGE, "marker": "^"})
_MONTHS = np.arange(1, 13)

Style = dict[str, Any]
Panel = Callable[[Axes, Trial, int, Style], None]  # draws one fit and variable


def _grid(panel: Panel, x: str, y: str, trials: list[Trial]) -> Figure:
    places = list(dict.fromkeys(trial.places for trial in trials))
    fits = list(dict.fromkeys(trial.fit for trial in trials))
    figure, panels = new_figure(len(places), len(TEMPERATURES), panel=(4.8, 3.3))
    for trial in trials:
        for v, axes in enumerate(panels[places.index(trial.places)]):
            panel(axes, trial, v, {**_STYLES[fits.index(trial.fit)], "label": trial.fit})
            axes.set(xlabel=x, ylabel=y, title=f"{TEMPERATURES[v].label}, {trial.places} stations")
    # Not `get_legend_handles_labels`, which would drop a fit whose name starts with "_".
    drawn = [one for axes in panels.flat for one in (*axes.lines, *axes.collections)]
    handles = {one.get_label(): one for one in drawn if one.get_label() in (*fits, "record")}
    labels = [literal(label) for label in handles]
    figure.legend(handles.values(), labels, loc="outside upper center", ncols=3, frameon=False)
    return figure


def _curve(axes: Axes, x: Any, observed: np.ndarray, simulated: np.ndarray, style: Style) -> None:
    axes.plot(x, observed, color="black", linewidth=2, label="record", zorder=1)
    axes.plot(x, simulated, markersize=4, linewidth=1.2, **style)


def _mean_curve(name: str, x: Any, axes: Axes, trial: Trial, v: int, style: Style) -> None:
    observed, simulated = trial.comparison.observed[name][v], trial.comparison.simulated(name)[v]
    _curve(axes, x, mean_of(observed, -1), mean_of(with_gaps_of(simulated, observed), -1), style)
    axes.set_xticks(x)


def _spells(axes: Axes, trial: Trial, v: int, style: Style) -> None:
    _mean_curve("spells_lasting", SPELL_DAYS, axes, trial, v, style)
    axes.set_ylim(1e-4, 1.3)
    axes.set_yscale("log", nonpositive="mask")


def _scatter(name: str, axes: Axes, trial: Trial, v: int, style: Style) -> None:
    observed, simulated = trial.comparison.observed[name][v], trial.comparison.simulated(name)[v]
    if not np.isfinite(observed).any():
        _say(axes, "The records are too short.")
        return
    axes.scatter(observed, simulated, s=12 if len(observed) == 1 else 5, alpha=0.6, **style)
    axes.locator_params(nbins=6)
    middle = float(mean_of(observed))
    axes.axline((middle, middle), slope=1, color="black", linewidth=0.8)


def _normal_errors(trial: Trial) -> np.ndarray:
    return trial.comparison.simulated("normal") - trial.comparison.observed["normal"]


def _normals(axes: Axes, trial: Trial, v: int, style: Style) -> None:
    error = _normal_errors(trial)[v]
    known = [month[np.isfinite(month)] for month in error]
    band = [np.quantile(month, [0.1, 0.9]) if len(month) else [np.nan] * 2 for month in known]
    axes.fill_between(_MONTHS, *np.array(band).T, color=style["color"], alpha=0.2, linewidth=0)
    axes.plot(_MONTHS, mean_of(error, -1), markersize=4, **style)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xticks(_MONTHS)


def _ranks(axes: Axes, trial: Trial, v: int, style: Style) -> None:
    members = trial.comparison.members["normal"][:, v]
    rank = ranks(trial.comparison.observed["normal"][v], members)
    counts = np.bincount(rank[np.isfinite(rank)].astype(int), minlength=len(members) + 1)
    axes.plot(
        100 * counts / np.maximum(counts.sum(), 1), drawstyle="steps-mid", markersize=3, **style
    )
    axes.axhline(100 / len(counts), color="black", linewidth=0.8)
    axes.update_datalim([(0, 0)])
    axes.locator_params("x", integer=True)


def _correlation(axes: Axes, trial: Trial, v: int, style: Style) -> None:
    km = trial.pair_distances()
    observed = trial.comparison.observed["pair"][v]
    simulated = with_gaps_of(trial.comparison.simulated("pair")[v], observed)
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


def _map(trials: list[Trial]) -> Figure:
    errors = [mean_of(_normal_errors(trial), 1) for trial in trials]
    figure, panels = new_figure(len(trials), len(TEMPERATURES), panel=(5.0, 3.3))
    for row, trial, error in zip(panels, trials, errors, strict=True):
        alike = [e for e, t in zip(errors, trials, strict=True) if t.places == trial.places]
        most = max(np.nan_to_num(np.abs(alike)).max(), 0.1)
        coords = {name: ("site", trial.stations[name].to_numpy()) for name in ("lat", "lon")}
        for axes, values, variable in zip(row, error, TEMPERATURES, strict=True):
            field = xr.DataArray(values, coords, "site")
            title = f"{variable.label}, {trial.places} stations: {trial.fit}"
            draw_map(axes, field, title=title, units=_DEGREES, diverging=True, limits=(-most, most))
    return figure


class Topic(NamedTuple):
    title: str
    caption: str
    draw: Callable[[list[Trial]], Figure]


def _against_record(name: str) -> Callable[[list[Trial]], Figure]:
    return partial(
        _grid, partial(_scatter, name), f"Record ({_DEGREES})", f"Simulated ({_DEGREES})"
    )


TOPICS = {
    "normals": Topic(
        "Normals",
        "The error of each month's normal: the mean over stations, and the band that holds 80% of "
        "them.",
        partial(_grid, _normals, "Month", f"Simulated − record ({_DEGREES})"),
    ),
    "map": Topic(
        "Where the normals are off",
        "The mean error of each station's normals. Red is a simulation that is too warm.",
        _map,
    ),
    "coverage": Topic(
        "Is the uncertainty honest?",
        "The rank of each observed normal among the members. At stations that the fit has not seen "
        "it should be level: peaks at the ends mean too much confidence. At fitted stations a hump "
        "is expected.",
        partial(_grid, _ranks, "Members below the record", "Share of normals (%)"),
    ),
    "spread": Topic(
        "Day-to-day spread",
        "The standard deviation of daily anomalies, averaged over stations.",
        partial(
            _grid, partial(_mean_curve, "sd", _MONTHS), "Month", f"Standard deviation ({_DEGREES})"
        ),
    ),
    "tails": Topic(
        "Tails",
        "The 1% and 99% quantiles of anomalies, for each station and season.",
        _against_record("tail"),
    ),
    "extremes": Topic(
        "Yearly extremes",
        f"The mean year's coldest night ({TMIN.label}) and hottest day ({TMAX.label}) at each "
        "station.",
        _against_record("extreme"),
    ),
    "spells": Topic(
        "Spells",
        "A spell is a run of days among the season's coldest tenth, or its warmest.",
        partial(_grid, _spells, "Length (days)", "Share lasting at least so long"),
    ),
    "persistence": Topic(
        "Persistence",
        "The autocorrelation of daily anomalies, averaged over stations.",
        partial(_grid, partial(_mean_curve, "autocorrelation", LAGS), "Lag (days)", "Correlation"),
    ),
    "years": Topic(
        "Year-to-year variability",
        "The standard deviation of each station's annual means, about their trend.",
        _against_record("annual_sd"),
    ),
    "correlation": Topic(
        "Correlation between stations",
        "The correlation of two stations' daily anomalies, averaged over the seasons and over "
        "pairs at a like distance. Held-out stations are paired within their fold.",
        partial(_grid, _correlation, "Distance (km)", "Correlation"),
    ),
}
