"""A scenario's factors on totals, wet days and the heaviest amounts, as moves of the margin.

The chance of a wet day sets a, the total then sets log m, and the heaviest amounts set c. Scores
stay as they are, so the same storms come on the same days, and spread or shrink at their edges.
"""

import numpy as np
from scipy import special

from bayestemp._core.variables import WET_DAY_MM
from bayestemp._models.terrain.rain.margins import (
    SHAPE_LIMITS,
    WET_LIMITS,
    Curves,
    Margin,
    mean_drizzle,
)
from bayestemp._simulation.scenario import HEAVIEST_SHARE, RainFactors

_MOST_OF_WET_DAYS = 0.2  # that count as the heaviest, where wet days are rare
_LEAST_EXCESS = 0.05  # of the old one, if more wet days would need more water than there is
_SECANTS = 2  # the heaviest days' share of the water is nearly linear in c


def changed(margin: Margin, curves: Curves, factors: RainFactors) -> Curves:
    """Return the curves (month, place) of the scenario's climate."""
    curves = margin.limited(curves)
    total, wet_days, heaviest = (np.array(monthly)[:, None] for monthly in factors)
    mean, chance = margin.means(curves)
    new_chance = np.clip(wet_days * chance, *special.ndtr(WET_LIMITS))
    wet, excess = special.ndtri(new_chance), np.exp(curves.amount)
    on_wet_days = (total * mean - mean_drizzle(wet, margin.drizzle)) / new_chance
    new_excess = np.maximum(on_wet_days - WET_DAY_MM, _LEAST_EXCESS * excess)
    shape = curves.shape
    if heaviest.size:
        days = np.minimum(HEAVIEST_SHARE, _MOST_OF_WET_DAYS * np.minimum(chance, new_chance))
        water = chance * excess * _share_of_water(shape, days / chance) + days * WET_DAY_MM
        wanted = (heaviest * water - days * WET_DAY_MM) / (new_chance * new_excess)
        shape = _shape_for(wanted, days / new_chance)
    return Curves(wet, np.log(new_excess), shape)


def _share_of_water(shape: np.ndarray | float, heaviest: np.ndarray) -> np.ndarray:
    """Return the share of a Weibull's mean that its `heaviest` share of values brings."""
    return special.gammaincc(1 + shape, -np.log(heaviest))


def _shape_for(share: np.ndarray, heaviest: np.ndarray) -> np.ndarray:
    """Invert `_share_of_water`, as far as the shape's limits allow."""
    low, high = SHAPE_LIMITS
    least, most = (_share_of_water(end, heaviest) for end in SHAPE_LIMITS)
    slope = (most - least) / (high - low)
    shape = np.clip(low + (share - least) / slope, low, high)
    for _ in range(_SECANTS):
        shape = np.clip(shape + (share - _share_of_water(shape, heaviest)) / slope, low, high)
    return shape
