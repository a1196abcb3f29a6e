"""Ways to compare a statistic of the record with that of the members.

Each takes the record's as (case, item) and the members' as (member, case, item), and returns
(case, item).
"""

from collections.abc import Callable

import numpy as np

from bayestemp._validation.series import mean_of, with_gaps_of

TINY = 1e-9  # keeps a ratio finite where the record has none of something

Metric = Callable[[np.ndarray, np.ndarray], np.ndarray]


def bias(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    return mean_of(members, 0) - observed


def absolute_error(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    return np.abs(bias(observed, members))


def relative_error(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    return absolute_error(observed, members) / observed


def ratio(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Each item's share of the ratio of means. A mean of noisy ratios would lean upwards."""
    simulated = with_gaps_of(mean_of(members, 0), observed)
    return simulated / np.maximum(mean_of(with_gaps_of(observed, simulated)), TINY)


def ensemble_mean(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    return mean_of(members, 0)


def crps(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The fair form, whose expectation does not depend on the ensemble's size."""
    count = len(members)
    weights = (2 * np.arange(count) - count + 1) / (count * (count - 1))
    half_mean_difference = np.tensordot(weights, np.sort(members, 0), 1)  # between two members
    return np.abs(members - observed).mean(0) - half_mean_difference


def ranks(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    """How many members lie below the record."""
    return np.where(np.isnan(observed), np.nan, (members < observed).sum(0))


def untied(observed: np.ndarray, members: np.ndarray, least: float) -> list[np.ndarray]:
    """Put amounts below `least` in a random order. Where all are below it, there is no rank."""
    if not least:
        return [observed, members]
    values = np.concatenate([observed[None], members])
    tied = values < least
    values = np.where(tied, least * np.random.default_rng(0).random(values.shape), values)
    return [np.where(tied.all(0), np.nan, values[0]), values[1:]]


def coverage(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The share of the record's rank that lies between 5% and 95%: 0.9 on average, if honest."""
    slots, rank = len(members) + 1, ranks(observed, members)
    return np.clip(np.minimum(rank + 1, 0.95 * slots) - np.maximum(rank, 0.05 * slots), 0, 1)


def beaten(observed: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The share of members above the record: a half on average, if they are like it."""
    return 1 - ranks(observed, members) / len(members)
