"""Regressions on daily series with gaps, with errors taken from year-to-year variation.

Residuals persist, so the textbook standard errors are too small. Leaving out whole years is not
fooled by that, and shows as well how much of the error all stations have in common.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayestemp._core.calendar import YEAR

_POOLED_YEARS = 4  # the network's typical error counts as this many years of a station's own


class Regression(NamedTuple):
    coefficients: np.ndarray  # (term, series)
    influence: np.ndarray  # (year, term, series); its squares sum to the jackknife variance
    inverse_gram: np.ndarray  # (series, term, term)
    residual_variance: np.ndarray  # (series,)
    years: np.ndarray  # (series,): how many have data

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
    years = mask.any(2).sum(0)
    influence = np.linalg.solve(gram - grams, scores[..., None])[..., 0].swapaxes(1, 2)
    influence *= np.sqrt(np.maximum(years - 1, 0) / np.maximum(years, 1)) * (years > 2)
    variance = (residuals**2).sum(0) / np.maximum(seen.sum(0) - terms, 1)
    return Regression(coefficients, influence, inverse, variance, years)


def join(parts: list[Regression]) -> Regression:
    """Put regressions of single series side by side."""
    axes = (1, 2, 0, 0, 0)
    return Regression(*map(np.concatenate, zip(*parts, strict=True), axes))


@dataclass(frozen=True, eq=False)
class Estimates:
    """Stations' estimates of some fields: the data of the Gaussian processes."""

    fields: list[str]
    values: np.ndarray  # (field, station)
    influence: np.ndarray  # (year, field, station)
    variance: np.ndarray  # (field, station): of the whole error

    @classmethod
    def of(cls, fields: list[str], regression: Regression) -> "Estimates":
        """Steady each station's jackknife variance with the network's typical inflation."""
        own, textbook = (regression.influence**2).sum(0), regression.textbook_variance + 1e-12
        weight = np.where(regression.years > 2, regression.years - 1, 0)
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
            [field for part in parts for field in part.fields],
            np.vstack([part.values for part in parts]),
            np.concatenate([part.influence for part in parts], 1),
            np.vstack([part.variance for part in parts]),
        )

    def select(self, fields: list[str]) -> "Estimates":
        rows = [self.fields.index(field) for field in fields]
        return Estimates(fields, self.values[rows], self.influence[:, rows], self.variance[rows])

    def _standard_influence(self) -> np.ndarray:
        total = np.sqrt((self.influence**2).sum(0))
        return self.influence / np.where(total > 0, total, 1)

    def split_variance(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the variance that is each station's own, and that which all share (field,)."""
        share = (self._standard_influence().mean(2) ** 2).sum(0)
        shared = share * np.median(self.variance, 1)
        return np.maximum(self.variance - shared[:, None], 0.05 * self.variance), shared

    def error_correlation(self) -> np.ndarray:
        rows = self._standard_influence().swapaxes(0, 1).reshape(len(self.fields), -1)
        return correlation_of(rows, 1e-4)


def correlation_of(rows: np.ndarray, shrinkage: float) -> np.ndarray:
    """Correlate zero-mean rows, pulling towards independence enough to be positive definite."""
    unit = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    correlation = (1 - shrinkage) * unit @ unit.T
    np.fill_diagonal(correlation, 1)
    return correlation


def harmonic_names(stem: str, count: int) -> list[str]:
    """Name the columns of `calendar.harmonics`."""
    return [stem, *(f"{stem}_{wave}{k + 1}" for k in range(count) for wave in ("cos", "sin"))]
