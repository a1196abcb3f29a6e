"""The density of a process's station values, with the field and its slopes marginalised.

In plain form, each field's values y are normal with mean zero and `Process.covariance`. That is
C + T Tᵀ, where T is the design times its slopes' prior sds. A solver gives W with WᵀW = C⁻¹. The
slopes, in those sds, have the posterior covariance RᵀR = (I + TᵀC⁻¹T)⁻¹, and by Woodbury's identity

    log p(y | θ) = log|W| + log|R| − (‖W y‖² − ‖R TᵀC⁻¹y‖² + n log 2π) / 2.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from bayestemp._core.compiled import compiled_reordering
from bayestemp._gp.pairs import Pairs
from bayestemp._gp.process import Inputs, Process, station_design
from bayestemp._gp.solvers import ExactSolver, Solver
from bayestemp._gp.vecchia import VecchiaSolver

# Only a diverging trajectory takes an entry of θ this far, and −∞ is how the sampler learns of it.
_DIVERGED = 30
_LOG_2_PI = math.log(2 * math.pi)


class _Solved(NamedTuple):
    log_density: float
    term_sd: np.ndarray  # (term,): the slopes' prior sds
    # The slopes' posterior, as (term, term + field): a root of their covariance, and their means.
    slopes: np.ndarray


class Conditionals(NamedTuple):
    """Each station's values given all the others', and the slopes given all; scaled."""

    error: np.ndarray  # (field, station): value less prediction
    sd: np.ndarray  # (station,)
    slopes: np.ndarray  # (term, field), the shared error last
    slope_root: np.ndarray  # its transpose times itself is their covariance


class Density:
    """With `neighbours`, the likelihood is Vecchia's approximation; without, it is exact.

    Neighbours must be the same at every θ. They are the nearest by the ranges of the θ `metric`,
    which is by default the prior's mean.
    """

    def __init__(
        self,
        process: Process,
        stations: Inputs,
        neighbours: int | None = None,
        metric: np.ndarray | None = None,
    ) -> None:
        self.process, self.stations = process, stations
        self._design = station_design(stations)
        table = np.hstack([self._design, process.values])
        ranges = process.unpack(process.prior_mean if metric is None else metric).ranges
        self._solver: Solver = (
            VecchiaSolver(table, stations.coordinates / ranges, neighbours)
            if neighbours
            else ExactSolver(table)
        )
        self._pairs = Pairs(process, stations, self._solver.first, self._solver.second)
        self._shrunk = np.flatnonzero(np.isnan(process.slope_sd))

    def _solve(self, theta: np.ndarray) -> _Solved:
        hyper, (stations, fields) = self.process.unpack(theta), self.process.values.shape
        gram, log_determinant = self._solver.whiten(self._pairs.covariance(theta, hyper))
        term_sd = self.process.term_sd(hyper)
        slopes, rest = _marginalise(gram, term_sd)
        return _Solved(
            fields * (log_determinant - stations * _LOG_2_PI / 2) + rest, term_sd, slopes
        )

    def value_and_gradient(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the log density of the scaled values, and its gradient by θ."""
        if not within_reach(theta):
            return -np.inf, np.zeros(len(theta))
        try:
            solved = self._solve(theta)
        except np.linalg.LinAlgError:
            return -np.inf, np.zeros(len(theta))
        # The gradient is the mean, over the slopes' posterior, of what it would be if they were
        # known. Their spread therefore counts as further columns of residuals.
        fields, names = self.process.values.shape[1], self.process.parameters
        mix, by_shrinkage = _residual_mix(solved.slopes, solved.term_sd, self._shrunk)
        gradient = self._pairs.gradient(theta, self._solver.sensitivity(mix, fields))
        if "shrinkage" in names:
            gradient[names.index("shrinkage")] = by_shrinkage
        return solved.log_density, gradient

    def conditionals(self, theta: np.ndarray) -> Conditionals:
        """With P the precision of y, station i has the error (P y)ᵢ / Pᵢᵢ and variance 1 / Pᵢᵢ."""
        root, slopes = np.hsplit(self._solve(theta).slopes, [self._design.shape[1]])
        whitener = self._solver.whitener
        through_terms = whitener.T @ (whitener @ (self._design @ root))  # C⁻¹ T Rᵀ
        precision = (whitener**2).sum(0) - (through_terms**2).sum(1)  # Pᵢᵢ
        weighted = whitener.T @ (whitener @ (self.process.values - self._design @ slopes))  # P y
        return Conditionals(weighted.T / precision, precision**-0.5, slopes, root.T)

    def simulate(
        self, theta: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw slopes from their prior, and scaled station values from the model given those."""
        solved, shape = self._solve(theta), self.process.values.shape
        whitener, term_sd = self._solver.whitener, solved.term_sd[:, None]
        slopes = term_sd * rng.standard_normal((len(term_sd), shape[1]))
        solve = spsolve if sparse.issparse(whitener) else np.linalg.solve
        field = solve(whitener, rng.standard_normal(shape)).reshape(shape)
        return slopes, self._design @ slopes + field


def within_reach(point: np.ndarray) -> bool:
    return all(abs(entry) < _DIVERGED for entry in point.tolist())


@compiled_reordering
def _marginalise(gram: np.ndarray, term_sd: np.ndarray) -> tuple[np.ndarray, float]:
    """Return `_Solved.slopes`, and the log density's terms in R and y. `gram` is the solver's."""
    terms, fields = len(term_sd), len(gram) - len(term_sd)
    # Cholesky's steps turn [I + TᵀC⁻¹T, I, TᵀC⁻¹y] into [R⁻ᵀ, R, R TᵀC⁻¹y].
    rows, log_density = np.zeros((terms, 2 * terms + fields)), 0.0
    for i in range(terms):
        for j in range(terms):
            rows[i, j] = (i == j) + term_sd[i] * gram[i, j] * term_sd[j]
        rows[i, terms + i] = 1
        for field in range(fields):
            rows[i, 2 * terms + field] = term_sd[i] * gram[i, terms + field]
        for k in range(i):
            for j in range(i, rows.shape[1]):
                rows[i, j] -= rows[k, i] * rows[k, j]
        if not rows[i, i] > 0:
            raise np.linalg.LinAlgError("the slopes' precision is not positive definite")
        rows[i] /= math.sqrt(rows[i, i])
        log_density -= fields * math.log(rows[i, i])
    root, explained = rows[:, terms : 2 * terms], rows[:, 2 * terms :]
    slopes = np.zeros((terms, terms + fields))
    for i in range(terms):
        for k in range(terms):
            slopes[i, k] = term_sd[i] * root[k, i]
            for field in range(fields):
                slopes[i, terms + field] += slopes[i, k] * explained[k, field]
    for field in range(fields):
        log_density -= 0.5 * (gram[terms + field, terms + field] - (explained[:, field] ** 2).sum())
    return slopes, log_density


@compiled_reordering
def _residual_mix(
    slopes: np.ndarray, term_sd: np.ndarray, shrunk: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return what makes residuals of [design, values], and the derivative by log shrinkage."""
    terms, fields = len(slopes), slopes.shape[1] - len(slopes)
    mix, by_shrinkage = np.eye(terms + fields), 0.0
    for i in range(terms):
        for j in range(terms + fields):
            mix[i, j] = slopes[i, j] * (math.sqrt(fields) if j < terms else -1.0)
    for i in shrunk:
        by_shrinkage += (mix[i] ** 2).sum() / term_sd[i] ** 2 - fields
    return mix, by_shrinkage
