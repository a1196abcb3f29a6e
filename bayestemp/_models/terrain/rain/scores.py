"""The gauges' record as normal scores: known on wet days, and under a ceiling on dry ones."""

import numpy as np
from scipy import ndimage, special, stats
from scipy.spatial.distance import cdist

from bayestemp._core.calendar import YEAR
from bayestemp._core.geometry import typical_spacing
from bayestemp._core.variables import WET_DAY_MM
from bayestemp._models.terrain.rain.margins import Curves

_NEARBY_DAYS, _NEARBY_SPACINGS = 1.0, 3.0  # over which rain is taken to show a dry day's score


def gauge_scores(
    mm: np.ndarray, curves: Curves, position: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return scores for whole years of (day, gauge), NaN in gaps, and the dry days' ceilings.

    Ranks make the scores normal whatever the gauge's resolution. A dry day's score is only a first
    guess, from how much rain fell near it in place and time.
    """
    curves = Curves(*(np.tile(curve, (len(mm) // YEAR, 1)) for curve in curves))
    wet, dry, chance = mm >= WET_DAY_MM, mm < WET_DAY_MM, special.ndtr(curves.wet)
    scores = -special.ndtri(chance * (1 - _shares(curves.exponential(mm), wet)))

    nearness = np.exp(-cdist(position, position) / (_NEARBY_SPACINGS * typical_spacing(position)))
    # A dry day stands at the mean of all scores below its threshold.
    below = -np.exp(-(curves.wet**2) / 2) / np.sqrt(2 * np.pi) / (1 - chance)
    nearby = np.nan_to_num(np.where(dry, below, scores)) @ nearness
    nearby = ndimage.gaussian_filter1d(nearby, _NEARBY_DAYS, axis=0)
    guess = special.ndtri((1 - chance) * _shares(nearby - below * nearness.sum(0), dry))
    ceiling = np.where(dry, -curves.wet, np.nan)
    return np.where(dry, guess, scores).astype(np.float32), ceiling.astype(np.float32)


def _shares(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Return the share of its column's counted values that lie below each; NaN for the others."""
    ranks = stats.rankdata(np.where(counted, values, np.inf), axis=0)
    return np.where(counted, (ranks - 0.5) / np.maximum(counted.sum(0), 1), np.nan)
