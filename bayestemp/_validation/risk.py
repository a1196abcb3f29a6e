"""The statistics that risk studies rest on: rare spells, their reach, records and sudden changes.

They concern cold Tmin and hot Tmax. Shapes are those of `statistics`.
"""

import numpy as np

from bayestemp._core.calendar import YEAR
from bayestemp._validation.series import (
    SEASON_OF_DAY,
    YEARS_FOR_SPREAD,
    average,
    by_season,
    by_year,
    lagged,
    mean_of,
    quantiles,
    sd_of,
)

_HARSH = np.array([-1, 1], np.float32)[:, None, None]  # makes both extremes the large ones
_RUN_DAYS, _SPELL_DAYS = 3, 5
_DAYS_FOR_CHANCE, _STATIONS_FOR_REACH = 2 * YEAR, 4  # with fewer, the statistic is NaN


def describe_risk(
    series: np.ndarray, anomaly: np.ndarray, rare_levels: np.ndarray, whole_years: np.ndarray
) -> dict[str, np.ndarray]:
    """`rare_levels` (variable, station, season) are the anomalies that one day in 20 passes."""
    harsh, limit = _HARSH * anomaly, (_HARSH * rare_levels)[..., None, SEASON_OF_DAY]
    excess = (by_year(harsh) - limit.astype(np.float32)).reshape(harsh.shape)  # positive if rare
    spells = np.mean(lagged(harsh, _SPELL_DAYS), 0)  # the running mean
    records = np.stack([np.fmax.reduce(days, -1) for days in by_season(spells)], -1)
    harshest, peaks = (  # each (variable, station, year)
        np.where(whole_years, np.fmax.reduce(by_year(x), -1), np.nan)
        for x in (spells, _HARSH * series)
    )
    changes = np.diff(anomaly)
    enough = np.isfinite(changes).sum(-1) >= _DAYS_FOR_CHANCE
    sudden = np.where(enough, np.abs(quantiles(changes, (0.01, 0.99))), np.nan)
    return {
        "rare_runs": _chance(np.min(lagged(excess, _RUN_DAYS), 0))[:, None],
        "reach": _reach(excess)[:, None, None],
        "severity": mean_of(harshest, -1)[:, None],
        "record": np.where(np.isnan(rare_levels), np.nan, records).swapaxes(1, 2),
        "peak_sd": sd_of(peaks, YEARS_FOR_SPREAD)[:, None],
        "sudden": sudden.swapaxes(0, 1),
    }


def _chance(excess: np.ndarray) -> np.ndarray:
    return average((excess > 0).sum(-1), np.isfinite(excess).sum(-1), _DAYS_FOR_CHANCE)


def _reach(excess: np.ndarray) -> np.ndarray:
    """The chance of a day that is rare at half the reporting stations or more."""
    reporting = np.isfinite(excess).sum(1)
    beyond_half = 2 * (excess > 0).sum(1) - reporting + 0.5
    return _chance(np.where(reporting >= _STATIONS_FOR_REACH, beyond_half, np.nan))
