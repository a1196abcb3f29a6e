"""One Gaussian process: its data, its prior, and the meaning of its hyperparameters θ."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from bayestemp._core.stored import Stored
from bayestemp._gp import matern

NUGGET_SMOOTHNESS = 1.5
JITTER = 1e-6  # relative to the Matérn variance; covers the spline's error
_MOST_DECAY = 80  # of the nugget's correlation, in logs: as good as zero, but never subnormal

# Every θ begins with log σ, the log range in km, the logit of log ν between its limits, and log τ.
# The log range along each axis follows, and then any of log `shrinkage` and `roughness_effect`.
SD, RANGE, SMOOTHNESS, NUGGET_SD, FIRST_AXIS = range(5)


@dataclass(frozen=True, eq=False)
class Inputs(Stored):
    """All that the processes know of a set of places."""

    position: Annotated[np.ndarray, "place", "xyz"]  # km from the Earth's centre
    axes: Annotated[np.ndarray, "place", "axis"]  # covariates that count in the distance
    design: Annotated[np.ndarray, "place", "term"]  # a constant, then the covariates
    roughness: Annotated[np.ndarray, "place"]

    @property
    def coordinates(self) -> np.ndarray:
        return np.hstack([self.position, self.axes])


class Hyperparameters(NamedTuple):
    sd: float  # σ
    range: float  # km
    smoothness: float  # ν
    nugget_sd: float  # τ
    axis_ranges: np.ndarray  # (axis,)
    shrinkage: float  # prior sd of the slopes of shrunk covariates
    roughness_effect: float  # γ

    @property
    def ranges(self) -> np.ndarray:
        """One for each of `Inputs.coordinates`."""
        return np.concatenate([[self.range] * 3, self.axis_ranges])

    def nugget_amplitude(self, places: Inputs) -> np.ndarray:
        """Return a = τ exp(γ · roughness), as (place,)."""
        return self.nugget_sd * np.exp(self.roughness_effect * places.roughness)


@dataclass(frozen=True, eq=False)
class Process(Stored):
    name: str
    fields: list[str]
    parameters: list[str]  # the entries of θ
    prior_mean: Annotated[np.ndarray, "parameter"]
    prior_sd: Annotated[np.ndarray, "parameter"]
    smoothness_limits: list[float]
    nugget_range: float  # km
    unit: float  # of `sd`, `nugget_sd` and `shrinkage`, in the fields' own units
    scale: Annotated[np.ndarray, "field"]
    slope_mean: Annotated[np.ndarray, "term", "field"]  # prior, in the fields' own units
    slope_sd: Annotated[np.ndarray, "term"]  # prior, scaled; NaN where `shrinkage` is the sd
    values: Annotated[np.ndarray, "station", "field"]  # estimates less their prior mean, scaled
    noise: Annotated[np.ndarray, "station"]  # variance of each station's own error
    shared_error: float  # sd of the error that all stations have in common

    @property
    def log_jacobian(self) -> float:
        """Takes the log density of `values` to that of the estimates in their own units."""
        return -len(self.values) * float(np.log(self.scale).sum())

    @cached_property
    def axis_entries(self) -> slice:
        """Where θ has the log ranges along the axes."""
        axes = sum(name.startswith("range_in_") for name in self.parameters)
        return slice(FIRST_AXIS, FIRST_AXIS + axes)

    @cached_property
    def _stated_sd(self) -> np.ndarray:
        return np.append(self.slope_sd, self.shared_error)

    def unpack(self, theta: np.ndarray) -> Hyperparameters:
        low, high = self.smoothness_limits
        ranges, named = np.exp(theta), dict(zip(self.parameters, theta.tolist(), strict=True))
        positive = ranges.tolist()  # whose arithmetic is far quicker than that of NumPy's scalars
        return Hyperparameters(
            sd=positive[SD],
            range=positive[RANGE],
            smoothness=low * (high / low) ** (1 / (1 + 1 / positive[SMOOTHNESS])),
            nugget_sd=positive[NUGGET_SD],
            axis_ranges=ranges[self.axis_entries],
            shrinkage=math.exp(named.get("shrinkage", 0.0)),
            roughness_effect=named.get("roughness_effect", 0.0),
        )

    def report(self, theta: np.ndarray, exp: np.ufunc = np.exp) -> dict[str, np.ndarray]:
        """Name the entries of θ (its last axis) in users' units, for arrays or PyMC tensors."""
        low, high = self.smoothness_limits
        named = {}
        for i, name in enumerate(self.parameters):
            entry = theta[..., i]
            if name in ("variance", "nugget"):
                named[name] = self.unit**2 * exp(2 * entry)
            elif name == "smoothness":
                named[name] = low * (high / low) ** (1 / (1 + exp(-entry)))
            elif name == "shrinkage":
                named[name] = self.unit * exp(entry)
            else:
                named[name] = entry if name == "roughness_effect" else exp(entry)
        return named

    def unscaled_values(self, values: np.ndarray, stations: Inputs) -> np.ndarray:
        """Put scaled values (..., station, field) in the fields' own units."""
        return stations.design @ self.slope_mean + self.scale * values

    def unscaled_slopes(self, slopes: np.ndarray) -> np.ndarray:
        """Do so for the slopes (..., term, field) of `station_design`, less the shared error."""
        return self.slope_mean + self.scale * slopes[..., :-1, :]

    def term_sd(self, hyper: Hyperparameters) -> np.ndarray:
        """Prior sd of each design column's slope, then of the error shared by all stations."""
        return np.where(np.isnan(self._stated_sd), hyper.shrinkage, self._stated_sd)

    def error_variance(self, hyper: Hyperparameters) -> np.ndarray:
        """Return the variance of ε, with the jitter, as (station,)."""
        return self.noise + JITTER * hyper.sd**2

    def covariance(
        self, hyper: Hyperparameters, stations: Inputs, near: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the dense covariance of one field's values, with the slopes marginalised.

        `near` is the stations' `nugget_correlation`, if that is at hand.
        """
        scaled = stations.coordinates / hyper.ranges
        smooth = matern.correlation(pdist(scaled, "sqeuclidean"), hyper.smoothness)
        if near is None:
            near = nugget_correlation(
                cdist(stations.position, stations.position), self.nugget_range
            )
        amplitude = hyper.nugget_amplitude(stations)
        terms = station_design(stations) * self.term_sd(hyper)
        total = squareform(hyper.sd**2 * smooth)
        total[np.diag_indices_from(total)] = hyper.sd**2 + self.error_variance(hyper)
        total += amplitude[:, None] * near * amplitude
        total += terms @ terms.T.copy()  # its own transpose would go to a slower routine
        return total


def station_design(stations: Inputs) -> np.ndarray:
    """The design, and a column for the shared error, which stations have and places do not."""
    return np.column_stack([stations.design, np.ones(len(stations.design))])


def nugget_correlation(distance: np.ndarray, nugget_range: float) -> np.ndarray:
    """The Matérn correlation at `NUGGET_SMOOTHNESS`, which has a closed form."""
    x = np.sqrt(3) * distance / nugget_range
    return (1 + x) * np.exp(-np.minimum(x, _MOST_DECAY))
