"""Step changes in the stations' records, taken out before anything is estimated from them."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from scipy.spatial import KDTree

from bayestemp._climate.least_squares import regress
from bayestemp._climate.record import Record
from bayestemp._core.calendar import MONTH_OF_DAY, YEAR, harmonics
from bayestemp._core.errors import counted
from bayestemp._core.stored import Stored
from bayestemp._core.variables import TEMPERATURES
from bayestemp._input.screening.neighbours import REGION
from bayestemp._input.screening.steps import (
    LEAST_NEIGHBOURS,
    Step,
    find_steps,
    offsets,
    shared_step,
)

_HARMONICS = 2  # enough, as neighbours share the rest of the seasonal cycle
_MOST_ANOMALY = 25.0  # °C, so that a wild value cannot move its month's mean far


@dataclass(frozen=True, eq=False)
class Steps(Stored):
    """The steps that were kept out of a fit. The last three are those of `Step`."""

    variable: Annotated[np.ndarray, "step"]
    station: Annotated[np.ndarray, "step"]
    month: Annotated[np.ndarray, "step"]
    size: Annotated[np.ndarray, "step"]
    error: Annotated[np.ndarray, "step"]

    @classmethod
    def of(cls, rows: list[tuple[int, int, Step]]) -> "Steps":
        table = np.array([(v, station, *step) for v, station, step in rows]).reshape(-1, 5).T
        variable, station, month = table[:3].astype(np.int32)
        return cls(variable, station, month, table[3], table[4])

    def in_words(self, stations: int) -> str:
        if stations <= LEAST_NEIGHBOURS:
            return "Step changes were not looked for: they show only against two other stations."
        if not len(self.size):
            return "No step changes were found in the records."
        lines = [
            f"Kept {counted(len(self.size), 'step change')} at "
            f"{counted(len(set(self.station)), 'station')} out of "
            "the trend and the weather; `fit.steps` and the page of `diagnose` list them."
        ]
        for v, variable in enumerate(TEMPERATURES):
            largest = {}
            for i in np.argsort(np.abs(self.size)):
                if self.variable[i] == v:
                    largest[self.station[i]] = Step(self.month[i], self.size[i], self.error[i])
            if shared := shared_step(list(largest.values()), variable.label):
                lines.append(shared)
        return "\n".join(lines)


def remove_steps(record: Record) -> tuple[Record, Steps]:
    """Level each series about its own mean, so that its normal stays what it was.

    A step and a trend are much alike within one series, so the error of a step's size becomes an
    error of the station's trend.
    """
    xyz, day = record.points.xyz, np.arange(len(record.values))
    nearest = KDTree(xyz).query(xyz, range(1, min(REGION + 1, len(xyz)) + 1))[1]
    regions = [near[near != station] for station, near in enumerate(nearest)]
    month = (record.first_year - 1970 + day // YEAR) * 12 + MONTH_OF_DAY[record.day_of_year]
    seasons, decades = harmonics(record.day_of_year, _HARMONICS), day / YEAR / 10
    values, trend_variance, rows = record.values.copy(), np.zeros(record.values.shape[1:]), []
    for v in range(len(TEMPERATURES)):
        anomaly = values[:, v] - seasons @ regress(seasons, values[:, v]).coefficients
        anomaly = np.clip(anomaly, -_MOST_ANOMALY, _MOST_ANOMALY).T
        for station, steps in enumerate(find_steps(anomaly, month, regions)):
            seen = np.isfinite(anomaly[station])
            shift, time = offsets(steps, month), decades[seen] - decades[seen].mean()
            values[:, v, station] -= shift - shift[seen].mean()
            for step in steps:
                trend_per_degree = time[month[seen] >= step.month].sum() / (time @ time)
                trend_variance[v, station] += (trend_per_degree * step.error) ** 2
                rows.append((v, station, step))
    return replace(record, values=values, trend_variance=trend_variance), Steps.of(rows)
