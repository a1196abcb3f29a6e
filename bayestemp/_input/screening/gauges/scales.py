"""The scale of a record's amounts, and the mistakes of unit that change it.

Totals cannot show a wrong unit: a rain shadow has a tenth of its neighbours'. But a change of unit
scales the gauge's resolution along with its heavy days, and no climate does that.
"""

from typing import NamedTuple

import numpy as np

from bayestemp._core.variables import PRCP

# In mm: the usual resolutions, and what a wrong unit makes of them. The last is for all finer ones.
_STEPS = np.array(
    [254, 64.516, 25.4, 10, 6.4516, 2.54, 1, 0.64516, 0.3937, 0.254, 0.1, 0.01, 0.004]
)
_ON_STEP = 0.9  # the share of amounts that are multiples of a gauge's resolution
_HEAVY_PERCENTILE = 90  # of the amounts above zero
_LEAST_AMOUNTS = 20

# A mistake multiplies the amounts by these.
MISTAKES = {
    1 / 100: "divided by 100",
    1 / 25.4: "inches",
    1 / 10: "cm, or mm that were mistaken for tenths",
    1 / 2.54: "tenths of an inch",
    2.54: "tenths of mm that were mistaken for hundredths of an inch",
    1 / 0.254: "hundredths of an inch",
    10: "tenths of mm",
    25.4: "mm that were mistaken for inches",
    100: "hundredths of mm",
}
# Ratios of heavy days, either way.
SURE, DOUBTFUL = 4.5, 1.8  # where the resolution differs as well
FAR = 6  # where it does not, or cannot be told

DOUBT = "amounts perhaps in other units"
REMEDY = (
    "Convert the values, or put them in a file of their own whose heading names the unit, as in "
    f"'{PRCP.name} (in)'; if no file states one, --precipitation-units gives it."
)


class Scale(NamedTuple):
    heavy: float  # mm
    step: float  # mm: the resolution


def scale_of(series: np.ndarray, least: int = _LEAST_AMOUNTS) -> Scale:
    if len(amounts := np.sort(series[series > 0])) < least:
        return Scale(np.nan, np.nan)
    multiples = np.maximum(np.rint(amounts / _STEPS[:, None]), 1) * _STEPS[:, None]
    slack = np.where(_STEPS > 0.2, 0.0051, _STEPS / 50)  # inches come as mm to two decimals
    fits = (np.abs(amounts - multiples) < slack[:, None]).mean(1) >= _ON_STEP
    step = _STEPS[fits.argmax() if fits.any() else -1]
    return Scale(float(amounts[(len(amounts) - 1) * _HEAVY_PERCENTILE // 100]), float(step))


def mistake(ratio: float, step_ratio: float) -> str:
    """Name the mistake that best explains both ratios. The resolution's is exact, if it fits."""
    factors = np.array(list(MISTAKES))
    miss = np.abs(np.log(factors / ratio)) - 0.7 * np.isclose(factors, step_ratio, rtol=0.03)
    return MISTAKES[factors[miss.argmin()]]


def times_apart(ratio: np.ndarray, step_ratio: np.ndarray) -> np.ndarray:
    """Return how many times larger or smaller, where the resolution goes the same way; else 1."""
    smaller = ratio < 1
    times, step_times = (np.where(smaller, 1 / x, x) for x in (ratio, step_ratio))
    return np.where(step_times > np.maximum(2, times / 8), times, 1)
