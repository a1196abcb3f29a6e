"""What the rest of the pipeline asks of a model's structure."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from bayestemp._climate.least_squares import Estimates
from bayestemp._climate.record import Record
from bayestemp._core.stored import Stored
from bayestemp._weather.archive import Archive
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.interpolation import Interpolator
from bayestemp._weather.precision import Precision

Settings = dict[str, Any]  # a checked model file


class Group(NamedTuple):
    """Fields that share one Gaussian process's hyperparameters."""

    variable: str
    kind: str
    fields: list[str]

    @property
    def name(self) -> str:
        return f"{self.variable}_{self.kind}"


@dataclass(frozen=True, eq=False)
class Structure(Stored, ABC):
    archive: Archive
    dynamics: Dynamics
    precision: Precision
    interpolator: Interpolator

    @classmethod
    @abstractmethod
    def groups(cls, settings: Settings) -> list[Group]:
        """Return the processes in order. Arrays of all fields follow this order, Tmin's first."""

    @classmethod
    @abstractmethod
    def estimate(
        cls, record: Record, settings: Settings, axes: np.ndarray, rng: np.random.Generator
    ) -> tuple[Self, Estimates]:
        """Fit the weather, and estimate every field at the stations."""

    @abstractmethod
    def mean_cycle(self, fields: np.ndarray) -> np.ndarray:
        """Turn (field, place) into the mean temperature, as (variable, term, place).

        The terms are a constant, the harmonics, and the trend per decade.
        """

    @abstractmethod
    def smoothed(self, shocks: np.ndarray, position: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """Carry rows of the archive to places, as (day, variable, place)."""

    @abstractmethod
    def bandwidths(self) -> dict[str, float]:
        """Name what the weather's kernels came to, for people."""
