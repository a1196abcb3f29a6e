"""What the weather was where only a ceiling is known: a dry day's score lies below the threshold.

Gibbs sweeps draw each such value given all the others. Even and odd days take turns, so that a day
sees its neighbours' latest values. The ties between days of one turn lag by that turn, and so must
be weak: hundreds of days that all answered one running mean at once would overshoot.
"""

import numpy as np

from bayestemp._core.compiled import compiled
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.gaps import times_precision
from bayestemp._weather.precision import Precision

_SWEEPS_PER_TURN = 2  # a sweep costs about what the product with Q does, which they share
_FAR_BELOW = -0.4  # sds; for a ceiling further below the mean, exponential proposals waste fewer


def draw_below(
    series: np.ndarray,
    ceiling: np.ndarray,
    day_of_year: np.ndarray,
    dynamics: Dynamics,
    precision: Precision,
    turns: int,
    rng: np.random.Generator,
) -> None:
    """Draw (day, series) afresh, in place. `ceiling` is NaN for a known value, and inf in a gap."""
    dynamics = dynamics.without_slow_loads
    # A value enters the next days' innovations too, which adds to the precision of its own day's.
    stiffness = np.sqrt(1 + (dynamics.own[: dynamics.lags] ** 2).sum(0))
    season, parity = precision.season(day_of_year), np.arange(len(series)) % 2
    for turn in range(2 * turns):
        slope = times_precision(series, day_of_year, dynamics, precision) / stiffness
        for s, matrix in enumerate(precision.matrices):
            days = np.flatnonzero((season == s) & (parity == turn % 2))
            room = ((ceiling[days] - series[days]) * stiffness).T.copy()
            rows = (matrix.indptr, matrix.indices, matrix.data)
            moves = _sweep(slope[days].T.copy(), room, *rows, _SWEEPS_PER_TURN, rng)
            series[days] += moves.T / stiffness


@compiled
def _sweep(
    slope: np.ndarray,
    room: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
    sweeps: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw moves x (series, day) below `room`, whose log density is −slope·x − xᵀPx / 2.

    The three arrays after `room` are P's compressed rows. A value whose room is NaN stays.
    """
    moves, pull = np.zeros_like(slope), np.empty_like(slope[0])
    free = np.array([not np.isnan(row).all() for row in room])
    for _ in range(sweeps):
        for i in np.flatnonzero(free):
            pull[:], own = slope[i], np.float32(1)
            for k in range(starts[i], starts[i + 1]):
                other, entry = columns[k], entries[k]
                if other == i:
                    own = entry
                elif free[other]:
                    for day in range(len(pull)):
                        pull[day] += entry * moves[other, day]
            sd = 1 / np.sqrt(own)
            for day in range(len(pull)):
                if not np.isnan(room[i, day]):
                    mean = -pull[day] / own
                    moves[i, day] = mean + sd * normal_below((room[i, day] - mean) / sd, rng)
    return moves


@compiled
def normal_below(limit: float, rng: np.random.Generator) -> float:
    """Draw a truncated standard normal, by the rejection methods of Robert (1995)."""
    if limit > _FAR_BELOW:
        z = rng.standard_normal()
        while z > limit:
            z = rng.standard_normal()
    else:
        z, rate = np.inf, (np.sqrt(limit**2 + 4) - limit) / 2
        while (z + rate) ** 2 / 2 > rng.standard_exponential():
            z = limit - rng.standard_exponential() / rate
    return z
