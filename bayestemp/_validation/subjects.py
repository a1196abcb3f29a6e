"""Temperature and precipitation are scored apart, each at the stations that measure it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.variables import PRCP, TEMPERATURES, TMAX, Variable
from bayestemp._fit.result import Fit
from bayestemp._validation.precipitation import describe_precipitation
from bayestemp._validation.statistics import Statistics, describe


@dataclass(frozen=True)
class Subject:
    name: str
    instrument: str
    variables: tuple[Variable, ...]  # those that are scored
    reads: tuple[Variable, ...]  # the rows of the series that it describes: those, then any other
    describe: Callable[[np.ndarray], Statistics]


TEMPERATURE = Subject("temperature", "thermometer", TEMPERATURES, TEMPERATURES, describe)
PRECIPITATION = Subject("precipitation", "gauge", (PRCP,), (PRCP, TMAX), describe_precipitation)
SUBJECTS = (TEMPERATURE, PRECIPITATION)


def climates_of(fit: Fit) -> dict[Subject, ClimatePosterior]:
    """Return the subjects that a fit holds, each with its own stations' climate."""
    return dict(zip(SUBJECTS, fit._contents.climates, strict=False))
