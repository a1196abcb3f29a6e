"""All that the rest of the package asks of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from bayestemp._climate.estimates import Estimates
from bayestemp._climate.record import Record
from bayestemp._core.schema import Schema, list_of
from bayestemp._core.stored import Groups, Stored
from bayestemp._simulation.simulator import Experiment, Simulator
from bayestemp._weather.station_weather import StationWeather

Settings = dict[str, Any]  # a checked model file
Early = Callable[[list[Estimates]], None]

# The settings that list covariates, each for its own use.
_USES = ("covariates", "shrunk_covariates", "climate_distance", "weather_distance", "roughness")
GEOGRAPHY: Schema = dict.fromkeys(_USES, list_of(lambda value, _: str(value)))


class Network(NamedTuple):
    """The thermometers, or the gauges."""

    record: Record
    axes: np.ndarray  # (station, axis): the covariates that count in the weather's distance


class FieldSet(NamedTuple):
    """Fields that share one Gaussian process's hyperparameters."""

    variable: str
    kind: str
    fields: list[str]

    @property
    def name(self) -> str:
        return f"{self.variable}_{self.kind}"


class LocalWeather(NamedTuple):
    """How much of the weather is each station's own, for people."""

    values: np.ndarray  # (variable, station)
    units: str
    meaning: str


class PrecipitationModel(Stored, ABC):
    """A model's part for precipitation. Its `fields` are the gauges' own."""

    @abstractmethod
    def daily_means(self, fields: np.ndarray) -> np.ndarray:
        """Return a day's mean mm, and its chance of being wet, as (two, month, place)."""

    @abstractmethod
    def bandwidths(self) -> dict[str, float]:
        """Name what the weather's kernel came to."""

    @abstractmethod
    def local_weather(self, nuggets: np.ndarray) -> LocalWeather:
        """Interpret the gauges' `nugget` field (one, gauge)."""


@dataclass(frozen=True, eq=False)
class Model(StationWeather, ABC):
    """An instance holds the fitted weather. The climate is not in it, but comes as `fields`.

    Those are (field, place), in the order of `field_sets`.
    """

    name: ClassVar[str]  # of the shipped model file
    structure: ClassVar[str]  # that file's setting `structure`
    schema: ClassVar[Schema]  # of that file's own tables, such as [climate] and [weather]

    if TYPE_CHECKING:

        @property
        def precipitation(self) -> PrecipitationModel | None: ...

    @classmethod
    @abstractmethod
    def field_sets(cls, settings: Settings) -> list[FieldSet]:
        """Name the fields of each Gaussian process, one variable after the other."""

    @classmethod
    @abstractmethod
    def precipitation_sets(cls, settings: Settings) -> list[FieldSet]:
        """Do so for precipitation, or raise an InputError that says why the model has none."""

    @classmethod
    @abstractmethod
    def estimate(
        cls, networks: list[Network], settings: Settings, rng: np.random.Generator, early: Early
    ) -> tuple[Self, list[Estimates]]:
        """Fit the weather, and estimate every field at the thermometers and at any gauges.

        A model whose weather takes long first gives `early` the estimates that it will not change.
        """

    @abstractmethod
    def simulator(self, experiment: Experiment) -> Simulator:
        """Return what makes the experiment's members."""

    @abstractmethod
    def mean_cycle(self, fields: np.ndarray) -> np.ndarray:
        """Return the mean as (variable, term, place): constant, harmonics, trend per decade."""

    @abstractmethod
    def smoothed(
        self, innovations: np.ndarray, position: np.ndarray, axes: np.ndarray
    ) -> np.ndarray:
        """Carry innovations (day, variable, station) to places, as (day, variable, place)."""

    # The rest serves only figures, tables and old files.

    @abstractmethod
    def bandwidths(self) -> dict[str, float]:
        """Name what the weather's kernels came to."""

    @abstractmethod
    def local_weather(self, nuggets: np.ndarray) -> LocalWeather:
        """Interpret the stations' `nugget` fields (variable, station)."""

    @abstractmethod
    def field_unit(self, field: str) -> tuple[float, str]:
        """Return the factor that puts a field in the unit that tables show, and that unit."""

    def seasonal_sd(self, fields: np.ndarray) -> np.ndarray | None:
        """Return the anomalies' sd as (day of year, variable, place), if the fields hold it."""
        return None

    def residuals(self, record: Record) -> np.ndarray | None:
        """Return what the model's station regressions on past days leave, if it has any."""
        return None

    @classmethod
    def upgraded(cls, groups: Groups, settings: Settings, version: int) -> Groups:
        """Return the groups that change as a fit file goes from this format to the next."""
        return {}
