"""The terrain model's structure: a seasonal distribution at each place, and normal scores."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from scipy import sparse

from bayestemp._climate.least_squares import Estimates, harmonic_names
from bayestemp._climate.margins import SHAPES
from bayestemp._climate.record import Record
from bayestemp._climate.seasons import Cycles, describe_stations
from bayestemp._core.calendar import YEAR, Days, harmonics
from bayestemp._core.network import VARIABLES
from bayestemp._structures.base import Group, Settings, Structure
from bayestemp._weather.archive import Archive, choose_time_bandwidth, daily_means, kept_days
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.extremes import match_yearly_extremes
from bayestemp._weather.gaps import fit_through_gaps
from bayestemp._weather.interpolation import fit_interpolator
from bayestemp._weather.lattice import Lattice, fit_lattice
from bayestemp._weather.memory import fit_memory
from bayestemp._weather.normal_scores import NormalScores
from bayestemp._weather.nugget import unexplained_weather
from bayestemp._weather.runs import Runs, share_for

COVARIANCE_HARMONICS = 2
_KNOT_DAYS = [20, 400]
_SAMPLE_VALUES = 15_000_000  # simulated to learn the stations' covariance and extremes


def _cycles(settings: Settings) -> Cycles:
    climate = settings["climate"]
    mean, sd, flank, tail = (climate[f"{x}harmonics"] for x in ("", "sd_", "flank_", "tail_"))
    return Cycles(mean, sd, flank, tail, climate["trend"])


@dataclass(frozen=True, eq=False)
class AnomalyStructure(Structure):
    cycles: Cycles
    runs: Runs
    normal_scores: NormalScores
    lattice: Lattice
    # Of the simulated station series, as harmonics; it scales their blend to unit variance.
    covariance: Annotated[np.ndarray, "variable", "station", "other_station", "harmonic"]
    least_range: float  # °C

    @classmethod
    def groups(cls, settings: Settings) -> list[Group]:
        cycles, groups = _cycles(settings), []
        for variable in VARIABLES:
            mean, log_sd = cycles.names(variable, "mean"), cycles.names(variable, "log_sd")
            count = settings["weather"]["nugget_harmonics"]
            kinds = {
                "mean": mean[:1],
                "annual_cycle": mean[1:3],
                "overtones": mean[3:],
                "trend": cycles.names(variable, "trend"),
                "spread": log_sd[:1],
                "spread_cycle": log_sd[1:],
                "flanks": [name for part in SHAPES[:2] for name in cycles.names(variable, part)],
                "tails": [name for part in SHAPES[2:] for name in cycles.names(variable, part)],
                "nugget": harmonic_names(f"{variable}_nugget", count),
            }
            groups += [Group(variable, kind, fields) for kind, fields in kinds.items() if fields]
        return groups

    @classmethod
    def estimate(
        cls, record: Record, settings: Settings, axes: np.ndarray, rng: np.random.Generator
    ) -> tuple[Self, Estimates]:
        cycles, options, xyz = _cycles(settings), settings["weather"], record.points.xyz
        climate, scores = describe_stations(record, cycles)
        dates = np.flatnonzero(record.well_observed_days())
        scores, day_of_year = scores[dates], dates % YEAR
        series, seen = scores.reshape(len(scores), -1), np.isfinite(scores)
        patterns = options["patterns"]
        days = seen.mean((1, 2)).sum()  # that the average series saw
        if patterns == "auto":
            patterns = min(round(series.shape[1] ** 0.5) + 1, int(days) // 150)
        memory = (options["lags"], options["running_means_days"], patterns)
        filled, dynamics, precision = fit_through_gaps(series, xyz, *memory, rng)
        shocks = dynamics.shocks_of(filled, day_of_year)
        archive = _robust_archive(shocks, day_of_year, options, rng)
        share = share_for(days / YEAR) if options["run_share"] == "auto" else options["run_share"]
        rows = kept_days(shocks.reshape(scores.shape), day_of_year)
        runs = Runs.of(dates[rows], share, options["run_days"])

        filled = filled.reshape(scores.shape)
        interpolator = fit_interpolator(filled, xyz, axes)
        count = options["nugget_harmonics"]
        nuggets, scaled, explained = unexplained_weather(filled, seen, interpolator, count)
        nuggets = nuggets.among_years(dates[::YEAR] // YEAR, record.years)
        local = fit_memory(scaled, explained, _KNOT_DAYS)
        wide = fit_memory(scores, np.zeros_like(scores), _KNOT_DAYS)
        lattice = fit_lattice(interpolator, local, wide)
        sample = _simulate_stations(archive, runs, dynamics, rng)
        normal_scores = NormalScores.of(sample, interpolator)
        covariance = _seasonal_covariance(sample)
        if options["match_yearly_extremes"]:
            waves = harmonics(np.arange(YEAR), COVARIANCE_HARMONICS)
            sample /= np.sqrt(np.einsum("dh,vssh->dvs", waves, covariance))
            observed = filled.reshape(-1, *sample.shape[1:])
            climate = match_yearly_extremes(climate, cycles, observed, sample)
        weather = (archive, dynamics, precision, interpolator)
        least_range = float(options["least_range"])
        structure = cls(*weather, cycles, runs, normal_scores, lattice, covariance, least_range)
        return structure, Estimates.stack([climate, nuggets])

    def parts(self, fields: np.ndarray) -> list[np.ndarray]:
        """Split (field, place) into mean, log sd, SHAPES and nugget: (variable, term, place)."""
        c = self.cycles
        sizes = [2 * c.count(part) + 1 for part in ("mean", "log_sd", *SHAPES)]
        sizes[0] += c.trend
        mean, *rest = np.split(fields.reshape(2, -1, fields.shape[1]), np.cumsum(sizes), 1)
        return [np.pad(mean, ((0, 0), (0, int(not c.trend)), (0, 0))), *rest]

    def mean_cycle(self, fields: np.ndarray) -> np.ndarray:
        return self.parts(fields)[0]

    def smoothed(self, shocks: np.ndarray, position: np.ndarray, axes: np.ndarray) -> np.ndarray:
        stations, weights, *_ = self.interpolator.at(position, axes)
        index = (np.repeat(np.arange(len(position)), stations.shape[1]), stations.ravel())
        shape = (len(position), shocks.shape[2])
        blends = [sparse.csr_array((w.ravel(), index), shape) for w in weights.astype(np.float32)]
        return np.stack([shocks[:, v] @ blend.T for v, blend in enumerate(blends)], 1)

    def bandwidths(self) -> dict[str, float]:
        space = zip(VARIABLES, self.interpolator.bandwidth.tolist(), strict=True)
        return {f"{v}_space_km": km for v, km in space} | {"time_days": self.archive.time_bandwidth}


def _robust_archive(
    shocks: np.ndarray, day_of_year: np.ndarray, options: Settings, rng: np.random.Generator
) -> Archive:
    """Clip the shocks, which bounds any one value's say and leaves the estimator's form alone."""
    limit = options["clip_shocks"] * np.sqrt(np.pi / 2) * np.abs(shocks).mean(0)
    shocks = np.clip(shocks, -limit, limit)
    shocks -= shocks.mean(0)
    days = options["time_bandwidth_days"]
    if days == "auto":
        # Scores have the same variance all year, so it is covariances that must be predicted.
        first, second = rng.integers(shocks.shape[1], size=(2, 1000))
        days = choose_time_bandwidth(daily_means(shocks[:, first] * shocks[:, second]))
    return Archive.of(shocks.reshape(len(shocks), 2, -1), day_of_year, days)


def _simulate_stations(
    archive: Archive, runs: Runs, dynamics: Dynamics, rng: np.random.Generator
) -> np.ndarray:
    """Return a long free run as (year, day, variable, station)."""
    series = archive.shocks[0].size
    years = int(np.clip(_SAMPLE_VALUES / series / YEAR, 60, 250))
    key, state = np.uint64(rng.integers(2**63)), dynamics.rest()
    sample = np.empty((years, YEAR, series), np.float32)
    for year in range(-3, years):  # the years of spin-up are overwritten
        days = Days(year * YEAR, YEAR, "noleap")
        sample[year] = dynamics.run(runs.draw(archive, key, days), days.day_of_year, state)
    return sample.reshape(years, YEAR, 2, -1)


def _seasonal_covariance(sample: np.ndarray) -> np.ndarray:
    periods, moments = np.array_split(np.arange(YEAR), 12), []
    for period in periods:
        values = sample[:, period].reshape(-1, *sample.shape[2:]).swapaxes(0, 1).copy()
        moments.append(values.swapaxes(1, 2) @ values / values.shape[1])
    waves = np.array([harmonics(period, COVARIANCE_HARMONICS).mean(0) for period in periods])
    return np.tensordot(np.array(moments), np.linalg.pinv(waves).astype(np.float32), (0, 1))
