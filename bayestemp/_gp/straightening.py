"""The coordinates φ in which hyperparameters are sampled.

Stations say how much neighbours differ, but hardly how that splits between the Matérn and the
nugget. In θ that makes an L-shaped posterior, which a sampler crawls round. So φ holds, in place of
the two log sds, the log sd of both together at the stations' spacing, and the log of their ratio
there. The change keeps volume, so the density needs no Jacobian.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from bayestemp._gp import matern
from bayestemp._gp.density import Density

_LEAST_SEMIVARIANCE = 1e-3  # of the Matérn's variance; keeps the log finite at any range


class Straightened:
    """A process's posterior, prior included, as a function of φ."""

    def __init__(self, density: Density) -> None:
        self.process, self._density = density.process, density
        position, first = np.unique(density.stations.position.round(2), axis=0, return_index=True)
        km, nearest = (x[:, 1] for x in KDTree(position).query(position, 2))
        axes = density.stations.axes[first]
        self._separation = np.median(np.column_stack([km, axes - axes[nearest]]) ** 2, 0)
        self._ranges = np.array([1, *range(4, 4 + axes.shape[1])])  # their places in θ and in φ
        normaliser = np.log(np.sqrt(2 * np.pi) * self.process.prior_sd).sum()
        self._constant = self.process.log_jacobian - normaliser

    def _log_semivariance(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """Of the Matérn between typical neighbours, with its gradient; `x` is θ or φ."""
        low, high = self.process.smoothness_limits
        span, share = math.log(high / low), 1 / (1 + math.exp(-x[2]))
        squares = self._separation * np.exp(-2 * x[self._ranges])
        smoothness = low * math.exp(span * share)
        value, by_square, by_smoothness = matern.correlation_and_slopes(
            squares.sum(keepdims=True), smoothness
        )[:, 0]
        semivariance, gradient = 1 + _LEAST_SEMIVARIANCE - value, np.zeros(len(x))
        gradient[self._ranges] = 2 * by_square / semivariance * squares
        gradient[2] = -by_smoothness * span * share * (1 - share) / semivariance
        return math.log(semivariance), gradient

    def phi(self, theta: np.ndarray) -> np.ndarray:
        phi, smooth = theta.copy(), theta[0] + self._log_semivariance(theta)[0] / 2
        phi[0], phi[3] = np.logaddexp(2 * smooth, 2 * theta[3]) / 2, theta[3] - smooth
        return phi

    def theta(self, phi: np.ndarray) -> np.ndarray:
        return _theta(phi, self._log_semivariance(phi)[0])

    def value_and_gradient(self, phi: np.ndarray) -> tuple[float, np.ndarray]:
        if not np.abs(phi).max() < 30:  # a diverging trajectory
            return -np.inf, np.zeros(len(phi))
        log_semivariance, its_gradient = self._log_semivariance(phi)
        theta = _theta(phi, log_semivariance)
        value, gradient = self._density.value_and_gradient(theta)
        z = (theta - self.process.prior_mean) / self.process.prior_sd
        gradient -= z / self.process.prior_sd
        by_sd, by_nugget, nugget_share = gradient[0], gradient[3], 1 / (1 + math.exp(-2 * phi[3]))
        gradient -= by_sd / 2 * its_gradient
        gradient[0] = by_sd + by_nugget
        gradient[3] = by_nugget * (1 - nugget_share) - by_sd * nugget_share
        return value - z @ z / 2 + self._constant, gradient


def _theta(phi: np.ndarray, log_semivariance: float) -> np.ndarray:
    theta, smooth = phi.copy(), phi[0] - math.log1p(math.exp(2 * phi[3])) / 2
    theta[0], theta[3] = smooth - log_semivariance / 2, smooth + phi[3]
    return theta
