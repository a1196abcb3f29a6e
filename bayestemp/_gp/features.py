"""Random Fourier features: a path from a Matérn prior, as a sum of cosines.

With frequencies ω from the Matérn's spectrum, uniform phases b and standard normal weights w,

    f(x) = σ √(2 / n) Σ w cos(ω·x + b)

has the Matérn's covariance. To share their features, the processes draw ω from a mixture of their
spectra, and each multiplies w by the root of its own spectral density over the mixture's.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayestemp._gp.process import NUGGET_SMOOTHNESS, Hyperparameters

# A draw's cost is linear in these. The nugget needs fewer, because it has only one spectrum.
_SMOOTH_FEATURES, _NUGGET_FEATURES = 2048, 512
# The mixture has each spectrum with its ranges divided by each of these. Fine scales hold little
# variance, but left to a few features they would show as stripes.
_FINER_SCALES = (1, 1, 4, 16)
_LEAST_GAMMA = 1e-12  # keeps a frequency finite


class Features(NamedTuple):
    frequencies: np.ndarray  # (feature, coordinate)
    phases: np.ndarray  # (feature,)
    weights: np.ndarray  # (feature, field)


def smooth_features(
    hypers: Sequence[Hyperparameters], owner: np.ndarray, root: np.ndarray, rng: np.random.Generator
) -> Features:
    """Draw f for each field, over `Inputs.coordinates`. `owner` (field,) numbers its process."""
    frequencies, amplitudes = _shared_spectrum(hypers, rng)
    weights = amplitudes[:, owner] * correlated_normals(_SMOOTH_FEATURES, root, rng)
    phases = rng.uniform(0, 2 * np.pi, _SMOOTH_FEATURES)
    return Features(frequencies, phases, weights)


def nugget_features(nugget_range: float, root: np.ndarray, rng: np.random.Generator) -> Features:
    """Draw g, of unit variance, for each field, over `Inputs.position`."""
    smoothness = np.full(_NUGGET_FEATURES, NUGGET_SMOOTHNESS)
    frequencies = _unit_frequencies(smoothness, dimensions=3, rng=rng) / nugget_range
    phases = rng.uniform(0, 2 * np.pi, _NUGGET_FEATURES)
    weights = np.sqrt(2 / _NUGGET_FEATURES) * correlated_normals(_NUGGET_FEATURES, root, rng)
    return Features(frequencies, phases, weights)


def correlated_normals(rows: int, root: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return (row, field). `root` is the Cholesky factor of the fields' correlation."""
    return rng.standard_normal((rows, len(root))) @ root.T


def _unit_frequencies(
    smoothness: np.ndarray, dimensions: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw from the spectrum of a Matérn of unit range: Student's t with 2ν degrees of freedom."""
    # By inversion: rejection would use up more or fewer random numbers with the slightest change
    # of ν, and two all but equal fits would then give unrelated members from one seed.
    gamma = special.gammaincinv(smoothness, rng.random(len(smoothness)))
    spread = np.sqrt(smoothness / np.maximum(gamma, _LEAST_GAMMA))
    return rng.standard_normal((len(smoothness), dimensions)) * spread[:, None]


def _shared_spectrum(
    hypers: Sequence[Hyperparameters], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies from the mixture, and their amplitudes as (feature, process)."""
    # The mixture's components take turns. The first ones are the processes' own spectra.
    ranges = np.array([hyper.ranges / finer for finer in _FINER_SCALES for hyper in hypers])
    smoothness = np.tile([hyper.smoothness for hyper in hypers], len(_FINER_SCALES))
    components, dimensions = ranges.shape
    source = (np.arange(_SMOOTH_FEATURES) + rng.integers(components)) % components
    frequencies = _unit_frequencies(smoothness[source], dimensions, rng) / ranges[source]

    power = smoothness + dimensions / 2
    log_density = (  # Student's, up to a constant, as (feature, component)
        special.gammaln(power)
        - special.gammaln(smoothness)
        - dimensions / 2 * np.log(smoothness)
        + np.log(ranges).sum(1)
        - power * np.log1p(frequencies**2 @ (ranges**2).T / (2 * smoothness))
    )
    density = np.exp(log_density - log_density.max(1, keepdims=True))
    own_over_mixture = density[:, : len(hypers)] / density.mean(1, keepdims=True)
    sd = np.array([hyper.sd for hyper in hypers])
    return frequencies, sd * np.sqrt(2 * own_over_mixture / _SMOOTH_FEATURES)
