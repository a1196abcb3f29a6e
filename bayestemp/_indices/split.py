"""Split an index's variance into climate (between posterior draws), scenario, and weather.

Member m of draw d and scenario s has in year t the value

    y[m, t] = common[s, t] + level[d] + slope[d] * (t - middle) + weather[m, t].

`common` is whatever a scenario's members share, such as a trend. Only its spread between scenarios
counts. Each member's own level and slope still hold weather. That noise is measured, either
between members of one draw or from the years themselves, and taken out of the spread between draws.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.linalg import matmul_toeplitz

# Each gives a variance, which says next to nothing if it comes of fewer values than these.
LEAST_DRAWS = LEAST_YEARS = LEAST_SPARE_MEMBERS = 5
_JACKKNIFE_GROUPS = 20  # bounds the cost, as each group repeats the whole split
_AR1_CORRELATIONS = np.linspace(-0.6, 0.8, 57)  # of successive years; beyond them, the nearest


@dataclass(frozen=True)
class Design:
    """How an ensemble replicates: which draw and scenario each member has, and how many years."""

    draw: np.ndarray
    years: int
    scenario: np.ndarray | None = None  # numbered from 0, if there are several

    @classmethod
    def of(cls, members: xr.Dataset | xr.DataArray, years: int) -> "Design":
        names = members.coords.get("scenario")
        labels = [] if names is None or names.dims != ("realization",) else names.values.tolist()
        scenario = np.unique(labels, return_inverse=True)[1]
        return cls(members["draw"].values, years, scenario if scenario.any() else None)

    def __getitem__(self, members: np.ndarray) -> "Design":
        scenario = None if self.scenario is None else self.scenario[members]
        return Design(self.draw[members], self.years, scenario)

    @property
    def by_climate(self) -> "Design":
        """The same members, with each draw under each scenario as a draw of its own."""
        if self.scenario is None:
            return self
        return Design(self.draw * (self.scenario.max() + 1) + self.scenario, self.years)

    @property
    def scenarios(self) -> int:
        return 1 if self.scenario is None else len(np.unique(self.scenario))

    @property
    def draws(self) -> int:
        return len(np.unique(self.draw))

    @property
    def replicates(self) -> str | None:
        """What measures the weather noise: "members", "years", or None if nothing can."""
        spare = len(self.draw) - self.draws - (self.scenarios - 1)
        if self.draws < LEAST_DRAWS:
            return None
        if self.years < LEAST_YEARS:
            return "members" if spare >= LEAST_SPARE_MEMBERS else None
        # Members need no model of how years resemble each other, but a few measure too little.
        return "members" if spare >= max(LEAST_SPARE_MEMBERS, self.draws / 2) else "years"


class Parts(NamedTuple):
    """Variances, each (place,)."""

    climate: np.ndarray
    weather: np.ndarray
    scenario: np.ndarray

    def share(self, part: np.ndarray) -> np.ndarray:
        """NaN for an index that never varies."""
        total = self.climate + self.weather + self.scenario
        return part / np.where(total > 0, total, np.nan)


def split_variance(values: np.ndarray, design: Design) -> Parts:
    """Split values of (members, years, places)."""
    return Parts(*np.maximum(_components(values, design, design.replicates), 0))


def share_error(values: np.ndarray, design: Design) -> np.ndarray:
    """Return the standard error of the climate's share, by leaving out groups of draws in turn."""
    groups = min(_JACKKNIFE_GROUPS, design.draws)
    group = np.unique(design.draw, return_inverse=True)[1] % groups
    each = (
        _components(values[group != left], design[group != left], design.replicates)
        for left in range(groups)
    )
    return np.sqrt((groups - 1) * np.var([parts.share(parts.climate) for parts in each], axis=0))


def _components(values: np.ndarray, design: Design, replicates: str | None) -> Parts:
    """Return the variances as estimated, which chance can make negative."""
    members, years, places = values.shape
    _, draw, counts = np.unique(design.draw, return_inverse=True, return_counts=True)
    draws, freedom = len(counts), members - design.scenarios
    if replicates is None or (replicates == "members" and freedom < draws):
        return Parts(*np.full((3, places), np.nan))
    anomalies = values - values.mean(0, dtype=float)  # (member, year, place)
    of_scenarios = np.zeros(places)
    for scenario in () if design.scenario is None else np.unique(design.scenario):
        own = design.scenario == scenario
        common = anomalies[own].mean(0)
        anomalies[own] -= common
        of_scenarios += own.mean() * (common**2).mean(0)
    basis = _level_and_slope(years)  # (year, term)
    lines = basis.T @ anomalies  # (member, term, place)
    averaging = (draw == np.arange(draws)[:, None]) / counts[:, None]  # (draw, member)
    draw_lines = np.tensordot(averaging, lines, 1)  # (draw, term, place)
    # The mean squares of an analysis of variance.
    between = np.einsum("d,dkp->p", counts, draw_lines**2) / (draws - 1)
    if replicates == "members":
        within = ((lines - draw_lines[draw]) ** 2).sum((0, 1)) / (freedom - (draws - 1))
    else:
        within = _noise_from_years(anomalies - basis @ lines, freedom)
    # Members to a draw, as that analysis counts them when draws differ in size.
    size = (members - (counts**2).sum() / members) / (draws - 1)
    climate = (between - within) / size / years
    total = np.einsum("mtp,mtp->p", anomalies, anomalies) / freedom / years
    weather = total - climate * size * (draws - 1) / freedom
    # The scenarios met the same draws, so only weather is left in the differences of their means.
    return Parts(climate, weather, of_scenarios - weather * (design.scenarios - 1) / members)


def _level_and_slope(years: int) -> np.ndarray:
    """Return orthonormal columns for a constant and, given two years or more, a straight line."""
    return np.linalg.qr(np.vander(np.arange(years) - (years - 1) / 2, 2, increasing=True))[0]


def _noise_from_years(residuals: np.ndarray, freedom: int) -> np.ndarray:
    """Return the variance that weather gives a member's level and slope, were it an AR(1)."""
    years = residuals.shape[1]
    squares = np.einsum("mtp,mtp->p", residuals, residuals)
    neighbours = np.einsum("mtp,mtp->p", residuals[:, 1:], residuals[:, :-1])
    correlation = neighbours / np.where(squares > 0, squares, 1)
    return squares / freedom * np.interp(correlation, *_ar1_table(years))


@cache
def _ar1_table(years: int) -> tuple[np.ndarray, np.ndarray]:
    """Tabulate the lag-one correlation seen after a line is removed, and what that line took.

    Removing a line lowers the correlation a great deal in a short series, so the raw one would
    leave weather in the climate's share. The second column is relative to the squares left.
    With B the basis, R the AR(1)'s correlation matrix and L the mean of the two shifts by a year,
    the residuals' expected squares are tr(MR) and their products tr(MLMR), where M = I − BBᵀ.
    """
    basis = _level_and_slope(years)
    padded = np.pad(basis, ((1, 1), (0, 0)))
    lagged = (padded[2:] + padded[:-2]) / 2  # LB
    rows = []
    for rho in _AR1_CORRELATIONS:
        coloured = matmul_toeplitz(rho ** np.arange(years), basis)  # RB
        taken = basis.T @ coloured  # BᵀRB
        squares = years - np.trace(taken)
        neighbours = (
            (years - 1) * rho - 2 * np.sum(lagged * coloured) + np.sum(basis.T @ lagged * taken)
        )
        rows.append((neighbours / squares, np.trace(taken) / squares))
    seen, taken_share = np.transpose(rows)
    return seen, taken_share
