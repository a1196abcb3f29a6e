"""Linear algebra behind the density: what a solver does, and the exact one.

A solver names the pairs of stations whose covariance it needs. From those it makes a whitener W,
with WᵀW the inverse covariance, and the sensitivity of the log density to each pair.
"""

from typing import Any, Protocol

import numpy as np
from scipy.linalg import lapack


class Solver(Protocol):
    first: np.ndarray  # (pair,): the two stations of each pair
    second: np.ndarray

    def whitener(self, covariance: np.ndarray) -> Any:
        """Return W, triangular up to a reordering. Raises LinAlgError if there is none."""

    def sensitivity(self, residuals: np.ndarray, fields: int) -> np.ndarray:
        """Differentiate `fields` · log|W| − ‖W residuals‖² / 2 by each pair, at the last W."""


class ExactSolver:
    def __init__(self, stations: int) -> None:
        self.first, self.second = np.tril_indices(stations)
        self._flat = self.first + self.second * stations  # in LAPACK's order, by columns
        # Each entry of the matrix counts by half, and a pair off the diagonal is two entries.
        self._share = np.where(self.first == self.second, 0.5, 1.0)
        self._size = stations

    def whitener(self, covariance: np.ndarray) -> np.ndarray:
        matrix = np.zeros(self._size**2)
        matrix[self._flat] = covariance
        square = matrix.reshape(self._size, -1).T
        lower, failed = lapack.dpotrf(square, lower=True, clean=False, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        self._whitener = lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
        return self._whitener

    def sensitivity(self, residuals: np.ndarray, fields: int) -> np.ndarray:
        precision = self._whitener.T @ self._whitener
        solved = precision @ residuals
        return (solved @ solved.T - fields * precision).take(self._flat) * self._share
