"""Regressions on daily series with gaps, with errors taken from year-to-year variation.

Residuals persist, so the textbook standard errors are too small. Leaving out whole years is not
fooled by that, and shows as well how much of the error all stations have in common.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bayestemp._core.calendar import YEAR, effective_years

_POOLED_YEARS = 4  # the network's typical error counts as this many years of a station's own
_LEAST_YEARS = 2.2  # for a jackknife: two whole years and a good part of a third


class Regression(NamedTuple):
    coefficients: np.ndarray  # (term, series)
    influence: np.ndarray  # (year, term, series); its squares sum to the jackknife variance
    inverse_gram: np.ndarray  # (series, term, term)
    residual_variance: np.ndarray  # (series,)
    years: np.ndarray  # (series,): how many the data amount to

    @property
    def textbook_variance(self) -> np.ndarray:
        return np.einsum("sii->is", self.inverse_gram) * self.residual_variance


def regress(design: np.ndarray, y: np.ndarray, ridge: np.ndarray | float = 1e-6) -> Regression:
    """Regress each column of `y` (day, series) on `design` (day, term), over whole years."""
    terms, seen = design.shape[1], np.isfinite(y)
    x = design.reshape(-1, YEAR, terms)
    mask = seen.reshape(len(x), YEAR, -1).swapaxes(1, 2).astype(float)
    if y.shape[1] == 1:
        grams = ((x.swapaxes(1, 2) * mask) @ x)[:, None]
    else:
        products = (x[..., None] * x[..., None, :]).reshape(len(x), YEAR, -1)
        grams = (mask @ products).reshape(len(x), -1, terms, terms)
    gram = grams.sum(0) + ridge * np.eye(terms)
    inverse = np.linalg.inv(gram)
    coefficients = np.einsum("sij,js->is", inverse, design.T @ np.where(seen, y, 0))
    residuals = np.where(seen, y - design @ coefficients, 0)
    scores = residuals.reshape(len(x), YEAR, -1).swapaxes(1, 2) @ x
    years = effective_years(mask.sum(2))
    influence = np.linalg.solve(gram - grams, scores[..., None])[..., 0].swapaxes(1, 2)
    influence *= np.sqrt(np.maximum(years - 1, 0) / np.maximum(years, 1)) * (years > _LEAST_YEARS)
    variance = (residuals**2).sum(0) / np.maximum(seen.sum(0) - terms, 1)
    return Regression(coefficients, influence, inverse, variance, years)


def join(parts: list[Regression]) -> Regression:
    """Put regressions of single series side by side."""
    axes = (1, 2, 0, 0, 0)
    return Regression(*map(np.concatenate, zip(*parts, strict=True), axes))


class Unseen(NamedTuple):
    """What the weather that a record lacks does to a field's error."""

    widening: float = 1.0  # of the error that all stations share
    apart: float = 0.0  # the share of the error that goes with no other field's


@dataclass(frozen=True, eq=False)
class Estimates:
    """Stations' estimates of some fields: the data of the Gaussian processes."""

    fields: list[str]
    values: np.ndarray  # (field, station)
    influence: np.ndarray  # (year, field, station)
    variance: np.ndarray  # (field, station): of the whole error
    unseen: dict[str, Unseen] = field(default_factory=dict)  # by field

    @classmethod
    def of(cls, fields: list[str], regression: Regression) -> "Estimates":
        """Steady each station's jackknife variance with the network's typical inflation."""
        own, textbook = (regression.influence**2).sum(0), regression.textbook_variance + 1e-12
        weight = np.where(regression.years > _LEAST_YEARS, regression.years - 1, 0)
        usable = weight > 0
        # The cube is χ²'s median over its mean, and 10 the usual inflation of daily anomalies.
        ratios = own[:, usable] / textbook[:, usable] / (1 - 2 / (9 * weight[usable])) ** 3
        inflation = np.median(ratios, 1, keepdims=True) if usable.any() else 10
        pooled = textbook * inflation
        own = np.minimum(own, 25 * pooled)
        variance = (weight * own + _POOLED_YEARS * pooled) / (weight + _POOLED_YEARS)
        return cls(fields, regression.coefficients, regression.influence, variance + 1e-12)

    @classmethod
    def stack(cls, parts: list["Estimates"]) -> "Estimates":
        return cls(
            [name for part in parts for name in part.fields],
            np.vstack([part.values for part in parts]),
            np.concatenate([part.influence for part in parts], 1),
            np.vstack([part.variance for part in parts]),
            {name: one for part in parts for name, one in part.unseen.items()},
        )

    def select(self, fields: list[str]) -> "Estimates":
        rows = [self.fields.index(name) for name in fields]
        values, variance = self.values[rows], self.variance[rows]
        return Estimates(fields, values, self.influence[:, rows], variance, self.unseen)

    def widened(self, variance: np.ndarray) -> "Estimates":
        """Add an error that leaving out years cannot see."""
        return replace(self, variance=self.variance + variance)

    def among_years(self, years: np.ndarray, count: int) -> "Estimates":
        """Place estimates from only these years among all `count` years of a record."""
        influence = np.zeros((count, *self.influence.shape[1:]))
        influence[years] = self.influence
        return replace(self, influence=influence)

    def _unseen(self) -> list[Unseen]:
        return [self.unseen.get(name, Unseen()) for name in self.fields]

    def _standard_influence(self) -> np.ndarray:
        total = np.sqrt((self.influence**2).sum(0))
        return self.influence / np.where(total > 0, total, 1)

    def split_variance(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the variance that is each station's own, and that which all share (field,)."""
        share = (self._standard_influence().mean(2) ** 2).sum(0)
        shared = share * np.median(self.variance, 1)
        own = np.maximum(self.variance - shared[:, None], 0.05 * self.variance)
        return own, shared * np.square([one.widening for one in self._unseen()])

    def error_correlation(self) -> np.ndarray:
        rows = self._standard_influence().swapaxes(0, 1).reshape(len(self.fields), -1)
        apart = np.array([one.apart for one in self._unseen()])
        together = np.sqrt(1 - apart)
        return correlation_of(rows, 1e-4) * np.outer(together, together) + np.diag(apart)


def correlation_of(rows: np.ndarray, shrinkage: float) -> np.ndarray:
    """Correlate zero-mean rows, pulling towards independence enough to be positive definite."""
    unit = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    correlation = (1 - shrinkage) * unit @ unit.T
    np.fill_diagonal(correlation, 1)
    return correlation


def harmonic_names(stem: str, count: int) -> list[str]:
    """Name the columns of `calendar.harmonics`."""
    return [stem, *(f"{stem}_{wave}{k + 1}" for k in range(count) for wave in ("cos", "sin"))]
