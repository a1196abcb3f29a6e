"""Which series the weather has. A series is one variable at one station."""

from typing import NamedTuple

import numpy as np


class Series(NamedTuple):
    """All Tmin come first, then all Tmax, then precipitation. A station may be in either set."""

    thermometers: np.ndarray  # (station, xyz); each has a pair of series
    gauges: np.ndarray = np.empty((0, 3))

    @property
    def position(self) -> np.ndarray:
        return np.vstack([self.thermometers, self.thermometers, self.gauges])

    @property
    def paired(self) -> int:
        """How many series have a partner."""
        return 2 * len(self.thermometers)

    @property
    def kinds(self) -> list[slice]:
        """Where the temperatures lie among the series, and then any precipitation."""
        rain = slice(self.paired, self.paired + len(self.gauges))
        return [slice(0, self.paired), *[rain] * bool(len(self.gauges))]

    def by_kind(self, series: np.ndarray) -> list[np.ndarray]:
        """Split (..., series) into temperatures and any precipitation: (..., variable, station)."""
        shapes = [(2, len(self.thermometers)), (1, len(self.gauges))]
        pairs = zip(self.kinds, shapes, strict=False)
        return [series[..., kind].reshape(*series.shape[:-1], *shape) for kind, shape in pairs]


def joined(kinds: list[np.ndarray]) -> np.ndarray:
    """Put arrays (day, variable, station) side by side, as (day, series)."""
    return np.hstack([kind.reshape(len(kind), -1) for kind in kinds])
