"""What changes between a climate model's two periods, for each month from January."""

import calendar
from collections.abc import Callable

import numpy as np

from bayestemp._core.calendar import DAYS_IN_MONTH
from bayestemp._core.errors import listed
from bayestemp._core.variables import WET_DAY_MM
from bayestemp._projections.quantities import check_scales
from bayestemp._projections.series import Series
from bayestemp._simulation.scenario import HEAVIEST_SHARE, MOST_FACTOR

_NEARLY_DRY_MM = 5.0  # in a month; a storm or two then decide a ratio
_DRY_LIMITS = (0.5, 2.0)
_LIMITS = (1 / MOST_FACTOR, MOST_FACTOR)
_LEAST_WET_DAYS = 15  # in all of a period's Januaries, say, for their ratio to mean anything


def _monthly(statistic: Callable[[Series], float], series: Series, width: int = 0) -> np.ndarray:
    """Each month counts with so many on either side."""
    months = (range(month - width, month + width + 1) for month in range(12))
    return np.array([statistic(series.of_month(*some)) for some in months])


def _ratio(
    statistic: Callable[[Series], float], periods: list[Series], width: int = 0
) -> np.ndarray:
    before, after = (_monthly(statistic, series, width) for series in periods)
    return np.divide(after, before, out=np.where(after > 0, np.inf, 1.0), where=before > 0)


def _mean(series: Series) -> float:
    return float(series.values.mean())


def _spread(series: Series) -> float:
    """Of days about their mean, without the season's rise within the month and the warming."""
    design = np.column_stack(
        [series.months - series.months[0], series.day, np.ones(len(series.day))]
    )
    values = series.values - series.values.mean(0)
    residuals = values - design @ np.linalg.lstsq(design, values)[0]
    return float(np.sqrt(np.mean(residuals**2)).round(9))


def _wet_share(series: Series) -> float:
    return float(np.mean(series.values >= WET_DAY_MM))


def _heaviest(series: Series) -> float:
    return float(
        np.sort(series.values, 0)[-round(HEAVIEST_SHARE * len(series.values) + 0.5) :].mean()
    )


def shift(periods: list[Series]) -> np.ndarray:
    before, after = (_monthly(_mean, series) for series in periods)
    return after - before


def variability(periods: list[Series]) -> np.ndarray:
    return _ratio(_spread, periods).clip(*_LIMITS)


def precipitation(periods: list[Series]) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return the settings for precipitation, and a note on each bound that they met."""
    by_period = zip(("the baseline", "the future"), periods, strict=True)
    check_scales({role: series.values for role, series in by_period}, periods[0].daily)
    ratio = _ratio(_mean, periods)
    dry = _monthly(_mean, periods[0]) * DAYS_IN_MONTH < _NEARLY_DRY_MM
    total = np.where(dry, ratio.clip(*_DRY_LIMITS), ratio.clip(*_LIMITS))
    notes = _notes(
        dry,
        f"The model is nearly dry in {{}}, with under {_NEARLY_DRY_MM:g} mm a month. A ratio says "
        "little there, so the factor on precipitation is held between {:g} and {:g}.",
        *_DRY_LIMITS,
    )
    notes += _notes(
        ~dry & (total != ratio),
        "The model's precipitation changes so much in {} that its factor is held between {:g} and "
        "{:g}. Check the files.",
        *_LIMITS,
    )
    if not periods[0].daily:
        return {"precipitation": total}, notes
    counts = [_monthly(lambda x: _wet_share(x) * len(x.day), series) for series in periods]
    told = ~dry & (counts[0] >= _LEAST_WET_DAYS)
    wet_days = np.where(told, _ratio(_wet_share, periods), 1)
    # A month has few heavy days, so its neighbours help to say how they outgrow the total.
    heavy, usual = (
        _ratio(statistic, periods, 1).clip(*_LIMITS) for statistic in (_heaviest, _mean)
    )
    heaviest = total * np.where(told, heavy / usual, 1)
    factors = {"precipitation": total, "wet_days": wet_days, "heaviest": heaviest}
    return {name: values.clip(*_LIMITS) for name, values in factors.items()}, notes


def _notes(months: np.ndarray, text: str, *limits: float) -> list[str]:
    names = listed(
        (calendar.month_name[month + 1] for month in np.flatnonzero(months).tolist()), 12
    )
    return [text.format(names, *limits)] if months.any() else []
