"""The density of a process's station values, with the field and its slopes marginalised."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import spsolve

from bayestemp._gp import matern
from bayestemp._gp.process import (
    JITTER,
    Hyperparameters,
    Inputs,
    Process,
    nugget_correlation,
    station_design,
)
from bayestemp._gp.solvers import ExactSolver, Solver, VecchiaSolver

_KM_PER_AXIS_UNIT = 50.0  # only for choosing neighbours


class _Solved(NamedTuple):
    hyper: Hyperparameters
    smooth: np.ndarray  # the Matérn correlation of each pair, and its slopes
    nugget: np.ndarray  # the nugget's covariance at the near pairs
    whitener: Any
    terms: np.ndarray  # design columns in units of their prior sd
    root: np.ndarray  # rootᵀ root is the posterior covariance of their slopes
    slopes: np.ndarray
    log_density: float


class Conditionals(NamedTuple):
    """Each station's values given all the others', and the slopes given all; scaled."""

    error: np.ndarray  # (station, field): value less prediction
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
        self._separations = np.vstack([squared_km, ((stations.axes[i] - stations.axes[j]) ** 2).T])
        correlation = nugget_correlation(np.sqrt(squared_km), process.nugget_range)
        self._near = np.flatnonzero(correlation > 1e-14)
        self._near_correlation = correlation[self._near]
        self._near_roughness = (stations.roughness[i] + stations.roughness[j])[self._near]
        self._diagonal = np.flatnonzero(i == j)
        self._design = station_design(stations)
        self._shrunk = np.flatnonzero(np.isnan(process.slope_sd))
        self._identity = np.eye(self._design.shape[1])

    def _solve(self, theta: np.ndarray) -> _Solved:
        values, hyper = self.process.values, self.process.unpack(theta)
        weights = np.append(hyper.range, hyper.axis_ranges) ** -2
        smooth = matern.correlation_and_slopes(weights @ self._separations, hyper.smoothness)
        nugget = self._near_correlation * np.exp(hyper.roughness_effect * self._near_roughness)
        nugget *= hyper.nugget_sd**2
        covariance = hyper.sd**2 * smooth[0]
        covariance[self._near] += nugget
        covariance[self._diagonal] += self.process.noise + JITTER * hyper.sd**2
        whitener = self._solver.whitener(covariance)

        terms = self._design * self.process.term_sd(hyper)
        white_terms, white_values = whitener @ terms, whitener @ values
        lower, failed = lapack.dpotrf(white_terms.T @ white_terms + self._identity, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the slopes' precision is not positive definite")
        root = lapack.dtrtri(lower, lower=True)[0]
        explained = root @ (white_terms.T @ white_values)
        log_root = np.log(whitener.diagonal()).sum() + np.log(root.diagonal()).sum()
        squares = np.vdot(white_values, white_values) - np.vdot(explained, explained)
        total = values.shape[1] * log_root - 0.5 * (squares + values.size * np.log(2 * np.pi))
        return _Solved(hyper, smooth, nugget, whitener, terms, root, root.T @ explained, total)

    def value_and_gradient(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the log density of the scaled values, and its gradient by θ."""
        gradient = np.zeros(len(theta))
        # Only a diverging trajectory gets this far out, and −∞ is how the sampler learns of it.
        if not np.abs(theta).max() < 30:
            return -np.inf, gradient
        try:
            hyper, smooth, nugget, _, terms, root, slopes, total = self._solve(theta)
        except np.linalg.LinAlgError:
            return -np.inf, gradient
        fields = slopes.shape[1]
        residuals = np.hstack([self.process.values - terms @ slopes, fields**0.5 * terms @ root.T])
        by_pair = self._solver.sensitivity(residuals, fields)

        variance = hyper.sd**2
        gradient[0] = 2 * variance * (by_pair @ smooth[0] + JITTER * by_pair[self._diagonal].sum())
        by_range = -2 * variance * (self._separations @ (by_pair * smooth[1]))
        gradient[1] = by_range[0] / hyper.range**2
        gradient[4 : 3 + len(by_range)] = by_range[1:] / hyper.axis_ranges**2
        low, high = self.process.smoothness_limits
        stretch = np.log(high / low) / (2 + 2 * np.cosh(theta[2]))
        gradient[2] = variance * (by_pair @ smooth[2]) * stretch
        by_nugget = by_pair[self._near] * nugget
        gradient[3] = 2 * by_nugget.sum()
        names = self.process.parameters
        if "shrinkage" in names:
            second_moment = (slopes**2).sum(1) + fields * (root**2).sum(0)
            gradient[names.index("shrinkage")] = (second_moment[self._shrunk] - fields).sum()
        if "roughness_effect" in names:
            gradient[names.index("roughness_effect")] = by_nugget @ self._near_roughness
        return total, gradient

    def conditionals(self, theta: np.ndarray) -> Conditionals:
        solved = self._solve(theta)
        whitener, term_sd = solved.whitener, self.process.term_sd(solved.hyper)
        through_terms = whitener.T @ (whitener @ (solved.terms @ solved.root.T))
        precision = (whitener**2).sum(0) - (through_terms**2).sum(1)
        weighted = whitener.T @ (whitener @ (self.process.values - solved.terms @ solved.slopes))
        return Conditionals(
            weighted / precision[:, None],
            precision**-0.5,
            solved.slopes * term_sd[:, None],
            solved.root * term_sd,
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
