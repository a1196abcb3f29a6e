"""Linear algebra behind the density: what a solver does, and the exact one.

A solver holds a table (station, column) and names the pairs of stations whose covariance it needs.
From those it makes a whitener W, with WᵀW the inverse covariance, and the sensitivity of the log
density to each pair.
"""

from typing import Any, Protocol

import numpy as np
from scipy.linalg import blas, lapack


class Solver(Protocol):
    first: np.ndarray  # (pair,): the two stations of each pair
    second: np.ndarray

    def whiten(self, covariance: np.ndarray) -> tuple[np.ndarray, float]:
        """Return ZᵀWᵀWZ for the table Z, and log|W|. Raises LinAlgError if there is no W."""

    @property
    def whitener(self) -> Any:
        """The last W, dense or sparse, and triangular up to a reordering."""

    def sensitivity(self, mix: np.ndarray, fields: int) -> np.ndarray:
        """Differentiate `fields` · log|W| − ‖W Z mix‖² / 2 by each pair, at the last W."""


class ExactSolver:
    def __init__(self, table: np.ndarray) -> None:
        self._table, stations = np.asfortranarray(table), len(table)
        self.second, self.first = np.triu_indices(stations)
        self._lower = np.tri(stations, dtype=bool).ravel("F")  # the pairs, in LAPACK's order
        # Each entry of the matrix counts by half, and a pair off the diagonal is two entries.
        self._share = np.where(self.first == self.second, 0.5, 1.0)
        self.whitener = np.zeros((stations, stations), order="F")

    def whiten(self, covariance: np.ndarray) -> tuple[np.ndarray, float]:
        self.whitener.ravel("F")[self._lower] = covariance
        if lapack.dpotrf(self.whitener, lower=True, clean=False, overwrite_a=True)[1]:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        lapack.dtrtri(self.whitener, lower=True, overwrite_c=True)
        self._white = blas.dtrmm(1.0, self.whitener, self._table, lower=True)
        return self._white.T @ self._white, np.log(self.whitener.diagonal()).sum()

    def sensitivity(self, mix: np.ndarray, fields: int) -> np.ndarray:
        white = blas.dgemm(1.0, self._white, mix)
        solved = blas.dtrmm(1.0, self.whitener, white, lower=True, trans_a=True, overwrite_b=True)
        precision = lapack.dlauum(self.whitener, lower=True)[0]
        by_entry = blas.dsyrk(1.0, solved, -fields, precision, lower=True, overwrite_c=True)
        return by_entry.ravel("F")[self._lower] * self._share
