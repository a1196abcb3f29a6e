"""Indices laid flat: as tables for spreadsheets and the terminal, and as a raster's bands."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.drawing import unit_label

_HARSH_IF_LOW = ("coldest_night", "first_autumn_frost")
_LABELS = {
    "quantiles": "quantile_{:g}",
    "return_level_high": "return_level_high_{:g}",
    "return_level_low": "return_level_low_{:g}",
    "chance_above": "chance_above_{:g}",
    "chance_below": "chance_below_{:g}",
    "chance_above_sd": "chance_above_{:g}_sd",
    "chance_below_sd": "chance_below_{:g}_sd",
}


def index_names(result: xr.Dataset) -> list[str]:
    return [name for name in result.attrs.get("indices", "").split() if name in result]


def place_dims(result: xr.Dataset, name: str) -> list[str]:
    return [str(dim) for dim in result[f"{name}_mean"].dims]


def date_label(day_of_year: float) -> str:
    """Write a day of a common year as "15 Apr"."""
    date = pd.Timestamp("2000-12-31") + pd.Timedelta(days=round(float(day_of_year)))
    return f"{date.day} {date.month_name()[:3]}"


def is_date(index: xr.DataArray) -> bool:
    return bool(index.attrs.get("is_dayofyear"))


def headline_period(result: xr.Dataset, name: str, *, asked: bool = False) -> float | None:
    """Return the longest return period that has a level, if `asked` or of precipitation."""
    levels, bounds = (result.get(f"{name}_return_level_high{end}") for end in ("", "_interval"))
    if levels is None or bounds is None or not (asked or "high_values" in result[name].attrs):
        return None
    known = levels.return_period.where(levels.notnull()).max()
    return None if known.isnull() else float(known)


def headline_tail(result: xr.Dataset, name: str) -> str:
    """Return the side that the chances asked for are on, or else the index's harsh one."""
    if f"{name}_above" in result.coords:
        return "high"
    return "low" if f"{name}_below" in result.coords or name in _HARSH_IF_LOW else "high"


def level_label(period: float | str, tail: str) -> str:
    return f"{float(period):g}-year {'low' if tail == 'low' else 'level'}"


def return_level(result: xr.Dataset, name: str, period: float) -> list[xr.DataArray]:
    """Return the headline level's lower bound, the level itself, and its upper bound."""
    at = result.sel(return_period=period) if "return_period" in result.dims else result
    level = f"{name}_return_level_{headline_tail(result, name)}"
    lower, upper = at[f"{level}_interval"]
    return [lower, at[level], upper]


def passing(side: str, level: float, dated: bool) -> str:
    """Write "above 60", or "after 15 Apr"."""
    if dated:
        return f"{'after' if side == 'above' else 'before'} {date_label(level)}"
    return f"{side} {level:g}"


def _rows(data: xr.Dataset, dims: list[str]) -> pd.DataFrame:
    """Return a row for each point along `dims`, with the place's coordinates first."""
    places = ("site", *(dim for dim in dims if dim not in ("year", "lon")), "lat", "lon")
    columns = ("realization", "draw", "scenario", *places, "elevation", "area", "year")
    # A mean over all places has no dimension left to make rows of.
    table = (
        data.to_dataframe(dims) if dims else data.expand_dims("row").to_dataframe()
    ).reset_index()
    return table[[name for name in dict.fromkeys(columns) if name in table] + list(data.data_vars)]


def _statistics(result: xr.Dataset, name: str) -> dict[str, xr.DataArray]:
    """Return an index's statistics by their labels, each with one value for a place."""
    columns, bounds = {}, {}
    for variable, values in result.data_vars.items():
        if not values.attrs.get("long_name", "").startswith(f"{name}: "):
            continue
        key = str(variable).removeprefix(f"{name}_")
        if key.endswith("_interval"):
            for period, bound in product(values.return_period.values, values.bound.values):
                label = _LABELS[key.removesuffix("_interval")].format(period)
                one = values.sel(return_period=period, bound=bound, drop=True)
                bounds[f"{label}_{bound}"] = one
        elif key in _LABELS:
            axis = values.dims[0]
            for level in values[axis].values:
                columns[_LABELS[key].format(level)] = values.sel({axis: level}, drop=True)
        else:
            columns[key] = values
    return columns | bounds


def summary_maps(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return a map of each index and statistic, named as the table's rows and columns are."""
    maps = {}
    for name in index_names(result):
        note = {key: text for key, text in result[name].attrs.items() if key == "comment"}
        for label, values in _statistics(result, name).items():
            maps[f"{name}_{label}"] = values.assign_attrs(note)
    return maps


def summary_table(result: xr.Dataset) -> pd.DataFrame:
    """Return a row for each index and unmasked place, and a column for each statistic."""
    tables = []
    for name in index_names(result):
        places, columns = place_dims(result, name), _statistics(result, name)
        table = _rows(xr.Dataset(columns), places).dropna(how="all", subset=list(columns))
        first = table.columns.get_loc("mean")
        units = "day of year" if is_date(result[name]) else result[name].attrs["units"]
        table.insert(first, "units", units)
        table.insert(first, "index", name)
        if "comment" in result[name].attrs:
            table["note"] = result[name].attrs["comment"]
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def yearly_table(result: xr.Dataset) -> pd.DataFrame:
    """Return a row for each member, unmasked place and year, and a column for each index."""
    names = index_names(result)
    dims = [*{"realization"} & set(result.dims), *place_dims(result, names[0]), "year"]
    table = _rows(result[names], dims)
    # A year with no frost is a result, and stays as a row with an empty cell.
    statistics = [f"{name}_{key}" for name in names for key in ("mean", "chance_of_none")]
    unmasked = result[[name for name in statistics if name in result]]
    keep = unmasked.to_dataarray().notnull().any("variable").broadcast_like(result[names[0]])
    return table[keep.transpose(*dims).values.ravel()]


def in_brief(result: xr.Dataset, most: int = 12, *, levels: bool = False) -> str:
    """Return a few lines for each index: its first sites, or the range over a grid."""
    table = summary_table(result)
    shown = table.filter(regex=r"^(mean|quantile_.*|chance_.*(?<!_sd)|\w+_share)$").columns
    blocks = []
    for name, rows in table.groupby("index", sort=False):
        attrs = result[name].attrs
        values = rows[shown]
        if period := headline_period(result, name, asked=levels):
            level = _LABELS[f"return_level_{headline_tail(result, str(name))}"].format(period)
            values = values.join(rows[[level, f"{level}_lower", f"{level}_upper"]])
        values = values.dropna(axis=1, how="all")
        if "site" in rows:
            values = values.set_axis(rows.site.to_list()).head(most)
        elif not place_dims(result, str(name)):
            values = values.set_axis([""])
        else:
            values = values.agg(["min", "median", "max"]).rename(lambda row: f"{row} of cells")
        dated = is_date(result[name])
        cells = {
            _heading(column, dated): [_cell(value, column, dated) for value in values[column]]
            for column in values
        }
        units = "" if dated else f" ({unit_label(attrs['units'])})"
        text = pd.DataFrame(cells, index=values.index).to_string()
        if "site" in rows and len(rows) > most:
            text += f"\n... and {len(rows) - most} more sites"
        if "comment" in attrs:
            text += f"\n{attrs['comment']}"
        blocks.append(f"{name}: {attrs['long_name']}{units}\n{text}")
    return "\n\n".join(blocks)


def _heading(column: str, dated: bool) -> str:
    *words, last = column.split("_")
    if words == ["quantile"]:
        return f"{100 * float(last):g}%"
    if words in (["chance", "above"], ["chance", "below"]):
        return passing(words[1], float(last), dated)
    if column.startswith("return_level"):
        return f"{last} 90% bound" if last in ("lower", "upper") else level_label(last, words[2])
    if column == "chance_of_none":
        return "no frost" if dated else "no value"
    return " ".join([*words, last])


def _cell(value: float, column: str, dated: bool) -> str:
    if np.isnan(value):
        return "-"
    if column.startswith("chance") or column.endswith("share"):
        return f"{value:.1%}"
    return date_label(value) if dated else f"{value:.1f}"
