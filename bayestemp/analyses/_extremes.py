"""Extremes over the whole network, observed and simulated: the paper's Figures 7 and 8."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.ticker import MaxNLocator

from bayestemp._core.atomic import PathLike
from bayestemp._core.drawing import BLUE, ORANGE, new_figure
from bayestemp._core.seeds import choose_seed
from bayestemp._core.variables import TEMPERATURES, TMAX, TMIN
from bayestemp._fit.result import Fit, as_fit
from bayestemp.analyses._result import Analysis
from bayestemp.analyses._series import both_residuals, observed_record, simulated_record

_REDUCTIONS = {"lowest": np.fmin, "highest": np.fmax}
_EXTREMES = (("lowest", TMIN), ("highest", TMAX), ("highest", TMIN), ("lowest", TMAX))
_UNUSUAL = 0.9  # the paper's quantile
_EVENTS = {
    "hot": f"{TMAX.label} residual above its 90% quantile",
    "cold": f"{TMIN.label} residual below its 10% quantile",
}


def domain_extremes(
    fit: Fit | PathLike, network: Any, *, seed: int | None = None
) -> Analysis[xr.Dataset]:
    """Draw Q-Q plots of each day's lowest and highest values among the stations (Figure 7).

    Parameters
    ----------
    fit : Fit or path
    network : xarray.Dataset
        The record. One member is simulated with the same gaps.
    seed : int, optional

    Returns
    -------
    Analysis
        Its table has the sorted `observed` and `simulated` days along (extreme, quantile), their
        mean difference as `bias`, and `crossed`: the share of simulated station-days on which
        Tmin is above Tmax.

    Examples
    --------
    >>> found = bt.analyses.domain_extremes("fit.nc", "observations.csv", seed=1)
    >>> list(found.table)
    ['observed', 'simulated', 'bias', 'crossed']
    """
    fit = as_fit(fit)
    seed, record = choose_seed(seed), observed_record(fit, network)
    reported = np.isfinite(record.values).any(2).all(1)
    sources = {"observed": record, "simulated": simulated_record(fit, record, seed)}
    quantiles = (np.arange(reported.sum()) + 0.5) / reported.sum()
    names, attrs = [f"{end}_{variable.name}" for end, variable in _EXTREMES], {"units": TMIN.units}
    table = xr.Dataset(coords={"extreme": names, "quantile": quantiles})
    for source, series in sources.items():
        daily = [
            _REDUCTIONS[end].reduce(series.values[reported, TEMPERATURES.index(variable)], 1)
            for end, variable in _EXTREMES
        ]
        table[source] = (("extreme", "quantile"), np.sort(daily), attrs)
    table["bias"] = (table["simulated"] - table["observed"]).mean("quantile").assign_attrs(attrs)
    daily_range = np.diff(sources["simulated"].values, axis=1)
    table["crossed"] = (daily_range[np.isfinite(daily_range)] < 0).mean()
    table.attrs["seed"] = seed

    figure, axes = new_figure(1, 4, panel=(3.2, 3.6))
    for ax, name, (end, variable) in zip(axes[0], names, _EXTREMES, strict=True):
        one, title = table.sel(extreme=name), f"{end.capitalize()} {variable.label} of the day"
        both = np.array([one["observed"], one["simulated"]])
        limits = (both.min() - 2, both.max() + 2)
        ax.plot(*both, ".", color=BLUE, markersize=3, rasterized=True)
        ax.plot(limits, limits, color="black", linewidth=0.8)
        ax.set(xlim=limits, ylim=limits, aspect=1, xlabel=f"Observed ({variable.symbol})")
        ax.set_title(f"{title}: bias {one['bias'].item():+z.1f} {variable.symbol}", fontsize=10)
    axes[0, 0].set_ylabel(f"Simulated ({TMIN.symbol})")
    return Analysis(table, figure)


def exceedance_counts(
    fit: Fit | PathLike, network: Any, *, seed: int | None = None
) -> Analysis[pd.DataFrame]:
    """Count the days on which so many stations are unusually hot or cold at once (Figure 8).

    Hot is a Tmax residual above the station's 90% quantile, and cold a Tmin residual below its
    10% quantile. Residuals are from the paper's regressions, and each series has its own quantile.

    Parameters
    ----------
    fit : Fit or path
    network : xarray.Dataset
        The record. One member is simulated with the same gaps, and regressed in the same way.
    seed : int, optional

    Returns
    -------
    Analysis
        Its table has `observed` and `simulated` days by event and number of stations.

    Examples
    --------
    >>> found = bt.analyses.exceedance_counts("fit.nc", "observations.csv", seed=1)
    >>> list(found.table)
    ['observed', 'simulated']
    """
    fit = as_fit(fit)
    seed, record = choose_seed(seed), observed_record(fit, network)
    counts, found = np.arange(len(record.ids) + 1), {}
    for source, residuals in both_residuals(fit, record, seed).items():
        (tmin, tmax), days = residuals.swapaxes(0, 1), []
        for excess in (tmax, -tmin):
            excess = excess[np.isfinite(excess).any(1)]
            at_once = (excess > np.nanquantile(excess, _UNUSUAL, axis=0)).sum(1)
            days.append(np.bincount(at_once, minlength=len(counts)))
        found[source] = np.concatenate(days)
    index = pd.MultiIndex.from_product([list(_EVENTS), counts], names=["event", "stations"])
    table = pd.DataFrame(found, index)
    table.attrs["seed"] = seed

    figure, axes = new_figure(1, 2, panel=(5.6, 3.6), sharey=True)
    for ax, (event, title) in zip(axes[0], _EVENTS.items(), strict=True):
        one = table.loc[event]
        ax.bar(counts, one["observed"], color=BLUE, label="observed", log=True)
        simulated = one["simulated"].where(one["simulated"] > 0)
        ax.plot(counts, simulated, "o", color=ORANGE, markersize=4, label="simulated")
        ax.set(title=title, xlabel="Stations at once")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0, 0].set(ylabel="Days", ylim=(0.6, None))
    ax.legend()
    return Analysis(table, figure)
