"""The stations' estimates of fields, with their errors: the data of the Gaussian processes."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bayestemp._climate.least_squares import LEAST_YEARS, Regression

_POOLED_YEARS = 4  # the network's typical error counts as this many years of a station's own
# The true variance over the textbook's, where no record is long enough to tell: daily anomalies
# persist for about so many days.
_USUAL_INFLATION = 10
# A jackknife variance beyond this multiple of the typical one (five times in sd) comes of a single
# year that all but decides a term, and would leave the station with no say.
_MOST_OWN_RATIO = 25
_LEAST_OWN_SHARE = 0.05  # of a station's variance, so that none is taken to be free of error
_SHRINKAGE = 1e-4  # just enough for a Cholesky factor, when fields outnumber years
_TINY = 1e-12  # keeps a variance above zero


class UnseenWeather(NamedTuple):
    """What the weather that a record lacks does to a field's error."""

    widening: float = 1.0  # of the error that all stations share
    apart: float = 0.0  # the share of the error that goes with no other field's


@dataclass(frozen=True, eq=False)
class Estimates:
    fields: list[str]
    values: np.ndarray  # (field, station)
    influence: np.ndarray  # (year, field, station)
    variance: np.ndarray  # (field, station): of the whole error
    unseen: dict[str, UnseenWeather] = field(default_factory=dict)  # by field

    @classmethod
    def of(cls, fields: list[str], regression: Regression) -> "Estimates":
        """Steady each station's jackknife variance with the network's typical inflation."""
        jackknife = (regression.influence**2).sum(0)
        textbook = regression.textbook_variance + _TINY
        freedom = np.where(regression.years > LEAST_YEARS, regression.years - 1, 0)
        usable = freedom > 0
        median_over_mean = (1 - 2 / (9 * freedom[usable])) ** 3  # of χ², by Wilson and Hilferty
        ratios = jackknife[:, usable] / textbook[:, usable] / median_over_mean
        inflation = np.median(ratios, 1, keepdims=True) if usable.any() else _USUAL_INFLATION
        typical = textbook * inflation
        own = np.minimum(jackknife, _MOST_OWN_RATIO * typical)
        variance = (freedom * own + _POOLED_YEARS * typical) / (freedom + _POOLED_YEARS)
        return cls(fields, regression.coefficients, regression.influence, variance + _TINY)

    @classmethod
    def stack(cls, several: list["Estimates"]) -> "Estimates":
        return cls(
            [name for one in several for name in one.fields],
            np.vstack([one.values for one in several]),
            np.concatenate([one.influence for one in several], 1),
            np.vstack([one.variance for one in several]),
            {name: unseen for one in several for name, unseen in one.unseen.items()},
        )

    def select(self, fields: list[str]) -> "Estimates":
        rows = [self.fields.index(name) for name in fields]
        values, variance = self.values[rows], self.variance[rows]
        return Estimates(fields, values, self.influence[:, rows], variance, self.unseen)

    def transformed(self, values: np.ndarray, slope: np.ndarray) -> "Estimates":
        """Take a function of the estimates, given its values and its slope: the delta method."""
        return Estimates(self.fields, values, self.influence * slope, self.variance * slope**2)

    def widened(self, variance: np.ndarray) -> "Estimates":
        """Add an error that leaving out years cannot see."""
        return replace(self, variance=self.variance + variance)

    def among_years(self, years: np.ndarray, count: int) -> "Estimates":
        """Place estimates from only these years among all `count` years of a record."""
        influence = np.zeros((count, *self.influence.shape[1:]))
        inside = (years >= 0) & (years < count)
        influence[years[inside]] = self.influence[inside]
        return replace(self, influence=influence)

    def _unseen(self) -> list[UnseenWeather]:
        return [self.unseen.get(name, UnseenWeather()) for name in self.fields]

    def _standard_influence(self) -> np.ndarray:
        total = np.sqrt((self.influence**2).sum(0))
        return self.influence / np.where(total > 0, total, 1)

    def split_variance(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the variance that is each station's own, and that which all share (field,)."""
        mean_correlation = (self._standard_influence().mean(2) ** 2).sum(0)  # between stations
        shared = mean_correlation * np.median(self.variance, 1)
        own = np.maximum(self.variance - shared[:, None], _LEAST_OWN_SHARE * self.variance)
        return own, shared * np.square([one.widening for one in self._unseen()])

    def error_correlation(self) -> np.ndarray:
        """Return (field, field)."""
        rows = self._standard_influence().swapaxes(0, 1).reshape(len(self.fields), -1)
        apart = np.array([one.apart for one in self._unseen()])
        together = np.sqrt(1 - apart)
        return correlation_of(rows, _SHRINKAGE) * np.outer(together, together) + np.diag(apart)


def correlation_of(rows: np.ndarray, shrinkage: float) -> np.ndarray:
    """Correlate zero-mean rows, pulling towards independence enough to be positive definite."""
    unit = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    correlation = (1 - shrinkage) * unit @ unit.T
    np.fill_diagonal(correlation, 1)
    return correlation


def harmonic_names(stem: str, count: int) -> list[str]:
    """Name the columns of `calendar.harmonics`."""
    return [stem, *(f"{stem}_{kind}{k + 1}" for k in range(count) for kind in ("cos", "sin"))]
