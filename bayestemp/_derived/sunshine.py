"""A day's clearness: its share of a cloudless day's radiation, normal on the logit scale."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayestemp._derived.conditions import MONTH, Conditions

# A narrow daily range means cloud, but ridges and coasts have one in sunshine too. So this share of
# the place's usual range is discounted.
_DISCOUNT = 0.3
_WARMEST_NIGHTS = 25.0  # °C; no station that was fitted has a month much beyond 0 and this


class Sunshine(NamedTuple):
    """`python -m benchmarks sunshine` fits these again, and scores them on stations left out."""

    constant: float = -2.6
    per_root_range: float = 1.52
    per_wetness: float = -0.52
    log_spread: float = 0.165
    log_spread_per_degree: float = -0.036  # warm skies have broken cloud, which evens out in a day
    persistence: float = 0.25  # of the noise, from one day to the next

    def logit(self, days: Conditions) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the standard deviation of the logit of clearness."""
        root_range = days.root_range - _DISCOUNT * days.usual_root_range
        wetness = days.wetness - days.mean(days.wetness, MONTH)
        nights = days.usual_tmin.clip(0, _WARMEST_NIGHTS)
        return (
            self.constant + self.per_root_range * root_range + self.per_wetness * wetness,
            np.exp(self.log_spread + self.log_spread_per_degree * nights),
        )

    def clearness(self, days: Conditions, noise: np.ndarray) -> np.ndarray:
        mean, spread = self.logit(days)
        return special.expit(mean + spread * noise)
