"""A joint posterior draw of all fields, as a function of place.

Matheron's rule corrects a draw from the prior by kriging what it misses at the stations:

    posterior(x) = prior(x) + Cov(x, stations) K⁻¹ (y − prior(stations) − drawn errors).

The prior's random numbers are correlated between fields, which all use the same Fourier features.
That keeps the fields' dependence and leaves each one's posterior alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from bayestemp._core.compiled import compiled
from bayestemp._core.stored import Stored
from bayestemp._gp.features import correlated_normals, nugget_features, smooth_features
from bayestemp._gp.process import (
    NUGGET_SMOOTHNESS,
    Inputs,
    Process,
    nugget_correlation,
    station_design,
)
from bayestemp._gp.sums import sum_features, sum_kernels

_NUGGET_REACH = 24  # ranges, beyond which `sum_kernels` takes the nugget's correlation as zero


@dataclass(frozen=True, eq=False)
class Coupling(Stored):
    """Correlations between fields, in the order of the processes and their fields."""

    between_places: Annotated[np.ndarray, "field", "other_field"]  # of the features' weights
    of_errors: Annotated[np.ndarray, "field", "other_field"]  # of the stations' sampling errors


class _Correction(NamedTuple):
    """What is added to the prior paths of f and g."""

    smooth: np.ndarray  # (station, field): weights on the Matérn's correlation with each station
    nugget: np.ndarray  # (station, field): the same for the nugget
    slopes: np.ndarray  # (term, field): scaled, the shared error last


class FieldDraw:
    """One draw of every field of `processes`, given one θ for each."""

    def __init__(
        self,
        processes: Sequence[Process],
        thetas: Sequence[np.ndarray],
        stations: Inputs,
        coupling: Coupling,
        rng: np.random.Generator,
    ) -> None:
        self._processes, self._stations = processes, stations
        self._hypers = [p.unpack(theta) for p, theta in zip(processes, thetas, strict=True)]
        counts = [len(process.fields) for process in processes]
        self._owner = np.repeat(np.arange(len(processes)), counts)  # each field's process
        self._nugget_range = processes[0].nugget_range
        place_root = np.linalg.cholesky(coupling.between_places)
        error_root = np.linalg.cholesky(coupling.of_errors)

        self._smooth = smooth_features(self._hypers, self._owner, place_root, rng)
        self._nugget = nugget_features(self._nugget_range, place_root, rng)
        slopes = correlated_normals(stations.design.shape[1], place_root, rng)
        shared_error = correlated_normals(1, error_root, rng)
        own_errors = correlated_normals(len(stations.design), error_root, rng)
        self._draw, self._mean = self._corrections(np.vstack([slopes, shared_error]), own_errors)

    def _corrections(
        self, unit_slopes: np.ndarray, unit_errors: np.ndarray
    ) -> tuple[_Correction, _Correction]:
        """Return those of the draw and of the posterior mean, which is a draw with a prior of 0."""
        stations, design = self._stations, station_design(self._stations)
        amplitude = self._nugget_amplitude(stations)
        smooth, nugget = self._prior_paths(stations)
        path = (smooth + amplitude * nugget).T  # (station, field)
        near = nugget_correlation(cdist(stations.position, stations.position), self._nugget_range)
        shapes = (path.shape, path.shape, unit_slopes.shape)
        draw, mean = (_Correction(*map(np.zeros, shapes)) for _ in range(2))
        for i, (process, hyper) in enumerate(zip(self._processes, self._hypers, strict=True)):
            own = self._owner == i
            term_sd = process.term_sd(hyper)[:, None]
            error_sd = np.sqrt(process.error_variance(hyper))[:, None]
            prior_slopes = term_sd * unit_slopes[:, own]
            prior = path[:, own] + design @ prior_slopes + error_sd * unit_errors[:, own]
            covariance = process.covariance(hyper, stations, near)
            factor = linalg.cho_factor(covariance.T, True, overwrite_a=True, check_finite=False)
            for correction, missed in ((draw, process.values - prior), (mean, process.values)):
                solved = linalg.cho_solve(factor, missed, check_finite=False)
                correction.smooth[:, own] = hyper.sd**2 * solved
                correction.nugget[:, own] = amplitude[own].T * solved
                correction.slopes[:, own] = term_sd**2 * (design.T @ solved)
            draw.slopes[:, own] += prior_slopes
        return draw, mean

    def _prior_paths(self, places: Inputs) -> tuple[np.ndarray, np.ndarray]:
        """Return f and g, each as (field, place)."""
        smooth = sum_features(places.coordinates, *self._smooth)
        return smooth, sum_features(places.position, *self._nugget)

    def _nugget_amplitude(self, places: Inputs) -> np.ndarray:
        return np.array([hyper.nugget_amplitude(places) for hyper in self._hypers])[self._owner]

    @property
    def nbytes(self) -> int:
        return sum(x.nbytes for x in (*self._smooth, *self._nugget, *self._draw, *self._mean))

    def at(self, places: Inputs) -> np.ndarray:
        """Return the draw as (field, place), in the fields' own units."""
        return self._corrected(places, self._draw, *self._prior_paths(places))

    def mean_at(self, places: Inputs) -> np.ndarray:
        """Return the posterior mean given this draw's hyperparameters."""
        zeros = np.zeros((2, len(self._owner), len(places.position)), np.float32)
        return self._corrected(places, self._mean, *zeros)

    def _corrected(
        self, places: Inputs, correction: _Correction, smooth: np.ndarray, nugget: np.ndarray
    ) -> np.ndarray:
        stations, owner, reach = self._stations, self._owner, _NUGGET_REACH * self._nugget_range
        tree = KDTree(places.position, balanced_tree=False)
        near = tree.query(stations.position, distance_upper_bound=reach)[0] < reach
        local = [(np.full(3, self._nugget_range), NUGGET_SMOOTHNESS)]
        nugget += sum_kernels(
            places.position, stations.position[near], local, 0 * owner, correction.nugget[near]
        )
        kernels = [(hyper.ranges, hyper.smoothness) for hyper in self._hypers]
        smooth += sum_kernels(
            places.coordinates, stations.coordinates, kernels, owner, correction.smooth
        )
        amplitude = np.array([hyper.nugget_amplitude(places) for hyper in self._hypers])
        scale = np.concatenate([process.scale for process in self._processes])
        by_process = enumerate(self._processes)
        slopes = np.hstack(
            [p.unscaled_slopes(correction.slopes[:, owner == i]) for i, p in by_process]
        )
        design = places.design.T.copy()
        return _add_up(smooth, nugget, amplitude, owner, scale, slopes, design)


@compiled
def _add_up(
    smooth: np.ndarray,
    nugget: np.ndarray,
    amplitude: np.ndarray,
    owner: np.ndarray,
    scale: np.ndarray,
    slopes: np.ndarray,
    design: np.ndarray,
) -> np.ndarray:
    """Return scale · (f + a g) + x·β as (field, place), with no product whose bits could vary."""
    out = np.empty(smooth.shape)
    for field in range(len(out)):
        for p in range(out.shape[1]):
            local = amplitude[owner[field], p] * nugget[field, p]
            out[field, p] = scale[field] * (smooth[field, p] + local)
        for term in range(len(design)):
            for p in range(out.shape[1]):
                out[field, p] += slopes[term, field] * design[term, p]
    return out
