"""Equations (1) to (3) as a vector autoregression: its stability, and the mean that it settles on.

With Z the pair of Tmin and Tmax, and f(t) the intercept, the harmonics and the drift together,

    Z(t) = f(t) + Σ_lag A_lag Z(t − lag) + W(t).

`betas` are (variable, term, place), and the `matrices` A are (place, lag, variable, lagged one).
"""

import numpy as np

from bayestemp._core.calendar import YEAR
from bayestemp._models.paper.regression import Terms


def lag_matrices(betas: np.ndarray, terms: Terms) -> np.ndarray:
    first = 1 + 2 * terms.harmonics
    lags = betas[:, first : first + 2 * terms.lags]
    matrices = lags.reshape(2, terms.lags, 2, lags.shape[-1]).transpose(3, 1, 0, 2).copy()
    matrices[:, :, 0] = matrices[:, :, 0, ::-1].copy()  # Tmin's own lag is its second coefficient
    return matrices


def spectral_radius(matrices: np.ndarray) -> np.ndarray:
    """Return the share of a disturbance that is left after each further day, at each place."""
    places, lags = matrices.shape[:2]
    if not lags:
        return np.zeros(places)
    companion = np.tile(np.eye(2 * lags, k=-2), (places, 1, 1))
    companion[:, :2] = matrices.transpose(0, 2, 1, 3).reshape(places, 2, -1)
    return np.abs(np.linalg.eigvals(companion)).max(1)


def stabilise(matrices: np.ndarray, limit: float) -> np.ndarray:
    """Shrink the autoregressions whose spectral radius exceeds `limit` until it does not."""
    factor = limit / np.maximum(spectral_radius(matrices), limit)
    return matrices * (factor[:, None] ** np.arange(1, matrices.shape[1] + 1))[..., None, None]


def steady_cycle(betas: np.ndarray, matrices: np.ndarray, terms: Terms) -> np.ndarray:
    """Return the mean of Z as (variable, term, place).

    Its terms are a constant, the harmonics, and the drift (zero if the model has none).
    """

    def response(forcing: np.ndarray, harmonic: int) -> np.ndarray:
        """Solve (I − Σ A_lag exp(−iω lag)) z = forcing, at the harmonic's frequency ω."""
        system = np.tile(np.eye(2, dtype=complex), (len(matrices), 1, 1))
        for lag in range(terms.lags):
            system -= matrices[:, lag] * np.exp(-2j * np.pi * harmonic * (lag + 1) / YEAR)
        return np.linalg.solve(system, forcing.T[..., None])[..., 0].T

    cycle = [response(betas[:, 0], 0).real]
    for k in range(1, terms.harmonics + 1):
        cosine, sine = betas[:, 2 * k - 1], betas[:, 2 * k]
        phasor = response(cosine - 1j * sine, k)
        cycle += [phasor.real, -phasor.imag]
    return np.stack([*cycle, response(betas[:, -1] * terms.trend, 0).real], 1)
