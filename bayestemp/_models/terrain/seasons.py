"""Each station's seasonal mean, trend, spread and shape, and its weather as normal scores."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from bayestemp._climate.estimates import Estimates, UnseenWeather, harmonic_names
from bayestemp._climate.least_squares import Regression, join, regress
from bayestemp._climate.record import Record
from bayestemp._core.calendar import MONTH_OF_DAY, YEAR, harmonics
from bayestemp._core.geometry import is_network
from bayestemp._core.stored import Stored
from bayestemp._core.variables import TEMPERATURES
from bayestemp._models.terrain import margins

_WILD = 9.0  # robust sds; the sharpest real cold snaps reach about six
_SDS_BETWEEN_DECILES = 2.56  # from a normal's first to its ninth
_LEAST_ROBUST_SD = 1.0  # °C, so that a steady month's ordinary days are not taken for wild
_MOST_SCORE = 4.5  # one day in 400 years; bounds what a wrong value does to the weather
# Ridges count in days of data. They hold a curve still through a month with none.
_MEAN_RIDGE, _OVERTONE_RIDGE, _SD_RIDGE, _SHAPE_RIDGE = 1e-4, 20.0, 5.0, 1.0
_SMOOTHING_DAYS, _SCORING_STEPS = 25.0, 3  # the running variance is near, so few steps follow
_STATIONS_AT_ONCE = 256  # bounds the memory of that scoring
_LEAST_SHAPE_DAYS = 15  # in a calendar month: some two for each of the estimate's six terms
_TREND_SD = 0.3  # °C per decade: how far trends are trusted when they move a station's mean
# The jackknife cannot see storms that a record lacks. On short synthetic records the margins' true
# errors are up to so many times its own; from _ENOUGH_YEARS on, return levels cover without help.
_UNDERSTATED = {"log_sd": 1.25, "flank": 1.25, "tail": 2.0}
_ENOUGH_YEARS = 25


@dataclass(frozen=True)
class Cycles(Stored):
    """How many harmonics each curve of the seasonal distribution has."""

    mean: int
    log_sd: int
    flank: int
    tail: int
    trend: bool

    @classmethod
    def of(cls, climate: dict[str, Any]) -> "Cycles":
        """Take them from a model file's [climate]."""
        return cls(
            mean=climate["harmonics"],
            log_sd=climate["sd_harmonics"],
            flank=climate["flank_harmonics"],
            tail=climate["tail_harmonics"],
            trend=climate["trend"],
        )

    def count(self, curve: str) -> int:
        return getattr(self, _either_side(curve))

    def names(self, variable: str, curve: str) -> list[str]:
        if curve == "trend":
            return [f"{variable}_trend"] * self.trend
        return harmonic_names(f"{variable}_{curve}", self.count(curve))


def describe_stations(record: Record, cycles: Cycles) -> tuple[Estimates, np.ndarray]:
    """Return the estimates, and normal scores in the shape of `record.values`."""
    scores = np.empty_like(record.values)
    estimates = []
    for v, variable in enumerate(variable.name for variable in TEMPERATURES):
        values = _without_wild_values(record.values[:, v].astype(float), record.day_of_year)
        mean, anomaly = _fit_mean(values, record, cycles, v)
        if not is_network(record.points.xyz):
            mean, anomaly = _with_monthly_means(mean, anomaly, cycles.mean)
        spread, sd = fit_log_sd(anomaly, record.day_of_year, cycles.log_sd)
        names, years = cycles.names(variable, "log_sd"), record.network_years(v)
        estimates += [mean, _with_unseen_storms(Estimates.of(names, spread), "log_sd", years)]
        shapes = []
        for curve, pseudo in zip(margins.SHAPES, _shape_by_month(anomaly / sd), strict=True):
            seasons = harmonics(record.day_of_year, cycles.count(curve))
            shape = Estimates.of(
                cycles.names(variable, curve), regress(seasons, pseudo, _SHAPE_RIDGE)
            )
            estimates.append(_with_unseen_storms(shape, curve, years))
            shapes.append(seasons[:YEAR] @ estimates[-1].values)
        for year in np.arange(len(anomaly)).reshape(-1, YEAR):  # all at once take a gigabyte
            scores[year, v] = margins.to_score(anomaly[year] / sd[year], np.array(shapes))
    return Estimates.stack(estimates), np.clip(scores, -_MOST_SCORE, _MOST_SCORE)


def _with_unseen_storms(estimates: Estimates, curve: str, years: float) -> Estimates:
    """Widen a short record's errors, and keep them from cancelling each other in the extremes."""
    lacking = max(1 - years / _ENOUGH_YEARS, 0)
    factor = 1 + (_UNDERSTATED[_either_side(curve)] - 1) * lacking
    return replace(
        estimates, unseen=dict.fromkeys(estimates.fields, UnseenWeather(factor, lacking))
    )


def _either_side(curve: str) -> str:
    return curve.removeprefix("cold_").removeprefix("warm_")


def _without_wild_values(values: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
    """Blank what lies absurdly far from its month's median, by its month's own spread."""
    values = values.copy()
    for month in range(12):
        days = MONTH_OF_DAY[day_of_year] == month
        ordered = np.sort(values[days], axis=0)
        last = np.maximum(np.isfinite(ordered).sum(0) - 1, 0)
        low, middle, high = np.take_along_axis(ordered, np.outer([1, 5, 9], last) // 10, axis=0)
        sd = np.maximum((high - low) / _SDS_BETWEEN_DECILES, _LEAST_ROBUST_SD)
        values[days] = np.where(abs(values[days] - middle) > _WILD * sd, np.nan, values[days])
    return values


def _fit_mean(
    values: np.ndarray, record: Record, cycles: Cycles, v: int
) -> tuple[Estimates, np.ndarray]:
    variable = TEMPERATURES[v].name
    names = cycles.names(variable, "mean") + cycles.names(variable, "trend")
    decades = record.trend * record.years / 20  # the drift spans 2
    seasons = harmonics(record.day_of_year, cycles.mean)
    design = np.column_stack([seasons, *[decades] * cycles.trend])
    ridge = np.full(len(names), _MEAN_RIDGE)
    ridge[3 : seasons.shape[1]] = _OVERTONE_RIDGE
    fitted = regress(design, values, ridge)
    if not cycles.trend:
        return Estimates.of(names, fitted), values - design @ fitted.coefficients
    from_steps = np.broadcast_to(record.trend_variance, record.values.shape[1:])[v]
    trend = Estimates.of(names, fitted).select(names[-1:]).widened(from_steps)
    steadied, borrowed = _with_steadied_trend(fitted, trend)
    mean = Estimates.of(names, steadied).widened(borrowed).select(names[:-1])
    return Estimates.stack([mean, trend]), values - design @ steadied.coefficients


def _with_monthly_means(
    mean: Estimates, anomaly: np.ndarray, count: int
) -> tuple[Estimates, np.ndarray]:
    """Move the harmonics as little as makes each month's mean the record's.

    A fit to the days misses a month by up to 0.4 °C. In a network that is lost in the smoothing.
    """
    seasons, month = harmonics(np.arange(YEAR), count), np.resize(MONTH_OF_DAY, len(anomaly))
    monthly = np.array([seasons[m == MONTH_OF_DAY].mean(0) for m in range(12)])
    own = [anomaly[month == m] for m in range(12)]
    misses = [np.nansum(x, 0) / (np.isfinite(x).sum(0) + _OVERTONE_RIDGE) for x in own]
    change = np.linalg.lstsq(monthly, np.array(misses))[0]
    values = mean.values + np.pad(change, ((0, len(mean.values) - len(change)), (0, 0)))
    return replace(mean, values=values), anomaly - np.resize(seasons @ change, anomaly.shape)


def _with_steadied_trend(fitted: Regression, trend: Estimates) -> tuple[Regression, np.ndarray]:
    """Refit with each trend pulled to the network's, so a short record is not extrapolated.

    Also return the variance that the borrowed trend gives each term: a station that saw only one
    end of the period leans on it to reach the middle.
    """
    own, shared = trend.split_variance()
    weight = 1 / (own[0] + _TREND_SD**2)
    network = weight @ trend.values[0] / weight.sum()
    network = network * _TREND_SD**2 / (_TREND_SD**2 + shared[0])  # itself pulled towards none
    pull = trend.variance[0] / (trend.variance[0] + _TREND_SD**2)
    # A term moves with the trend as its error does: by the last column of (XᵀX)⁻¹.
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
    seasons, groups = harmonics(day_of_year, count), -(-anomaly.shape[1] // _STATIONS_AT_ONCE)
    fitted = join([_score(some**2, seasons) for some in np.array_split(anomaly, groups, 1)])
    return fitted, np.exp(seasons[:YEAR] @ fitted.coefficients)[day_of_year]


def _score(squares: np.ndarray, seasons: np.ndarray) -> Regression:
    by_day = squares.reshape(-1, YEAR, squares.shape[1])
    total, days = (
        ndimage.gaussian_filter1d(sums, _SMOOTHING_DAYS, axis=0, mode="wrap")
        for sums in (np.nansum(by_day, 0), np.isfinite(by_day).sum(0).astype(float))
    )
    log_sd = 0.5 * np.log((total + 1e-4) / (days + 1e-4))  # (day of year, station)
    ridge = np.where(np.arange(seasons.shape[1]) > 0, _SD_RIDGE, 1e-6)
    for _ in range(_SCORING_STEPS):
        working = by_day * (np.exp(-2 * log_sd) / 2) + (log_sd - 0.5)
        fitted = regress(seasons, working.reshape(squares.shape), ridge)
        log_sd = seasons[:YEAR] @ fitted.coefficients
    return fitted


def _shape_by_month(standard: np.ndarray) -> np.ndarray:
    """Return pseudo-observations of the margins' shapes, as (shape, day, station)."""
    month = np.resize(MONTH_OF_DAY, len(standard))
    out = np.empty((len(margins.SHAPES), *standard.shape))
    for days in (np.flatnonzero(month == m) for m in range(12)):
        series = standard[days].T.copy()
        seen, pseudo = np.isfinite(series), np.full((len(out), *series.shape), np.nan)
        for station in np.argsort(seen.sum(1)):  # samples of one size share most of the work
            if (own := seen[station]).sum() >= _LEAST_SHAPE_DAYS:
                pseudo[:, station, own] = margins.pseudo_observations(series[station, own])
        out[:, days] = pseudo.swapaxes(1, 2)
    return out
