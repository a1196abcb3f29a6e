"""What the daily kernels are given: curves as weights, nearby series, the margin's constants."""

from typing import NamedTuple

import numpy as np

from bayestemp._core.vectors import WIDTH, aligned_zeros
from bayestemp._models.terrain import margins

f32 = np.float32


class CurveWeights(NamedTuple):
    """The curves of places, as weights on rows of the forcing's basis."""

    weights: np.ndarray  # (variable, place, term), the terms of all curves in a row
    rows: np.ndarray  # (term,)
    edges: np.ndarray  # (curve + 1,): where each one's terms start

    @classmethod
    def of(cls, curves: list[np.ndarray], rows: list[np.ndarray]) -> "CurveWeights":
        """Join curves (variable, term, place)."""
        weights = np.concatenate(curves, 1, dtype=f32).swapaxes(1, 2).copy()
        edges = np.cumsum([0, *map(len, rows)], dtype=np.uint32)
        return cls(weights, np.concatenate(rows), edges)


class NearbySeries(NamedTuple):
    """Daily series at stations or nodes, and each place's weights on some of them."""

    series: np.ndarray  # (year, variable, station or node, day)
    rows: np.ndarray  # (place, neighbour)
    weights: np.ndarray  # (variable, place, neighbour)
    counts: np.ndarray  # (place,): how many neighbours come before those of no weight


class Margin(NamedTuple):
    """The constants of `margins.py`, which are alike on the cold side and the warm."""

    knot_step: f32
    least_slope: f32
    middle_per_flank: f32  # how the middle slope makes up for the others
    middle_per_tail: f32
    flank_mean: f32  # of the warm side's piece, for a standard normal score
    tail_mean: f32
    flank_variance: f32  # and the pieces' variances and covariances
    tail_variance: f32
    middle_variance: f32
    flank_with_flank: f32
    tail_with_tail: f32
    flank_with_own_tail: f32
    flank_with_far_tail: f32
    flank_with_middle: f32
    tail_with_middle: f32


def _margin() -> Margin:
    cold_flank, warm_flank, cold_tail, warm_tail, middle = range(len(margins.PIECE_MEANS))
    means, covariance = margins.PIECE_MEANS.astype(f32), margins.PIECE_COVARIANCE.astype(f32)
    return Margin(
        knot_step=f32(margins.STEP),
        least_slope=f32(margins.LEAST_SLOPE),
        middle_per_flank=f32(margins.MIDDLE_PER_SHAPE[cold_flank]),
        middle_per_tail=f32(margins.MIDDLE_PER_SHAPE[cold_tail]),
        flank_mean=means[warm_flank],
        tail_mean=means[warm_tail],
        flank_variance=covariance[cold_flank, cold_flank],
        tail_variance=covariance[cold_tail, cold_tail],
        middle_variance=covariance[middle, middle],
        flank_with_flank=covariance[cold_flank, warm_flank],
        tail_with_tail=covariance[cold_tail, warm_tail],
        flank_with_own_tail=covariance[cold_flank, cold_tail],
        flank_with_far_tail=covariance[cold_flank, warm_tail],
        flank_with_middle=covariance[cold_flank, middle],
        tail_with_middle=covariance[cold_tail, middle],
    )


MARGIN = _margin()  # an argument, since Numba's cache would not notice a change in another file


def padded_days(series: np.ndarray) -> np.ndarray:
    """Lengthen the last axis, days, to whole vectors."""
    days = series.shape[-1]
    out = aligned_zeros(*series.shape[:-1], days + -days % WIDTH)
    out[..., :days] = series
    return out
