"""The terrain model, fitted: from the stations' record to their estimates and their weather."""

from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple, Self

import numpy as np

from bayestemp._climate.estimates import Estimates, harmonic_names
from bayestemp._climate.record import well_observed_days
from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.stored import Groups
from bayestemp._core.variables import TEMPERATURES
from bayestemp._models.base import Early, FieldSet, LocalWeather, Model, Network, Settings
from bayestemp._models.terrain import nugget, upgrades
from bayestemp._models.terrain.extremes import match_yearly_extremes
from bayestemp._models.terrain.lattice import Lattice
from bayestemp._models.terrain.margins import FLANKS, SHAPES, TAILS
from bayestemp._models.terrain.normal_scores import NormalScores
from bayestemp._models.terrain.rain import model as rain
from bayestemp._models.terrain.runs import Runs
from bayestemp._models.terrain.seasons import Cycles, describe_stations
from bayestemp._models.terrain.settings import SCHEMA
from bayestemp._models.terrain.simulation import TerrainSimulator
from bayestemp._models.terrain.weather import COVARIANCE_HARMONICS, fit_weather
from bayestemp._simulation.simulator import Experiment
from bayestemp._weather.interpolation import weight_matrix
from bayestemp._weather.series import Series


class Curves(NamedTuple):
    """The fields as coefficients of seasonal curves, each (variable, term, place)."""

    mean: np.ndarray  # its last term is the trend
    log_sd: np.ndarray
    shapes: list[np.ndarray]  # one for each of SHAPES
    nugget: np.ndarray


@dataclass(frozen=True, eq=False)
class TerrainModel(Model):
    cycles: Cycles
    runs: Runs
    normal_scores: NormalScores
    lattice: Lattice
    # Of the simulated station series, as harmonics; it scales their blend to unit variance.
    covariance: Annotated[np.ndarray, "variable", "station", "other_station", "harmonic"]
    least_range: float  # °C
    precipitation: rain.Rain | None

    name = "terrain"
    structure = "anomalies"
    schema = SCHEMA

    @classmethod
    def field_sets(cls, settings: Settings) -> list[FieldSet]:
        """Like fields share a process."""
        cycles, sets = Cycles.of(settings["climate"]), []
        for variable in (variable.name for variable in TEMPERATURES):
            mean, log_sd = cycles.names(variable, "mean"), cycles.names(variable, "log_sd")
            count = settings["weather"]["nugget_harmonics"]
            kinds = {
                "mean": mean[:1],
                "annual_cycle": mean[1:3],
                "overtones": mean[3:],
                "trend": cycles.names(variable, "trend"),
                "spread": log_sd[:1],
                "spread_cycle": log_sd[1:],
                "flanks": [name for shape in FLANKS for name in cycles.names(variable, shape)],
                "tails": [name for shape in TAILS for name in cycles.names(variable, shape)],
                "nugget": harmonic_names(f"{variable}_nugget", count),
            }
            sets += [FieldSet(variable, kind, fields) for kind, fields in kinds.items() if fields]
        return sets

    @classmethod
    def precipitation_sets(cls, settings: Settings) -> list[FieldSet]:
        return rain.field_sets(settings)

    @classmethod
    def estimate(
        cls, networks: list[Network], settings: Settings, rng: np.random.Generator, early: Early
    ) -> tuple[Self, list[Estimates]]:
        cycles, options = Cycles.of(settings["climate"]), settings["weather"]
        record, *gauges = (network.record for network in networks)
        dates = well_observed_days([record, *gauges])

        # Each station's climate, which leaves its weather as scores (day, variable, station).
        climate, of_record = describe_stations(record, cycles)
        climates, scores = [climate], [replace(record, values=of_record).on(dates)]
        gauged = rain.Gauged.of(gauges[0], dates, settings) if gauges else None
        if gauged:
            climates.append(gauged.climate.estimates)
            scores.append(gauged.scores.first_guess(rng)[:, None])
        if not options["match_yearly_extremes"]:
            early(climates)

        latent = gauged.scores if gauged else None
        dynamics, precision, runs, kinds = fit_weather(
            networks, scores, dates, options, rng, latent
        )
        own = kinds[0].weather
        if options["match_yearly_extremes"]:
            seasons = harmonics(np.arange(YEAR), COVARIANCE_HARMONICS)
            sample = kinds[0].sample / np.sqrt(np.einsum("dh,vssh->dvs", seasons, own.covariance))
            observed = kinds[0].filled.reshape(-1, *sample.shape[1:])
            climates[0] = match_yearly_extremes(climates[0], cycles, observed, sample)

        model = cls(
            estimator=own.estimator,
            dynamics=dynamics,
            precision=precision,
            interpolator=own.interpolator,
            cycles=cycles,
            runs=runs,
            normal_scores=own.normal_scores,
            lattice=own.lattice,
            covariance=own.covariance,
            least_range=float(options["least_range"]),
            precipitation=gauged.model(kinds[1].weather) if gauged else None,
        )
        pairs = zip(climates, kinds, strict=True)
        return model, [Estimates.stack([climate, kind.nuggets]) for climate, kind in pairs]

    @property
    def kinds(self) -> list["TerrainModel | rain.Rain"]:
        """What holds temperature's weather, and any precipitation's."""
        return [self, self.precipitation] if self.precipitation else [self]

    def by_kind(self, series: np.ndarray) -> list[np.ndarray]:
        return Series(*(kind.interpolator.position for kind in self.kinds)).by_kind(series)

    def simulator(self, experiment: Experiment) -> TerrainSimulator:
        return TerrainSimulator(self, experiment)

    def curves(self, fields: np.ndarray) -> Curves:
        cycles = self.cycles
        sizes = [2 * cycles.count(curve) + 1 for curve in ("mean", "log_sd", *SHAPES)]
        sizes[0] += cycles.trend
        by_variable = fields.reshape(len(TEMPERATURES), -1, fields.shape[1])
        mean, log_sd, *shapes, nuggets = np.split(by_variable, np.cumsum(sizes), 1)
        mean = np.pad(mean, ((0, 0), (0, int(not cycles.trend)), (0, 0)))
        return Curves(mean, log_sd, shapes, nuggets)

    def mean_cycle(self, fields: np.ndarray) -> np.ndarray:
        return self.curves(fields).mean

    def smoothed(
        self, innovations: np.ndarray, position: np.ndarray, axes: np.ndarray
    ) -> np.ndarray:
        kriging, stations = self.interpolator.at(position, axes), innovations.shape[2]
        blends = [
            innovations[:, v] @ weight_matrix(weights, kriging.stations, stations).T
            for v, weights in enumerate(kriging.weights.astype(np.float32))
        ]
        return np.stack(blends, 1)

    def bandwidths(self) -> dict[str, float]:
        by_variable = zip(TEMPERATURES, self.interpolator.bandwidth.tolist(), strict=True)
        space = {f"{variable.name}_space_km": km for variable, km in by_variable}
        return space | {"time_days": self.estimator.time_bandwidth}

    def local_weather(self, nuggets: np.ndarray) -> LocalWeather:
        return nugget.local_weather(self.interpolator, nuggets)

    def field_unit(self, field: str) -> tuple[float, str]:
        if field.endswith("_trend"):
            return 1, "°C per decade"
        return 1, "°C" if "_mean" in field else ""

    def seasonal_sd(self, fields: np.ndarray) -> np.ndarray:
        seasons = harmonics(np.arange(YEAR), self.cycles.log_sd)
        return np.exp(seasons @ self.curves(fields).log_sd).swapaxes(0, 1)

    @classmethod
    def upgraded(cls, groups: Groups, settings: Settings, version: int) -> Groups:
        return upgrades.from_format_1(groups, settings) if version == 1 else {}
