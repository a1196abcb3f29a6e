"""What every model learns of the weather at its stations."""

from dataclasses import dataclass
from typing import ClassVar

from bayestemp._core.stored import Stored
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.estimator import KernelEstimator
from bayestemp._weather.interpolation import Interpolator
from bayestemp._weather.precision import Precision


@dataclass(frozen=True, eq=False)
class StationWeather(Stored):
    estimator: KernelEstimator  # the covariance of a day's innovations
    dynamics: Dynamics  # how innovations become anomalies
    precision: Precision  # the innovations' inverse covariance, for conditioning
    interpolator: Interpolator  # carries the stations' weather to places

    stored_as: ClassVar = {"estimator": "archive"}
