"""Regressions on daily series with gaps, with errors taken from year-to-year variation.

Residuals persist, so the textbook standard errors are too small. Leaving out whole years is not
fooled by that, and shows as well how much of the error all stations have in common.
"""

from typing import NamedTuple

import numpy as np

from bayestemp._core.calendar import YEAR, effective_years

LEAST_YEARS = 2.2  # for a jackknife: two whole years and a good part of a third


class Regression(NamedTuple):
    coefficients: np.ndarray  # (term, series)
    influence: np.ndarray  # (year, term, series); its squares sum to the jackknife variance
    inverse_gram: np.ndarray  # (series, term, term)
    residual_variance: np.ndarray  # (series,)
    years: np.ndarray  # (series,): how many the data amount to

    @property
    def textbook_variance(self) -> np.ndarray:
        return np.einsum("sii->is", self.inverse_gram) * self.residual_variance


def regress(
    design: np.ndarray,
    y: np.ndarray,
    ridge: np.ndarray | float = 1e-6,
    weights: np.ndarray | float = 1.0,
) -> Regression:
    """Regress each column of `y` (day, series) on `design` (day, term), over whole years."""
    terms, seen = design.shape[1], np.isfinite(y)
    x = design.reshape(-1, YEAR, terms)  # (year, day, term)
    mask = (seen * weights).reshape(len(x), YEAR, -1).swapaxes(1, 2)  # (year, series, day)
    # XᵀX of each year and series; the second way shares the products between series.
    if y.shape[1] == 1:
        yearly_gram = ((x.swapaxes(1, 2) * mask) @ x)[:, None]
    else:
        products = (x[..., None] * x[..., None, :]).reshape(len(x), YEAR, -1)
        yearly_gram = (mask @ products).reshape(len(x), -1, terms, terms)
    gram = yearly_gram.sum(0) + ridge * np.eye(terms)
    inverse = np.linalg.inv(gram)
    coefficients = np.einsum("sij,js->is", inverse, design.T @ np.where(seen, weights * y, 0))
    residuals = y - design @ coefficients
    residuals[~seen] = 0
    weighted = weights * residuals

    # Leaving a year out moves the coefficients by (XᵀX less the year's)⁻¹ times the year's Xᵀe.
    yearly_score = weighted.reshape(len(x), YEAR, -1).swapaxes(1, 2) @ x
    influence = np.linalg.solve(gram - yearly_gram, yearly_score[..., None])[..., 0].swapaxes(1, 2)
    years = effective_years(mask.sum(2))
    influence *= np.sqrt(np.maximum(years - 1, 0) / np.maximum(years, 1)) * (years > LEAST_YEARS)
    variance = np.einsum("ds,ds->s", weighted, residuals) / np.maximum(seen.sum(0) - terms, 1)
    return Regression(coefficients, influence, inverse, variance, years)


def join(regressions: list[Regression]) -> Regression:
    """Put regressions of different series side by side."""
    series_axes = (1, 2, 0, 0, 0)
    return Regression(*map(np.concatenate, zip(*regressions, strict=True), series_axes))
