"""Fit the terrain model's weather, from the normal scores of its thermometers and any gauges."""

from typing import NamedTuple

import numpy as np

from bayestemp._climate.estimates import Estimates
from bayestemp._core.calendar import YEAR, Days, harmonics
from bayestemp._core.variables import PRCP
from bayestemp._models.base import Network, Settings
from bayestemp._models.terrain import nugget
from bayestemp._models.terrain.autoregression import fit_through_gaps
from bayestemp._models.terrain.lattice import Lattice, fit_lattice
from bayestemp._models.terrain.normal_scores import NormalScores
from bayestemp._models.terrain.persistence import fit_persistence
from bayestemp._models.terrain.rain.scores import GaugeScores
from bayestemp._models.terrain.runs import Runs, share_for
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.estimator import (
    KernelEstimator,
    choose_time_bandwidth,
    daily_means,
    kept_days,
)
from bayestemp._weather.interpolation import Interpolator, fit_interpolator
from bayestemp._weather.precision import Precision
from bayestemp._weather.series import Series, joined

_DAYS_PER_PATTERN = 150  # a pattern adds several predictors to every regression
_SD_PER_MEAN_SIZE = np.sqrt(np.pi / 2)  # of a normal; the mean size is the more robust
_BANDWIDTH_PAIRS = 1000  # of series, picked at random to stand for all
COVARIANCE_HARMONICS = 2
# A free run shows the stations' covariance and extremes. Each kind keeps so many values, within
# these years. Gauges need more: an error of 1% in their scores' spread moves totals by 3%.
_SAMPLES = ((15_000_000, 60, 250), (90_000_000, 60, 1500))
_SPIN_UP_YEARS = 3


class Weather(NamedTuple):
    """What temperature and precipitation each have of their own."""

    estimator: KernelEstimator
    interpolator: Interpolator
    normal_scores: NormalScores
    lattice: Lattice
    covariance: np.ndarray


class Kind(NamedTuple):
    weather: Weather
    nuggets: Estimates
    filled: np.ndarray  # the record's scores (day, variable, station), with no gaps
    sample: np.ndarray  # a free run's, as (year, day, variable, station)


def fit_weather(
    networks: list[Network],
    scores: list[np.ndarray],
    dates: np.ndarray,
    options: Settings,
    rng: np.random.Generator,
    gauges: GaugeScores | None,
) -> tuple[Dynamics, Precision, Runs, list[Kind]]:
    """Each network has `scores` (day, variable, station) on these dates, which are whole years."""
    layout = Series(*(network.record.points.xyz for network in networks))
    day_of_year = dates % YEAR
    days = [np.isfinite(kind).mean((1, 2)).sum() for kind in scores]  # that the average series saw

    # How the scores follow from day to day, and the innovations that drive them.
    patterns = [options["patterns"]] * len(scores)
    if options["patterns"] == "auto":
        most = (int(seen) // _DAYS_PER_PATTERN for seen in days)
        patterns = [min(round(x[0].size ** 0.5) + 1, n) for x, n in zip(scores, most, strict=True)]
    form = (layout, options["lags"], options["running_means_days"], patterns)
    filled, matched, dynamics, precision = fit_through_gaps(joined(scores), *form, rng, gauges)
    innovations = layout.by_kind(dynamics.innovations_of(matched, day_of_year))
    estimators = _robust_estimators(innovations, day_of_year, options, rng)
    share = share_for(min(days) / YEAR) if options["run_share"] == "auto" else options["run_share"]
    rows = kept_days(innovations[0], day_of_year)
    del innovations, matched  # what follows is the peak of a fit's memory
    runs = Runs.of(dates[rows] - dates[0], share, options["run_days"])
    samples = _run_freely(estimators, runs, dynamics, layout, rng)

    years, count = dates[::YEAR] // YEAR, options["nugget_harmonics"]
    # Matching smooths the scores, and would hide from places what is each gauge's own.
    each = zip(networks, estimators, scores, layout.by_kind(filled), samples, strict=True)
    return dynamics, precision, runs, [_carry_to_places(*kind, years, count) for kind in each]


def _carry_to_places(
    network: Network,
    estimator: KernelEstimator,
    scores: np.ndarray,
    filled: np.ndarray,
    sample: np.ndarray,
    years: np.ndarray,
    nugget_harmonics: int,
) -> Kind:
    # What the stations tell of other places, and noise for what they do not.
    record, seen = network.record, np.isfinite(scores)
    interpolator = fit_interpolator(filled, record.points.xyz, network.axes)
    # A gauge's `scores` hold only the first guess at its dry days.
    drawn = np.where(seen, filled, np.nan) if PRCP in record.variables else scores
    wide = fit_persistence(drawn, np.zeros_like(scores))
    if len(record.ids) == 1:
        nuggets, local = nugget.as_expected(record.variables, record.years, nugget_harmonics), wide
    else:
        nuggets, scaled, explained = nugget.unexplained_weather(
            record.variables, filled, seen, interpolator, nugget_harmonics
        )
        nuggets = nuggets.among_years(years - record.first_year, record.years)
        local = fit_persistence(scaled, explained)
    lattice = fit_lattice(interpolator, local, wide)

    # What the free run comes to, so that simulation can allow for it.
    normal_scores = NormalScores.of(sample, interpolator)
    covariance = _seasonal_covariance(sample)
    weather = Weather(estimator, interpolator, normal_scores, lattice, covariance)
    return Kind(weather, nuggets, filled, sample)


def _robust_estimators(
    innovations: list[np.ndarray],
    day_of_year: np.ndarray,
    options: Settings,
    rng: np.random.Generator,
) -> list[KernelEstimator]:
    """Clip, which bounds any value's say and leaves the estimator's form alone."""
    clipped = []
    for kind in innovations:
        limit = options["clip_shocks"] * _SD_PER_MEAN_SIZE * np.abs(kind).mean(0)
        clipped.append(np.clip(kind, -limit, limit))
        clipped[-1] -= clipped[-1].mean(0)
    days = options["time_bandwidth_days"]
    if days == "auto":
        # Scores have the same variance all year, so it is covariances that must be predicted.
        series = joined(clipped)
        first, second = rng.integers(series.shape[1], size=(2, _BANDWIDTH_PAIRS))
        days = choose_time_bandwidth(daily_means(series[:, first] * series[:, second]))
    return [KernelEstimator.of(kind, day_of_year, days) for kind in clipped]


def _run_freely(
    estimators: list[KernelEstimator],
    runs: Runs,
    dynamics: Dynamics,
    layout: Series,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    """Return each kind's scores as (year, day, variable, station)."""
    key, state, samples = np.uint64(rng.integers(2**63)), dynamics.rest(), []
    widest = max(estimator.innovations[0].size for estimator in estimators)
    for estimator, (values, least, most) in zip(estimators, _SAMPLES, strict=False):
        years = int(np.clip(values / widest / YEAR, least, most))
        samples.append(np.empty((years, YEAR, *estimator.innovations.shape[1:]), np.float32))
    for year in range(-_SPIN_UP_YEARS, max(map(len, samples))):
        days = Days(year * YEAR, YEAR, "noleap")
        scores = dynamics.run(runs.draw(estimators, key, days), days.day_of_year, state)
        for sample, kind in zip(samples, layout.by_kind(scores), strict=True):
            if 0 <= year < len(sample):
                sample[year] = kind
    return samples


def _seasonal_covariance(sample: np.ndarray) -> np.ndarray:
    """Fit harmonics to the covariances of the twelfths of the year."""
    periods, moments = np.array_split(np.arange(YEAR), 12), []
    for period in periods:
        values = sample[:, period].reshape(-1, *sample.shape[2:]).swapaxes(0, 1).copy()
        moments.append(values.swapaxes(1, 2) @ values / values.shape[1])
    seasons = np.array([harmonics(period, COVARIANCE_HARMONICS).mean(0) for period in periods])
    return np.tensordot(np.array(moments), np.linalg.pinv(seasons).astype(np.float32), (0, 1))
