"""Precipitation's figures in `validate`."""

from functools import partial

import numpy as np

from bayestemp._core.variables import PRCP, TMAX, WET_DAY_MM
from bayestemp._reports.validation_panels import (
    MONTHS,
    Column,
    Topic,
    by_distance,
    grid,
    maps,
    mean_curve,
    rank_shares,
    scatter,
)
from bayestemp._validation.catalogue import BY_NAME
from bayestemp._validation.trials import Trial

_MM = PRCP.symbol
_SEASONS = ["Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov"]


def _against_record(title: str, name: str, unit: str = _MM) -> Column:
    return Column(title, partial(scatter, name), f"Record ({unit})", f"Simulated ({unit})")


def _by_month(title: str, name: str, y: str) -> Column:
    return Column(title, partial(mean_curve, name, MONTHS), "Month", y)


def _by_season(title: str, name: str, y: str) -> Column:
    return Column(title, partial(mean_curve, name, _SEASONS), "Season", y)


def _ranks(title: str, name: str) -> Column:
    panel = partial(rank_shares, name, least=WET_DAY_MM)
    return Column(title, panel, "Members below the record", "Share of totals (%)")


def _by_distance(title: str, name: str) -> Column:
    return Column(title, partial(by_distance, name), "Distance (km)", "Correlation")


def _relative_errors(trial: Trial) -> dict[str, np.ndarray]:
    errors = {}
    for title, name in {"Totals": "annual_total_error", "Wettest day": "wettest_day_error"}.items():
        score = BY_NAME[name]
        observed = score.select(trial.comparison.observed, 0)
        simulated = trial.comparison.simulated(score.statistic)[0]
        error = (simulated - observed)[0] / score.scale(observed)
        errors[title] = 100 * np.minimum(error, 1)  # or one desert gauge would take the whole scale
    return errors


TOPICS = {
    "totals": Topic(
        "Precipitation totals",
        "Each gauge's mean annual total, and each month's total averaged over gauges.",
        grid(
            _against_record("Year", "annual_total"),
            _by_month("Months", "monthly_total", f"Total ({_MM})"),
        ),
    ),
    "totals_map": Topic(
        "Where precipitation is off",
        "The error of each gauge's annual total, and of its mean year's wettest day. Green is a "
        "simulation that is too wet, and the scale ends at 100%.",
        maps(_relative_errors, units="%", colours="BrBG"),
    ),
    "totals_coverage": Topic(
        "Is the totals' uncertainty honest?",
        "The rank of each observed mean total among the members, which should be level at gauges "
        f"that the fit has not seen. Totals under {WET_DAY_MM:g} {_MM} count as equal.",
        grid(_ranks("Year", "annual_total"), _ranks("Months", "monthly_total")),
    ),
    "wet_days": Topic(
        "Wet days",
        f"The chance of {WET_DAY_MM:g} {_MM} or more: on any day, and on the day after a wet one. "
        "Both are averaged over gauges.",
        grid(
            _by_month("Any day", "wet_share", "Chance"),
            _by_season("After a wet day", "wet_after_wet", "Chance"),
        ),
    ),
    "amounts": Topic(
        "Daily amounts",
        "The mean wet day, and the 99% quantile of all days, for each gauge and season.",
        grid(_against_record("Mean wet day", "wet_amount"), _against_record("99% day", "heavy")),
    ),
    "storms": Topic(
        "Storms",
        "The mean year's wettest day and wettest five days at each gauge.",
        grid(
            _against_record("One day", "wettest_day"), _against_record("Five days", "wettest_five")
        ),
    ),
    "droughts": Topic(
        "Droughts",
        "Each gauge's longest dry spell in the mean year, and the standard deviation of its annual "
        "totals over their mean.",
        grid(
            _against_record("Dry spell", "dry_spell", "days"),
            _against_record("Spread of years", "total_spread", "sd / mean"),
        ),
    ),
    "gauge_correlation": Topic(
        "Correlation between gauges",
        "The correlation of the square roots of two gauges' daily amounts, and of which days are "
        "wet, averaged over the seasons and over pairs at a like distance.",
        grid(_by_distance("Amounts", "pair"), _by_distance("Wet days", "wet_pair")),
    ),
    "rain_and_warmth": Topic(
        "Precipitation and temperature",
        f"How much warmer {TMAX.label} is on wet days than on dry ones, and how a month's total "
        f"goes with its mean {TMAX.label}. Both are averaged over the gauges with a thermometer.",
        grid(
            _by_season("Days", "wet_warmth", f"Wet − dry ({TMAX.symbol})"),
            _by_season("Months", "total_warmth", "Correlation"),
        ),
    ),
}
