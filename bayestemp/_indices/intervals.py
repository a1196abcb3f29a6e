"""Credible intervals of return levels, from an ensemble alone.

Each posterior draw has a true return level of its own, but too few years to read it off. So all
years are turned into normal scores by their rank in the whole ensemble. There a draw's years are
close to normal, and its level is their mean plus so many of their standard deviations. The interval
is the spread of that between draws, less what their few years account for, plus the error that the
ensemble's finite size leaves in the level. The ensemble's quantiles take it back to the index.
"""

import numpy as np
from scipy import special, stats

from bayestemp._indices.split import LEAST_DRAWS, LEAST_SPARE_MEMBERS, Design

BOUNDS = {"lower": 0.05, "upper": 0.95}
_TAIL_SCORES = 1.0  # beyond the ensemble's last year, quantiles go on as over so many scores


def has_intervals(design: Design) -> bool:
    """Whether the draws have years enough each to tell their climate from their weather."""
    spare_years = len(design.draw) * design.years - design.draws
    return design.draws >= LEAST_DRAWS and spare_years >= LEAST_SPARE_MEMBERS


def level_intervals(batch: np.ndarray, design: Design, chances: np.ndarray) -> np.ndarray:
    """Return (chance, bound, place) for the quantiles of (member, year, place) at these chances."""
    out = np.full((len(chances), len(BOUNDS), batch.shape[2]), np.nan)
    if not has_intervals(design) or not batch.size:
        return out
    flat = batch.reshape(-1, batch.shape[2])
    ordered, count = np.sort(flat, 0), (~np.isnan(flat)).sum(0)
    scores = _normal_scores(flat, count).reshape(batch.shape)
    draw = np.unique(design.draw, return_inverse=True)[1]
    years, mean, variance = _moments(scores, draw)
    within = _sd_within(years, variance)
    quantile = stats.t.ppf(list(BOUNDS.values()), design.draws - 1)[:, None]
    for i, z in enumerate(special.ndtri(chances)):
        climate, error = _spread_of_level(scores, draw, years, mean, within, z)
        # The pooled level is that of all climates mixed, and lies further out than a typical one.
        centre = z * np.sqrt(np.clip(within**2, 1 - climate, 1))
        counting = chances[i] * (1 - chances[i]) / np.maximum(count, 1) / stats.norm.pdf(z) ** 2
        bounds = centre + quantile * np.sqrt(climate + error + counting)
        out[i] = _values_at(bounds, ordered, count)
    return out


def _normal_scores(flat: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Rank each column. Equal values take their ranks by chance, as if measured more finely."""
    shuffle = np.random.default_rng(0).permutation(len(flat))
    ranks = np.empty(flat.shape)
    order = shuffle[np.argsort(flat[shuffle], 0, kind="stable")]
    np.put_along_axis(ranks, order, np.arange(len(flat))[:, None], 0)
    return special.ndtri(np.where(np.isnan(flat), np.nan, (ranks + 0.5) / np.maximum(count, 1)))


def _moments(values: np.ndarray, draw: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each draw's number of years, their mean and their variance, as (draw, place)."""
    of_draw = (draw == np.arange(draw.max() + 1)[:, None]).astype(float)
    years = of_draw @ np.isfinite(values).sum(1)
    mean = of_draw @ np.nansum(values, 1) / np.maximum(years, 1)
    squares = of_draw @ np.nansum((values - mean[draw, None]) ** 2, 1)
    return years, mean, squares / np.maximum(years - 1, 1)


def _sd_within(years: np.ndarray, variance: np.ndarray) -> np.ndarray:
    freedom = np.maximum(years - 1, 0)
    return np.sqrt((freedom * variance).sum(0) / np.maximum(freedom.sum(0), 1) + 1e-12)


def _spread_of_level(
    scores: np.ndarray,
    draw: np.ndarray,
    years: np.ndarray,
    mean: np.ndarray,
    within: np.ndarray,
    z: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the variance of the draws' true levels, and that of their estimated mean."""
    # Each year's say in its draw's mean + z × sd. A trend that all members share is no noise.
    unbiased = (years / np.maximum(years - 1, 1))[draw, None]
    say = scores + z * unbiased * (scores - mean[draw, None]) ** 2 / (2 * within)
    members = np.maximum(np.isfinite(say).sum(0), 1)
    _, level, scatter = _moments(say - np.nansum(say, 0) / members, draw)
    # Deviations from a draw's own mean resemble each other, which hides some of their noise.
    hidden = (z * within) ** 2 / 2 * (unbiased * (unbiased - 1)).mean((0, 1))
    noise = (_sd_within(years, scatter) ** 2 + hidden) * (1 / np.maximum(years, 1)).mean(0)
    between, freedom = level.var(0, ddof=1), len(level) - 1
    # The difference of the two is often negative by chance. Its posterior median never is.
    possible = stats.chi2.cdf(freedom * between / np.maximum(noise, 1e-12), freedom)
    total = freedom * between / stats.chi2.ppf(np.maximum(possible, 1e-12) / 2, freedom)
    climate = np.maximum(total - noise, 0)
    return climate, climate / len(level)


def _values_at(scores: np.ndarray, ordered: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Read the ensemble's quantiles at normal scores; NaN among the years with no frost."""

    def read(z: np.ndarray) -> np.ndarray:
        position = np.clip(special.ndtr(z) * count - 0.5, 0, np.maximum(count - 1, 0))
        ends = (
            np.take_along_axis(ordered, f(position).astype(int), 0) for f in (np.floor, np.ceil)
        )
        low, high = (np.where(np.isfinite(end), end, np.nan) for end in ends)
        return low + (high - low) * (position % 1)

    last = -special.ndtri(0.5 / np.maximum(count, 1))
    inside = np.clip(scores, -last, last)
    slope = np.abs(read(inside) - read(inside - np.sign(inside) * _TAIL_SCORES)) / _TAIL_SCORES
    return read(inside) + np.where(scores == inside, 0, (scores - inside) * slope)
