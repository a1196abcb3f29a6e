"""The statistics of a set of daily series, computed alike on a record and on each member.

Series are (variable, station, day) over whole 365-day years, with NaN in the gaps. Every statistic
is (variable, case, item): the cases are months, seasons or lags, and the items are stations, pairs
of stations or the whole set. It is NaN where there are too few days.
"""

import numpy as np

from bayestemp._core.calendar import MONTH_OF_DAY, YEAR, harmonics
from bayestemp._validation.risk import describe_risk
from bayestemp._validation.series import (
    SEASON_OF_DAY,
    by_year,
    days_of,
    mean_of,
    quantiles,
    sd_of,
    share,
)

Statistics = dict[str, np.ndarray]

LAGS = (1, 2, 3, 5, 7, 10, 15)
SPELL_DAYS = np.arange(1, 13)
_HARMONICS = 3
_DAYS_FOR_MONTH, _DAYS_FOR_SEASON, _DAYS_FOR_TAIL, _DAYS_FOR_YEAR = 25, 60, 200, 300
_YEARS_FOR_SPREAD = 5
_MOST_PAIRED = 150  # stations


def describe(series: np.ndarray) -> Statistics:
    seen = np.isfinite(series)
    anomaly, _ = anomalies(series)
    seasons = [days_of(anomaly, np.equal(SEASON_OF_DAY, season)) for season in range(4)]
    levels = np.stack([quantiles(days, (0.01, 0.99, 0.1, 0.9, 0.05, 0.95)) for days in seasons], -1)
    counts = np.stack([np.isfinite(days).sum(-1) for days in seasons], -1)
    tails = np.where(counts >= _DAYS_FOR_TAIL, levels[:2], np.nan)
    rare = np.where(counts >= _DAYS_FOR_TAIL, [levels[4, 0], levels[5, 1]], np.nan)
    whole_years = by_year(seen).sum(-1) >= _DAYS_FOR_YEAR
    filled = np.nan_to_num(anomaly)
    normal, sd = _monthly(series, filled, seen)
    both = seen.all(0).sum()
    return {
        "normal": normal,
        "sd": sd,
        "tail": np.concatenate(tails, -1).swapaxes(1, 2),
        **_extremes(series, normal, whole_years),
        **_spells(anomaly, np.where(counts >= _DAYS_FOR_SEASON, levels[2:4], np.nan), whole_years),
        **describe_risk(series, anomaly, rare, whole_years),
        "autocorrelation": _autocorrelation(filled, seen),
        **_correlations([days[:, paired(series.shape[1])] for days in seasons]),
        "regional_sd": _regional_sd(filled, seen),
        "annual_sd": _annual_sd(filled, seen, whole_years),
        "crossed": share(100 * (series[0] >= series[1]).sum(), both, 1).reshape(1, 1, 1),
    }


def anomalies(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take out each series' own seasonal cycle and trend; also return the trend per year."""
    day = np.arange(series.shape[-1])
    design = np.column_stack([harmonics(day, _HARMONICS), (day - day.mean()) / YEAR])
    terms = design.shape[1]
    products = (design[:, :, None] * design[:, None]).reshape(len(day), -1)
    anomaly, trend = np.empty(series.shape, np.float32), np.empty(series.shape[:2])
    for v, values in enumerate(series):
        gram = (np.isfinite(values) @ products).reshape(-1, terms, terms)
        moments = np.nan_to_num(values) @ design
        # The ridge only matters to a record too short to tell these terms apart.
        slopes = np.linalg.solve(gram + 1e-6 * np.eye(terms), moments[..., None])[..., 0]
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
        share(total(values), count, _DAYS_FOR_MONTH)
        for values in (np.nan_to_num(series), filled, filled**2)
    )
    variance = np.maximum(square - mean**2, 0) * count / np.maximum(count - 1, 1)
    return [normal, np.where(variance > 1e-6, np.sqrt(variance), np.nan)]


def _extremes(series: np.ndarray, normal: np.ndarray, whole_years: np.ndarray) -> Statistics:
    """The mean year's coldest night and hottest day; `peak` is from the nearest monthly normal."""
    yearly = [np.fmin.reduce(by_year(series[0]), -1), np.fmax.reduce(by_year(series[1]), -1)]
    extreme = mean_of(np.where(whole_years, yearly, np.nan), -1)
    nearest = np.array([np.fmin.reduce(normal[0]), np.fmax.reduce(normal[1])])
    return {"extreme": extreme[:, None], "peak": (extreme - nearest)[:, None]}


def _spells(anomaly: np.ndarray, levels: np.ndarray, whole_years: np.ndarray) -> Statistics:
    """Runs of days in the season's coldest tenth, and in its warmest. A gap ends a run."""
    cold, warm = levels[..., None, SEASON_OF_DAY].astype(np.float32)
    shape, days = anomaly.shape[:2], anomaly.shape[-1]
    count, most = shape[0] * shape[1], len(SPELL_DAYS)
    means, longest, lasting = [], [], []
    for inside in (by_year(anomaly) < cold, by_year(anomaly) > warm):
        padded = np.pad(inside.reshape(count, days), ((0, 0), (1, 1))).ravel()
        start, stop = np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2).T
        (which, day), length = np.divmod(start, days + 2), stop - start
        spells = np.bincount(which, minlength=count)
        means.append(share(np.bincount(which, length, count), spells, 10).reshape(shape))
        yearly = np.zeros((count, days // YEAR), int)
        np.maximum.at(yearly, (which, day // YEAR), length)
        longest.append(mean_of(np.where(whole_years, yearly.reshape(*shape, -1), np.nan), -1))
        tally = np.bincount(which * most + np.minimum(length, most) - 1, minlength=count * most)
        at_least = tally.reshape(count, most)[:, ::-1].cumsum(1)[:, ::-1]
        lasting.append(share(at_least, spells[:, None], 10).reshape(*shape, most))
    return {
        "spell": np.stack(means, 1),
        "longest_spell": np.stack(longest, 1),
        "spells_lasting": mean_of(np.array(lasting), 0).swapaxes(1, 2),
    }


def _autocorrelation(filled: np.ndarray, seen: np.ndarray) -> np.ndarray:
    variance = share(np.vecdot(filled, filled), seen.sum(-1), _DAYS_FOR_SEASON)
    covariances = [
        share(
            np.vecdot(filled[..., lag:], filled[..., :-lag]),
            np.count_nonzero(seen[..., lag:] & seen[..., :-lag], -1),
            _DAYS_FOR_SEASON,
        )
        for lag in LAGS
    ]
    return np.stack(covariances, 1) / np.where(variance > 1e-6, variance, np.nan)[:, None]


def _correlations(seasons: list[np.ndarray]) -> Statistics:
    """Pearson's, on the days that both series have."""
    stations = seasons[0].shape[1]
    first, second = np.triu_indices(stations, 1)
    pair, cross = [], []
    for days in seasons:
        days = days.reshape(2 * stations, -1)
        seen, filled = np.isfinite(days).astype(np.float32), np.nan_to_num(days)
        count = seen @ seen.T
        mean, square, product = (
            share(total, count, _DAYS_FOR_SEASON)
            for total in (filled @ seen.T, filled**2 @ seen.T, filled @ filled.T)
        )
        sd = np.sqrt(np.where(square - mean**2 > 1e-6, square - mean**2, np.nan))
        matrix = (product - mean * mean.T) / (sd * sd.T)
        pair.append([matrix[first + v, second + v] for v in (0, stations)])
        cross.append([matrix[:stations, stations:].ravel()])
    return {"pair": np.stack(pair, 1), "cross": np.stack(cross, 1)}


def _regional_sd(filled: np.ndarray, seen: np.ndarray) -> np.ndarray:
    reporting = seen.sum(1)
    # A day with few stations would show their own weather, and not the region's.
    least = np.maximum(reporting.max(-1, keepdims=True) / 2, 2)
    regional = np.where(reporting >= least, filled.sum(1) / np.maximum(reporting, 1), np.nan)
    return sd_of(regional, _DAYS_FOR_SEASON)[:, None, None]


def _annual_sd(filled: np.ndarray, seen: np.ndarray, whole_years: np.ndarray) -> np.ndarray:
    means = by_year(filled).sum(-1) / np.maximum(by_year(seen).sum(-1), 1)
    return sd_of(np.where(whole_years, means, np.nan), _YEARS_FOR_SPREAD)[:, None]
