"""What the years of all members say together: quantiles, chances, return levels and the split."""

from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.calendar import YEAR, is_leap
from bayestemp._indices.choices import Level, Questions
from bayestemp._indices.intervals import BOUNDS, at_rank, level_intervals
from bayestemp._indices.source import SOUTHERN
from bayestemp._indices.split import Design, share_error, split_variance
from bayestemp._indices.yearly import Yearly

# A return level rests on the years beyond it. With fewer than this, none is given.
LEAST_BEYOND = 5
_BATCH_VALUES = 2_000_000  # at a time, to bound the memory of their copies
_END_OF_FEBRUARY, _END_OF_JUNE = 59, 181  # as days of a common year
MEANINGS = {
    "mean": "mean over members and years",
    "quantiles": "quantiles of a single year",
    "return_level_high": "level that one year in return_period exceeds",
    "return_level_low": "level that one year in return_period falls below",
    "return_level_high_interval": "90% credible interval of the high return level",
    "return_level_low_interval": "90% credible interval of the low return level",
    "chance_above": "chance that a year lies above the level",
    "chance_below": "chance that a year lies below the level",
    "chance_above_sd": "uncertainty of that chance that is due to the unknown climate",
    "chance_below_sd": "uncertainty of that chance that is due to the unknown climate",
    "chance_of_none": "chance that a year has no value",
    "climate_sd": "standard deviation between posterior draws, with weather removed",
    "weather_sd": "standard deviation between the years and members of one draw",
    "climate_share": "share of the variance that is due to the unknown climate",
    "climate_share_error": "standard error of the climate's share",
    "scenario_sd": "standard deviation between scenarios, such as climate models",
    "scenario_share": "share of the variance that is due to the choice of scenario",
}


def summarise(name: str, yearly: Yearly, questions: Questions, calendar: str) -> xr.Dataset:
    """Return the yearly values and their statistics, as variables that begin with `name`."""
    values = yearly.values
    members, years = values.shape[:2]
    flat = values.values.reshape(members, years, -1)  # (member, year, place), as is each batch
    levels = {side: asked[name] for side, asked in questions.levels.items() if asked.get(name)}
    south = values[SOUTHERN].variable.set_dims(values[0, 0].sizes).values.ravel()
    leap = _leap_years(values.year.values, south, yearly.no_frost, calendar)
    is_amount = _is_amount(values)
    censored = is_amount and "high_values" in values.attrs  # years with no rain, or no snow

    found: dict[str, np.ndarray] = {}
    for places, kept in _batches(flat):
        batch = flat[:, kept][..., places]
        design = Design.of(values, int(kept.sum()))
        statistics = _distribution(batch, questions)
        statistics |= _intervals(batch, design, questions, statistics, is_amount, censored)
        statistics |= _mean_and_split(batch, design, _season_edge(yearly.no_frost, south[places]))
        for side, asked in levels.items():
            statistics |= _chances(batch, design, side, asked, leap[kept][:, places])
        for key, statistic in statistics.items():
            if key not in found:
                found[key] = np.full((*statistic.shape[:-1], flat.shape[-1]), np.nan, "float32")
            found[key][..., places] = statistic
    if not yearly.no_frost and not (found["chance_of_none"] > 0).any():
        del found["chance_of_none"]
    return _labelled(name, values, found, questions, levels)


def _batches(flat: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Group the places by which years they have (hemispheres differ), a few at a time."""
    patterns, kind = np.unique(~np.isnan(flat).all(0), axis=1, return_inverse=True)
    step = max(1, _BATCH_VALUES // flat[..., 0].size)
    batches = []
    for number, kept in enumerate(patterns.T):
        places = np.flatnonzero((kind.ravel() == number) & kept.any())
        batches += [(places[i : i + step], kept) for i in range(0, len(places), step)]
    return batches or [(np.array([], int), np.ones(flat.shape[1], bool))]


def _leap_years(years: np.ndarray, south: np.ndarray, no_frost: int, calendar: str) -> np.ndarray:
    """Say for each year and place whether its frost date falls in a leap year."""
    year = years[:, None] + (south & (no_frost > 0))
    return is_leap(year) & (calendar != "noleap")


def _season_edge(no_frost: int, south: np.ndarray) -> np.ndarray:
    """Return the day before spring's half of the year, or the day after autumn's."""
    if no_frost < 0:
        return np.where(south, _END_OF_JUNE, 0)
    return np.where(south, _END_OF_JUNE + 1, YEAR + 1)


def _distribution(batch: np.ndarray, questions: Questions) -> dict[str, np.ndarray]:
    ordered = np.sort(batch.reshape(batch.shape[0] * batch.shape[1], -1), axis=0)
    count = np.count_nonzero(~np.isnan(ordered), axis=0)

    def quantiles(chances: np.ndarray) -> np.ndarray:
        # Rounded, or a whole rank could reach into the next year, which may have no frost.
        return at_rank(ordered, (chances[:, None] * (count - 1)).round(9))

    rare = 1 / questions.return_periods
    enough = questions.return_periods[:, None] * LEAST_BEYOND <= count
    return {
        "quantiles": quantiles(questions.quantiles),
        "return_level_high": np.where(enough, quantiles(1 - rare), np.nan),
        "return_level_low": np.where(enough, quantiles(rare), np.nan),
        "chance_of_none": 1 - np.isfinite(ordered).mean(0),
    }


def _is_amount(values: xr.DataArray) -> bool:
    """Whether an index counts days, degree days or water, and so cannot be negative."""
    if "high_values" in values.attrs:
        return not (values < 0).any()  # as a water budget of xclim's can be
    return values.attrs.get("units") in ("d", "days", "K d", "K days")


def _intervals(
    batch: np.ndarray,
    design: Design,
    questions: Questions,
    found: dict[str, np.ndarray],
    is_amount: bool,
    censored: bool,
) -> dict[str, np.ndarray]:
    rare = 1 / questions.return_periods
    chances = np.concatenate([1 - rare, rare])
    both = level_intervals(batch, design.by_climate, chances, censored=censored)
    intervals = {}
    for tail, bounds in zip(("high", "low"), np.split(both, 2), strict=True):
        level = found[f"return_level_{tail}"]
        lower = np.maximum(bounds[:, 0], 0) if is_amount else bounds[:, 0]
        # An interval holds its level, and is empty where that is.
        held = [np.minimum(lower, level), np.maximum(bounds[:, 1], level)]
        intervals[f"return_level_{tail}_interval"] = np.stack(held, 1)
    return intervals


def _mean_and_split(batch: np.ndarray, design: Design, edge: np.ndarray) -> dict[str, np.ndarray]:
    # A year with no frost counts at the edge of its season, unless such years are the rule.
    usual = np.isfinite(batch).mean((0, 1)) >= 0.5
    filled = np.where(np.isinf(batch), edge.astype("float32"), batch)
    parts = split_variance(filled, design)
    statistics = {
        "mean": np.nanmean(filled, axis=(0, 1), dtype=float),
        "climate_sd": np.sqrt(parts.climate),
        "weather_sd": np.sqrt(parts.weather),
        "climate_share": parts.share(parts.climate),
        "climate_share_error": share_error(filled, design),
    }
    if design.scenarios > 1:
        statistics["scenario_sd"] = np.sqrt(parts.scenario)
        statistics["scenario_share"] = parts.share(parts.scenario)
    return {key: np.where(usual, values, np.nan) for key, values in statistics.items()}


def _chances(
    batch: np.ndarray, design: Design, side: str, levels: list[Level], leap: np.ndarray
) -> dict[str, np.ndarray]:
    compare = np.greater if side == "above" else np.less
    chances, spreads = [], []
    for level in levels:
        after_february = level.is_date and level.value > _END_OF_FEBRUARY
        limit = (level.value + leap * after_february).astype("float32")
        passed = np.where(np.isnan(batch), np.nan, compare(batch, limit))
        chances.append(np.nanmean(passed, axis=(0, 1)))
        parts = split_variance(passed, design)
        spreads.append(np.sqrt(parts.climate + parts.scenario))
    return {f"chance_{side}": np.array(chances), f"chance_{side}_sd": np.array(spreads)}


def _labelled(
    name: str,
    values: xr.DataArray,
    found: dict[str, np.ndarray],
    questions: Questions,
    levels: dict[str, list[Level]],
) -> xr.Dataset:
    units = values.attrs.get("units", "1")
    result = values.where(np.isfinite(values)).assign_attrs(values.attrs).to_dataset(name=name)
    axes: dict[str, tuple[str, Any, dict[str, str]]] = {
        "quantiles": ("quantile", questions.quantiles, {"units": "1", "long_name": "quantile"}),
    }
    for tail in ("high", "low"):
        attrs = {"units": "year", "long_name": "return period"}
        periods = ("return_period", questions.return_periods, attrs)
        axes[f"return_level_{tail}"] = axes[f"return_level_{tail}_interval"] = periods
    for side, asked in levels.items():
        attrs = {"units": units, "long_name": f"level of {name}"}
        axis = (f"{name}_{side}", [level.value for level in asked], attrs)
        axes[f"chance_{side}"] = axes[f"chance_{side}_sd"] = axis
    for key, meaning in MEANINGS.items():
        if key not in found or not found[key].size:
            continue
        dims = values.dims[2:]
        if key.endswith("_interval"):
            dims = ("bound", *dims)
            result.coords["bound"] = ("bound", np.array([*BOUNDS], object), {"long_name": "bound"})
        if key in axes:
            dims = (axes[key][0], *dims)
            result.coords[axes[key][0]] = axes[key]
        is_ratio = key.startswith("chance") or "share" in key
        attrs = {"long_name": f"{name}: {meaning}", "units": "1" if is_ratio else units}
        shaped = found[key].reshape(found[key].shape[:-1] + values.shape[2:])
        result[f"{name}_{key}"] = (dims, shaped, attrs)
    return result
