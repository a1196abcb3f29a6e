"""How the stations' residuals are correlated in time and in space: the paper's Figures 2 and 3."""

import calendar
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.spatial.distance import pdist, squareform

from bayestemp._core.arguments import whole_number
from bayestemp._core.atomic import PathLike
from bayestemp._core.calendar import MONTH_OF_DAY
from bayestemp._core.drawing import BLUE, ORANGE, literal, new_figure
from bayestemp._core.errors import InputError
from bayestemp._core.progress import progress
from bayestemp._core.seeds import choose_seed
from bayestemp._core.threads import one_blas_thread
from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._fit.result import Fit, as_fit
from bayestemp.analyses._baseline import fit_baseline, matern_blocks
from bayestemp.analyses._choices import (
    PAIRINGS,
    StationIds,
    example_stations,
    find_stations,
    is_northern,
)
from bayestemp.analyses._result import Analysis
from bayestemp.analyses._series import at_stations, both_residuals, days_observed, observed_record

_MOST_PAIRED_STATIONS = 150  # the baseline's cost grows as their cube
_LEAST_SHARED_DAYS = 90  # a season


def residual_autocorrelation(
    fit: Fit | PathLike,
    network: Any,
    *,
    stations: StationIds = None,
    lags: int = 20,
    seed: int | None = None,
) -> Analysis[pd.DataFrame]:
    """Show the persistence that the paper's station regressions leave (its Figure 2).

    Parameters
    ----------
    fit : Fit or path
    network : xarray.Dataset
        The record. One member is simulated with the same gaps, and regressed in the same way.
    stations : list of str, optional
        By default four of the longer records, from low to high ground.
    lags : int
        The longest lag, in days.
    seed : int, optional

    Returns
    -------
    Analysis
        Its table has `observed` and `simulated` correlations by station, variable and lag.

    Examples
    --------
    >>> found = bt.analyses.residual_autocorrelation("fit.nc", "observations.csv", seed=1)
    >>> list(found.table)
    ['observed', 'simulated']
    """
    fit = as_fit(fit)
    lags, seed = whole_number(lags, "lags", 1, 365), choose_seed(seed)
    record = observed_record(fit, network)
    chosen = example_stations(stations, record.ids, record.points, days_observed(record))
    record, steps = at_stations(record, chosen), range(1, lags + 1)
    found = {}
    for source, residuals in both_residuals(fit, record, seed).items():
        series = pd.DataFrame(residuals.swapaxes(1, 2).reshape(len(residuals), -1))
        found[source] = np.array([series.corrwith(series.shift(lag)) for lag in steps]).T.ravel()
    labels = [record.ids, [variable.name for variable in TEMPERATURES], steps]
    index = pd.MultiIndex.from_product(labels, names=["station", "variable", "lag"])
    table = pd.DataFrame(found, index)
    table.attrs["seed"] = seed

    shape = len(TEMPERATURES), len(chosen)
    figure, axes = new_figure(*shape, panel=(3.1, 2.5), sharex=True, sharey=True)
    observed, simulated = (values.reshape(len(chosen), -1, lags) for values in found.values())
    for (v, s), ax in np.ndenumerate(axes):
        ax.axhline(0, color="0.3", linewidth=0.6)
        ax.bar(steps, observed[s, v], color=BLUE, label="observed")
        ax.plot(steps, simulated[s, v], "o", color=ORANGE, markersize=3, label="simulated")
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes[0, s].set_title(literal(record.names[s] or record.ids[s]), fontsize=10)
        axes[-1, s].set_xlabel("Lag (days)")
        axes[v, 0].set_ylabel(f"{TEMPERATURES[v].label} residuals' correlation")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return Analysis(table, figure)


def pair_correlations(
    fit: Fit | PathLike,
    network: Any,
    *,
    months: Iterable[int] | None = None,
    stations: StationIds = None,
    seed: int | None = None,
) -> Analysis[xr.Dataset]:
    """Compare the correlations of station pairs with a stationary baseline's (Figure 3).

    The correlations are those of the residuals of the paper's station regressions. The baseline is
    a bivariate Matérn with nuggets, fitted to the observed ones by maximum likelihood.

    Parameters
    ----------
    fit : Fit or path
    network : xarray.Dataset
        The record. One member is simulated with the same gaps, and regressed in the same way.
    months : list of int, optional
        By default the summer: June to August, or December to February south of the equator.
    stations : list of str, optional
        By default all, or the 150 longest records of a larger network.
    seed : int, optional

    Returns
    -------
    Analysis
        Its table has `observed`, `simulated` and `baseline` along (pairing, station,
        other_station), the pairs' `distance`, and the baseline's `parameters`. The pairing
        "cross" is Tmin at `station` with Tmax at `other_station`. A series with itself is NaN,
        and so are pairs that share fewer than 90 days.

    Examples
    --------
    >>> found = bt.analyses.pair_correlations("fit.nc", "observations.csv", seed=1)
    >>> list(found.table)
    ['observed', 'simulated', 'baseline', 'distance', 'parameters']
    """
    fit = as_fit(fit)
    seed, record = choose_seed(seed), observed_record(fit, network)
    if months is None:
        months = (6, 7, 8) if is_northern(fit._contents.climate.stations) else (12, 1, 2)
    several = list(months) if isinstance(months, Iterable) else [months]
    months = [whole_number(month, "Each month", 1, 12) for month in several]
    longest = np.sort(np.argsort(-days_observed(record))[:_MOST_PAIRED_STATIONS]).tolist()
    record = at_stations(
        record, longest if stations is None else find_stations(stations, record.ids)
    )
    count, xyz = len(record.ids), record.points.xyz
    if len(np.unique(xyz, axis=0)) < 3:
        raise InputError("The baseline needs stations at three places or more. Choose more.")
    season = np.isin(MONTH_OF_DAY[record.day_of_year] + 1, months)
    residuals = {key: x[season] for key, x in both_residuals(fit, record, seed).items()}
    # The columns are all Tmin, then all Tmax.
    frames = {key: pd.DataFrame(x.reshape(len(x), 2 * count)) for key, x in residuals.items()}
    matrices = {key: x.corr(min_periods=_LEAST_SHARED_DAYS).to_numpy() for key, x in frames.items()}
    scored = np.isfinite(matrices["observed"]) & ~np.eye(2 * count, dtype=bool)
    if not scored[:count, :count].any():
        raise InputError(
            f"No two stations share {_LEAST_SHARED_DAYS} days in the months {months}. "
            "Choose more months, or other stations."
        )
    centred = (frames["observed"] - frames["observed"].mean()).to_numpy().reshape(-1, 2, count)
    with progress("Fitting the Matérn baseline"), one_blas_thread():
        baseline = fit_baseline(centred, xyz)
    covariance = baseline.covariance(matern_blocks(xyz))
    matrices["baseline"] = covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2))

    pair, parameters = ("station", "other_station"), baseline.named()
    labels = {"pairing": list(PAIRINGS), "parameter": list(parameters)}
    table = xr.Dataset(coords=labels | dict.fromkeys(pair, record.ids))
    for source, matrix in matrices.items():
        blocks = np.where(scored, matrix, np.nan).reshape(2, count, 2, count)
        table[source] = (("pairing", *pair), [blocks[i, :, j] for i, j in PAIRINGS.values()])
    table["distance"] = (pair, squareform(pdist(xyz)), {"units": "km"})
    table["parameters"] = ("parameter", list(parameters.values()))
    table.attrs.update(seed=seed, months=months)
    return Analysis(table, _draw_pairs(table, fit.model))


def _draw_pairs(table: xr.Dataset, model: str) -> Figure:
    figure, axes = new_figure(1, 3, panel=(3.8, 5.0))
    styles = {"baseline": ("stationary Matérn", ORANGE), "simulated": (literal(model), BLUE)}
    titles = (TMIN.label, TMAX.label, f"{TMIN.label} with {TMAX.label}")
    for ax, pairing, title in zip(axes[0], PAIRINGS, titles, strict=True):
        pairs = table.sel(pairing=pairing)
        for source, (label, colour) in styles.items():
            x, y = pairs["observed"].values.ravel(), pairs[source].values.ravel()
            ax.plot(x, y, ".", markersize=3, alpha=0.6, color=colour, label=label, rasterized=True)
        limits = (min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1]))
        ax.plot(limits, limits, color="black", linewidth=0.8)
        ax.set(xlim=limits, ylim=limits, aspect=1, title=title, xlabel="Observed correlation")
    axes[0, 0].set_ylabel("Model's correlation")
    entries = ax.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=2, markerscale=3)
    months = ", ".join(calendar.month_abbr[month] for month in table.attrs["months"])
    figure.suptitle(f"Residuals at pairs of stations: {months}")
    return figure
