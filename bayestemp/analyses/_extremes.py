"""Extremes over the whole network, observed and simulated: the paper's Figures 7 and 8."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.ticker import MaxNLocator

from bayestemp._core.drawing import BLUE, ORANGE, new_figure
from bayestemp._core.seeds import choose_seed
from bayestemp._fit.result import Fit
from bayestemp.analyses._result import Analysis
from bayestemp.analyses._series import both_residuals, observed_record, simulated_record

_EXTREMES = {
    "lowest_tmin": (np.fmin, 0, "Lowest Tmin"),
    "highest_tmax": (np.fmax, 1, "Highest Tmax"),
    "highest_tmin": (np.fmax, 0, "Highest Tmin"),
    "lowest_tmax": (np.fmin, 1, "Lowest Tmax"),
}
_EVENTS = {
    "hot": "Tmax residual above its 90% quantile",
    "cold": "Tmin residual below its 10% quantile",
}


def domain_extremes(fit: Fit, network: Any, *, seed: int | None = None) -> Analysis[xr.Dataset]:
    """Draw Q-Q plots of each day's lowest and highest values among the stations (Figure 7).

    Parameters
    ----------
    fit : Fit
    network : xarray.Dataset
        The record. One member is simulated with the same gaps.
    seed : int, optional

    Returns
    -------
    Analysis
        Its table has the sorted `observed` and `simulated` days along (extreme, quantile), their
        mean difference as `bias`, and `crossed`: the share of simulated station-days on which
        Tmin is above Tmax.
    """
    seed, record = choose_seed(seed), observed_record(fit, network)
    reported = np.isfinite(record.values).any(2).all(1)
    sources = {"observed": record, "simulated": simulated_record(fit, record, seed)}
    quantiles = (np.arange(reported.sum()) + 0.5) / reported.sum()
    table = xr.Dataset(coords={"extreme": list(_EXTREMES), "quantile": quantiles})
    for source, series in sources.items():
        daily = [most.reduce(series.values[reported, v], 1) for most, v, _ in _EXTREMES.values()]
        table[source] = (("extreme", "quantile"), np.sort(daily), {"units": "degC"})
    table["bias"] = (
        (table["simulated"] - table["observed"]).mean("quantile").assign_attrs(units="degC")
    )
    daily_range = np.diff(sources["simulated"].values, axis=1)
    table["crossed"] = (daily_range[np.isfinite(daily_range)] < 0).mean()
    table.attrs["seed"] = seed

    figure, axes = new_figure(1, 4, panel=(3.2, 3.6))
    for ax, (name, (*_, title)) in zip(axes[0], _EXTREMES.items(), strict=True):
        one = table.sel(extreme=name)
        both = np.array([one["observed"], one["simulated"]])
        limits = (both.min() - 2, both.max() + 2)
        ax.plot(*both, ".", color=BLUE, markersize=3, rasterized=True)
        ax.plot(limits, limits, color="black", linewidth=0.8)
        ax.set(xlim=limits, ylim=limits, aspect=1, xlabel="Observed (°C)")
        ax.set_title(f"{title} of the day: bias {one['bias'].item():+z.1f} °C", fontsize=10)
    axes[0, 0].set_ylabel("Simulated (°C)")
    return Analysis(table, figure)


def exceedance_counts(fit: Fit, network: Any, *, seed: int | None = None) -> Analysis[pd.DataFrame]:
    """Count the days on which so many stations are unusually hot or cold at once (Figure 8).

    Hot is a Tmax residual above the station's 90% quantile, and cold a Tmin residual below its
    10% quantile. Residuals are from the paper's regressions, and each series has its own quantile.

    Parameters
    ----------
    fit : Fit
    network : xarray.Dataset
        The record. One member is simulated with the same gaps, and regressed in the same way.
    seed : int, optional

    Returns
    -------
    Analysis
        Its table has `observed` and `simulated` days by event and number of stations.
    """
    seed, record = choose_seed(seed), observed_record(fit, network)
    counts, found = np.arange(len(record.ids) + 1), {}
    for source, residuals in both_residuals(fit, record, seed).items():
        days = []
        for excess in (residuals[:, 1], -residuals[:, 0]):
            excess = excess[np.isfinite(excess).any(1)]
            at_once = (excess > np.nanquantile(excess, 0.9, axis=0)).sum(1)
            days.append(np.bincount(at_once, minlength=len(counts)))
        found[source] = np.concatenate(days)
    index = pd.MultiIndex.from_product([list(_EVENTS), counts], names=["event", "stations"])
    table = pd.DataFrame(found, index)
    table.attrs["seed"] = seed

    figure, axes = new_figure(1, 2, panel=(5.6, 3.6), sharey=True)
    for ax, (event, title) in zip(axes[0], _EVENTS.items(), strict=True):
        one = table.loc[event]
        ax.bar(counts, one["observed"], color=BLUE, label="observed", log=True)
        ax.plot(
            counts,
            one["simulated"].where(one["simulated"] > 0),
            "o",
            color=ORANGE,
            markersize=4,
            label="simulated",
        )
        ax.set(title=title, xlabel="Stations at once")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0, 0].set(ylabel="Days", ylim=(0.6, None))
    ax.legend()
    return Analysis(table, figure)
