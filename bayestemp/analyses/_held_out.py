"""What a fit predicts at stations that it is not shown: the paper's Figure 9 and Table 1."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from bayestemp._core.atomic import PathLike
from bayestemp._core.calendar import YEAR
from bayestemp._core.drawing import BLUE, GREEN, ORANGE, RED, literal, new_figure
from bayestemp._core.errors import InputError
from bayestemp._core.variables import TEMPERATURES, TMIN
from bayestemp._fit.contents import FitContents
from bayestemp._fit.result import Fit, as_fit
from bayestemp._models.base import Model
from bayestemp.analyses._choices import StationIds, fitted_examples
from bayestemp.analyses._kriging import leave_one_out, predict_unseen
from bayestemp.analyses._result import Analysis

_Z95 = 1.96  # standard deviations to either end of a normal 95% interval


def held_out_coefficients(
    fit: Fit | PathLike, *, stations: StationIds = None, without: Fit | PathLike | None = None
) -> Analysis[pd.DataFrame]:
    """Predict stations' coefficients from the other stations', beside their own (Table 1).

    Parameters
    ----------
    fit : Fit or path
    stations : list of str, optional
        By default those that `without` lacks, or else four long records from low to high ground.
    without : Fit or path, optional
        The same model and years, fitted with those stations excluded. If it is not given, each
        station is left out in turn, and the hyperparameters remain those fitted to all.

    Returns
    -------
    Analysis
        Its table has, by field and station: `predicted`, its `sd` (with the station's sampling
        error), the `local` estimate, whether that is `outside` the 95% interval, and `units`.
        `coverage` is the share of all the fit's stations, left out in turn, that are inside.

    Examples
    --------
    >>> found = bt.analyses.held_out_coefficients("fit.nc")
    >>> list(found.table)
    ['predicted', 'sd', 'local', 'outside', 'units', 'coverage']
    """
    contents = as_fit(fit)._contents
    without = None if without is None else as_fit(without, "`without`")
    chosen, known = _held_out(contents, stations, without), contents.climate.stations
    mean, sd = leave_one_out(contents.climate)
    coverage = (np.abs(known.estimates - mean) <= _Z95 * sd).mean(1)
    mean, sd = (
        predict_unseen(contents.climate, chosen, without._contents.climate)
        if without
        else (mean[:, chosen], sd[:, chosen])
    )
    factors, units = zip(*map(contents.model.field_unit, known.fields), strict=True)
    columns = {"predicted": mean, "sd": sd, "local": known.estimates[:, chosen]}
    labels = [known.fields, [known.ids[s] for s in chosen]]
    table = pd.DataFrame(
        {name: (values * np.array(factors)[:, None]).ravel() for name, values in columns.items()},
        pd.MultiIndex.from_product(labels, names=["field", "station"]),
    )
    errors = ((table["local"] - table["predicted"]) / table["sd"]).to_numpy()
    table["outside"] = np.abs(errors) > _Z95
    table["units"], table["coverage"] = (np.repeat(x, len(chosen)) for x in (units, coverage))
    names = [known.names[s] or known.ids[s] for s in chosen]
    return Analysis(table, _draw_errors(errors.reshape(mean.shape), coverage, known.fields, names))


def held_out_spread(
    fit: Fit | PathLike, *, stations: StationIds = None, without: Fit | PathLike | None = None
) -> Analysis[xr.Dataset]:
    """Compare the seasonal standard deviation at stations with and without their data (Figure 9).

    For `paper` it is the kernel estimate for the residuals, without the nugget. For `terrain` it
    is that of the daily temperature about its normal.

    Parameters
    ----------
    fit : Fit or path
    stations : list of str, optional
        By default those that `without` lacks, or else four long records from low to high ground.
    without : Fit or path, optional
        The same model and years, fitted with those stations excluded. If it is not given, each
        station is left out in turn, and bandwidths and hyperparameters remain those fitted to all.

    Returns
    -------
    Analysis
        Its table has `local` and `predicted` in °C, along (day, variable, station).

    Examples
    --------
    >>> found = bt.analyses.held_out_spread("fit.nc")
    >>> list(found.table)
    ['local', 'predicted']
    """
    contents = as_fit(fit)._contents
    without = None if without is None else as_fit(without, "`without`")
    chosen, known = _held_out(contents, stations, without), contents.climate.stations
    climate, model = contents.climate, contents.model
    local = model.seasonal_sd(known.estimates[:, chosen])
    quantity = "residuals" if local is None else "anomalies"
    if local is None:
        xyz = known.inputs.position
        local = _kernel_sd(model, xyz[chosen])
        if without:
            predicted = _kernel_sd(without._contents.model, xyz[chosen])
        else:
            predicted = np.concatenate([_kernel_sd(model, xyz[[s]], hidden=s) for s in chosen], 2)
    else:
        if without:
            fields = predict_unseen(climate, chosen, without._contents.climate)[0]
        else:
            fields = leave_one_out(climate)[0][:, chosen]
        predicted = np.asarray(model.seasonal_sd(fields))
    coords = {
        "day": np.arange(1, YEAR + 1),
        "variable": [variable.name for variable in TEMPERATURES],
        "station": [known.ids[s] for s in chosen],
    }
    dims, attrs = tuple(coords), {"units": TMIN.units}
    table = xr.Dataset(
        {"local": (dims, local, attrs), "predicted": (dims, predicted, attrs)}, coords
    )
    names = [known.names[s] or known.ids[s] for s in chosen]
    return Analysis(table, _draw_spread(table, names, quantity))


def _held_out(contents: FitContents, chosen: StationIds, without: Fit | None) -> list[int]:
    stations = contents.climate.stations
    if without is None:
        return fitted_examples(chosen, stations)
    other = without._contents
    seen = other.climate.stations
    if (seen.fields, other.header.years) != (stations.fields, contents.header.years):
        raise InputError("`without` must be a fit of the same model to the same years.")
    absent = [station for station in stations.ids if station not in seen.ids]
    found = fitted_examples(absent if chosen is None and absent else chosen, stations)
    if not {stations.ids[s] for s in found} <= set(absent):
        raise InputError("`without` has seen the stations to predict. Fit it with `exclude`.")
    return found


def _kernel_sd(model: Model, xyz: np.ndarray, hidden: int | None = None) -> np.ndarray:
    """Return the root of Ĉ(s, s, d) as (day, variable, place)."""
    estimator = model.estimator
    if hidden is not None:
        innovations = estimator.innovations.copy()
        innovations[:, :, hidden] = np.nan
        kept = np.isfinite(innovations).any(2).all(1)
        estimator = replace(
            estimator, innovations=innovations[kept], day_of_year=estimator.day_of_year[kept]
        )
    smoothed = model.smoothed(estimator.innovations, xyz, np.empty((len(xyz), 0)))
    variance = estimator.smooth_over_year(smoothed.reshape(len(smoothed), -1) ** 2)
    return np.sqrt(variance).reshape(YEAR, -1, len(xyz))


def _draw_spread(table: xr.Dataset, names: list[str], quantity: str) -> Figure:
    figure, axes = new_figure(1, len(names), panel=(3.2, 3.5), sharey=True)
    for s, (ax, name) in enumerate(zip(axes[0], names, strict=True)):
        for variable, colour in zip(TEMPERATURES, (BLUE, RED), strict=True):
            one, label = table.isel(station=s).sel(variable=variable.name), variable.label
            ax.plot(one["day"], one["local"], color=colour, label=f"{label}, local")
            ax.plot(one["day"], one["predicted"], "--", color=colour, label=f"{label}, held out")
        ax.set(xlabel="Day of the year", xlim=(1, YEAR))
        ax.set_title(literal(name), fontsize=10)
    axes[0, 0].set_ylabel(f"Standard deviation of {quantity} ({TMIN.symbol})")
    entries = ax.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=min(2 * len(names), 4))
    return figure


def _draw_errors(
    errors: np.ndarray, coverage: np.ndarray, fields: list[str], names: list[str]
) -> Figure:
    size = (5.0, 1.4 + 0.24 * len(fields))
    figure, axes = new_figure(1, 2, panel=size, sharey=True, width_ratios=[3, 2])
    (left, right), rows = axes[0], np.arange(len(fields))
    left.axvspan(-_Z95, _Z95, color="0.92", label="95% interval")
    for s, name in enumerate(names):
        style = {
            "marker": "os^Dv*"[(s + s // 4 * 2) % 6],
            "color": (BLUE, ORANGE, GREEN, RED)[s % 4],
        }
        # The space keeps a name that starts with an underscore in the legend.
        left.plot(
            errors[:, s], rows, linestyle="", markersize=5, label=f" {literal(name)}", **style
        )
    left.set(yticks=rows, yticklabels=fields, ylim=(len(fields) - 0.5, -0.5))
    left.set_xlabel("Local estimate less prediction (standard deviations)")
    right.axvline(95, color="black", linewidth=0.8)
    right.plot(100 * coverage, rows, "o", color="0.25")
    right.set_xlabel("All stations inside their 95% interval (%)")
    for ax in (left, right):
        ax.grid(axis="y", color="0.85", linewidth=0.5)
    figure.legend(loc="outside lower center", ncols=5)
    return figure
