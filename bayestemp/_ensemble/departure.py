"""Which climate a simulation has: how far it lies from the fitted normal."""

from typing import NamedTuple

import numpy as np

from bayestemp._core.calendar import MONTH_OF_DAY, Days
from bayestemp._core.geometry import Points
from bayestemp._core.threads import one_blas_thread
from bayestemp._core.variables import TEMPERATURES, TMIN
from bayestemp._fit.contents import FitContents
from bayestemp._simulation.forcing import trend_decades
from bayestemp._simulation.scenario import Scenario

_MOST_PLACES = 500  # a trend varies slowly, so a sample of a large grid gives its mean


class Departure(NamedTuple):
    """Means over the places and days, one for each of the `TEMPERATURES`."""

    normal: str  # the fitted years
    trend: np.ndarray  # its posterior mean
    scenario: np.ndarray | None
    precipitation: float  # the scenario's factor on the total

    @classmethod
    def of(
        cls, contents: FitContents, points: Points, days: Days, scenario: Scenario | None
    ) -> "Departure":
        some = np.random.default_rng(0).permutation(len(points))[:_MOST_PLACES]
        with one_blas_thread():
            fields = contents.climate.central_fields(points[some])
            per_decade = contents.model.mean_cycle(fields)[:, -1]  # (variable, place)
        trend = per_decade.mean(1) * trend_decades(days, contents.header.years, scenario).mean()
        shift = None
        if scenario:
            km = np.nan_to_num(points.elevation - scenario.reference_elevation).mean() / 1000
            shift = scenario.shift(days).mean(1) + km * scenario.shift_per_km(days).mean(1)
        factor = 1.0
        if scenario and scenario.changes_precipitation and (rain := contents.precipitation):
            with one_blas_thread():
                mm = rain.model.daily_means(rain.climate.central_fields(points[some]))[0].mean(1)
            factor = float(
                np.average(scenario.precipitation(days), weights=mm[MONTH_OF_DAY[days.day_of_year]])
            )
        return cls("{}-{}".format(*contents.header.years), trend, shift, factor)

    @property
    def total(self) -> np.ndarray:
        return self.trend if self.scenario is None else self.trend + self.scenario

    def __str__(self) -> str:
        cause = "That is the fitted trend."
        if self.scenario is not None:
            cause = (
                f"The scenario's shifts give {_changes(self.scenario)}, and the fitted trend "
                f"{_changes(self.trend)}."
            )
        if self.precipitation != 1:
            cause += f" The scenario changes total precipitation by {self.precipitation - 1:+z.1%}."
        labels = " / ".join(variable.label for variable in TEMPERATURES)
        return (
            f"Over these places and days, the climate of {labels} lies {_changes(self.total)} from "
            f"the fitted normal of {self.normal}. {cause}"
        )


def _changes(values: np.ndarray) -> str:
    return " / ".join(f"{value:+z.2f}" for value in values.round(2)) + f" {TMIN.symbol}"
