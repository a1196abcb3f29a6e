"""Predictions of stations, pooled over draws of θ. Each draw gives a normal; all give a mixture."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayestemp._gp.density import Density
from bayestemp._gp.sampling import Chains


class Mixture(NamedTuple):
    """A normal for each draw, field and station, in the process's scaled units."""

    mean: np.ndarray  # (draw, field, station)
    sd: np.ndarray  # (draw, 1, station): the fields of a process have the same

    @classmethod
    def stack(cls, draws: Iterable[tuple[np.ndarray, np.ndarray]]) -> "Mixture":
        """Gather each draw's mean (field, station) and sd (station,)."""
        mean, sd = map(np.array, zip(*draws, strict=True))
        return cls(mean, sd[:, None])

    @property
    def z(self) -> np.ndarray:
        return self.mean / self.sd

    def pool(self, weights: np.ndarray | None = None) -> np.ndarray:
        """Return the mean and the sd, as (2, field, station).

        `weights` (draw, 1, station) add up to one over the draws. By default they are equal.
        """
        share = 1 / len(self.mean) if weights is None else weights
        mean = (share * self.mean).sum(0)
        variance = (share * (self.sd**2 + (self.mean - mean) ** 2)).sum(0)
        return np.array([mean, np.sqrt(variance)])


def thinned(chains: Chains, draws: int) -> np.ndarray:
    """Return evenly spaced θ as (draw, parameter): at least `draws`, or all if there are fewer."""
    return chains.pooled[:: max(len(chains.pooled) // draws, 1)]


def left_out_errors(density: Density, thetas: np.ndarray) -> Mixture:
    """Return each station's value less its prediction from all the others, under each θ."""
    return Mixture.stack((one.error, one.sd) for one in map(density.conditionals, thetas))
