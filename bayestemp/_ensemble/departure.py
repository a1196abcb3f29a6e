"""Which climate a simulation has: how far it lies from the fitted normal."""

from typing import NamedTuple

import numpy as np

from bayestemp._core.calendar import MONTH_OF_DAY, Days
from bayestemp._core.geometry import Points
from bayestemp._core.threads import one_blas_thread
from bayestemp._core.variables import TEMPERATURES, TMIN
from bayestemp._fit.contents import FitContents
from bayestemp._simulation.crossing import Crossing
from bayestemp._simulation.forcing import trend_decades

_MOST_PLACES = 500  # a trend varies slowly, so a sample of a large grid gives its mean


class Departure(NamedTuple):
    """Means over the members, places and days, one for each of the `TEMPERATURES`."""

    normal: str  # the fitted years
    trend: np.ndarray  # its posterior mean
    scenario: np.ndarray
    precipitation: float  # the scenarios' factor on the total
    scenarios: int

    @classmethod
    def of(
        cls, contents: FitContents, points: Points, days: Days, crossing: Crossing, members: int
    ) -> "Departure":
        some = points[np.random.default_rng(0).permutation(len(points))[:_MOST_PLACES]]
        weights, years = crossing.weights(members), contents.header.years
        with one_blas_thread():
            fields = contents.climate.central_fields(some)
            per_decade = contents.model.mean_cycle(fields)[:, -1]  # (variable, place)
        decades = weights @ [trend_decades(days, years, one).mean() for one in crossing.each]
        shift, factor = np.zeros(len(TEMPERATURES)), 1.0
        for weight, one in zip(weights, crossing.scenarios, strict=False):
            km = np.nan_to_num(points.elevation - one.reference_elevation).mean() / 1000
            shift += weight * (one.shift(days).mean(1) + km * one.shift_per_km(days).mean(1))
        rain = contents.precipitation
        if rain and any(one.changes_precipitation for one in crossing.scenarios):
            with one_blas_thread():
                mm = rain.model.daily_means(rain.climate.central_fields(some))[0].mean(1)
            daily = weights @ [one.precipitation(days) for one in crossing.scenarios]
            factor = float(np.average(daily, weights=mm[MONTH_OF_DAY[days.day_of_year]]))
        trend = per_decade.mean(1) * decades
        return cls("{}-{}".format(*years), trend, shift, factor, len(crossing.scenarios))

    @property
    def total(self) -> np.ndarray:
        return self.trend + self.scenario

    def __str__(self) -> str:
        cause = "That is the fitted trend."
        the = (
            "The scenario" if self.scenarios < 2 else f"The mean of the {self.scenarios} scenarios"
        )
        if self.scenarios:
            shifts = f"{the}'s shifts give" if self.scenarios == 1 else f"{the} shifts it by"
            cause = (
                f"{shifts} {_changes(self.scenario)}, and the fitted trend {_changes(self.trend)}."
            )
        if self.precipitation != 1:
            cause += f" {the} changes total precipitation by {self.precipitation - 1:+z.1%}."
        labels = " / ".join(variable.label for variable in TEMPERATURES)
        return (
            f"Over these places and days, the climate of {labels} lies {_changes(self.total)} from "
            f"the fitted normal of {self.normal}. {cause}"
        )


def _changes(values: np.ndarray) -> str:
    return " / ".join(f"{value:+z.2f}" for value in values.round(2)) + f" {TMIN.symbol}"
