"""The covariance C of some pairs of stations, and the chain rule from it back to θ.

C is `Process.covariance` without the slopes. A fit needs it some 200,000 times, so the loops are
compiled: NumPy's calls would take longer than their arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np

from bayestemp._core.compiled import compiled_reordering
from bayestemp._gp import matern
from bayestemp._gp.process import (
    FIRST_AXIS,
    JITTER,
    NUGGET_SD,
    RANGE,
    SD,
    SMOOTHNESS,
    Hyperparameters,
    Inputs,
    Process,
    nugget_correlation,
)

_LEAST_NUGGET_CORRELATION = 1e-14  # less is lost in rounding, so most pairs can skip the nugget


class _Geometry(NamedTuple):
    separations: np.ndarray  # (1 + axis, pair): squared, in km and along each axis
    diagonal: np.ndarray  # (station,): the pair that each makes with itself
    near: np.ndarray  # (near pair,): those with any nugget in common
    near_correlation: np.ndarray
    near_roughness: np.ndarray  # the two stations' together


class Pairs:
    def __init__(
        self, process: Process, stations: Inputs, first: np.ndarray, second: np.ndarray
    ) -> None:
        squared_km = ((stations.position[first] - stations.position[second]) ** 2).sum(1)
        squared_steps = (stations.axes[first] - stations.axes[second]) ** 2
        correlation = nugget_correlation(np.sqrt(squared_km), process.nugget_range)
        near = np.flatnonzero(correlation > _LEAST_NUGGET_CORRELATION)
        self._process = process
        self._geometry = _Geometry(
            np.array([squared_km, *squared_steps.T]),
            np.flatnonzero(first == second),
            near,
            correlation[near],
            (stations.roughness[first] + stations.roughness[second])[near],
        )

    def covariance(self, theta: np.ndarray, hyper: Hyperparameters) -> np.ndarray:
        squares = _squared_distance(self._geometry.separations, theta)
        self._smooth = matern.correlation_and_derivatives(squares, hyper.smoothness)
        covariance, self._nugget = _covariance(
            self._geometry, theta, self._smooth, hyper.roughness_effect, self._process.noise
        )
        return covariance

    def gradient(self, theta: np.ndarray, by_pair: np.ndarray) -> np.ndarray:
        """Turn a derivative by the last `covariance` into one by θ; `by_x` is a derivative by x."""
        gradient, by_roughness = _gradient(
            self._geometry, theta, self._smooth, self._nugget, by_pair
        )
        (low, high), names = self._process.smoothness_limits, self._process.parameters
        gradient[SMOOTHNESS] *= math.log(high / low) / (2 + 2 * math.cosh(theta[SMOOTHNESS]))
        if "roughness_effect" in names:
            gradient[names.index("roughness_effect")] = by_roughness
        return gradient


@compiled_reordering
def _range_entry(direction: int) -> int:
    return FIRST_AXIS + direction - 1 if direction else RANGE


@compiled_reordering
def _squared_distance(separations: np.ndarray, theta: np.ndarray) -> np.ndarray:
    squares = np.zeros(separations.shape[1])
    for direction in range(len(separations)):
        scale = math.exp(-2 * theta[_range_entry(direction)])
        for i in range(len(squares)):
            squares[i] += scale * separations[direction, i]
    return squares


@compiled_reordering
def _covariance(
    pairs: _Geometry,
    theta: np.ndarray,
    smooth: np.ndarray,
    roughness_effect: float,
    noise: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return C as (pair,), and the nugget's part of it as (near pair,)."""
    variance, nugget = math.exp(2 * theta[SD]), np.empty(len(pairs.near))
    covariance = variance * smooth[0]
    for i in range(len(nugget)):
        log_size = 2 * theta[NUGGET_SD] + roughness_effect * pairs.near_roughness[i]
        nugget[i] = pairs.near_correlation[i] * math.exp(log_size)
        covariance[pairs.near[i]] += nugget[i]
    for station in range(len(noise)):
        covariance[pairs.diagonal[station]] += noise[station] + JITTER * variance
    return covariance, nugget


@compiled_reordering
def _gradient(
    pairs: _Geometry, theta: np.ndarray, smooth: np.ndarray, nugget: np.ndarray, by_pair: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the gradient, but with log ν for its logit, and the derivative by γ."""
    gradient, variance = np.zeros(len(theta)), math.exp(2 * theta[SD])
    correlation, by_square, by_log_smoothness = smooth[0], smooth[1], smooth[2]
    by_variance = by_smoothness = by_roughness = 0.0
    for i in range(len(by_pair)):
        by_variance += by_pair[i] * correlation[i]
        by_smoothness += by_pair[i] * by_log_smoothness[i]
    for pair in pairs.diagonal:
        by_variance += JITTER * by_pair[pair]
    gradient[SD], gradient[SMOOTHNESS] = 2 * variance * by_variance, variance * by_smoothness
    for direction in range(len(pairs.separations)):
        entry, by_scale = _range_entry(direction), 0.0
        for i in range(len(by_pair)):
            by_scale += by_pair[i] * by_square[i] * pairs.separations[direction, i]
        gradient[entry] = -2 * variance * by_scale * math.exp(-2 * theta[entry])
    for i in range(len(nugget)):
        by_log_nugget = by_pair[pairs.near[i]] * nugget[i]
        gradient[NUGGET_SD] += 2 * by_log_nugget
        by_roughness += by_log_nugget * pairs.near_roughness[i]
    return gradient, by_roughness
