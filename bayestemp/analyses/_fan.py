"""The spread of an ensemble at one site, day by day."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from bayestemp._core.arguments import as_path
from bayestemp._core.drawing import BLUE, RED, literal, new_figure
from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import TEMPERATURES, TMIN
from bayestemp._ensemble.opening import open_ensemble
from bayestemp._input.coercion import as_network
from bayestemp.analyses._choices import find_stations
from bayestemp.analyses._result import Analysis

_QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]
_NAMES = [variable.name for variable in TEMPERATURES]
_CF_NAMES = [variable.cf_name for variable in TEMPERATURES]


def ensemble_fan(
    ensemble: Any, *, site: str | None = None, network: Any = None
) -> Analysis[xr.Dataset]:
    """Draw the median and the central 50% and 90% of an ensemble's members at one site.

    Parameters
    ----------
    ensemble : xarray.Dataset or path
        From `simulate`. Of a grid, give one cell: ``ensemble.sel(lat=, lon=, method="nearest")``.
    site : str, optional
        By default the first.
    network : xarray.Dataset, optional
        Observations to draw over the fan, from the station whose id is the site's.

    Returns
    -------
    Analysis
        Its table has `simulated` along (variable, quantile, time) in °C and, given a network,
        `observed` along (variable, time).

    Examples
    --------
    >>> year = {"start": "2031-01-01", "end": "2031-12-31"}
    >>> ensemble = bt.simulate("fit.nc", "sites.csv", **year, members=20, seed=2)
    >>> found = bt.analyses.ensemble_fan(ensemble, site="town")
    >>> list(found.table)
    ['simulated']
    """
    members, label = _one_place(ensemble, site)
    values = np.array([members[name].transpose("realization", "time").values for name in _CF_NAMES])
    if np.isnan(values).all():
        raise InputError(
            f"The ensemble has no values at {label}. Choose a cell that is not masked."
        )
    bands = np.quantile(values, _QUANTILES, axis=1).swapaxes(0, 1)
    table = xr.Dataset(
        {"simulated": (("variable", "quantile", "time"), bands, {"units": TMIN.units})},
        {"variable": _NAMES, "quantile": _QUANTILES, "time": members["time"].variable},
        {key: value for key, value in members.attrs.items() if key == "seed"},
    )
    if network is not None:
        observed = _observed(as_network(network), label, _dates(table))
        table["observed"] = (("variable", "time"), observed, {"units": TMIN.units})
    return Analysis(table, _draw(table, f"{label}: {values.shape[1]} members"))


def _one_place(ensemble: Any, site: str | None) -> tuple[xr.Dataset, str]:
    data = open_ensemble(ensemble) if as_path(ensemble) else ensemble
    along = {"realization", "time"}
    if not isinstance(data, xr.Dataset) or not all(
        name in data and along <= set(data[name].dims) for name in _CF_NAMES
    ):
        raise InputError(
            f"A fan needs {' and '.join(_CF_NAMES)} along realization and time. Give an ensemble "
            "from bt.simulate, or its file."
        )
    if "site" in data.coords:
        data = data if "site" in data.dims else data.expand_dims("site")
        ids = [str(name) for name in data["site"].values]
        if site is not None and str(site) not in ids:
            raise InputError(f"The ensemble has no site {site!r}. Choose from {listed(ids)}.")
        position = 0 if site is None else ids.index(str(site))
        return data.isel(site=position), ids[position]
    if site is not None or set(data[TMIN.cf_name].dims) != along:
        raise InputError(
            "A grid has no sites. Give one cell, as in "
            'ensemble.sel(lat=46.5, lon=9.5, method="nearest").'
        )
    where = [f"{axis} {data[axis].item():.3f}" for axis in ("lat", "lon") if axis in data.coords]
    return data, ", ".join(where) or "the ensemble"


def _dates(data: xr.Dataset) -> pd.Index:
    """Name the days as text, which means the same on every calendar."""
    return pd.Index([f"{t.year:04}-{t.month:02}-{t.day:02}" for t in data.indexes["time"]])


def _observed(network: xr.Dataset, station: str, dates: pd.Index) -> np.ndarray:
    (position,) = find_stations(station, [str(name) for name in network["station"].values])
    record = network.isel(station=position)
    series = pd.DataFrame({name: record[name].values for name in _NAMES}, _dates(record))
    values = series.reindex(dates).to_numpy().T
    if np.isnan(values).all():
        raise InputError(
            f"Station {station} has no observations from {dates[0]} to {dates[-1]}. Simulate days "
            "that it has, or leave the network out."
        )
    return values


def _draw(table: xr.Dataset, title: str) -> Figure:
    figure, axes = new_figure(len(TEMPERATURES), 1, panel=(10, 2.7), sharex=True)
    times, dates = table.indexes["time"], _dates(table)
    # Matplotlib's dates know only the real calendar, so the axis counts days.
    x = np.array([(time - times[0]).days for time in times])
    for v, (ax, colour) in enumerate(zip(axes[:, 0], (BLUE, RED), strict=True)):
        low, lower, median, upper, high = table["simulated"].values[v]
        ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0, label="5-95%")
        ax.fill_between(x, lower, upper, color=colour, alpha=0.35, linewidth=0, label="25-75%")
        ax.plot(x, median, color=colour, linewidth=1, label="median")
        if "observed" in table:
            ax.plot(x, table["observed"][v], ".", color="black", markersize=3, label="observed")
        ax.set_ylabel(f"{TEMPERATURES[v].label} ({TEMPERATURES[v].symbol})")
        ax.margins(x=0)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    ticks = _round_dates(dates)
    ax.set(xticks=x[ticks], xticklabels=dates[ticks], xlabel="Date")
    axes[0, 0].set_title(literal(title))
    return figure


def _round_dates(dates: pd.Index) -> np.ndarray:
    """Choose a few days to label: firsts of years or of months, if there are enough of those."""
    firsts = (np.flatnonzero(dates.str.endswith(end)) for end in ("-01-01", "-01"))
    days = next((found for found in firsts if len(found) >= 3), np.arange(len(dates)))
    return days[:: -(-len(days) // 7)]
