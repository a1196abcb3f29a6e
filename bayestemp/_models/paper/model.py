"""The paper's model, fitted: temperature regressed on its own past, driven by independent days."""

import json
from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

import numpy as np

from bayestemp._climate.estimates import Estimates
from bayestemp._climate.record import Record
from bayestemp._core.calendar import YEAR, Days
from bayestemp._core.errors import InputError
from bayestemp._core.geometry import LEAST_NETWORK, count_spots, is_network
from bayestemp._core.stored import Groups
from bayestemp._core.variables import TEMPERATURES
from bayestemp._models.base import Early, FieldSet, LocalWeather, Model, Network, Settings
from bayestemp._models.paper import plausible, weather
from bayestemp._models.paper.regression import Terms, regress_stations
from bayestemp._models.paper.settings import SCHEMA
from bayestemp._models.paper.simulation import PaperSimulator
from bayestemp._models.paper.steady_state import (
    lag_matrices,
    spectral_radius,
    stabilise,
    steady_cycle,
)
from bayestemp._simulation.simulator import Experiment
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.estimator import (
    KernelEstimator,
    add_days,
    choose_time_bandwidth,
    daily_means,
)
from bayestemp._weather.interpolation import fit_interpolator
from bayestemp._weather.precision import fit_precision
from bayestemp._weather.series import Series

# Places may persist as much as any station, within these. Nearer to 1, the mean would run away.
_RADIUS_LIMITS = (0.9, 0.97)
_SAMPLE_YEARS = 25  # enough days to regress each series on its neighbours, season by season
_DRIFT_SPAN = 2  # r runs from −1 to 1


class Coefficients(NamedTuple):
    cycle: np.ndarray  # as from `mean_cycle`
    matrices: np.ndarray  # (place, lag, variable, variable lagged)
    nugget: np.ndarray  # τ, as (variable, place)


@dataclass(frozen=True, eq=False)
class PaperModel(Model):
    terms: Terms
    bandwidth: float  # λ, in km
    most_radius: float  # of any place's autoregression
    decades: float  # of the record
    ranges: Annotated[np.ndarray, "end", "variable", "term"]  # of the stations' mean cycles

    name = "paper"
    structure = "regression"
    schema = SCHEMA
    precipitation = None

    @classmethod
    def field_sets(cls, settings: Settings) -> list[FieldSet]:
        """Every coefficient is a process of its own, as is τ."""
        terms = Terms(**settings["climate"])
        return [
            FieldSet(variable.name, field.removeprefix(f"{variable.name}_"), [field])
            for variable in TEMPERATURES
            for field in [*terms.names(variable.name), f"{variable.name}_nugget"]
        ]

    @classmethod
    def precipitation_sets(cls, settings: Settings) -> list[FieldSet]:
        raise InputError(
            "The paper model has no precipitation: it is the published method, which is for Tmin "
            "and Tmax alone, and its regressions cannot give dry days. Use the terrain model, or "
            "leave out --precipitation (in Python, the network's `prcp`)."
        )

    @classmethod
    def estimate(
        cls, networks: list[Network], settings: Settings, rng: np.random.Generator, early: Early
    ) -> tuple[Self, list[Estimates]]:
        [(record, axes)] = networks
        terms, options, xyz = Terms(**settings["climate"]), settings["weather"], record.points.xyz
        if not is_network(xyz):  # its priors and its bandwidth come from the stations themselves
            raise InputError(
                f"The paper model needs stations in {LEAST_NETWORK} places, and these stand in "
                f"{count_spots(xyz)}. Use the terrain model, which fits even one, or add stations."
            )

        coefficients, residuals = regress_stations(record, terms)  # (1) to (3)
        days, km = options["time_bandwidth_days"], options["bandwidth_km"]
        if days == "auto":
            days = choose_time_bandwidth(daily_means(residuals.reshape(len(residuals), -1) ** 2))
        if km == "auto":
            km = weather.quantile_bandwidth(xyz, options["distance_quantile"])
        estimator = KernelEstimator.of(residuals, record.day_of_year, days)  # (9) and (10)
        nuggets = weather.estimate_nuggets(residuals, xyz, estimator, km)  # (11)

        betas = coefficients.values.reshape(len(TEMPERATURES), -1, len(xyz))
        matrices = lag_matrices(betas, terms)
        most_radius = float(np.clip(spectral_radius(matrices).max(), *_RADIUS_LIMITS))
        # Conditioning needs the model's own covariance at the stations; a long sample gives it.
        sample = _draw_at_stations(estimator, nuggets.values, xyz, km, rng)
        model = cls(
            estimator=estimator,
            dynamics=Dynamics.local(stabilise(matrices, most_radius)),
            precision=fit_precision(sample, np.ones(sample.shape, bool), Series(xyz)),
            interpolator=fit_interpolator(sample.reshape(-1, *residuals.shape[1:]), xyz, axes),
            terms=terms,
            bandwidth=float(km),
            most_radius=most_radius,
            decades=record.years / 10,
            ranges=_cycle_ranges(betas, settings, most_radius),
        )
        return model, [Estimates.stack([coefficients, nuggets])]

    def simulator(self, experiment: Experiment) -> PaperSimulator:
        return PaperSimulator(self, experiment)

    def coefficients(self, fields: np.ndarray) -> Coefficients:
        betas, nugget = _betas_and_nugget(fields)
        matrices = stabilise(lag_matrices(betas, self.terms), self.most_radius)
        cycle = plausible.bounded(steady_cycle(betas, matrices, self.terms), self.ranges)
        cycle[:, -1] *= _DRIFT_SPAN / self.decades
        return Coefficients(cycle, matrices, np.maximum(nugget, 0))

    def mean_cycle(self, fields: np.ndarray) -> np.ndarray:
        return self.coefficients(fields).cycle

    def smoothed(
        self, innovations: np.ndarray, position: np.ndarray, axes: np.ndarray
    ) -> np.ndarray:
        return weather.smoothed(innovations, self.interpolator.position, position, self.bandwidth)

    def bandwidths(self) -> dict[str, float]:
        return {"space_km": self.bandwidth, "time_days": self.estimator.time_bandwidth}

    def local_weather(self, nuggets: np.ndarray) -> LocalWeather:
        return LocalWeather(nuggets, "°C", "nugget")

    def field_unit(self, field: str) -> tuple[float, str]:
        if field.endswith("_trend"):
            return 10 * _DRIFT_SPAN / self.decades, "°C per century"  # as in the paper's Table 1
        return 1, "" if "_lag" in field else "°C"

    def residuals(self, record: Record) -> np.ndarray:
        return regress_stations(record, self.terms)[1]

    @classmethod
    def upgraded(cls, groups: Groups, settings: Settings, version: int) -> Groups:
        """Format 1 let drawn climates run far beyond the stations'. That is corrected."""
        if version != 1:
            return {}
        betas, _ = _betas_and_nugget(groups["stations"]["estimates"].values)
        stored = groups["structure"]
        ranges = _cycle_ranges(betas, settings, json.loads(stored.attrs["most_radius"]))
        return {"structure": stored.assign(ranges=(("end", "variable", "term"), ranges))}


def _betas_and_nugget(fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split (field, place) into (variable, term, place) and (variable, place)."""
    by_variable = fields.reshape(len(TEMPERATURES), -1, fields.shape[1])
    return by_variable[:, :-1], by_variable[:, -1]


def _draw_at_stations(
    estimator: KernelEstimator,
    nuggets: np.ndarray,
    xyz: np.ndarray,
    bandwidth: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw W by (4) to (6), as (day, series)."""
    past = weather.smoothed(estimator.innovations, xyz, xyz, bandwidth)
    key, days = np.uint64(rng.integers(2**63)), Days(0, _SAMPLE_YEARS * YEAR, "noleap")
    sample = add_days(past.reshape(len(past), -1), *estimator.pick(key, days))
    sample += nuggets.ravel() * rng.standard_normal(sample.shape, np.float32)
    return sample


def _cycle_ranges(betas: np.ndarray, settings: Settings, most_radius: float) -> np.ndarray:
    """Return the ranges that bound drawn climates, from the stations' own coefficients."""
    terms = Terms(**settings["climate"])
    matrices = stabilise(lag_matrices(betas, terms), most_radius)
    ranges = plausible.station_ranges(steady_cycle(betas, matrices, terms))
    # With covariates, a summit may rightly lie far beyond every station.
    if settings["space"]["covariates"] or settings["space"]["shrunk_covariates"]:
        ranges[0], ranges[1] = -np.inf, np.inf
    return ranges
