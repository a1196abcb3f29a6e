"""A day's dew point: near Tmin, but below it where the sun would evaporate more than rain brings.

That idea is Kimball, Running and Nemani's (1997). Their cubic needs the climate's annual total,
which a short run or a scenario does not give, so dryness here is that of the last half year.
"""

from typing import NamedTuple

import numpy as np
import pyet

from bayestemp._derived.conditions import HALF_YEAR, SPELL, Conditions

# Until half a year is known, up to this many days of a temperate climate stand in for the rest.
_STAND_IN_DAYS, _TEMPERATE = 15, 0.6


def drying(days: Conditions) -> np.ndarray:
    """Return what lowers the dew point: the evaporation that finds no water, times the range."""
    # Hargreaves' estimate (FAO-56, equation 52), since the better one needs the humidity.
    demand = 0.0023 * (days.tmean + 17.8).clip(0) * days.root_range * 0.408 * days.top
    wanted, supplied = days.mean(demand, HALF_YEAR), days.mean(days.prcp, HALF_YEAR)
    known = days.count(HALF_YEAR)
    stand_ins = _STAND_IN_DAYS * (1 - known / HALF_YEAR)
    seen = wanted / (wanted + supplied + 0.01)
    dryness = (known * seen + stand_ins * _TEMPERATE) / (known + stand_ins)
    dry_spell = 1 - days.mean(days.wetness, SPELL)
    # The usual range spares coastal deserts, whose air is moist.
    return demand * np.square(dryness**2 * dry_spell * days.usual_root_range) * dry_spell


class Humidity(NamedTuple):
    """`python -m benchmarks sunshine` fits these again."""

    below_tmin: float = 0.63  # °C
    per_drying: float = 0.141
    per_warm_night: float = 0.2  # the dew point follows Tmin's swings only in part
    spread: float = 0.49  # of the root of the dew point's distance below the mean temperature
    persistence: float = 0.58  # of the noise, from one day to the next

    def depression(self, days: Conditions) -> np.ndarray:
        """Return how far the dew point is expected to lie below the day's mean temperature."""
        warmth = days.tmin - days.usual_tmin
        below_tmin = self.below_tmin + self.per_drying * drying(days) + self.per_warm_night * warmth
        return (days.root_range**2 / 2 + below_tmin).clip(self.spread**2)

    def dew_point(self, days: Conditions, noise: np.ndarray) -> np.ndarray:
        # As a square, the depression is never negative, and varies more where it is large.
        root = np.sqrt(self.depression(days) - self.spread**2)
        return days.tmean - np.square(root + self.spread * noise)


def relative_humidity(days: Conditions, dew_point: np.ndarray) -> np.ndarray:
    return 100 * pyet.calc_e0(dew_point) / pyet.calc_e0(days.tmean)
