"""The statistics of precipitation, computed alike on a record and on each member.

Series are (variable, gauge, day): the amounts in mm, then Tmax. Shapes are those of `statistics`,
with one variable. Where it never rains, amounts are zero, and what needs wet days is NaN.
"""

import numpy as np

from bayestemp._core.calendar import MONTH_OF_DAY, YEAR
from bayestemp._core.variables import WET_DAY_MM
from bayestemp._validation.series import (
    DAYS_FOR_MONTH,
    DAYS_FOR_TAIL,
    DAYS_FOR_YEAR,
    NO_VARIANCE,
    SEASON_OF_DAY,
    YEARS_FOR_SPREAD,
    average,
    by_season,
    by_year,
    correlation_matrix,
    lagged,
    mean_of,
    quantiles,
    regional_mean,
    sd_of,
)
from bayestemp._validation.statistics import Statistics, anomalies, paired

_MONTHS, _SEASONS = np.eye(12)[MONTH_OF_DAY], np.eye(4)[SEASON_OF_DAY]  # (day of year, period)
_SEASON_OF_MONTH = (_MONTHS.T @ _SEASONS).argmax(1)
_HEAVY_LEVEL = 0.99  # of all days: a quantile of wet days would also move with their number
_STORM_DAYS = 5
_DAYS_FOR_KIND = 10  # the fewest wet days, or dry ones, that are averaged
_DAYS_FOR_HEAT = 20  # with both variables, for a month to count


def describe_precipitation(series: np.ndarray) -> Statistics:
    amounts, warmth = series[0], anomalies(series[1:])[0][0]
    seen, wet = np.isfinite(amounts), amounts >= WET_DAY_MM
    whole_years = by_year(seen).sum(-1) >= DAYS_FOR_YEAR  # (gauge, year)
    daily_mean = _mean_over(amounts, seen, _MONTHS, DAYS_FOR_MONTH)
    monthly_total = daily_mean * _MONTHS.sum(0)[:, None]
    storms = np.sum(lagged(amounts, _STORM_DAYS), 0)
    after_wet = seen & (lagged(amounts, 2)[0] >= WET_DAY_MM)
    found = {
        "monthly_total": monthly_total,
        "annual_total": monthly_total.sum(0),
        "total_spread": _total_spread(amounts, daily_mean, whole_years),
        "wet_share": _mean_over(wet, seen, _MONTHS, DAYS_FOR_MONTH),
        "wet_amount": _mean_over(amounts, wet, _SEASONS, _DAYS_FOR_KIND),
        "heavy": np.array([_heavy(days) for days in by_season(amounts)]),
        "wettest_day": _yearly_most(amounts, whole_years),
        "wettest_five": _yearly_most(storms, whole_years),
        "wettest_ever": np.where(whole_years.any(-1), np.fmax.reduce(amounts, -1), np.nan),
        "dry_spell": _yearly_most(_dry_days_so_far(wet, seen), whole_years),
        "wet_after_wet": _mean_over(wet, after_wet, _SEASONS, _DAYS_FOR_KIND),
        **_correlations(amounts[paired(len(amounts))]),
        "regional_wettest": _regional_wettest(amounts),
        "wet_warmth": _wet_less_dry(warmth, wet, seen),
        "total_warmth": _totals_against_warmth(amounts, warmth),
    }
    # The members' are kept in this precision, and a rainless record must equal rainless members.
    return {name: np.array(values, np.float32, ndmin=3) for name, values in found.items()}


def _mean_over(values: np.ndarray, days: np.ndarray, periods: np.ndarray, least: int) -> np.ndarray:
    """Average the marked days of each month or season, as (period, gauge)."""
    total, count = (by_year(x).sum(-2, float) @ periods for x in (np.where(days, values, 0), days))
    return average(total, count, least).T


def _total_spread(
    amounts: np.ndarray, daily_mean: np.ndarray, whole_years: np.ndarray
) -> np.ndarray:
    """The coefficient of variation of annual totals. Each is set against its own days' normal."""
    years, normal = by_year(amounts), np.nan_to_num(daily_mean).T[:, None, MONTH_OF_DAY]
    shares = average(np.nansum(years, -1), (np.isfinite(years) * normal).sum(-1), WET_DAY_MM)
    spread = sd_of(np.where(whole_years, shares, np.nan), YEARS_FOR_SPREAD)
    return np.where(spread**2 > NO_VARIANCE, spread, np.nan)


def _heavy(days: np.ndarray) -> np.ndarray:
    enough = np.isfinite(days).sum(-1) >= DAYS_FOR_TAIL
    return np.where(enough, quantiles(days, (_HEAVY_LEVEL,))[0], np.nan)


def _yearly_most(values: np.ndarray, whole_years: np.ndarray) -> np.ndarray:
    return mean_of(np.where(whole_years, np.fmax.reduce(by_year(values), -1), np.nan), -1)


def _dry_days_so_far(wet: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Count the dry days since the last wet one, up to a year's.

    A gap does not end the count, or a few missing days would hide every long drought.
    """
    dry_days = np.cumsum(seen & ~wet, -1)
    return np.minimum(dry_days - np.maximum.accumulate(dry_days * wet, -1), YEAR)


def _correlations(amounts: np.ndarray) -> Statistics:
    """Of the amounts' square roots, which no single storm rules, and of which days are wet."""
    first, second = np.triu_indices(len(amounts), 1)
    found: dict[str, list[np.ndarray]] = {"pair": [], "wet_pair": []}
    for days in by_season(amounts):
        wet = days >= WET_DAY_MM
        counted = np.isfinite(days) & (wet.sum(-1, keepdims=True) >= _DAYS_FOR_KIND)
        for name, values in (("pair", np.sqrt(np.maximum(days, 0))), ("wet_pair", wet)):
            matrix = correlation_matrix(np.where(counted, values, np.float32("nan")))
            found[name].append(matrix[first, second])
    return {name: np.array(seasons) for name, seasons in found.items()}


def _regional_wettest(amounts: np.ndarray) -> np.ndarray:
    regional = regional_mean(np.nan_to_num(amounts), np.isfinite(amounts))
    wettest = _yearly_most(regional, by_year(np.isfinite(regional)).sum(-1) >= DAYS_FOR_YEAR)
    return np.where(wettest > 0, wettest, np.nan)


def _wet_less_dry(warmth: np.ndarray, wet: np.ndarray, seen: np.ndarray) -> np.ndarray:
    on_wet, on_dry = (
        _mean_over(warmth, days & np.isfinite(warmth), _SEASONS, _DAYS_FOR_KIND)
        for days in (wet, seen & ~wet)
    )
    return on_wet - on_dry


def _totals_against_warmth(amounts: np.ndarray, warmth: np.ndarray) -> np.ndarray:
    """Correlate each season's months: the root of their total with their mean Tmax anomaly."""
    both = np.isfinite(amounts + warmth)
    count = by_year(both) @ _MONTHS  # (gauge, year, month)
    rain, heat = (
        average(by_year(np.where(both, values, 0)) @ _MONTHS, count, _DAYS_FOR_HEAT)
        for values in (amounts, warmth)
    )
    rain, heat = (x - mean_of(x, 1)[:, None] for x in (np.sqrt(np.maximum(rain, 0)), heat))
    seasons = np.eye(4)[_SEASON_OF_MONTH]
    months = np.isfinite(rain).sum(1) @ seasons
    product, *squares = (
        average(np.nansum(x, 1) @ seasons, months, 3 * YEARS_FOR_SPREAD)
        for x in (rain * heat, rain**2, heat**2)
    )
    varies = np.min(squares, 0) > NO_VARIANCE
    return (product / np.sqrt(np.where(varies, np.prod(squares, 0), np.nan))).T
