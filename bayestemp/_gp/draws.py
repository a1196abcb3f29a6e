"""A joint posterior draw of all fields, as a function of place.

A prior path is a sum of random waves; Matheron's rule corrects it at the stations. All processes
use the same waves, each weighting them by its own spectrum, and the waves' random amplitudes are
correlated between fields. That keeps the fields' dependence and leaves each one's posterior alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from scipy import linalg, special

from bayestemp._core.stored import Stored
from bayestemp._gp.process import (
    JITTER,
    NUGGET_SMOOTHNESS,
    Hyperparameters,
    Inputs,
    Process,
    station_design,
)
from bayestemp._gp.sums import sum_kernels, sum_waves

_WAVES, _NUGGET_WAVES = 2048, 512
# Fine scales hold little variance, but left to a few waves they would show as stripes.
_FINER_SCALES = (1, 1, 4, 16)


@dataclass(frozen=True, eq=False)
class Coupling(Stored):
    """Correlations between fields, in the order of the processes and their fields."""

    between_places: Annotated[np.ndarray, "field", "other_field"]  # of the waves' amplitudes
    of_errors: Annotated[np.ndarray, "field", "other_field"]  # of the stations' sampling errors


class _Waves(NamedTuple):
    frequencies: np.ndarray
    phases: np.ndarray
    weights: np.ndarray


class _Correction(NamedTuple):
    """Weights on the stations' kernels, and the slopes; one column per field."""

    smooth: np.ndarray
    nugget: np.ndarray
    slopes: np.ndarray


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
        self._owner = np.repeat(np.arange(len(processes)), counts)
        self._nugget_range = processes[0].nugget_range
        place_root = np.linalg.cholesky(coupling.between_places)
        error_root = np.linalg.cholesky(coupling.of_errors)

        def normals(rows: int, root: np.ndarray) -> np.ndarray:
            return rng.standard_normal((rows, len(root))) @ root.T

        frequencies, amplitude = _shared_spectrum(self._hypers, rng)
        weights = amplitude[:, self._owner] * normals(_WAVES, place_root)
        self._smooth = _Waves(frequencies, rng.uniform(0, 2 * np.pi, _WAVES), weights)
        self._nugget = _Waves(
            _student(rng, np.full(_NUGGET_WAVES, NUGGET_SMOOTHNESS), 3) / self._nugget_range,
            rng.uniform(0, 2 * np.pi, _NUGGET_WAVES),
            np.sqrt(2 / _NUGGET_WAVES) * normals(_NUGGET_WAVES, place_root),
        )
        slopes = np.vstack([normals(stations.design.shape[1], place_root), normals(1, error_root)])
        self._condition(slopes, normals(len(stations.design), error_root))

    def _condition(self, unit_slopes: np.ndarray, unit_errors: np.ndarray) -> None:
        stations, design = self._stations, station_design(self._stations)
        amplitude = self._nugget_amplitude(stations)
        path = sum_waves(stations.coordinates, *self._smooth)
        path = (path + amplitude * sum_waves(stations.position, *self._nugget)).T
        shape = (2, *path.shape)  # first for the draw, then for the posterior mean
        smooth, nugget = np.empty(shape), np.empty(shape)
        slopes = np.empty((2, *unit_slopes.shape))
        for i, (process, hyper) in enumerate(zip(self._processes, self._hypers, strict=True)):
            own = self._owner == i
            term_sd = process.term_sd(hyper)[:, None]
            error_sd = np.sqrt(process.noise + JITTER * hyper.sd**2)[:, None]
            prior_slopes = term_sd * unit_slopes[:, own]
            prior = path[:, own] + design @ prior_slopes + error_sd * unit_errors[:, own]
            factor = linalg.cho_factor(process.covariance(hyper, stations))
            for k, target in enumerate([process.values - prior, process.values]):
                solved = linalg.cho_solve(factor, target)
                smooth[k][:, own] = hyper.sd**2 * solved
                nugget[k][:, own] = amplitude[own].T * solved
                slopes[k][:, own] = term_sd**2 * (design.T @ solved) + (k == 0) * prior_slopes
        self._draw, self._mean = map(_Correction, smooth, nugget, slopes[:, :-1])

    def _nugget_amplitude(self, places: Inputs) -> np.ndarray:
        rows = [h.nugget_sd * np.exp(h.roughness_effect * places.roughness) for h in self._hypers]
        return np.array(rows)[self._owner]

    @property
    def nbytes(self) -> int:
        return sum(x.nbytes for x in (*self._smooth, *self._nugget, *self._draw, *self._mean))

    def at(self, places: Inputs) -> np.ndarray:
        """Return the draw as (field, place), in the fields' own units."""
        smooth = sum_waves(places.coordinates, *self._smooth)
        return self._finish(places, self._draw, smooth, sum_waves(places.position, *self._nugget))

    def mean_at(self, places: Inputs) -> np.ndarray:
        """Return the posterior mean given this draw's hyperparameters."""
        zeros = np.zeros((len(self._owner), len(places.position)), np.float32)
        return self._finish(places, self._mean, zeros, zeros)

    def _finish(
        self, places: Inputs, correction: _Correction, smooth: np.ndarray, nugget: np.ndarray
    ) -> np.ndarray:
        here, there = places.coordinates, self._stations.coordinates
        nugget = nugget + sum_kernels(
            places.position / self._nugget_range,
            self._stations.position / self._nugget_range,
            NUGGET_SMOOTHNESS,
            correction.nugget,
        )
        total = smooth + self._nugget_amplitude(places) * nugget
        for i, (process, hyper) in enumerate(zip(self._processes, self._hypers, strict=True)):
            own, ranges = self._owner == i, hyper.ranges
            weights = correction.smooth[:, own]
            part = total[own] + sum_kernels(
                here / ranges, there / ranges, hyper.smoothness, weights
            )
            part *= process.scale[:, None]
            slopes = process.slope_mean + process.scale * correction.slopes[:, own]
            for slope, column in zip(slopes, places.design.T, strict=True):
                part += slope[:, None] * column  # not a matrix product, whose bits vary with shape
            total[own] = part
        return total


def _student(rng: np.random.Generator, smoothness: np.ndarray, dimensions: int) -> np.ndarray:
    """Draw from the spectrum of a Matérn of unit range: Student's t with 2ν degrees of freedom."""
    # By inversion: rejection would use up more or fewer random numbers with the slightest change
    # of ν, and two all but equal fits would then give unrelated members from one seed.
    gamma = special.gammaincinv(smoothness, rng.random(len(smoothness)))
    spread = np.sqrt(smoothness / np.maximum(gamma, 1e-12))
    return rng.standard_normal((len(smoothness), dimensions)) * spread[:, None]


def _shared_spectrum(
    hypers: Sequence[Hyperparameters], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw frequencies from a mixture of all spectra; give each process's amplitude for them."""
    ranges = np.array([hyper.ranges / finer for finer in _FINER_SCALES for hyper in hypers])
    smoothness = np.tile([hyper.smoothness for hyper in hypers], len(_FINER_SCALES))
    dimensions = ranges.shape[1]
    source = (np.arange(_WAVES) + rng.integers(len(ranges))) % len(ranges)
    frequencies = _student(rng, smoothness[source], dimensions) / ranges[source]
    power = smoothness + dimensions / 2
    log_density = (
        special.gammaln(power)
        - special.gammaln(smoothness)
        - dimensions / 2 * np.log(smoothness)
        + np.log(ranges).sum(1)
        - power * np.log1p(frequencies**2 @ (ranges**2).T / (2 * smoothness))
    )
    density = np.exp(log_density - log_density.max(1, keepdims=True))
    ratio = density[:, : len(hypers)] / density.mean(1, keepdims=True)
    return frequencies, np.array([hyper.sd for hyper in hypers]) * np.sqrt(2 * ratio / _WAVES)
