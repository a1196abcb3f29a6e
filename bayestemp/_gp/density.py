"""The density of a process's station values, with the field and its slopes marginalised.

In plain form, each field's values y are normal with mean zero and `Process.covariance`. That is
C + T Tᵀ, where T is the design times its slopes' prior sds. A solver gives W with WᵀW = C⁻¹. The
slopes, in those sds, have the posterior covariance RᵀR = (I + TᵀC⁻¹T)⁻¹, and by Woodbury's identity

    log p(y | θ) = log|W| + log|R| − (‖W y‖² − ‖R TᵀC⁻¹y‖² + n log 2π) / 2.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import spsolve

from bayestemp._gp import matern
from bayestemp._gp.process import (
    JITTER,
    NUGGET_SD,
    RANGE,
    SD,
    SMOOTHNESS,
    Hyperparameters,
    Inputs,
    Process,
    nugget_correlation,
    station_design,
)
from bayestemp._gp.solvers import ExactSolver, Solver
from bayestemp._gp.vecchia import VecchiaSolver

# Only a diverging trajectory takes an entry of θ this far, and −∞ is how the sampler learns of it.
DIVERGED = 30
_KM_PER_AXIS_UNIT = 50.0  # only for choosing neighbours, which must be the same at every θ
_LEAST_NUGGET_CORRELATION = 1e-14  # less is lost in rounding, so most pairs can skip the nugget


class _Solved(NamedTuple):
    hyper: Hyperparameters
    smooth: np.ndarray  # (3, pair): the Matérn correlation and its two derivatives
    nugget: np.ndarray  # (near pair,): the nugget's covariance
    whitener: Any  # W, dense or sparse
    terms: np.ndarray  # T, as (station, term)
    root: np.ndarray  # R, as (term, term)
    slopes: np.ndarray  # (term, field): their posterior mean, in prior sds
    log_density: float


class Conditionals(NamedTuple):
    """Each station's values given all the others', and the slopes given all; scaled."""

    error: np.ndarray  # (field, station): value less prediction
    sd: np.ndarray  # (station,)
    slopes: np.ndarray  # (term, field), the shared error last
    slope_root: np.ndarray  # its transpose times itself is their covariance


class Density:
    """With `neighbours`, the likelihood is Vecchia's approximation; without, it is exact."""

    def __init__(self, process: Process, stations: Inputs, neighbours: int | None = None) -> None:
        self.process, self.stations = process, stations
        self._solver: Solver = (
            VecchiaSolver(
                np.hstack([stations.position, _KM_PER_AXIS_UNIT * stations.axes]), neighbours
            )
            if neighbours
            else ExactSolver(len(process.noise))
        )
        i, j = self._solver.first, self._solver.second
        squared_km = ((stations.position[i] - stations.position[j]) ** 2).sum(1)
        squared_steps = (stations.axes[i] - stations.axes[j]) ** 2
        self._separations = np.vstack([squared_km, squared_steps.T])  # (1 + axis, pair)
        correlation = nugget_correlation(np.sqrt(squared_km), process.nugget_range)
        self._near = np.flatnonzero(correlation > _LEAST_NUGGET_CORRELATION)
        self._near_correlation = correlation[self._near]
        self._near_roughness = (stations.roughness[i] + stations.roughness[j])[self._near]
        self._diagonal = np.flatnonzero(i == j)
        self._design = station_design(stations)
        self._shrunk = np.flatnonzero(np.isnan(process.slope_sd))
        self._identity = np.eye(self._design.shape[1])

    def _solve(self, theta: np.ndarray) -> _Solved:
        values, hyper = self.process.values, self.process.unpack(theta)
        squared_distance = np.append(hyper.range, hyper.axis_ranges) ** -2 @ self._separations
        smooth = matern.correlation_and_derivatives(squared_distance, hyper.smoothness)
        nugget = self._near_correlation * np.exp(hyper.roughness_effect * self._near_roughness)
        nugget *= hyper.nugget_sd**2
        covariance = hyper.sd**2 * smooth[0]  # C, as (pair,)
        covariance[self._near] += nugget
        covariance[self._diagonal] += self.process.error_variance(hyper)
        whitener = self._solver.whitener(covariance)

        terms = self._design * self.process.term_sd(hyper)
        white_terms, white_values = whitener @ terms, whitener @ values
        lower, failed = lapack.dpotrf(white_terms.T @ white_terms + self._identity, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the slopes' precision is not positive definite")
        root = lapack.dtrtri(lower, lower=True)[0]
        explained = root @ (white_terms.T @ white_values)
        slopes, fields = root.T @ explained, values.shape[1]

        log_determinants = np.log(whitener.diagonal()).sum() + np.log(root.diagonal()).sum()
        squares = np.vdot(white_values, white_values) - np.vdot(explained, explained)
        log_density = fields * log_determinants - 0.5 * (squares + values.size * np.log(2 * np.pi))
        return _Solved(hyper, smooth, nugget, whitener, terms, root, slopes, log_density)

    def value_and_gradient(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the log density of the scaled values, and its gradient by θ."""
        if not np.abs(theta).max() < DIVERGED:
            return -np.inf, np.zeros(len(theta))
        try:
            solved = self._solve(theta)
        except np.linalg.LinAlgError:
            return -np.inf, np.zeros(len(theta))
        return solved.log_density, self._gradient(theta, solved)

    def _gradient(self, theta: np.ndarray, solved: _Solved) -> np.ndarray:
        """Take the chain rule through each pair's covariance; `by_x` is a derivative by x."""
        process, gradient = self.process, np.zeros(len(theta))
        hyper, smooth, nugget, _, terms, root, slopes, _ = solved
        correlation, by_square, by_log_smoothness = smooth
        # The gradient is the mean, over the slopes' posterior, of what it would be if they were
        # known. Their spread therefore counts as further columns of residuals.
        fields = slopes.shape[1]
        residuals = np.hstack([process.values - terms @ slopes, fields**0.5 * terms @ root.T])
        by_pair = self._solver.sensitivity(residuals, fields)

        variance = hyper.sd**2
        by_variance = by_pair @ correlation + JITTER * by_pair[self._diagonal].sum()
        gradient[SD] = 2 * variance * by_variance

        by_range = -2 * variance * (self._separations @ (by_pair * by_square))  # times range²
        gradient[RANGE] = by_range[0] / hyper.range**2
        gradient[process.axis_entries] = by_range[1:] / hyper.axis_ranges**2

        low, high = process.smoothness_limits
        stretch = np.log(high / low) / (2 + 2 * np.cosh(theta[SMOOTHNESS]))  # d log ν / dθ
        gradient[SMOOTHNESS] = variance * (by_pair @ by_log_smoothness) * stretch

        by_log_nugget = by_pair[self._near] * nugget
        gradient[NUGGET_SD] = 2 * by_log_nugget.sum()
        names = process.parameters
        if "roughness_effect" in names:
            gradient[names.index("roughness_effect")] = by_log_nugget @ self._near_roughness
        if "shrinkage" in names:
            second_moment = (slopes**2).sum(1) + fields * (root**2).sum(0)
            gradient[names.index("shrinkage")] = (second_moment[self._shrunk] - fields).sum()
        return gradient

    def conditionals(self, theta: np.ndarray) -> Conditionals:
        """With P the precision of y, station i has the error (P y)ᵢ / Pᵢᵢ and variance 1 / Pᵢᵢ."""
        solved = self._solve(theta)
        whitener, term_sd = solved.whitener, self.process.term_sd(solved.hyper)
        through_terms = whitener.T @ (whitener @ (solved.terms @ solved.root.T))  # C⁻¹ T Rᵀ
        precision = (whitener**2).sum(0) - (through_terms**2).sum(1)  # Pᵢᵢ
        residuals = self.process.values - solved.terms @ solved.slopes
        weighted = whitener.T @ (whitener @ residuals)  # P y
        return Conditionals(
            error=weighted.T / precision,
            sd=precision**-0.5,
            slopes=solved.slopes * term_sd[:, None],
            slope_root=solved.root * term_sd,
        )

    def simulate(
        self, theta: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw slopes from their prior, and scaled station values from the model given those."""
        solved, shape = self._solve(theta), self.process.values.shape
        term_sd = self.process.term_sd(solved.hyper)[:, None]
        slopes = term_sd * rng.standard_normal((len(term_sd), shape[1]))
        solve = spsolve if sparse.issparse(solved.whitener) else np.linalg.solve
        field = solve(solved.whitener, rng.standard_normal(shape)).reshape(shape)
        return slopes, self._design @ slopes + field
