"""The paper's structure: temperature regressed on its own past, driven by independent days."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

import numpy as np

from bayestemp._climate import autoregression, plausible
from bayestemp._climate.autoregression import Terms
from bayestemp._climate.least_squares import Estimates
from bayestemp._climate.record import Record
from bayestemp._core.calendar import YEAR, Days
from bayestemp._core.network import VARIABLES
from bayestemp._structures.base import Group, Settings, Structure
from bayestemp._weather import kernel
from bayestemp._weather.archive import Archive, add_days, choose_time_bandwidth, daily_means
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.interpolation import fit_interpolator
from bayestemp._weather.precision import fit_precision

_RADIUS_LIMITS = (0.9, 0.97)
_SAMPLE_YEARS = 25


class Coefficients(NamedTuple):
    cycle: np.ndarray  # as from `mean_cycle`
    matrices: np.ndarray  # (place, lag, variable, variable lagged)
    nugget: np.ndarray  # (variable, place)


@dataclass(frozen=True, eq=False)
class RegressionStructure(Structure):
    terms: Terms
    bandwidth: float  # km
    most_radius: float  # of any place's autoregression
    decades: float  # over which the drift goes from −1 to 1
    ranges: Annotated[np.ndarray, "end", "variable", "term"]  # of the stations' mean cycles

    @classmethod
    def groups(cls, settings: Settings) -> list[Group]:
        terms = Terms(**settings["climate"])
        return [
            Group(variable, field.removeprefix(f"{variable}_"), [field])
            for variable in VARIABLES
            for field in [*terms.names(variable), f"{variable}_nugget"]
        ]

    @classmethod
    def estimate(
        cls, record: Record, settings: Settings, axes: np.ndarray, rng: np.random.Generator
    ) -> tuple[Self, Estimates]:
        terms, options, xyz = Terms(**settings["climate"]), settings["weather"], record.points.xyz
        coefficients, residuals = autoregression.regress_stations(record, terms)
        days, km = options["time_bandwidth_days"], options["bandwidth_km"]
        if days == "auto":
            days = choose_time_bandwidth(daily_means(residuals.reshape(len(residuals), -1) ** 2))
        if km == "auto":
            km = kernel.quantile_bandwidth(xyz, options["distance_quantile"])
        archive = Archive.of(residuals, record.day_of_year, days)
        nuggets = kernel.estimate_nuggets(record, residuals, archive, km)

        betas = coefficients.values.reshape(2, -1, len(xyz))
        matrices = autoregression.lag_matrices(betas, terms)
        radius = float(np.clip(autoregression.spectral_radius(matrices).max(), *_RADIUS_LIMITS))
        dynamics = Dynamics.local(autoregression.stabilise(matrices, radius))
        # Conditioning needs the model's own covariance at the stations; a long sample gives it.
        fields = kernel.smoothed_fields(archive.shocks, xyz, xyz, km).reshape(-1, 2 * len(xyz))
        picks = archive.pick(
            np.uint64(rng.integers(2**63)), Days(0, _SAMPLE_YEARS * YEAR, "noleap")
        )
        sample = add_days(fields, *picks)
        sample += nuggets.values.ravel() * rng.standard_normal(sample.shape, np.float32)
        precision = fit_precision(sample, np.ones(sample.shape, bool), xyz)
        interpolator = fit_interpolator(sample.reshape(len(sample), 2, -1), xyz, axes)
        weather = (archive, dynamics, precision, interpolator)
        ranges = cycle_ranges(betas, settings, radius)
        structure = cls(*weather, terms, float(km), radius, record.years / 10, ranges)
        return structure, Estimates.stack([coefficients, nuggets])

    def coefficients(self, fields: np.ndarray) -> Coefficients:
        by_variable = fields.reshape(2, -1, fields.shape[1])
        betas, nugget = by_variable[:, :-1], np.maximum(by_variable[:, -1], 0)
        matrices = autoregression.lag_matrices(betas, self.terms)
        matrices = autoregression.stabilise(matrices, self.most_radius)
        cycle = plausible.bounded(
            autoregression.steady_cycle(betas, matrices, self.terms), self.ranges
        )
        cycle[:, -1] *= 2 / self.decades
        return Coefficients(cycle, matrices, nugget)

    def mean_cycle(self, fields: np.ndarray) -> np.ndarray:
        return self.coefficients(fields).cycle

    def smoothed(self, shocks: np.ndarray, position: np.ndarray, axes: np.ndarray) -> np.ndarray:
        return kernel.smoothed_fields(shocks, self.interpolator.position, position, self.bandwidth)

    def bandwidths(self) -> dict[str, float]:
        return {"space_km": self.bandwidth, "time_days": self.archive.time_bandwidth}


def cycle_ranges(betas: np.ndarray, settings: Settings, most_radius: float) -> np.ndarray:
    """Return the ranges that bound drawn climates, from (variable, term, station)."""
    terms = Terms(**settings["climate"])
    matrices = autoregression.stabilise(autoregression.lag_matrices(betas, terms), most_radius)
    ranges = plausible.station_ranges(autoregression.steady_cycle(betas, matrices, terms))
    # With covariates, a summit may rightly lie far beyond every station.
    if settings["space"]["covariates"] or settings["space"]["shrunk_covariates"]:
        ranges[0], ranges[1] = -np.inf, np.inf
    return ranges
