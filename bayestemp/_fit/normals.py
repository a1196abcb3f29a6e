"""The normals that fields come to: twelve months, then the year."""

from typing import NamedTuple

import numpy as np

from bayestemp._core.calendar import DAYS_IN_MONTH, MONTH_OF_DAY, YEAR, harmonics
from bayestemp._core.variables import PRCP, TEMPERATURES, WET_DAY_MM
from bayestemp._fit.contents import FitContents

PERIODS = 13
_DAYS = np.append(DAYS_IN_MONTH, YEAR)[:, None]


class Normal(NamedTuple):
    name: str
    title: str
    units: str

    def attributes(self, suffix: str = "") -> list[dict[str, str]]:
        """Return those of the months and of the year."""
        titles = (f"{period} normal of {self.title}{suffix}" for period in ("monthly", "annual"))
        return [{"long_name": title, "units": self.units} for title in titles]


def named_normals(contents: FitContents) -> list[Normal]:
    years = "{}-{}".format(*contents.header.years)
    named = [Normal(v.cf_name, f"{v.quantity}, {years}", v.units) for v in TEMPERATURES]
    if contents.header.gauge_years:
        years = "{}-{}".format(*contents.header.gauge_years)
        named += [
            Normal(PRCP.cf_name, f"{PRCP.quantity}, {years}", PRCP.units),
            Normal("prcptot", f"total precipitation, {years}", "mm"),
            Normal("wetdays", f"days with {WET_DAY_MM:g} mm or more, {years}", "days"),
        ]
    return named


def normals_of(contents: FitContents, fields: np.ndarray) -> np.ndarray:
    """Turn all of a fit's fields into (normal, period, place)."""
    own, of_gauges = np.split(fields, [len(contents.climate.stations.fields)])
    normals = monthly_normals(contents.model.mean_cycle(own))
    if not contents.precipitation:
        return normals
    totals = contents.precipitation.model.daily_means(of_gauges) * _DAYS[:-1]
    mm, wet_days = np.concatenate([totals, totals.sum(1, keepdims=True)], 1)
    return np.concatenate([normals, [mm / _DAYS, mm, wet_days]])


def monthly_normals(cycle: np.ndarray) -> np.ndarray:
    """Turn a mean cycle into (variable, period, place)."""
    seasons = harmonics(np.arange(YEAR), (cycle.shape[1] - 2) // 2)
    means = [*(seasons[month == MONTH_OF_DAY].mean(0) for month in range(12)), seasons.mean(0)]
    return np.array(means) @ cycle[:, :-1]
