"""The paper's baseline: a stationary bivariate Matérn with nuggets, by maximum likelihood.

With M(h; ν, a) the Matérn correlation in x = h / a, the covariances of two places h apart are

    C_ii = σ_i² M(h; ν_i, a_i) + τ_i² [same station]
    C_NX = ρ σ_N σ_X M(h; (ν_N + ν_X) / 2, max(a_N, a_X)).

Days are independent. Gaps are integrated out by EM, so the likelihood is exactly that of what was
observed.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special
from scipy.interpolate import CubicSpline
from scipy.spatial.distance import pdist, squareform

from bayestemp._core.errors import warn
from bayestemp._core.variables import TEMPERATURES
from bayestemp._gp.matern import exact_correlation

_MOST_ROUNDS = 300  # of EM
_GAIN_PER_VALUE = 1e-7  # in log likelihood; a round that gains less is the last
_VALUES_AT_ONCE = 2_000_000  # bounds the memory of the gaps' covariances
_STEP = 1e-5  # of central differences: near the cube root of a double's precision
_KNOTS = 150  # of the spline in log distance
_SAME_PLACE_KM = 1e-3  # keeps the log of a distance finite
# Each parameter's start, least and greatest value.
_SD, _NUGGET_SD = (0.8, 0.01, 10), (0.5, 0.05, 10)  # times the residuals' standard deviation
_RANGE = (0.3, 1e-3, 100)  # times the network's extent
_SMOOTHNESS = (0.6, 0.02, 10)
_CORRELATION = (0, -1, 1)  # times the greatest that is valid

StationCorrelation = Callable[[float, float], np.ndarray]


def matern_blocks(xyz: np.ndarray) -> StationCorrelation:
    """Return the stations' correlation matrix as a function of range and smoothness."""
    # Bessel functions are dear, so each matrix is a spline through a few of them.
    logs = np.log(np.maximum(pdist(xyz), _SAME_PLACE_KM))
    knots = np.linspace(logs.min() - 0.1, logs.max() + 0.1, _KNOTS)

    @lru_cache(maxsize=16)  # the steps of one gradient share most of theirs
    def block(km: float, smoothness: float) -> np.ndarray:
        exact = exact_correlation(np.exp(knots) / km / np.sqrt(2 * smoothness), smoothness)
        return squareform(CubicSpline(knots, exact)(logs)) + np.eye(len(xyz))

    return block


class BivariateMatern(NamedTuple):
    """Each array is a pair: Tmin's, then Tmax's."""

    sd: np.ndarray  # °C
    range: np.ndarray  # km; the inverse of the paper's a
    smoothness: np.ndarray
    nugget_sd: np.ndarray  # °C
    correlation: float

    def covariance(self, block: StationCorrelation) -> np.ndarray:
        """Return the covariance of all Tmin followed by all Tmax."""
        low, high = (self.sd[v] ** 2 * block(self.range[v], self.smoothness[v]) for v in range(2))
        cross = self.correlation * self.sd.prod() * block(self.range.max(), self.smoothness.mean())
        nuggets = np.diag(np.repeat(self.nugget_sd**2, len(cross)))
        return np.block([[low, cross], [cross, high]]) + nuggets

    def named(self) -> dict[str, float]:
        names = ("sd", "range_km", "smoothness", "nugget_sd")
        own = {
            f"{variable.name}_{name}": float(pair[v])
            for v, variable in enumerate(TEMPERATURES)
            for name, pair in zip(names, np.array(self[:4]), strict=True)
        }
        return own | {"correlation": float(self.correlation)}


def greatest_correlation(ranges: np.ndarray, smoothness: np.ndarray) -> float:
    """The largest |ρ| at which the cross spectrum stays within the other two, in three dimensions.

    With the longer range in the cross term, the tightest frequency is zero.
    """
    every = np.append(smoothness, smoothness.mean())
    log_peak = special.gammaln(every + 1.5) - special.gammaln(every)
    log_peak += 3 * np.log(np.append(ranges, ranges.max()))
    return float(np.exp(log_peak[:2].mean() - log_peak[2]))


def _model(x: np.ndarray) -> BivariateMatern:
    """Read four pairs of logs, then ρ as a share of the greatest that is valid."""
    sd, ranges, smoothness, nugget_sd = np.exp(x[:8]).reshape(4, 2)
    correlation = x[8] * greatest_correlation(ranges, smoothness)
    return BivariateMatern(sd, ranges, smoothness, nugget_sd, correlation)


def _inverse(covariance: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the precision, and the covariance's log determinant."""
    lower = np.linalg.cholesky(covariance)
    return linalg.cho_solve((lower, True), np.eye(len(lower))), 2 * np.log(lower.diagonal()).sum()


def _days_by_gaps(missing: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield batches of days with equally many gaps, and the columns (day, gap) of those."""
    counts = missing.sum(1)
    for count in np.unique(counts[counts > 0]):
        days = np.flatnonzero(counts == count)
        for batch in np.array_split(days, len(days) * count**2 // _VALUES_AT_ONCE + 1):
            yield batch, np.nonzero(missing[batch])[1].reshape(len(batch), count)


def expect(covariance: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the expected mean of W Wᵀ given (day, series) with gaps, and its log likelihood."""
    precision, log_determinant = _inverse(covariance)
    missing, filled, size = np.isnan(values), np.nan_to_num(values), len(covariance)
    # With precision Q, a day's gaps g given the rest o have covariance Q_gg⁻¹ and mean
    # −Q_gg⁻¹ Q_go w_o, and the rest has log determinant log |C| + log |Q_gg|.
    weighted = filled @ precision  # in the gaps, Q_go w_o
    gap_covariance = np.zeros(size**2)  # summed over days
    log_determinant *= len(values)
    for days, gaps in _days_by_gaps(missing):
        cells = gaps[:, :, None] * size + gaps[:, None]  # (day, gap, gap), in the flat matrix
        among_gaps = precision.ravel()[cells]
        conditional = np.linalg.inv(among_gaps)
        in_gaps = days[:, None], gaps
        filled[in_gaps] = -np.einsum("dij,dj->di", conditional, weighted[in_gaps])
        gap_covariance += np.bincount(cells.ravel(), conditional.ravel(), size**2)
        log_determinant += np.linalg.slogdet(among_gaps)[1].sum()
    scatter = filled.T @ filled
    misfit = log_determinant + np.vdot(precision, scatter) + (~missing).sum() * np.log(2 * np.pi)
    return (scatter + gap_covariance.reshape(size, size)) / len(values), -misfit / 2


def _misfit(
    x: np.ndarray, blocks: StationCorrelation, moments: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return minus twice the log likelihood of one complete day, and its gradient."""
    precision, log_determinant = _inverse(_model(x).covariance(blocks))
    by_entry = precision - precision @ moments @ precision  # ∂ misfit / ∂ covariance
    changes = [
        np.vdot(by_entry, _model(x + step).covariance(blocks))
        - np.vdot(by_entry, _model(x - step).covariance(blocks))
        for step in _STEP * np.eye(len(x))
    ]
    return log_determinant + np.vdot(precision, moments), np.array(changes) / (2 * _STEP)


def fit_baseline(residuals: np.ndarray, xyz: np.ndarray) -> BivariateMatern:
    """Fit residuals (day, variable, station) of mean zero, NaN where missing; `xyz` is in km."""
    blocks, spread = matern_blocks(xyz), np.sqrt(np.nanmean(residuals**2, (0, 2)))
    values = residuals.reshape(len(residuals), -1)
    values = values[np.isfinite(values).any(1)]
    pairs = [
        *np.outer(spread, _SD),
        *np.outer([pdist(xyz).max()] * 2, _RANGE),
        *[_SMOOTHNESS] * 2,
        *np.outer(spread, _NUGGET_SD),
    ]
    table = np.vstack([np.log(np.array(pairs)), _CORRELATION])  # in the order of `_model`
    x, bounds, best = table[:, 0], table[:, 1:], -np.inf
    for _ in range(_MOST_ROUNDS):
        moments, log_likelihood = expect(_model(x).covariance(blocks), values)
        if log_likelihood - best < _GAIN_PER_VALUE * np.isfinite(values).sum():
            return _model(x)
        best = log_likelihood
        x = optimize.minimize(_misfit, x, (blocks, moments), jac=True, bounds=bounds, tol=1e-10).x
    warn(
        f"The Matérn baseline was still improving after {_MOST_ROUNDS} rounds, so it may look "
        "worse than it is. Choose stations whose records overlap more."
    )
    return _model(x)
