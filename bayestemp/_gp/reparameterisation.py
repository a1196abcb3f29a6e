"""The coordinates φ in which hyperparameters are sampled.

Stations say how much neighbours differ, but hardly how that splits between the Matérn and the
nugget. In θ that makes an L-shaped posterior, which a sampler crawls round. Let v be one less the
Matérn's correlation between typical neighbours, so that its sd at their spacing is m = σ √v. Then φ
is θ, but with these in place of log σ and log τ:

    size = log √(m² + τ²),    ratio = log(τ / m).

The change keeps volume, so the density needs no Jacobian.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from bayestemp._gp import matern
from bayestemp._gp.density import Density, within_reach
from bayestemp._gp.process import NUGGET_SD, RANGE, SD, SMOOTHNESS

_SIZE, _RATIO = SD, NUGGET_SD  # their places in φ
_LEAST_SEMIVARIANCE = 1e-3  # added to v; keeps its log finite at any range
_SPOT_DECIMALS = 2  # of km: stations within about 10 m are one spot, and not neighbours


class Reparameterised:
    """A process's posterior, prior included, as a function of φ."""

    def __init__(self, density: Density) -> None:
        self.process, self._density = density.process, density
        rounded = density.stations.position.round(_SPOT_DECIMALS)
        position, first = np.unique(rounded, axis=0, return_index=True)
        rank = min(2, len(position))  # a lone station is its own neighbour
        km, nearest = (x[:, 0] for x in KDTree(position).query(position, [rank]))
        axes = density.stations.axes[first]
        # Typical neighbours' squared steps, in km and along each axis, and where their ranges are.
        self._separation = np.median(np.column_stack([km, axes - axes[nearest]]) ** 2, 0)
        self._ranges = np.r_[RANGE, self.process.axis_entries]
        normaliser = np.log(np.sqrt(2 * np.pi) * self.process.prior_sd).sum()
        self._constant = self.process.log_jacobian - normaliser

    def _log_semivariance(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Return log v and its gradient. They need only entries that θ and φ have in common."""
        low, high = self.process.smoothness_limits
        span, share = math.log(high / low), 1 / (1 + math.exp(-point[SMOOTHNESS]))
        squares = self._separation * np.exp(-2 * point[self._ranges])
        smoothness = low * math.exp(span * share)
        correlation, by_square, by_log_smoothness = (
            matern.correlation_and_derivatives(np.array([sum(squares.tolist())]), smoothness)
            .ravel()
            .tolist()
        )
        semivariance, gradient = 1 + _LEAST_SEMIVARIANCE - correlation, np.zeros(len(point))
        gradient[self._ranges] = 2 * by_square / semivariance * squares
        gradient[SMOOTHNESS] = -by_log_smoothness * span * share * (1 - share) / semivariance
        return math.log(semivariance), gradient

    def phi(self, theta: np.ndarray) -> np.ndarray:
        phi, log_m = theta.copy(), theta[SD] + self._log_semivariance(theta)[0] / 2
        phi[_SIZE] = np.logaddexp(2 * log_m, 2 * theta[NUGGET_SD]) / 2
        phi[_RATIO] = theta[NUGGET_SD] - log_m
        return phi

    def theta(self, phi: np.ndarray) -> np.ndarray:
        return _theta(phi, self._log_semivariance(phi)[0])

    def rough_prior(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a centre and sds for φ that are about those of its prior."""
        of_theta, sd = self.process.prior_sd, self.process.prior_sd.copy()
        sd[_SIZE] = np.hypot(of_theta[SD], of_theta[NUGGET_SD])
        sd[_RATIO] = np.linalg.norm(of_theta[[SD, RANGE, SMOOTHNESS, NUGGET_SD]])
        return self.phi(self.process.prior_mean), sd

    def value_and_gradient(self, phi: np.ndarray) -> tuple[float, np.ndarray]:
        if not within_reach(phi):
            return -np.inf, np.zeros(len(phi))
        log_semivariance, its_gradient = self._log_semivariance(phi)
        theta = _theta(phi, log_semivariance)
        log_likelihood, gradient = self._density.value_and_gradient(theta)
        z = (theta - self.process.prior_mean) / self.process.prior_sd
        gradient -= z / self.process.prior_sd

        # From θ to φ, by the chain rule through `_theta`.
        by_sd, by_nugget_sd = gradient[SD], gradient[NUGGET_SD]
        nugget_share = 1 / (1 + math.exp(-2 * phi[_RATIO]))  # τ² / (m² + τ²)
        gradient -= by_sd / 2 * its_gradient
        gradient[_SIZE] = by_sd + by_nugget_sd
        gradient[_RATIO] = by_nugget_sd * (1 - nugget_share) - by_sd * nugget_share
        return log_likelihood - z @ z / 2 + self._constant, gradient


def _theta(phi: np.ndarray, log_semivariance: float) -> np.ndarray:
    theta, log_m = phi.copy(), phi[_SIZE] - math.log1p(math.exp(2 * phi[_RATIO])) / 2
    theta[SD] = log_m - log_semivariance / 2
    theta[NUGGET_SD] = log_m + phi[_RATIO]
    return theta
