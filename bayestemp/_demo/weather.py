"""Invented weather: travelling systems, slow spells and local noise, as a function of place."""

import numpy as np
from scipy import signal

from bayestemp._demo.landscape import Waves

# Each layer: share of the variance, scale in km, memory in days, eastward drift in km a day.
_Layer = tuple[float, float, float, float]
_WARMTH: tuple[_Layer, ...] = (
    (0.66, 700, 4.0, 250),
    (0.10, 1500, 30.0, 0),
    (0.02, 2000, 300.0, 0),
    (0.14, 90, 2.0, 0),
    (0.08, 8, 1.2, 0),
)
_CLEAR_SKY: tuple[_Layer, ...] = (
    (0.55, 400, 2.0, 150),
    (0.05, 1000, 30.0, 0),
    (0.22, 60, 1.0, 0),
    (0.18, 6, 1.0, 0),
)
_WAVES = 40
_LEAST_RANGE = 0.5


class _Field:
    """A standard normal field in space and time."""

    def __init__(
        self,
        rng: np.random.Generator,
        layers: tuple[_Layer, ...],
        days: int,
        like: "_Field | None",
    ) -> None:
        self._layers: list[tuple[Waves, np.ndarray]] = []
        for number, (share, scale_km, memory, drift) in enumerate(layers):
            waves = like._layers[number][0] if like else Waves(rng, scale_km, _WAVES)
            shocks = rng.standard_normal((_WAVES, days, 2)) @ np.array([1, 1j])
            keep = np.exp(-1 / memory)
            shocks[:, 1:] *= np.sqrt(1 - keep**2)  # the first day starts in the steady state
            amplitudes = signal.lfilter([1], [1, -keep], shocks).T
            amplitudes *= np.exp(-1j * drift * np.outer(np.arange(days), waves.numbers[0]))
            self._layers.append((waves, np.sqrt(share / _WAVES) * amplitudes))

    def __call__(self, xy: np.ndarray) -> np.ndarray:
        parts = [(series @ np.exp(1j * waves.angles(xy).T)).real for waves, series in self._layers]
        return np.sum(parts, axis=0)


class Weather:
    """Daily departures from a climate, with a mean of exactly zero."""

    def __init__(self, rng: np.random.Generator, days: int, like: "Weather | None" = None) -> None:
        """With `like`, these are other days of that weather's own country."""
        self._warmth: _Field = _Field(rng, _WARMTH, days, like._warmth if like else None)
        self._clear_sky: _Field = _Field(rng, _CLEAR_SKY, days, like._clear_sky if like else None)

    def around(self, mean: np.ndarray, xy: np.ndarray, summer: np.ndarray) -> np.ndarray:
        """Return Tmin and Tmax, of shape (2, days, places) like their `mean`."""
        # Lognormal forms give long cold tails in winter, and a daily range that stays positive.
        skew = -0.09 + 0.06 * summer
        warmth = np.expm1(skew * self._warmth(xy) - skew**2 / 2) / skew * (3.3 - 0.7 * summer)
        stretch = np.expm1(0.27 * self._clear_sky(xy) - 0.27**2 / 2)
        widening = (mean[1] - mean[0] - _LEAST_RANGE) * stretch
        return mean + warmth + np.stack([-0.4 * widening, 0.6 * widening])
