"""The independent streams of random numbers that one seed gives."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """What a random number is for. The values are part of what a seed means."""

    CLIMATE = 0
    INNOVATIONS = 1
    NUGGET = 2
    RAIN_CLIMATE = 3
    RAIN_NUGGET = 4
    DRY_DAYS = 5
    SKY = 6

    def of(self, seed: int, number: int) -> np.random.SeedSequence:
        """Return this stream of a seed, for one member or one posterior draw."""
        return np.random.SeedSequence(seed, spawn_key=(self, number))
