"""Equations (1) to (3): each station's regression on harmonics, past days and a drift."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from bayestemp._climate.estimates import Estimates, harmonic_names
from bayestemp._climate.least_squares import join, regress
from bayestemp._climate.record import Record
from bayestemp._core.calendar import YEAR, harmonics
from bayestemp._core.errors import InputError, counted
from bayestemp._core.stored import Stored
from bayestemp._core.variables import TEMPERATURES

_LEAST_DAYS_PER_TERM = 10  # the usual rule of thumb for least squares


@dataclass(frozen=True)
class Terms(Stored):
    """The covariates X of (3). The defaults are the paper's."""

    harmonics: int = 1
    lags: int = 1
    trend: bool = True

    def names(self, variable: str) -> list[str]:
        """In the paper's order: β0, the harmonics, the other variable's lag, its own, the drift."""
        seasonal = harmonic_names(variable, self.harmonics)[1:]
        lags = [f"{variable}_{w}_lag{k + 1}" for k in range(self.lags) for w in ("other", "own")]
        return [f"{variable}_intercept", *seasonal, *lags, *[f"{variable}_trend"] * self.trend]

    def design(self, record: Record, variable: int, station: int) -> np.ndarray:
        """Return X as (day, term), NaN where a lag falls in a gap."""
        other_and_own = record.values[:, [1 - variable, variable], station]
        padded = np.vstack([np.full((self.lags, 2), np.nan), other_and_own])
        lags = [padded[self.lags - k : len(padded) - k] for k in range(1, self.lags + 1)]
        seasons = np.tile(harmonics(np.arange(YEAR), self.harmonics), (record.years, 1))
        return np.column_stack([seasons, *lags, *[record.trend] * self.trend])


def regress_stations(record: Record, terms: Terms) -> tuple[Estimates, np.ndarray]:
    """Return β̂, and the residuals W as (day, variable, station)."""
    residuals = np.empty_like(record.values)
    estimates = []
    for v, variable in enumerate(TEMPERATURES):
        regressions = []
        for s, station in enumerate(record.ids):
            design = terms.design(record, v, s)
            y = np.where(np.isnan(design).any(1), np.nan, record.values[:, v, s])
            if np.isfinite(y).sum() < _LEAST_DAYS_PER_TERM * design.shape[1]:
                raise InputError(
                    f"Station {station} has too few consecutive days for "
                    f"{counted(terms.lags, 'lag')}. Exclude it, or use the terrain model."
                )
            regressions.append(regress(np.nan_to_num(design), y[:, None].astype(float)))
            residuals[:, v, s] = y - design @ regressions[-1].coefficients[:, 0]
        estimates.append(Estimates.of(terms.names(variable.name), join(regressions)))
    return Estimates.stack(estimates), residuals


def bic_table(record: Record, most_harmonics: int, most_lags: int) -> pd.DataFrame:
    """Score every choice of terms at every station, all on the days that the largest can use."""
    largest = Terms(most_harmonics, most_lags, True)
    ranges = (range(most_harmonics + 1), range(most_lags + 1), (False, True))
    choices = [Terms(*choice) for choice in product(*ranges)]
    columns = [[largest.names("").index(name) for name in c.names("")] for c in choices]
    rows = []
    for (s, station), (v, variable) in product(enumerate(record.ids), enumerate(TEMPERATURES)):
        table = np.column_stack([largest.design(record, v, s), record.values[:, v, s]])
        table = table[np.isfinite(table).all(1)]
        moments, days = table.T @ table, max(len(table), 1)
        for terms, used in zip(choices, columns, strict=True):
            beta = np.linalg.lstsq(moments[np.ix_(used, used)], moments[used, -1])[0]
            variance = max(moments[-1, -1] - beta @ moments[used, -1], 1e-300) / days
            bic = days * (np.log(2 * np.pi * variance) + 1) + (len(used) + 1) * np.log(days)
            rows.append((station, variable.name, terms.harmonics, terms.lags, terms.trend, bic))
    bics = pd.DataFrame(rows, columns=["station", "variable", "harmonics", "lags", "trend", "bic"])
    bics["above_best"] = bics["bic"] - bics.groupby(["station", "variable"])["bic"].transform("min")
    return bics
