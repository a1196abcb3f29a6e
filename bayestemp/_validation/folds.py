"""Which stations are held out together."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bayestemp._climate.record import MIN_STATIONS
from bayestemp._core.errors import InputError

_TWIN_KM = (0.1, 5.0)  # the least and the most
_TWINS_IN_SPACING = 6  # so that few stations of an even network count as twins


def twin_distance(xyz: np.ndarray) -> float:
    """How near two stations are when one gives the other away: 5 km, or less in a dense network."""
    # The third neighbour's distance is still the spacing if every station has a twin.
    third = KDTree(xyz).query(xyz, min(4, len(xyz)))[0].reshape(len(xyz), -1)[:, -1]
    return float(np.clip(np.median(third) / _TWINS_IN_SPACING, *_TWIN_KM))


def assign_folds(xyz: np.ndarray, folds: int, seed: int) -> np.ndarray:
    """Deal the stations at random into folds of like size, keeping near twins together."""
    pairs = KDTree(xyz).query_pairs(twin_distance(xyz), output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(xyz), len(xyz)))
    count, family = connected_components(links, directed=False)
    if folds > count:
        raise InputError(
            f"Cannot make {folds} folds: the {len(xyz)} stations stand in {count} separate places. "
            f"Ask for {count} or fewer."
        )
    sizes, order = np.bincount(family), np.random.default_rng(seed).permutation(count)
    fold_of, filled = np.empty(count, int), np.zeros(folds, int)
    for one in order[np.argsort(-sizes[order], kind="stable")]:
        fold_of[one] = filled.argmin()
        filled[fold_of[one]] += sizes[one]
    if (left := len(xyz) - filled.max()) < MIN_STATIONS:
        raise InputError(
            f"With {folds} folds, only {left} of the {len(xyz)} stations are left to fit on, and a "
            f"fit needs {MIN_STATIONS}. Ask for more folds, or for none."
        )
    return fold_of[family]
