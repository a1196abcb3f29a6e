"""From a normal score to a day's precipitation, and back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from bayestemp._core.stored import Stored
from bayestemp._core.variables import WET_DAY_MM

MOST_SCORE = 5.5  # one day in 140,000 years, and already some forty mean wet days
MOST_MM = 1825.0  # the world's record
WET_LIMITS = (-4.5, 2.5)  # from a wet day in 800 years to two dry ones a year
SHAPE_LIMITS = (0.6, 1.7)  # real gauges lie from about 0.9 to 1.5
# How far a drawn climate may pass the wettest gauge's wettest season. Covariates extrapolate, and
# among thousands of cells and draws a few would be absurd.
_WET_BEYOND, _AMOUNT_BEYOND = 0.75, np.log(2)
_DRIZZLE_LIMITS = (1e-3, 3.0)


class Curves(NamedTuple):
    """The margin's parameters on some days at some places."""

    wet: np.ndarray  # a
    amount: np.ndarray  # log m
    shape: np.ndarray  # c

    @property
    def scale(self) -> np.ndarray:
        return np.exp(self.amount - special.gammaln(1 + self.shape))

    def exponential(self, mm: np.ndarray) -> np.ndarray:
        """Return the E of wet days."""
        return (np.maximum(mm - WET_DAY_MM, 0) / self.scale) ** (1 / self.shape)


@dataclass(frozen=True)
class Margin(Stored):
    """What the margins of all places share."""

    drizzle: float  # of score below the threshold, over which amounts fall from 1 mm to nothing
    most_wet: float
    most_amount: float

    @classmethod
    def of(cls, gauges: Curves, mm: np.ndarray) -> "Margin":
        """Keep the water of dry days, given (day of year, gauge) curves and (year, day, gauge)."""
        days, water = np.isfinite(mm).sum(0), mm[mm < WET_DAY_MM].sum(dtype=float)
        drizzle = optimize.minimize_scalar(
            lambda width: ((days * mean_drizzle(gauges.wet, width)).sum() - water) ** 2,
            bounds=_DRIZZLE_LIMITS,
        ).x
        most_wet = min(gauges.wet.max() + _WET_BEYOND, WET_LIMITS[1])
        return cls(float(drizzle), float(most_wet), float(gauges.amount.max() + _AMOUNT_BEYOND))

    def limited(self, curves: Curves) -> Curves:
        return Curves(
            np.clip(curves.wet, WET_LIMITS[0], self.most_wet),
            np.minimum(curves.amount, self.most_amount),
            np.clip(curves.shape, *SHAPE_LIMITS),
        )

    @property
    def unlimited(self) -> "Margin":
        """For curves that were limited before a scenario moved them."""
        return Margin(self.drizzle, WET_LIMITS[1], float(np.log(MOST_MM)))

    def to_mm(self, score: np.ndarray, curves: Curves) -> np.ndarray:
        curves, score = self.limited(curves), np.minimum(score, MOST_SCORE)
        exponential = np.maximum(special.log_ndtr(curves.wet) - special.log_ndtr(-score), 0)
        drizzle = np.clip(1 + (score + curves.wet) / self.drizzle, 0, 1)
        return WET_DAY_MM * drizzle + curves.scale * exponential**curves.shape

    def to_score(self, mm: np.ndarray, curves: Curves) -> np.ndarray:
        """Invert `to_mm` on wet days. A dry day gets the threshold, below which its score lies."""
        curves = self.limited(curves)
        return -special.ndtri_exp(special.log_ndtr(curves.wet) - curves.exponential(mm))

    def means(self, curves: Curves) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean of a day's mm, and its chance of being wet."""
        curves = self.limited(curves)
        chance = special.ndtr(curves.wet)
        on_wet_days = chance * (WET_DAY_MM + np.exp(curves.amount))
        return on_wet_days + mean_drizzle(curves.wet, self.drizzle), chance


def normal_density(z: np.ndarray) -> np.ndarray:
    """Not from scipy.stats, whose import would slow the start of every simulation."""
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def mean_drizzle(wet: np.ndarray, width: float) -> np.ndarray:
    """Return the mm a day that fall on dry days."""

    def excess(a: np.ndarray) -> np.ndarray:  # the mean of max(z + a, 0)
        return a * special.ndtr(a) + normal_density(a)

    return WET_DAY_MM * ((excess(wet + width) - excess(wet)) / width - special.ndtr(wet))
