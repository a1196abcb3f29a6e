"""Each station's seasonal mean, trend, spread and shape, and its weather as normal scores."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from bayestemp._climate import margins
from bayestemp._climate.least_squares import Estimates, Regression, Unseen, harmonic_names, regress
from bayestemp._climate.record import Record
from bayestemp._core.calendar import MONTH_OF_DAY, YEAR, harmonics
from bayestemp._core.network import VARIABLES
from bayestemp._core.stored import Stored

_WILD = 9.0  # robust sds; the sharpest real cold snaps reach about six
_MOST_SCORE = 4.5
_OVERTONE_RIDGE = 20.0  # in days; holds the overtones down through a month with no data
_TREND_SD = 0.3  # °C per decade: how far trends are trusted when they move a station's mean
# The jackknife cannot see storms that a record lacks. On short synthetic records the margins' true
# errors are up to so many times its own; from _ENOUGH_YEARS on, return levels cover without help.
_UNDERSTATED = {"log_sd": 1.25, "flank": 1.25, "tail": 2.0}
_ENOUGH_YEARS = 25


@dataclass(frozen=True)
class Cycles(Stored):
    """How many harmonics each part of the seasonal distribution has."""

    mean: int
    log_sd: int
    flank: int
    tail: int
    trend: bool

    def count(self, part: str) -> int:
        return getattr(self, _either_side(part))

    def names(self, variable: str, part: str) -> list[str]:
        if part == "trend":
            return [f"{variable}_trend"] * self.trend
        return harmonic_names(f"{variable}_{part}", self.count(part))


def describe_stations(record: Record, cycles: Cycles) -> tuple[Estimates, np.ndarray]:
    """Return the estimates, and normal scores in the shape of `record.values`."""
    scores = np.empty_like(record.values)
    parts = []
    for v, variable in enumerate(VARIABLES):
        values = _without_wild_values(record.values[:, v].astype(float), record.day_of_year)
        mean, anomaly = _fit_mean(values, record, cycles, v)
        spread, sd = fit_log_sd(anomaly, record.day_of_year, cycles.log_sd)
        names, years = cycles.names(variable, "log_sd"), record.network_years(v)
        parts += [mean, _with_unseen_storms(Estimates.of(names, spread), "log_sd", years)]
        shapes = []
        for part, pseudo in zip(margins.SHAPES, _shape_by_month(anomaly / sd), strict=True):
            waves = harmonics(record.day_of_year, cycles.count(part))
            shape = Estimates.of(cycles.names(variable, part), regress(waves, pseudo, 1.0))
            parts.append(_with_unseen_storms(shape, part, years))
            shapes.append(waves[:YEAR] @ parts[-1].values)
        by_year = (anomaly / sd).reshape(record.years, YEAR, -1)
        scores[:, v] = margins.to_score(by_year, np.array(shapes)[:, None]).reshape(anomaly.shape)
    return Estimates.stack(parts), np.clip(scores, -_MOST_SCORE, _MOST_SCORE)


def _with_unseen_storms(estimates: Estimates, part: str, years: float) -> Estimates:
    """Widen a short record's errors, and keep them from cancelling each other in the extremes."""
    lacking = max(1 - years / _ENOUGH_YEARS, 0)
    factor = 1 + (_UNDERSTATED[_either_side(part)] - 1) * lacking
    return replace(estimates, unseen=dict.fromkeys(estimates.fields, Unseen(factor, lacking)))


def _either_side(part: str) -> str:
    return part.removeprefix("cold_").removeprefix("warm_")


def _without_wild_values(values: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
    """Blank what lies absurdly far from its month's median, by its month's own spread."""
    values = values.copy()
    for month in range(12):
        days = MONTH_OF_DAY[day_of_year] == month
        ordered = np.sort(values[days], axis=0)
        last = np.maximum(np.isfinite(ordered).sum(0) - 1, 0)
        low, middle, high = np.take_along_axis(ordered, np.outer([1, 5, 9], last) // 10, axis=0)
        sd = np.maximum((high - low) / 2.56, 1.0)
        values[days] = np.where(abs(values[days] - middle) > _WILD * sd, np.nan, values[days])
    return values


def _fit_mean(
    values: np.ndarray, record: Record, cycles: Cycles, v: int
) -> tuple[Estimates, np.ndarray]:
    names = cycles.names(VARIABLES[v], "mean") + cycles.names(VARIABLES[v], "trend")
    decades = record.trend * record.years / 20
    waves = harmonics(record.day_of_year, cycles.mean)
    design = np.column_stack([waves, *[decades] * cycles.trend])
    ridge = np.full(len(names), 1e-4)
    ridge[3 : waves.shape[1]] = _OVERTONE_RIDGE
    fitted = regress(design, values, ridge)
    if not cycles.trend:
        return Estimates.of(names, fitted), values - design @ fitted.coefficients
    from_steps = np.broadcast_to(record.trend_variance, record.values.shape[1:])[v]
    trend = Estimates.of(names, fitted).select(names[-1:]).widened(from_steps)
    steadied, borrowed = _with_steadied_trend(fitted, trend)
    mean = Estimates.of(names, steadied).widened(borrowed).select(names[:-1])
    return Estimates.stack([mean, trend]), values - design @ steadied.coefficients


def _with_steadied_trend(fitted: Regression, trend: Estimates) -> tuple[Regression, np.ndarray]:
    """Refit with each trend pulled to the network's, so a short record is not extrapolated.

    Also return the variance that the borrowed trend gives each term: a station that saw only one
    end of the period leans on it to reach the middle.
    """
    own, shared = trend.split_variance()
    weight = 1 / (own[0] + _TREND_SD**2)
    network = weight @ trend.values[0] / weight.sum() * _TREND_SD**2 / (_TREND_SD**2 + shared[0])
    pull = trend.variance[0] / (trend.variance[0] + _TREND_SD**2)
    column = fitted.inverse_gram[:, :, -1]
    change = (column / column[:, -1:]).T * pull
    steadied = fitted._replace(
        coefficients=fitted.coefficients - change * (trend.values[0] - network),
        influence=fitted.influence - change * fitted.influence[:, -1:],
        inverse_gram=fitted.inverse_gram - change.T[:, :, None] * column[:, None],
    )
    return steadied, (change * _TREND_SD) ** 2


def fit_log_sd(
    anomaly: np.ndarray, day_of_year: np.ndarray, count: int
) -> tuple[Regression, np.ndarray]:
    """Fit the log sd by Fisher scoring, from a running mean; return it and the daily sd."""
    waves, squares = harmonics(day_of_year, count), anomaly**2
    by_day = squares.reshape(-1, YEAR, squares.shape[1])
    total, days = (
        ndimage.gaussian_filter1d(sums, 25.0, axis=0, mode="wrap")
        for sums in (np.nansum(by_day, 0), np.isfinite(by_day).sum(0).astype(float))
    )
    log_sd = 0.5 * np.log((total + 1e-4) / (days + 1e-4))[day_of_year]
    ridge = np.where(np.arange(waves.shape[1]) > 0, 5.0, 1e-6)
    for _ in range(3):
        fitted = regress(waves, log_sd + (squares * np.exp(-2 * log_sd) - 1) / 2, ridge)
        log_sd = waves @ fitted.coefficients
    return fitted, np.exp(log_sd)


def _shape_by_month(standard: np.ndarray) -> np.ndarray:
    """Return pseudo-observations of the margins' shapes, as (shape, day, station)."""
    month = np.resize(MONTH_OF_DAY, len(standard))
    out = np.full((len(margins.SHAPES), *standard.shape), np.nan)
    for days in (np.flatnonzero(month == m) for m in range(12)):
        for station, series in enumerate(standard[days].T):
            seen = np.isfinite(series)
            if seen.sum() >= 15:
                out[:, days[seen], station] = margins.pseudo_observations(series[seen])
    return out
