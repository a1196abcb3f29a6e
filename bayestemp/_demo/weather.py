"""Invented weather: travelling systems, slow spells and local noise, as a function of place."""

import numpy as np
from scipy import signal

from bayestemp._demo.landscape import FourierFeatures

# Each layer: share of the variance, scale in km, memory in days, eastward drift in km a day.
Layer = tuple[float, float, float, float]
_WARMTH: tuple[Layer, ...] = (
    (0.66, 700, 4.0, 250),
    (0.10, 1500, 30.0, 0),
    (0.02, 2000, 300.0, 0),
    (0.14, 90, 2.0, 0),
    (0.08, 8, 1.2, 0),
)
_CLEAR_SKY: tuple[Layer, ...] = (
    (0.55, 400, 2.0, 150),
    (0.05, 1000, 30.0, 0),
    (0.22, 60, 1.0, 0),
    (0.18, 6, 1.0, 0),
)
_FEATURES = 40  # in each layer
_LEAST_RANGE = 0.5  # °C; so Tmin stays below Tmax after rounding
_RANGE_LOG_SD = 0.27  # the daily range varies by about a quarter
_NIGHT_SHARE, _DAY_SHARE = 0.4, 0.6  # of what a clear sky adds to the range


class TravellingField:
    """A standard normal field in space and time: each feature's complex amplitude is an AR(1)."""

    def __init__(
        self,
        rng: np.random.Generator,
        layers: tuple[Layer, ...],
        days: int,
        like: "TravellingField | None",
    ) -> None:
        self._layers: list[tuple[FourierFeatures, np.ndarray]] = []
        for number, (share, scale_km, memory, drift) in enumerate(layers):
            features = (
                like._layers[number][0] if like else FourierFeatures(rng, scale_km, _FEATURES)
            )
            innovations = rng.standard_normal((_FEATURES, days, 2)) @ np.array([1, 1j])
            rho = np.exp(-1 / memory)
            innovations[:, 1:] *= np.sqrt(1 - rho**2)  # the first day starts in the steady state
            amplitudes = signal.lfilter([1], [1, -rho], innovations).T  # (day, feature)
            amplitudes *= np.exp(-1j * drift * np.outer(np.arange(days), features.wavenumbers[0]))
            self._layers.append((features, np.sqrt(share / _FEATURES) * amplitudes))

    def __call__(self, xy: np.ndarray) -> np.ndarray:
        """Return the field as (day, place)."""
        layers = [
            (amplitudes @ np.exp(1j * features.angles(xy).T)).real
            for features, amplitudes in self._layers
        ]
        return np.sum(layers, axis=0)


class SyntheticWeather:
    """Daily departures from a climate, with a mean of exactly zero."""

    def __init__(
        self, rng: np.random.Generator, days: int, like: "SyntheticWeather | None" = None
    ) -> None:
        """With `like`, these are other days of that weather's own country."""
        self.warmth: TravellingField = TravellingField(
            rng, _WARMTH, days, like.warmth if like else None
        )
        self.clear_sky: TravellingField = TravellingField(
            rng, _CLEAR_SKY, days, like.clear_sky if like else None
        )

    def around(self, mean: np.ndarray, xy: np.ndarray, summer: np.ndarray) -> np.ndarray:
        """Return Tmin and Tmax, of shape (2, days, places) like their `mean`."""
        # Lognormal forms give long cold tails in winter, and a daily range that stays positive.
        skew, sd = -0.09 + 0.06 * summer, 3.3 - 0.7 * summer
        warmth = _centred_lognormal(self.warmth(xy), skew) / skew * sd
        tmin, tmax = mean
        stretch = _centred_lognormal(self.clear_sky(xy), _RANGE_LOG_SD)
        widening = (tmax - tmin - _LEAST_RANGE) * stretch
        return mean + warmth + np.stack([-_NIGHT_SHARE * widening, _DAY_SHARE * widening])


def _centred_lognormal(normal: np.ndarray, log_sd: np.ndarray | float) -> np.ndarray:
    return np.expm1(log_sd * normal - log_sd**2 / 2)
