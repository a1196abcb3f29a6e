"""The scores: what each measures, and how far it may miss."""

from dataclasses import dataclass

import numpy as np

from bayestemp._core.variables import TMAX, TMIN, WET_DAY_MM
from bayestemp._validation.metrics import (
    Metric,
    absolute_error,
    beaten,
    bias,
    coverage,
    crps,
    ensemble_mean,
    ratio,
    relative_error,
    untied,
)
from bayestemp._validation.series import mean_of
from bayestemp._validation.statistics import LAGS, Statistics
from bayestemp._validation.subjects import PRECIPITATION, TEMPERATURE

RELATIVE = "relative"  # the unit of an error that is a share of the gauge's own amount
_OF_THE_NETWORK = (
    "pair",
    "wet_pair",
    "cross",
    "regional_sd",
    "regional_wettest",
    "reach",
    "crossed",
)


@dataclass(frozen=True)
class Score:
    name: str
    title: str
    statistic: str
    metric: Metric
    unit: str
    tolerance: float  # what may be added to the noise before the verdict is "wrong"
    words: tuple[str, str]  # for a simulation that is below the record, and above it
    ideal: float = 0.0
    cases: tuple[int, ...] | None = None
    least: float = 0.0  # a smaller amount counts as this much, so that a desert has scores too

    @property
    def by_station(self) -> bool:
        return self.statistic not in _OF_THE_NETWORK

    def select(self, statistics: Statistics, variable: int) -> np.ndarray:
        values = statistics[self.statistic][..., variable, :, :]
        return values if self.cases is None else values[..., self.cases, :]

    @property
    def by_rank(self) -> bool:
        return self.metric in (coverage, beaten)

    def measure(self, observed: np.ndarray, members: np.ndarray) -> np.ndarray:
        if self.by_rank:
            observed, members = untied(observed, members, self.least)
        return self.metric(observed, members) / self.scale(observed)

    def scale(self, observed: np.ndarray) -> np.ndarray | float:
        """A relative error is a share of the gauge's mean month or season, as some may be dry."""
        return np.maximum(mean_of(observed, 0), self.least) if self.unit == RELATIVE else 1.0


_WARMTH, _SPREAD = ("too cold", "too warm"), ("too calm", "too variable")
_LENGTH, _LINK = ("too short", "too long"), ("too weak", "too strong")
_OFTEN, _HARSHNESS = ("too seldom", "too often"), ("too mild", "too harsh")
_WETNESS, _WEIGHT = ("too dry", "too wet"), ("too light", "too heavy")
_CONFIDENCE = ("too confident", "too cautious")
_DESERT_YEAR, _DESERT_MONTH = 24.0, 2.0  # mm
_DEGREES = TMIN.symbol
_SCORED_LAGS = tuple(LAGS.index(lag) for lag in (1, 2, 5))
# fmt: off
_OF_TEMPERATURE = (
    Score("normal_mae", "Monthly normals", "normal", absolute_error, _DEGREES, 0.5, _WARMTH),
    Score("normal_crps", "Normals with their uncertainty (CRPS)", "normal", crps, _DEGREES, 0.35,
          _WARMTH),
    Score("normal_cover90", "Normals inside the 90% interval", "normal", coverage, "share", 0.05,
          _CONFIDENCE, ideal=0.9),
    Score("sd_mae", "Day-to-day spread", "sd", absolute_error, _DEGREES, 0.2, _SPREAD),
    Score("sd_error", "Day-to-day spread, relative", "sd", relative_error, "share", 0.05, _SPREAD),
    Score("tail_mae", "The 1% and 99% days of each season", "tail", absolute_error, _DEGREES, 0.5,
          _WARMTH),
    Score("extreme_mae", "The year's coldest night or hottest day", "extreme", absolute_error,
          _DEGREES, 1.0, _WARMTH),
    Score("peak_bias", "Yearly extreme, beyond the normals", "peak", bias, _DEGREES, 0.5, _WARMTH),
    Score("spell_mae", "Mean length of cold and warm spells", "spell", absolute_error, "days", 0.15,
          _LENGTH),
    Score("longest_spell_bias", "The year's longest spell", "longest_spell", bias, "days", 0.5,
          _LENGTH),
    Score("rare_run_ratio", "Three rare cold nights, or hot days, in a row", "rare_runs", ratio,
          "ratio", 0.1, _OFTEN, ideal=1.0),
    Score("reach_ratio", "Days that are rare at half the stations", "reach", ratio, "ratio", 0.1,
          _OFTEN, ideal=1.0),
    Score("severity_bias", "The year's harshest five days", "severity", bias, _DEGREES, 0.3,
          _HARSHNESS),
    Score("record_share", "Members that beat a season's five-day record", "record", beaten, "share",
          0.05, _HARSHNESS, ideal=0.5),
    Score("peak_sd_ratio", "Spread of the yearly extreme between years", "peak_sd", ratio, "ratio",
          0.1, _SPREAD, ideal=1.0),
    Score("sudden_change_ratio", "The sharpest falls and rises in a day", "sudden", ratio, "ratio",
          0.05, _HARSHNESS, ideal=1.0),
    Score("persistence_mae", "Persistence over 1, 2 and 5 days", "autocorrelation", absolute_error,
          "correlation", 0.04, _LINK, cases=_SCORED_LAGS),
    Score("annual_sd_ratio", "Year-to-year variability", "annual_sd", ratio, "ratio", 0.1, _SPREAD,
          ideal=1.0),
    Score("pair_mae", "Correlation between stations", "pair", absolute_error, "correlation", 0.05,
          _LINK),
    Score("cross_mae", f"Correlation of {TMIN.label} with {TMAX.label}", "cross", absolute_error,
          "correlation", 0.05, _LINK),
    Score("regional_sd_ratio", "Spread of the regional mean", "regional_sd", ratio, "ratio", 0.05,
          _SPREAD, ideal=1.0),
    Score("crossed_percent", f"Days with {TMIN.label} at or above {TMAX.label}", "crossed",
          ensemble_mean, "%", 0.05, ("", "")),
)
_OF_PRECIPITATION = (
    Score("annual_total_error", "Annual totals", "annual_total", absolute_error, RELATIVE, 0.05,
          _WETNESS, least=_DESERT_YEAR),
    Score("annual_total_bias", "Annual totals, over all gauges", "annual_total", bias, RELATIVE,
          0.03, _WETNESS, least=_DESERT_YEAR),
    Score("annual_total_crps", "Annual totals with their uncertainty (CRPS)", "annual_total", crps,
          RELATIVE, 0.035, _WETNESS, least=_DESERT_YEAR),
    Score("annual_total_cover90", "Annual totals inside the 90% interval", "annual_total", coverage,
          "share", 0.05, _CONFIDENCE, ideal=0.9, least=WET_DAY_MM),
    Score("monthly_total_error", "Monthly totals", "monthly_total", absolute_error, RELATIVE, 0.05,
          _WETNESS, least=_DESERT_MONTH),
    Score("monthly_total_crps", "Monthly totals with their uncertainty (CRPS)", "monthly_total",
          crps, RELATIVE, 0.035, _WETNESS, least=_DESERT_MONTH),
    Score("monthly_total_cover90", "Monthly totals inside the 90% interval", "monthly_total",
          coverage, "share", 0.05, _CONFIDENCE, ideal=0.9, least=WET_DAY_MM),
    Score("total_spread_ratio", "Spread of annual totals between years", "total_spread", ratio,
          "ratio", 0.1, _SPREAD, ideal=1.0),
    Score("wet_share_mae", "The chance of a wet day", "wet_share", absolute_error, "chance", 0.02,
          _OFTEN),
    Score("wet_after_wet_mae", "The chance of a wet day after a wet day", "wet_after_wet",
          absolute_error, "chance", 0.04, _OFTEN),
    Score("dry_spell_error", "The year's longest dry spell", "dry_spell", absolute_error, RELATIVE,
          0.1, _LENGTH, least=1.0),
    Score("wet_amount_error", "The mean wet day", "wet_amount", absolute_error, RELATIVE, 0.05,
          _WEIGHT, least=WET_DAY_MM),
    Score("heavy_error", "The 99% day of each season", "heavy", absolute_error, RELATIVE, 0.1,
          _WEIGHT, least=WET_DAY_MM),
    Score("wettest_day_error", "The year's wettest day", "wettest_day", absolute_error, RELATIVE,
          0.1, _WEIGHT, least=_DESERT_MONTH),
    Score("wettest_five_error", "The year's wettest five days", "wettest_five", absolute_error,
          RELATIVE, 0.1, _WEIGHT, least=_DESERT_MONTH),
    Score("wettest_record_share", "Members that beat a gauge's wettest day", "wettest_ever", beaten,
          "share", 0.1, _WEIGHT, ideal=0.5, least=WET_DAY_MM),
    Score("amount_pair_mae", "Correlation of amounts between gauges", "pair", absolute_error,
          "correlation", 0.05, _LINK),
    Score("wet_pair_mae", "Correlation of wet days between gauges", "wet_pair", absolute_error,
          "correlation", 0.05, _LINK),
    Score("regional_wettest_ratio", "The year's wettest day over the region", "regional_wettest",
          ratio, "ratio", 0.1, _WEIGHT, ideal=1.0),
    Score("wet_warmth_mae", f"{TMAX.label} on wet days, less on dry days", "wet_warmth",
          absolute_error, _DEGREES, 0.5, _WARMTH),
    Score("total_warmth_mae", f"Correlation of monthly totals with {TMAX.label}", "total_warmth",
          absolute_error, "correlation", 0.05, ("too low", "too high")),
)
# fmt: on
SCORES = {TEMPERATURE: _OF_TEMPERATURE, PRECIPITATION: _OF_PRECIPITATION}
BY_NAME = {score.name: score for scores in SCORES.values() for score in scores}
