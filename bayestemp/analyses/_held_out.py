"""What a fit predicts at stations that it is not shown: the paper's Figure 9 and Table 1."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.drawing import BLUE, GREEN, ORANGE, RED, literal, new_figure
from bayestemp._core.errors import InputError
from bayestemp._core.network import VARIABLES
from bayestemp._fit.parts import Parts
from bayestemp._fit.result import Fit
from bayestemp._structures.anomalies import AnomalyStructure
from bayestemp._structures.regression import RegressionStructure
from bayestemp.analyses._choices import StationIds, fitted_examples, parts_of
from bayestemp.analyses._kriging import leave_one_out, predict_unseen
from bayestemp.analyses._result import TITLES, Analysis

_Z95 = 1.96


def held_out_coefficients(
    fit: Fit, *, stations: StationIds = None, without: Fit | None = None
) -> Analysis[pd.DataFrame]:
    """Predict stations' coefficients from the other stations', beside their own (Table 1).

    Parameters
    ----------
    fit : Fit
    stations : list of str, optional
        By default those that `without` lacks, or else four long records from low to high ground.
    without : Fit, optional
        The same model and years, fitted with those stations excluded. If it is not given, each
        station is left out in turn, and the hyperparameters remain those fitted to all.

    Returns
    -------
    Analysis
        Its table has, by field and station: `predicted`, its `sd` (with the station's sampling
        error), the `local` estimate, whether that is `outside` the 95% interval, and `units`.
        `coverage` is the share of all the fit's stations, left out in turn, that are inside.
    """
    parts = parts_of(fit)
    chosen, known = _held_out(parts, stations, without), parts.stations
    mean, sd = leave_one_out(parts)
    coverage = (np.abs(known.estimates - mean) <= _Z95 * sd).mean(1)
    mean, sd = (
        predict_unseen(parts, chosen, without._parts)
        if without
        else (mean[:, chosen], sd[:, chosen])
    )
    factors, units = zip(*(_unit(parts, field) for field in known.fields), strict=True)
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
    fit: Fit, *, stations: StationIds = None, without: Fit | None = None
) -> Analysis[xr.Dataset]:
    """Compare the seasonal standard deviation at stations with and without their data (Figure 9).

    For `paper` it is the kernel estimate for the residuals, without the nugget. For `terrain` it
    is that of the daily temperature about its normal.

    Parameters
    ----------
    fit : Fit
    stations : list of str, optional
        By default those that `without` lacks, or else four long records from low to high ground.
    without : Fit, optional
        The same model and years, fitted with those stations excluded. If it is not given, each
        station is left out in turn, and bandwidths and hyperparameters remain those fitted to all.

    Returns
    -------
    Analysis
        Its table has `local` and `predicted` in °C, along (day, variable, station).
    """
    parts = parts_of(fit)
    chosen, known = _held_out(parts, stations, without), parts.stations
    if isinstance(parts.structure, AnomalyStructure):
        fields = (
            predict_unseen(parts, chosen, without._parts)[0]
            if without
            else leave_one_out(parts)[0][:, chosen]
        )
        local, predicted = (
            _seasonal_sd(parts.structure, values) for values in (known.estimates[:, chosen], fields)
        )
        quantity = "anomalies"
    else:
        xyz = known.inputs.position
        local = _kernel_sd(parts, xyz[chosen])
        if without:
            predicted = _kernel_sd(without._parts, xyz[chosen])
        else:
            predicted = np.concatenate([_kernel_sd(parts, xyz[[s]], hidden=s) for s in chosen], 2)
        quantity = "residuals"
    days, dims = np.arange(1, YEAR + 1), ("day", "variable", "station")
    table = xr.Dataset(
        {
            "local": (dims, local, {"units": "degC"}),
            "predicted": (dims, predicted, {"units": "degC"}),
        },
        {"day": days, "variable": list(VARIABLES), "station": [known.ids[s] for s in chosen]},
    )

    figure, axes = new_figure(1, len(chosen), panel=(3.2, 3.5), sharey=True)
    for i, (ax, s) in enumerate(zip(axes[0], chosen, strict=True)):
        for v, colour in enumerate((BLUE, RED)):
            ax.plot(days, local[:, v, i], color=colour, label=f"{TITLES[v]}, local")
            ax.plot(days, predicted[:, v, i], "--", color=colour, label=f"{TITLES[v]}, held out")
        ax.set(xlabel="Day of the year", xlim=(1, YEAR))
        ax.set_title(literal(known.names[s] or known.ids[s]), fontsize=10)
    axes[0, 0].set_ylabel(f"Standard deviation of {quantity} (°C)")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=min(2 * len(chosen), 4)
    )
    return Analysis(table, figure)


def _held_out(parts: Parts, stations: StationIds, without: Fit | None) -> list[int]:
    if without is None:
        return fitted_examples(stations, parts.stations)
    other = parts_of(without, "`without`")
    if (other.stations.fields, other.header.years) != (parts.stations.fields, parts.header.years):
        raise InputError("`without` must be a fit of the same model to the same years.")
    absent = [station for station in parts.stations.ids if station not in other.stations.ids]
    chosen = fitted_examples(absent if stations is None and absent else stations, parts.stations)
    if not {parts.stations.ids[s] for s in chosen} <= set(absent):
        raise InputError("`without` has seen the stations to predict. Fit it with `exclude`.")
    return chosen


def _unit(parts: Parts, field: str) -> tuple[float, str]:
    """Return the factor that puts a field in the table's unit, and that unit."""
    if isinstance(parts.structure, RegressionStructure):
        if field.endswith("_trend"):
            return 20 / parts.structure.decades, "°C per century"  # its covariate spans 2
        return 1, "" if "_lag" in field else "°C"
    return 1, "°C per decade" if field.endswith("_trend") else "°C" if "_mean" in field else ""


def _seasonal_sd(structure: AnomalyStructure, fields: np.ndarray) -> np.ndarray:
    waves = harmonics(np.arange(YEAR), structure.cycles.log_sd)
    return np.exp(waves @ structure.parts(fields)[1]).swapaxes(0, 1)


def _kernel_sd(parts: Parts, xyz: np.ndarray, hidden: int | None = None) -> np.ndarray:
    """Return the root of Ĉ(s, s, d) as (day, variable, place)."""
    archive = parts.structure.archive
    if hidden is not None:
        shocks = archive.shocks.copy()
        shocks[:, :, hidden] = np.nan
        kept = np.isfinite(shocks).any(2).all(1)
        archive = replace(archive, shocks=shocks[kept], day_of_year=archive.day_of_year[kept])
    smoothed = parts.structure.smoothed(archive.shocks, xyz, np.empty((len(xyz), 0)))
    variance = archive.smooth_over_year(smoothed.reshape(len(smoothed), -1) ** 2)
    return np.sqrt(variance).reshape(YEAR, 2, -1)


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
