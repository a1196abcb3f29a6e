"""Temperature's figures in `validate`, with a column for each variable."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._reports.validation_panels import (
    MONTHS,
    Column,
    Draw,
    Panel,
    Style,
    Topic,
    by_distance,
    grid,
    maps,
    mean_curve,
    rank_shares,
    scatter,
)
from bayestemp._validation.series import mean_of
from bayestemp._validation.statistics import LAGS, SPELL_DAYS
from bayestemp._validation.trials import Trial

_DEGREES = TMIN.symbol


def _both(panel: Panel, x: str, y: str) -> Draw:
    return grid(*(Column(one.label, panel, x, y, v) for v, one in enumerate(TEMPERATURES)))


def _against_record(name: str) -> Draw:
    return _both(partial(scatter, name), f"Record ({_DEGREES})", f"Simulated ({_DEGREES})")


def _spells(axes: Axes, trial: Trial, v: int, style: Style) -> None:
    mean_curve("spells_lasting", SPELL_DAYS, axes, trial, v, style)
    axes.set_ylim(1e-4, 1.3)
    axes.set_yscale("log", nonpositive="mask")


def _normal_errors(trial: Trial) -> np.ndarray:
    return trial.comparison.simulated("normal") - trial.comparison.observed["normal"]


def _normals(axes: Axes, trial: Trial, v: int, style: Style) -> None:
    error = _normal_errors(trial)[v]
    known = [month[np.isfinite(month)] for month in error]
    band = [np.quantile(month, [0.1, 0.9]) if len(month) else [np.nan] * 2 for month in known]
    axes.fill_between(MONTHS, *np.array(band).T, color=style["color"], alpha=0.2, linewidth=0)
    axes.plot(MONTHS, mean_of(error, -1), markersize=4, **style)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xticks(MONTHS)


def _mean_errors(trial: Trial) -> dict[str, np.ndarray]:
    errors = mean_of(_normal_errors(trial), 1)
    return {variable.label: error for variable, error in zip(TEMPERATURES, errors, strict=True)}


TOPICS = {
    "normals": Topic(
        "Normals",
        "The error of each month's normal: the mean over stations, and the band that holds 80% of "
        "them.",
        _both(_normals, "Month", f"Simulated − record ({_DEGREES})"),
    ),
    "map": Topic(
        "Where the normals are off",
        "The mean error of each station's normals. Red is a simulation that is too warm.",
        maps(_mean_errors, units=_DEGREES),
    ),
    "coverage": Topic(
        "Is the uncertainty honest?",
        "The rank of each observed normal among the members. At stations that the fit has not seen "
        "it should be level: peaks at the ends mean too much confidence. At fitted stations a hump "
        "is expected.",
        _both(partial(rank_shares, "normal"), "Members below the record", "Share of normals (%)"),
    ),
    "spread": Topic(
        "Day-to-day spread",
        "The standard deviation of daily anomalies, averaged over stations.",
        _both(partial(mean_curve, "sd", MONTHS), "Month", f"Standard deviation ({_DEGREES})"),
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
        _both(_spells, "Length (days)", "Share lasting at least so long"),
    ),
    "persistence": Topic(
        "Persistence",
        "The autocorrelation of daily anomalies, averaged over stations.",
        _both(partial(mean_curve, "autocorrelation", LAGS), "Lag (days)", "Correlation"),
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
        _both(partial(by_distance, "pair"), "Distance (km)", "Correlation"),
    ),
}
