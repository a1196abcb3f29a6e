"""A normal approximation to the posterior of φ. It gives NUTS its metric, and chains their starts.

It bears only on how well the chains mix, and not on what they converge to.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from bayestemp._gp.reparameterisation import Reparameterised

# The mode is sought in units of the prior's sds.
_SEARCH_LIMIT = 6  # the prior has next to no mass beyond
_MOST_COST = 1e30  # in place of infinity, from which a line search cannot step back
_DIFFERENCE_STEP = 0.02  # small beside the posterior's width, and large beside rounding
_LEAST_CURVATURE = 0.7  # the prior alone gives about 1, so no direction is taken to be much wider

_OLD_COVARIANCE_DRAWS = 30  # its weight in an update, which a short or stuck run must not collapse
_START_WIDENING = 3  # of the covariance; R-hat shows poor mixing only if chains start well apart
_CANDIDATES_PER_START = 2  # the less likely half is dropped


class Approximation(NamedTuple):
    centre: np.ndarray  # (parameter,)
    covariance: np.ndarray  # (parameter, parameter)

    def updated(self, draws: np.ndarray) -> "Approximation":
        """Move to the mean of draws (draw, parameter), and towards their covariance."""
        centre = draws.mean(0)
        deviations = draws - centre
        squares = deviations.T @ deviations + _OLD_COVARIANCE_DRAWS * self.covariance
        return Approximation(centre, squares / (len(draws) + _OLD_COVARIANCE_DRAWS))

    def starts(
        self, posterior: Reparameterised, chains: int, rng: np.random.Generator
    ) -> list[np.ndarray]:
        """Draw points wider than the posterior, but off its steep walls, where chains stick."""
        wider = _START_WIDENING * self.covariance
        candidates = rng.multivariate_normal(self.centre, wider, _CANDIDATES_PER_START * chains)
        return sorted(candidates, key=lambda phi: -posterior.value_and_gradient(phi)[0])[:chains]


def laplace(posterior: Reparameterised) -> Approximation:
    """Return the posterior's mode and the covariance that its curvature there implies."""
    mean, sd = posterior.rough_prior()

    def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = posterior.value_and_gradient(mean + sd * z)
        return min(-value, _MOST_COST), -sd * gradient

    bounds = [(-_SEARCH_LIMIT, _SEARCH_LIMIT)] * len(mean)
    mode = optimize.minimize(cost, np.zeros(len(mean)), jac=True, bounds=bounds).x
    steps = _DIFFERENCE_STEP * np.eye(len(mean))
    differences = np.array([cost(mode + step)[1] - cost(mode - step)[1] for step in steps])
    hessian = differences / (2 * _DIFFERENCE_STEP)
    curvature, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    covariance = (directions / np.maximum(curvature, _LEAST_CURVATURE)) @ directions.T
    return Approximation(mean + sd * mode, covariance * np.outer(sd, sd))
