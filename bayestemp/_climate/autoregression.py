"""The paper's station regressions: harmonics, both variables' lags, and a drift."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from bayestemp._climate.least_squares import Estimates, harmonic_names, join, regress
from bayestemp._climate.record import Record
from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.errors import InputError
from bayestemp._core.network import VARIABLES
from bayestemp._core.stored import Stored


@dataclass(frozen=True)
class Terms(Stored):
    harmonics: int
    lags: int
    trend: bool

    def names(self, variable: str) -> list[str]:
        """In the paper's order: β0, the harmonics, the other variable's lag, its own, the drift."""
        waves = harmonic_names(variable, self.harmonics)[1:]
        lags = [f"{variable}_{w}_lag{k + 1}" for k in range(self.lags) for w in ("other", "own")]
        return [f"{variable}_intercept", *waves, *lags, *[f"{variable}_trend"] * self.trend]

    def design(self, record: Record, variable: int, station: int) -> np.ndarray:
        """Return the covariates, NaN where a lag falls in a gap."""
        pair = record.values[:, [1 - variable, variable], station]
        padded = np.vstack([np.full((self.lags, 2), np.nan), pair])
        lags = [padded[self.lags - k : len(padded) - k] for k in range(1, self.lags + 1)]
        waves = np.tile(harmonics(np.arange(YEAR), self.harmonics), (record.years, 1))
        return np.column_stack([waves, *lags, *[record.trend] * self.trend])


def regress_stations(record: Record, terms: Terms) -> tuple[Estimates, np.ndarray]:
    """Return the coefficients, and the residuals in the shape of `record.values`."""
    residuals = np.empty_like(record.values)
    parts = []
    for v, variable in enumerate(VARIABLES):
        regressions = []
        for s, station in enumerate(record.ids):
            design = terms.design(record, v, s)
            y = np.where(np.isnan(design).any(1), np.nan, record.values[:, v, s])
            if np.isfinite(y).sum() < 10 * design.shape[1]:
                raise InputError(
                    f"Station {station} has too few consecutive days for {terms.lags} lag(s). "
                    "Exclude it, or use the terrain model."
                )
            regressions.append(regress(np.nan_to_num(design), y[:, None].astype(float)))
            residuals[:, v, s] = y - design @ regressions[-1].coefficients[:, 0]
        parts.append(Estimates.of(terms.names(variable), join(regressions)))
    return Estimates.stack(parts), residuals


def bic_table(record: Record, most_harmonics: int, most_lags: int) -> pd.DataFrame:
    """Score every choice of terms at every station, all on the days that the largest can use."""
    largest = Terms(most_harmonics, most_lags, True)
    ranges = (range(most_harmonics + 1), range(most_lags + 1), (False, True))
    choices = [Terms(*choice) for choice in product(*ranges)]
    columns = [[largest.names("").index(name) for name in c.names("")] for c in choices]
    rows = []
    for (s, station), (v, variable) in product(enumerate(record.ids), enumerate(VARIABLES)):
        table = np.column_stack([largest.design(record, v, s), record.values[:, v, s]])
        table = table[np.isfinite(table).all(1)]
        moments, days = table.T @ table, max(len(table), 1)
        for terms, used in zip(choices, columns, strict=True):
            beta = np.linalg.lstsq(moments[np.ix_(used, used)], moments[used, -1])[0]
            variance = max(moments[-1, -1] - beta @ moments[used, -1], 1e-300) / days
            bic = days * (np.log(2 * np.pi * variance) + 1) + (len(used) + 1) * np.log(days)
            rows.append((station, variable, terms.harmonics, terms.lags, terms.trend, bic))
    bics = pd.DataFrame(rows, columns=["station", "variable", "harmonics", "lags", "trend", "bic"])
    bics["above_best"] = bics["bic"] - bics.groupby(["station", "variable"])["bic"].transform("min")
    return bics


def lag_matrices(coefficients: np.ndarray, terms: Terms) -> np.ndarray:
    """Turn (variable, term, place) into (place, lag, variable, variable lagged)."""
    first = 1 + 2 * terms.harmonics
    lags = coefficients[:, first : first + 2 * terms.lags]
    matrices = lags.reshape(2, terms.lags, 2, lags.shape[-1]).transpose(3, 1, 0, 2).copy()
    matrices[:, :, 0] = matrices[:, :, 0, ::-1].copy()  # Tmin's own lag is its second coefficient
    return matrices


def spectral_radius(matrices: np.ndarray) -> np.ndarray:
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


def steady_cycle(coefficients: np.ndarray, matrices: np.ndarray, terms: Terms) -> np.ndarray:
    """Return the mean that the autoregression settles on, as (variable, term, place).

    Its terms are a constant, the harmonics, and the drift (zero if the model has none).
    """

    def response(forcing: np.ndarray, harmonic: int) -> np.ndarray:
        system = np.tile(np.eye(2, dtype=complex), (len(matrices), 1, 1))
        for lag in range(terms.lags):
            system -= matrices[:, lag] * np.exp(-2j * np.pi * harmonic * (lag + 1) / YEAR)
        return np.linalg.solve(system, forcing.T[..., None])[..., 0].T

    cycle = [response(coefficients[:, 0], 0).real]
    for k in range(1, terms.harmonics + 1):
        wave = response(coefficients[:, 2 * k - 1] - 1j * coefficients[:, 2 * k], k)
        cycle += [wave.real, -wave.imag]
    return np.stack([*cycle, response(coefficients[:, -1] * terms.trend, 0).real], 1)
