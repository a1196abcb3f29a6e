"""The cloud and damp that temperature and precipitation do not tell: two Gaussian fields.

Each is a sum of plane waves through the Earth, with new amplitudes every day. So it is smooth in
space, and its value depends on the seed, the member, the place and the day, and on nothing else.
"""

import math
from dataclasses import dataclass

import numpy as np

from bayestemp._core.streams import Stream
from bayestemp._weather import noise

RANGE_KM = 100.0  # of a Matérn 3/2 correlation. It is assumed: no two stations fitted are that near
_WAVES = 64
_FORGOTTEN = 1e-3  # a day's weight, below which it is left out of later days


@dataclass(frozen=True, eq=False)
class Noise:
    """One member's two fields, on some days."""

    wave_vectors: np.ndarray  # (xyz, wave), in radians a km
    amplitudes: np.ndarray  # (field, day, cosines and sines)

    @classmethod
    def of(
        cls, seed: int, member: int, day: np.ndarray, persistence: tuple[float, float]
    ) -> "Noise":
        random = np.random.default_rng(Stream.SKY.of(seed, member))
        key = random.integers(2**64, dtype=np.uint64)
        # Matérn 3/2's spectrum is Student's t with three degrees of freedom.
        scales = RANGE_KM * np.sqrt(random.chisquare(3, _WAVES) / 3)
        wave_vectors = random.standard_normal((3, _WAVES)) / scales

        memory = math.ceil(math.log(_FORGOTTEN, max(*persistence, _FORGOTTEN)))
        codes = noise.cell_codes(np.arange(2 * _WAVES)[:, None])
        span = int(day[-1] - day[0]) + 1
        shocks = noise.normals(key, codes, int(day[0]) - memory, memory + span)
        amplitudes = np.zeros((2, span, 2 * _WAVES), np.float32)
        for field, share in enumerate(persistence):
            weights = share ** np.arange(memory + 1)
            weights /= np.sqrt(_WAVES * weights @ weights)
            for lag, weight in enumerate(weights[weights > _FORGOTTEN * weights[0]].tolist()):
                amplitudes[field] += weight * shocks[memory - lag :][:span, field]
        return cls(wave_vectors, _coarse(amplitudes[:, day - day[0]]))

    def at(self, position: np.ndarray) -> np.ndarray:
        """Return standard normals as (field, day, place), given (place, xyz) in km."""
        phase = (position[:, :, None] * self.wave_vectors).sum(1)
        return self.amplitudes @ _coarse(np.hstack([np.cos(phase), np.sin(phase)])).T


def _coarse(values: np.ndarray) -> np.ndarray:
    """Round so that sums of products are exact, in whatever order BLAS takes them."""
    return np.rint(values.astype(float) * 2**20) / 2**20
