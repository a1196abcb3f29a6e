"""The terrain model, fitted: from the stations' record to their estimates and their weather."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

import numpy as np
from scipy import special

from bayestemp._climate.estimates import Estimates, harmonic_names
from bayestemp._climate.record import Record
from bayestemp._core.calendar import YEAR, Days, harmonics
from bayestemp._core.stored import Groups
from bayestemp._core.variables import TEMPERATURES
from bayestemp._models.base import FieldSet, LocalWeather, Model, Settings
from bayestemp._models.terrain import nugget, upgrades
from bayestemp._models.terrain.autoregression import fit_through_gaps
from bayestemp._models.terrain.extremes import match_yearly_extremes
from bayestemp._models.terrain.lattice import Lattice, fit_lattice
from bayestemp._models.terrain.margins import FLANKS, SHAPES, TAILS
from bayestemp._models.terrain.normal_scores import NormalScores
from bayestemp._models.terrain.persistence import fit_persistence
from bayestemp._models.terrain.runs import Runs, share_for
from bayestemp._models.terrain.seasons import Cycles, describe_stations
from bayestemp._models.terrain.settings import SCHEMA
from bayestemp._models.terrain.simulation import TerrainSimulator
from bayestemp._simulation.simulator import Experiment
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.estimator import (
    KernelEstimator,
    choose_time_bandwidth,
    daily_means,
    kept_days,
)
from bayestemp._weather.interpolation import fit_interpolator, weight_matrix

_DAYS_PER_PATTERN = 150  # a pattern adds several predictors to every regression
_SD_PER_MEAN_SIZE = np.sqrt(np.pi / 2)  # of a normal; the mean size is the more robust
_BANDWIDTH_PAIRS = 1000  # of series, picked at random to stand for all
_COVARIANCE_HARMONICS = 2
# A free run shows the stations' covariance and extremes: so many values, within these years.
_SAMPLE_VALUES, _SAMPLE_YEARS, _SPIN_UP_YEARS = 15_000_000, (60, 250), 3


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
    def estimate(
        cls, record: Record, settings: Settings, axes: np.ndarray, rng: np.random.Generator
    ) -> tuple[Self, Estimates]:
        cycles, options = Cycles.of(settings["climate"]), settings["weather"]
        xyz = record.points.xyz

        # Each station's climate, which leaves its weather as scores (day, variable, station).
        climate, scores = describe_stations(record, cycles)
        dates = np.flatnonzero(record.well_observed_days())
        scores, day_of_year = scores[dates], dates % YEAR
        series, seen = scores.reshape(len(scores), -1), np.isfinite(scores)
        days = seen.mean((1, 2)).sum()  # that the average series saw

        # How the scores follow from day to day, and the innovations that drive them.
        patterns = options["patterns"]
        if patterns == "auto":
            patterns = min(round(series.shape[1] ** 0.5) + 1, int(days) // _DAYS_PER_PATTERN)
        filled, dynamics, precision = fit_through_gaps(
            series, xyz, options["lags"], options["running_means_days"], patterns, rng
        )
        innovations = dynamics.innovations_of(filled, day_of_year)
        estimator = _robust_estimator(innovations, day_of_year, options, rng)
        share = share_for(days / YEAR) if options["run_share"] == "auto" else options["run_share"]
        rows = kept_days(innovations.reshape(scores.shape), day_of_year)
        runs = Runs.of(dates[rows], share, options["run_days"])

        # What the stations tell of other places, and noise for what they do not.
        filled = filled.reshape(scores.shape)
        interpolator = fit_interpolator(filled, xyz, axes)
        count = options["nugget_harmonics"]
        nuggets, scaled, explained = nugget.unexplained_weather(filled, seen, interpolator, count)
        nuggets = nuggets.among_years(dates[::YEAR] // YEAR, record.years)
        local = fit_persistence(scaled, explained)
        wide = fit_persistence(scores, np.zeros_like(scores))

        # What a free run of all this comes to, so that simulation can allow for it.
        sample = _run_freely(estimator, runs, dynamics, rng)
        normal_scores = NormalScores.of(sample, interpolator)
        covariance = _seasonal_covariance(sample)
        if options["match_yearly_extremes"]:
            seasons = harmonics(np.arange(YEAR), _COVARIANCE_HARMONICS)
            sample /= np.sqrt(np.einsum("dh,vssh->dvs", seasons, covariance))
            observed = filled.reshape(-1, *sample.shape[1:])
            climate = match_yearly_extremes(climate, cycles, observed, sample)

        model = cls(
            estimator=estimator,
            dynamics=dynamics,
            precision=precision,
            interpolator=interpolator,
            cycles=cycles,
            runs=runs,
            normal_scores=normal_scores,
            lattice=fit_lattice(interpolator, local, wide),
            covariance=covariance,
            least_range=float(options["least_range"]),
        )
        return model, Estimates.stack([climate, nuggets])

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
        expected = [nugget.expected_log_odds(self.interpolator, v) for v in range(len(nuggets))]
        share = special.expit(nuggets + expected)
        return LocalWeather(100 * share, "%", "variance that neighbours cannot tell")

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


def _robust_estimator(
    innovations: np.ndarray, day_of_year: np.ndarray, options: Settings, rng: np.random.Generator
) -> KernelEstimator:
    """Clip (day, series), which bounds any value's say and leaves the estimator's form alone."""
    limit = options["clip_shocks"] * _SD_PER_MEAN_SIZE * np.abs(innovations).mean(0)
    clipped = np.clip(innovations, -limit, limit)
    clipped -= clipped.mean(0)
    days = options["time_bandwidth_days"]
    if days == "auto":
        # Scores have the same variance all year, so it is covariances that must be predicted.
        first, second = rng.integers(clipped.shape[1], size=(2, _BANDWIDTH_PAIRS))
        days = choose_time_bandwidth(daily_means(clipped[:, first] * clipped[:, second]))
    by_variable = clipped.reshape(len(clipped), len(TEMPERATURES), -1)
    return KernelEstimator.of(by_variable, day_of_year, days)


def _run_freely(
    estimator: KernelEstimator, runs: Runs, dynamics: Dynamics, rng: np.random.Generator
) -> np.ndarray:
    """Return the stations' scores as (year, day, variable, station)."""
    one_day = estimator.innovations[0]
    years = int(np.clip(_SAMPLE_VALUES / one_day.size / YEAR, *_SAMPLE_YEARS))
    key, state = np.uint64(rng.integers(2**63)), dynamics.rest()
    sample = np.empty((years, YEAR, one_day.size), np.float32)
    for year in range(-_SPIN_UP_YEARS, years):  # the years of spin-up are overwritten
        days = Days(year * YEAR, YEAR, "noleap")
        sample[year] = dynamics.run(runs.draw(estimator, key, days), days.day_of_year, state)
    return sample.reshape(years, YEAR, *one_day.shape)


def _seasonal_covariance(sample: np.ndarray) -> np.ndarray:
    """Fit harmonics to the covariances of the twelfths of the year."""
    periods, moments = np.array_split(np.arange(YEAR), 12), []
    for period in periods:
        values = sample[:, period].reshape(-1, *sample.shape[2:]).swapaxes(0, 1).copy()
        moments.append(values.swapaxes(1, 2) @ values / values.shape[1])
    seasons = np.array([harmonics(period, _COVARIANCE_HARMONICS).mean(0) for period in periods])
    return np.tensordot(np.array(moments), np.linalg.pinv(seasons).astype(np.float32), (0, 1))
