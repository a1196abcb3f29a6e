"""The statistics of daily temperatures, computed alike on a record and on each member.

Series are (variable, station, day) of the `TEMPERATURES` over whole 365-day years, with NaN in the
gaps. Every statistic is (variable, case, item): the cases are months, seasons or lags, and the
items are stations, pairs of stations or the whole set. It is NaN where there are too few days.
"""

import numpy as np

from bayestemp._core.calendar import MONTH_OF_DAY, YEAR, harmonics
from bayestemp._core.variables import TEMPERATURES
from bayestemp._validation.risk import describe_risk
from bayestemp._validation.series import (
    DAYS_FOR_MONTH,
    DAYS_FOR_SEASON,
    DAYS_FOR_TAIL,
    DAYS_FOR_YEAR,
    NO_VARIANCE,
    SEASON_OF_DAY,
    YEARS_FOR_SPREAD,
    average,
    by_season,
    by_year,
    correlation_matrix,
    mean_of,
    quantiles,
    regional_mean,
    sd_of,
)

Statistics = dict[str, np.ndarray]

LAGS = (1, 2, 3, 5, 7, 10, 15)
SPELL_DAYS = np.arange(1, 13)
_HARMONICS = 3  # of the seasonal cycle that anomalies are taken from
_TAIL_LEVELS, _SPELL_LEVELS, _RARE_LEVELS = (0.01, 0.99), (0.1, 0.9), (0.05, 0.95)
_SPELLS_FOR_LENGTH = 10
_MOST_PAIRED = 150  # stations; their pairs grow as the square
_RIDGE = 1e-6  # only matters to a record too short to tell cycle and trend apart


def describe(series: np.ndarray) -> Statistics:
    seen = np.isfinite(series)
    anomaly, _ = anomalies(series)
    filled, seasons = np.nan_to_num(anomaly), by_season(anomaly)
    tails, spell_levels, rare_levels = _seasonal_levels(seasons)
    whole_years = by_year(seen).sum(-1) >= DAYS_FOR_YEAR  # (variable, station, year)
    normal, sd = _monthly(series, filled, seen)
    tmin, tmax = series
    return {
        "normal": normal,
        "sd": sd,
        "tail": np.concatenate(tails, -1).swapaxes(1, 2),
        **_extremes(series, normal, whole_years),
        **_spells(anomaly, spell_levels, whole_years),
        **describe_risk(series, anomaly, rare_levels, whole_years),
        "autocorrelation": _autocorrelation(filled, seen),
        **_correlations([days[:, paired(series.shape[1])] for days in seasons]),
        "regional_sd": sd_of(regional_mean(filled, seen), DAYS_FOR_SEASON)[:, None, None],
        "annual_sd": _annual_sd(filled, seen, whole_years),
        "crossed": average(100 * (tmin >= tmax).sum(), seen.all(0).sum(), 1).reshape(1, 1, 1),
    }


def _seasonal_levels(seasons: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the quantiles that bound the tails, the spells and the rare days.

    The first two are (low or high, variable, station, season). Rare days have only one side, low
    for Tmin and high for Tmax.
    """
    levels = _TAIL_LEVELS + _SPELL_LEVELS + _RARE_LEVELS  # together, so that days are sorted once
    tails, spells, (low, high) = np.split(np.stack([quantiles(x, levels) for x in seasons], -1), 3)
    days = np.stack([np.isfinite(x).sum(-1) for x in seasons], -1)
    return (
        np.where(days >= DAYS_FOR_TAIL, tails, np.nan),
        np.where(days >= DAYS_FOR_SEASON, spells, np.nan),
        np.where(days >= DAYS_FOR_TAIL, [low[0], high[1]], np.nan),
    )


def anomalies(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take out each series' own seasonal cycle and trend; also return the trend per year."""
    day = np.arange(series.shape[-1])
    design = np.column_stack([harmonics(day, _HARMONICS), (day - day.mean()) / YEAR])
    terms = design.shape[1]
    products = (design[:, :, None] * design[:, None]).reshape(len(day), -1)
    anomaly, trend = np.empty(series.shape, np.float32), np.empty(series.shape[:2])
    for v, values in enumerate(series):
        # Each station's normal equations, over its own days.
        gram = (np.isfinite(values) @ products).reshape(-1, terms, terms)
        moments = np.nan_to_num(values) @ design
        slopes = np.linalg.solve(gram + _RIDGE * np.eye(terms), moments[..., None])[..., 0]
        anomaly[v], trend[v] = values - slopes @ design.T, slopes[:, -1]
    return anomaly, trend


def paired(stations: int) -> np.ndarray:
    """The stations whose pairs are scored: all of them, or a fixed random sample."""
    return np.sort(np.random.default_rng(0).permutation(stations)[:_MOST_PAIRED])


def _monthly(series: np.ndarray, filled: np.ndarray, seen: np.ndarray) -> list[np.ndarray]:
    def total(values: np.ndarray) -> np.ndarray:
        return (by_year(values).sum(-2, float) @ np.eye(12)[MONTH_OF_DAY]).swapaxes(1, 2)

    count = total(seen)
    normal, mean, square = (
        average(total(values), count, DAYS_FOR_MONTH)
        for values in (np.nan_to_num(series), filled, filled**2)
    )
    variance = np.maximum(square - mean**2, 0) * count / np.maximum(count - 1, 1)
    return [normal, np.where(variance > NO_VARIANCE, np.sqrt(variance), np.nan)]


def _extremes(series: np.ndarray, normal: np.ndarray, whole_years: np.ndarray) -> Statistics:
    """The mean year's coldest night and hottest day; `peak` is from the nearest monthly normal."""
    (tmin, tmax), (tmin_normal, tmax_normal) = by_year(series), normal
    yearly = [np.fmin.reduce(tmin, -1), np.fmax.reduce(tmax, -1)]
    extreme = mean_of(np.where(whole_years, yearly, np.nan), -1)
    nearest = np.array([np.fmin.reduce(tmin_normal), np.fmax.reduce(tmax_normal)])
    return {"extreme": extreme[:, None], "peak": (extreme - nearest)[:, None]}


def _spells(anomaly: np.ndarray, levels: np.ndarray, whole_years: np.ndarray) -> Statistics:
    """Runs of days in the season's coldest tenth, and in its warmest. A gap ends a run."""
    cold, warm = levels[..., None, SEASON_OF_DAY].astype(np.float32)
    shape, days = anomaly.shape[:2], anomaly.shape[-1]
    rows, most = shape[0] * shape[1], len(SPELL_DAYS)  # a row for each variable and station
    means, longest, lasting = [], [], []
    for inside in (by_year(anomaly) < cold, by_year(anomaly) > warm):
        row, first_day, length = _runs(inside.reshape(rows, days))
        spells = np.bincount(row, minlength=rows)
        means.append(average(np.bincount(row, length, rows), spells, _SPELLS_FOR_LENGTH))
        yearly = np.zeros((rows, days // YEAR), int)
        np.maximum.at(yearly, (row, first_day // YEAR), length)
        longest.append(mean_of(np.where(whole_years, yearly.reshape(*shape, -1), np.nan), -1))
        tally = np.bincount(row * most + np.minimum(length, most) - 1, minlength=rows * most)
        at_least = tally.reshape(rows, most)[:, ::-1].cumsum(1)[:, ::-1]
        lasting.append(average(at_least, spells[:, None], _SPELLS_FOR_LENGTH).reshape(*shape, most))
    return {
        "spell": np.stack([mean.reshape(shape) for mean in means], 1),
        "longest_spell": np.stack(longest, 1),
        "spells_lasting": mean_of(np.array(lasting), 0).swapaxes(1, 2),
    }


def _runs(inside: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, the first day and the length of every run of True in (row, day)."""
    padded = np.pad(inside, ((0, 0), (1, 1)))
    start, stop = np.flatnonzero(np.diff(padded.ravel())).reshape(-1, 2).T
    row, first_day = np.divmod(start, padded.shape[1])
    return row, first_day, stop - start


def _autocorrelation(filled: np.ndarray, seen: np.ndarray) -> np.ndarray:
    variance = average(np.vecdot(filled, filled), seen.sum(-1), DAYS_FOR_SEASON)
    covariances = [
        average(
            np.vecdot(filled[..., lag:], filled[..., :-lag]),
            np.count_nonzero(seen[..., lag:] & seen[..., :-lag], -1),
            DAYS_FOR_SEASON,
        )
        for lag in LAGS
    ]
    return np.stack(covariances, 1) / np.where(variance > NO_VARIANCE, variance, np.nan)[:, None]


def _correlations(seasons: list[np.ndarray]) -> Statistics:
    stations = seasons[0].shape[1]
    first, second = np.triu_indices(stations, 1)
    pair, cross = [], []
    for days in seasons:
        # All Tmin, then all Tmax.
        matrix = correlation_matrix(days.reshape(len(TEMPERATURES) * stations, -1))
        pair.append([matrix[first + v, second + v] for v in (0, stations)])
        cross.append([matrix[:stations, stations:].ravel()])
    return {"pair": np.stack(pair, 1), "cross": np.stack(cross, 1)}


def _annual_sd(filled: np.ndarray, seen: np.ndarray, whole_years: np.ndarray) -> np.ndarray:
    means = by_year(filled).sum(-1) / np.maximum(by_year(seen).sum(-1), 1)
    return sd_of(np.where(whole_years, means, np.nan), YEARS_FOR_SPREAD)[:, None]
