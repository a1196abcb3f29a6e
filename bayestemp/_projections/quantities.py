"""A climate model's variables: their names, and their values in °C and mm a day."""

import re
from itertools import pairwise

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP, TMAX, TMIN
from bayestemp._input.reading.amounts.units import depth_named, to_mm
from bayestemp._input.reading.units import UNIT_NAMES, to_celsius, unit_named

DAILY_MEAN = "tas"
NAMES = (TMIN.cf_name, TMAX.cf_name, DAILY_MEAN, PRCP.cf_name)
_KELVIN_ABOVE = 150.0
# In mm a day. No place averages more, and none fails to reach the others in decades: one in a
# month's mean, and one in a day.
_MOST_MEAN_MM, _LEAST_PEAK_MM = 60.0, {False: 0.05, True: 0.5}
_FILES_DIFFER = 300.0  # times, between a file's mean and the middle one's; deserts vary less
_PER_MONTH = re.compile(r"(/|per) ?mon|mon(th)?[ ^*]*-1")


def names_in(data: xr.Dataset) -> dict[str, str]:
    """Map CMIP's names to a file's own, which may be bias-adjusted ones such as `prAdjust`."""
    own = {str(key).lower().removesuffix("adjust"): str(key) for key in data.data_vars}
    aliases = {TMIN.cf_name: TMIN.name, TMAX.cf_name: TMAX.name, PRCP.cf_name: PRCP.name}
    return {name: key for name in NAMES if (key := own.get(name) or own.get(aliases.get(name, "")))}


def in_celsius(values: np.ndarray, units: str, where: str) -> np.ndarray:
    typical = np.nanmedian(values)
    unit = unit_named(f"({units})") if units else "K" if typical > _KELVIN_ABOVE else "C"
    if unit is None:
        raise InputError(f"{where} is in {units!r}, which is no temperature. Convert it to K.")
    celsius = to_celsius(values, unit)
    if TMAX.impossible(np.nanmedian(celsius)):
        raise InputError(
            f"{where} is typically {typical:.4g}, which cannot be {UNIT_NAMES[unit]}. Correct its "
            "units attribute."
        )
    return celsius


def in_mm_a_day(values: np.ndarray, units: str, days: np.ndarray, where: str) -> np.ndarray:
    """`days` is the length of each step: 1, or that of its month."""
    unit = depth_named(f"({units})")
    if unit is None:
        raise InputError(
            f"{where} is in {units!r}, which is no unit of precipitation. Give it a units "
            "attribute such as 'kg m-2 s-1' or 'mm d-1'."
        )
    is_total = _PER_MONTH.search(units) or not re.search(r"/|per|-1", units)
    # Spectral models leave traces below zero.
    mm = np.maximum(to_mm(values, unit), 0) / (days[:, None] if is_total else 1)
    if (mean := np.nanmean(mm)) > _MOST_MEAN_MM:
        raise InputError(
            f"{where} would average {mean:,.0f} mm a day in its units, {units!r}. That is a "
            "thousand times too much, or more. Correct its units attribute."
        )
    return mm


def check_scales(mm_by_file: dict[str, np.ndarray], daily: bool) -> None:
    """Refuse precipitation that is a thousand times too small, in some files or in all."""
    means = {label: float(np.nanmean(mm)) for label, mm in mm_by_file.items() if np.nanmax(mm)}
    # A file of a few months may hold only the dry season.
    long = sorted(
        (x for x in means if len(mm_by_file[x]) >= (360 if daily else 12)), key=means.__getitem__
    )
    for low, high in pairwise(long[:1] + long[len(long) // 2 :][:1] + long[-1:]):
        if means[high] > _FILES_DIFFER * means[low]:
            raise InputError(
                f"Precipitation averages {means[high]:.3g} mm a day in {high}, and "
                f"{means[low]:.3g} in {low}. Their units must differ, by a thousand or so: correct "
                "the units attribute."
            )
    peak = max(np.nanmax(mm) for mm in mm_by_file.values())
    if peak < _LEAST_PEAK_MM[daily]:
        raise InputError(
            f"Precipitation in {next(iter(mm_by_file))} never passes {peak:.2g} mm a day, which is "
            "a thousand times too little. Correct its units attribute (m s-1 is 1000 kg m-2 s-1), "
            "or leave precipitation out."
        )
