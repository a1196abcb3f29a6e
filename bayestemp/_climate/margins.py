"""Skewed margins: a smooth, rising map from a normal score z to a standardised anomaly.

Its slope is 1 + skew·p + tail·(p² − E p²), with p = z / KNEE clipped to ±1. Beyond the knee it is
a straight line, so tails go on past any record. The result has mean 0 and variance 1.
"""

import numpy as np
from scipy import special

KNEE = 2.5
TAIL_LIMITS = (-0.5, 2.5)

_Z = np.linspace(-9, 9, 3601)
_WEIGHT = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()


def _integrals(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of p and of p², from 0 to z."""
    p = np.clip(z / KNEE, -1, 1)
    return p * (z - KNEE * p / 2), p * p * (z - KNEE * p * 2 / 3)


SKEW_MEAN = float(_WEIGHT @ _integrals(_Z)[0])
TAIL_SLOPE = float(_WEIGHT @ (_Z * _integrals(_Z)[1]))


def shapes(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the skew and tail terms: uncorrelated with each other, with z and with a constant."""
    even, odd = _integrals(z)
    return even - SKEW_MEAN, odd - TAIL_SLOPE * z


SKEW_VARIANCE, TAIL_VARIANCE = (float(_WEIGHT @ shape**2) for shape in shapes(_Z))


def admissible(skew: np.ndarray, tail: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Clip to where the slope stays above 0.1."""
    tail = np.clip(tail, *TAIL_LIMITS)
    most = 0.85 + np.minimum(np.minimum(0.85 * tail, 0.5 * tail), 0.5)
    return np.clip(skew, -most, most), tail


def to_anomaly(z: np.ndarray, skew: np.ndarray, tail: np.ndarray) -> np.ndarray:
    skew, tail = admissible(skew, tail)
    even, odd = shapes(z)
    return (z + skew * even + tail * odd) / _sd(skew, tail)


def to_score(anomaly: np.ndarray, skew: np.ndarray, tail: np.ndarray) -> np.ndarray:
    """Invert `to_anomaly` by Newton's method, in steps short enough not to overshoot."""
    skew, tail = admissible(skew, tail)
    target = anomaly * _sd(skew, tail)
    z = np.clip(target, -KNEE, KNEE)
    for iteration in range(9):
        even, odd = shapes(z)
        p = np.clip(z / KNEE, -1, 1)
        step = (z + skew * even + tail * odd - target) / (
            1 + skew * p + tail * (p * p - TAIL_SLOPE)
        )
        z = z - (np.clip(step, -1, 1) if iteration < 4 else step)
    return z


def _sd(skew: np.ndarray, tail: np.ndarray) -> np.ndarray:
    return np.sqrt(1 + SKEW_VARIANCE * skew**2 + TAIL_VARIANCE * tail**2)


def pseudo_observations(sample: np.ndarray) -> np.ndarray:
    """Return (2, days) whose means estimate skew and tail, and whose scatter is their error's.

    The estimate regresses the sorted sample on the shapes of normal quantiles. Each day's share
    of the error is its influence on that estimate in a normal sample.
    """
    ranks = np.empty(len(sample))
    ranks[np.argsort(sample, kind="stable")] = np.arange(len(sample))
    z = special.ndtri((ranks + 0.625) / (len(sample) + 0.25))
    slopes = np.linalg.lstsq(np.column_stack([np.ones(len(z)), z, *shapes(z)]), sample)[0]
    influence = np.array([(z**3 - 3 * z) * KNEE / 3, (z**4 - 6 * z**2 + 3) * KNEE**2 / 8])
    estimate = np.clip(slopes[2:] / max(slopes[1], 1e-3), -3, 3)
    return estimate[:, None] + influence - influence.mean(1, keepdims=True)
