"""The picture of `indices`: each site's distribution, or maps."""

from itertools import product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from bayestemp._core import drawing
from bayestemp._core.calendar import MONTH_OF_DAY
from bayestemp._core.errors import InputError
from bayestemp._indices.tables import (
    date_label,
    headline_period,
    headline_tail,
    index_names,
    is_date,
    level_label,
    passing,
    place_dims,
    return_level,
)

_MOST_ROWS = 16
_PARTS = {"climate": "unknown climate", "scenario": "the scenario"}
_COLOURS = {"wet": "YlGnBu", "dry": "YlOrBr"}  # by what an index's high values mean
_MONTH_STARTS = np.searchsorted(MONTH_OF_DAY, range(12)) + 1


def plot_indices(result: xr.Dataset) -> Figure:
    """Draw what `indices` returned, one row of panels for each index.

    Up to 16 sites get their distributions and the split of their variance. A grid, or more
    sites, gets maps of the mean, of the first chance asked for, and of the climate's share.
    Indices of precipitation also show their longest return level, with its interval: the
    low one if only `below` was asked for, and else the high one.

    Parameters
    ----------
    result : xarray.Dataset
        What `indices` returned, or a selection of its places.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> days = bt.indices("observations.csv", "hottest_day").isel(site=[0, 1, 2])
    >>> bt.plot_indices(days).savefig("hottest.png")
    """
    names = index_names(result) if isinstance(result, xr.Dataset) else []
    if not names:
        raise InputError("There are no indices to draw. Give the Dataset that indices returns.")
    places = result[f"{names[0]}_mean"]
    if places.size > _MOST_ROWS or (places.ndim == 2 and places.size > 1):
        return _maps(result, names)
    height = 1.3 + 0.5 * places.size
    ratios = (5, 2) if _is_split(result) else (1,)
    figure, axes = drawing.new_figure(
        len(names),
        len(ratios),
        panel=(4.8 if _is_split(result) else 7, height),
        width_ratios=ratios,
    )
    for name, (left, *others) in zip(names, axes, strict=True):
        _distributions(left, result, name)
        for right in others:
            _shares(right, result, name)
            right.set_ylim(left.get_ylim())
    return figure


def _is_split(result: xr.Dataset) -> bool:
    """A record's indices are not."""
    return "replicates" in result.attrs


def _maps(result: xr.Dataset, names: list[str]) -> Figure:
    periods = {name: headline_period(result, name) for name in names}
    if not {"lat", "lon"} <= set(result.coords) or result["lat"].isnull().all():
        raise InputError(
            f"A map needs lat and lon. Give them, or select {_MOST_ROWS} places at most."
        )
    parts = [part for part in _PARTS if f"{names[0]}_{part}_share" in result]
    height = len(names) + sum(map(bool, periods.values()))
    figure, axes = drawing.new_figure(height, 2 + len(parts))
    rows = iter(axes)
    for name, period in periods.items():
        left, middle, *others = next(rows)
        dated, colours = is_date(result[name]), _colours(result[name])
        title = f"{_title(result[name])}\nmean"
        bar = drawing.draw_map(left, result[f"{name}_mean"], title=title, colours=colours)
        if dated:
            bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda day, _: date_label(day)))
        levels = _levels(result, name)
        if levels:
            side, level = levels[0]
            chance = result[f"{name}_chance_{side}"].sel({f"{name}_{side}": level})
            title = f"Chance that it is {passing(side, level, dated)}"
            drawing.draw_map(middle, 100 * chance, title=title, units="%", limits=(0, 100))
        else:
            years = result[name].std({"realization", "year"} & set(result.dims), skipna=not parts)
            units = "d" if dated else result[name].attrs["units"]
            drawing.draw_map(middle, years, title="Standard deviation of a year", units=units)
        for right, part in zip(others, parts, strict=True):
            share, title = (
                100 * result[f"{name}_{part}_share"],
                f"Share of the variance from {_PARTS[part]}",
            )
            drawing.draw_map(right, share, title=title, units="%", limits=(0, 100), colours="magma")
            if share.isnull().all():
                right.text(0.5, 0.5, _why_no_split(result), ha="center", transform=right.transAxes)
        if period:
            _return_level_maps(next(rows), result, name, period)
    return figure


def _return_level_maps(row: np.ndarray, result: xr.Dataset, name: str, period: float) -> None:
    """Draw the level between its bounds, all on one scale."""
    fields = return_level(result, name, period)
    _, level, upper = fields
    # A long tail gives a few cells a bound so high that it would wash out all the others.
    top = float(np.fmax(level.max(), upper.to_series().quantile(0.95)))
    limits = float(np.nanmin(fields)), top or 1.0
    titles = (
        "Lower bound of the 90% interval",
        f"{name}: {level_label(period, headline_tail(result, name))}",
        f"Upper bound (darkest: {top:.0f} or more)" if upper.max() > top else "Upper bound",
    )
    for spare in row[len(fields) :]:
        spare.set_axis_off()
    for axes, field, title in zip(row, fields, titles, strict=False):
        drawing.draw_map(axes, field, title=title, limits=limits, colours=_colours(result[name]))
        if field.isnull().all():
            axes.text(0.5, 0.5, "too few replicates", ha="center", transform=axes.transAxes)


def _colours(index: xr.DataArray) -> str | None:
    return _COLOURS.get(index.attrs.get("high_values", ""))


def _title(index: xr.DataArray) -> str:
    return "\n".join(index.attrs[key] for key in ("long_name", "comment") if key in index.attrs)


def _levels(result: xr.Dataset, name: str) -> list[tuple[str, float]]:
    sides = [side for side in ("above", "below") if f"{name}_{side}" in result.dims]
    return [(side, float(level)) for side in sides for level in result[f"{name}_{side}"]]


def _why_no_split(result: xr.Dataset) -> str:
    return "too few replicates" if result.attrs["replicates"] == "too few" else "no split"


def _distributions(axes: Axes, result: xr.Dataset, name: str) -> None:
    attrs, mean = result[name].attrs, result[f"{name}_mean"]
    dated = is_date(result[name])
    samples = result[name].values.reshape(-1, mean.size).T
    for row, sample in enumerate(samples):
        found = sample[np.isfinite(sample)]
        if found.size:
            counts, edges = np.histogram(found, _bins(found))
            top = row - 0.75 * counts / counts.max()
            axes.stairs(top, edges, baseline=row, fill=True, color=drawing.SKY)
    if f"{name}_quantiles" in result:
        marks = result[f"{name}_quantiles"].values.reshape(result["quantile"].size, -1)
        rows = np.broadcast_to(np.arange(mean.size), marks.shape)
        axes.plot(marks, rows, "k|-", linewidth=1, markersize=7)
    for _, level in _levels(result, name):
        axes.axvline(level, color=drawing.RED, linestyle="--", linewidth=1)
    axes.set_yticks(np.arange(mean.size) - 0.3, _row_labels(result, name), fontsize=9)
    axes.set_ylim(mean.size - 0.8, -0.95)
    axes.set_title(drawing.literal(_title(result[name])), fontsize=10, loc="left", wrap=True)
    quantiles = ", ".join(f"{100 * q:g}%" for q in np.ravel(result.coords.get("quantile", [])))
    units = "Date" if dated else drawing.unit_label(attrs["units"])
    label = f"{units}; marks at {quantiles}" if quantiles else units
    if period := headline_period(result, name):
        lower, middle, upper = map(np.ravel, return_level(result, name, period))
        heights = np.arange(mean.size) - 0.35
        axes.hlines(heights, lower, upper, color=drawing.BLUE)
        axes.plot(middle, heights, "o", color=drawing.BLUE, markersize=4)
        dot = level_label(period, headline_tail(result, name))
        label += f"\ndot: the {dot}, with its 90% interval"
    axes.set_xlabel(label, fontsize=9)
    if dated:
        left, right = axes.get_xlim()
        starts = _MONTH_STARTS[(left <= _MONTH_STARTS) & (right >= _MONTH_STARTS)]
        if 3 <= len(starts) <= 8:
            axes.set_xticks(starts)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda day, _: date_label(day)))
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False, labelsize=9)


def _bins(values: np.ndarray) -> np.ndarray:
    """Return bins that hold equally many of the values a count or a rounded reading can take."""
    step = 1 if (values == values.round()).all() else 0.1 if np.ptp(values) > 1 else 0.001
    width = step * np.ceil((np.ptp(values) + step) / step / min(25, 1.5 * np.sqrt(values.size)))
    return np.arange(values.min() - step / 2, values.max() + width + step, width)


def _row_labels(result: xr.Dataset, name: str) -> list[str]:
    dated = is_date(result[name])
    if "site" in result.coords:
        labels = [drawing.literal(site) for site in np.ravel(result.site)]
    elif {"lat", "lon"} <= set(result.coords):
        points = zip(*map(np.ravel, xr.broadcast(result.lat, result.lon)), strict=True)
        labels = [f"{lat:.3f}, {lon:.3f}" for lat, lon in points]
    else:
        along = (result[dim].values for dim in place_dims(result, name))
        labels = [drawing.literal(", ".join(map(str, place))) for place in product(*along)]
    for side, level in _levels(result, name)[:1]:
        chances = result[f"{name}_chance_{side}"].sel({f"{name}_{side}": level})
        for row, chance in enumerate(np.ravel(chances)):
            labels[row] += f"\n{chance:.0%} {passing(side, level, dated)}"
    for row, chance in enumerate(np.ravel(result.get(f"{name}_chance_of_none", []))):
        if chance >= 0.005:
            labels[row] += f"\n{chance:.0%} have none"
    return labels


def _shares(axes: Axes, result: xr.Dataset, name: str) -> None:
    share = np.ravel(result[f"{name}_climate_share"])
    error = np.ravel(result[f"{name}_climate_share_error"])
    rows = np.arange(len(share)) - 0.2
    axes.barh(rows, share, 0.4, xerr=error, color=drawing.ORANGE, error_kw={"linewidth": 1})
    axes.barh(rows, 1 - share, 0.4, left=share, color="0.85", zorder=0)
    texts = [_why_no_split(result) if np.isnan(x) else f"{x:.0%} climate" for x in share]
    title = "Unknown climate, or weather?"
    if f"{name}_scenario_share" in result:
        other = np.ravel(result[f"{name}_scenario_share"])
        axes.barh(rows, other, 0.4, left=share, color=drawing.SKY, zorder=0.5)
        texts = [
            x if np.isnan(y) else f"{x}, {y:.0%} scenario"
            for x, y in zip(texts, other, strict=True)
        ]
        title = "Climate, scenario or weather?"
    for row, text in zip(rows, texts, strict=True):
        axes.text(1, row - 0.22, text, ha="right", va="bottom", fontsize=9)
    axes.set(xlim=(0, 1), yticks=[], xticks=[0, 0.5, 1])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title(title, fontsize=10, loc="left")
    axes.set_xlabel("Share of the variance", fontsize=9)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(labelsize=9)
