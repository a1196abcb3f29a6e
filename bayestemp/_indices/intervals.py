"""Credible intervals of return levels, from an ensemble alone.

Each posterior draw has a true return level of its own, but too few years to read it off. So all
years are turned into normal scores by their rank in the whole ensemble. There a draw's years are
close to normal, and its level is their mean plus so many of their standard deviations. The interval
is the spread of that between draws, less what their few years account for, plus the error that the
ensemble's finite size leaves in the level. The ensemble's quantiles take it back to the index.
"""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from bayestemp._indices.split import LEAST_DRAWS, LEAST_SPARE_MEMBERS, Design

BOUNDS = {"lower": 0.05, "upper": 0.95}
_TAIL_SCORES = 1.0  # beyond the ensemble's last year, quantiles go on as over so many scores
_TINY = 1e-12  # keeps an index that never varies from dividing by zero


class _DrawMoments(NamedTuple):
    """Of each draw's years, as (draw, place)."""

    years: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    @property
    def sd_within(self) -> np.ndarray:
        """The standard deviation within a draw, pooled over draws, as (place,)."""
        freedom = np.maximum(self.years - 1, 0)
        return np.sqrt((freedom * self.variance).sum(0) / np.maximum(freedom.sum(0), 1) + _TINY)


def has_intervals(design: Design) -> bool:
    """Whether the draws have years enough each to tell their climate from their weather."""
    spare_years = len(design.draw) * design.years - design.draws
    return design.draws >= LEAST_DRAWS and spare_years >= LEAST_SPARE_MEMBERS


def level_intervals(
    batch: np.ndarray, design: Design, chances: np.ndarray, *, censored: bool = False
) -> np.ndarray:
    """Return (chance, bound, place) for the quantiles of (member, year, place) at these chances.

    If `censored`, allow for years of zero, which hide how far they fell short of any rain or snow.
    """
    out = np.full((len(chances), len(BOUNDS), batch.shape[2]), np.nan)
    if not has_intervals(design) or not batch.size:
        return out
    flat = batch.reshape(-1, batch.shape[2])
    ordered, count = np.sort(flat, 0), (~np.isnan(flat)).sum(0)
    scores = _normal_scores(flat, count).reshape(batch.shape)
    draw = np.unique(design.draw, return_inverse=True)[1]
    moments = _moments(scores, draw)
    student = stats.t.ppf(list(BOUNDS.values()), design.draws - 1)[:, None]
    zeros = censored * (flat == 0).sum(0) / (count + 1)  # their share of the years
    for i, (chance, z) in enumerate(zip(chances, special.ndtri(chances), strict=True)):
        # Three variances of the level, each (place,).
        # A level among the zeros is as uncertain as the place where they end.
        seen_at = np.maximum(z, special.ndtri(zeros))
        climate = _variance_of_levels(scores, draw, moments, seen_at) / _seen(zeros, seen_at) ** 2
        few_draws = climate / design.draws
        few_years = chance * (1 - chance) / np.maximum(count, 1) / stats.norm.pdf(z) ** 2
        # The pooled level is that of all climates mixed, and lies further out than a typical one.
        centre = z * np.sqrt(np.clip(moments.sd_within**2, 1 - climate, 1))
        bounds = centre + student * np.sqrt(climate + few_draws + few_years)
        out[i] = _values_at(bounds, ordered, count)
    return out


def _normal_scores(flat: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Rank each column. Equal values take their ranks by chance, as if measured more finely."""
    shuffle = np.random.default_rng(0).permutation(len(flat))
    ranks = np.empty(flat.shape)
    order = shuffle[np.argsort(flat[shuffle], 0, kind="stable")]
    np.put_along_axis(ranks, order, np.arange(len(flat))[:, None], 0)
    return special.ndtri(np.where(np.isnan(flat), np.nan, (ranks + 0.5) / np.maximum(count, 1)))


def _moments(values: np.ndarray, draw: np.ndarray) -> _DrawMoments:
    """`values` are (member, year, place), and `draw` is each member's."""
    of_draw = (draw == np.arange(draw.max() + 1)[:, None]).astype(float)
    years = of_draw @ np.isfinite(values).sum(1)
    mean = of_draw @ np.nansum(values, 1) / np.maximum(years, 1)
    squares = of_draw @ np.nansum((values - mean[draw, None]) ** 2, 1)
    return _DrawMoments(years, mean, squares / np.maximum(years - 1, 1))


def _variance_of_levels(
    scores: np.ndarray, draw: np.ndarray, moments: _DrawMoments, z: np.ndarray
) -> np.ndarray:
    """Return the variance between the draws' true levels, mean + z × sd, as (place,)."""
    years, sd = moments.years, moments.sd_within
    # Each year's influence on its draw's level, as (member, year, place).
    bessel = (years / np.maximum(years - 1, 1))[draw, None]
    deviation = scores - moments.mean[draw, None]
    influence = scores + z * bessel * deviation**2 / (2 * sd)
    # A trend that all members share is no noise.
    shared = np.nansum(influence, 0) / np.maximum(np.isfinite(influence).sum(0), 1)
    levels = _moments(influence - shared, draw)
    # Deviations from a draw's own mean resemble each other, which hides some of their noise.
    hidden = (z * sd) ** 2 / 2 * (bessel * (bessel - 1)).mean((0, 1))
    noise = (levels.sd_within**2 + hidden) * (1 / np.maximum(years, 1)).mean(0)
    # The spread less the noise is often negative by chance. So the spread is taken as its posterior
    # median, given that it is at least the noise.
    freedom = len(levels.mean) - 1
    squares = freedom * levels.mean.var(0, ddof=1)
    above_noise = stats.chi2.cdf(squares / np.maximum(noise, _TINY), freedom)
    spread = squares / stats.chi2.ppf(np.maximum(above_noise, _TINY) / 2, freedom)
    return np.maximum(spread - noise, 0)


def _seen(zeros: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Return how much of a shift in a draw's scores its level shows, if the lowest are shuffled.

    That is the covariance of a standard normal u with its influence, u + z u² / 2, where a u among
    the `zeros` has their mean influence. It may widen an interval, but never narrows one.
    """
    share = np.maximum(zeros, _TINY)
    edge = special.ndtri(share)
    density = stats.norm.pdf(edge)
    above = 1 - share + density * (edge + z / 2 * (edge**2 + 2))
    mean_below = z / 2 - density / share * (1 + z / 2 * edge)
    return np.where(zeros > 0, np.minimum(above - density * mean_below, 1), 1)


def _values_at(scores: np.ndarray, ordered: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Read the ensemble's quantiles at normal scores (bound, place)."""

    def read(z: np.ndarray) -> np.ndarray:
        return at_rank(ordered, np.clip(special.ndtr(z) * count - 0.5, 0, np.maximum(count - 1, 0)))

    last = -special.ndtri(0.5 / np.maximum(count, 1))  # the score of the most extreme year
    inside = np.clip(scores, -last, last)
    slope = np.abs(read(inside) - read(inside - np.sign(inside) * _TAIL_SCORES)) / _TAIL_SCORES
    return read(inside) + np.where(scores == inside, 0, (scores - inside) * slope)


def at_rank(ordered: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """Interpolate sorted columns. Unlike `np.quantile`, give NaN among the years with no frost."""
    ends = (np.take_along_axis(ordered, side(rank).astype(int), 0) for side in (np.floor, np.ceil))
    low, high = (np.where(np.isfinite(end), end, np.nan) for end in ends)
    return low + (high - low) * (rank % 1)
