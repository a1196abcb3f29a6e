"""Which stations are held out together."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bayestemp._core.errors import InputError, counted

_TWIN_KM = (0.1, 5.0)  # the least and the most
_TWINS_IN_SPACING = 6  # so that few stations of an even network count as twins


def twin_distance(xyz: np.ndarray) -> float:
    """How near two stations are when one gives the other away: 5 km, or less in a dense network."""
    # The third neighbour's distance is still the spacing if every station has a twin.
    third = KDTree(xyz).query(xyz, min(4, len(xyz)))[0].reshape(len(xyz), -1)[:, -1]
    return float(np.clip(np.median(third) / _TWINS_IN_SPACING, *_TWIN_KM))


def assign_folds(
    xyz: np.ndarray, folds: int, seed: int, kinds: Mapping[str, np.ndarray] | None = None
) -> np.ndarray:
    """Deal the stations at random into folds of like size, keeping near twins together.

    `kinds` marks the stations with each instrument. The folds get like numbers of each.
    """
    kinds = kinds or {"station": np.ones(len(xyz), bool)}
    pairs = KDTree(xyz).query_pairs(twin_distance(xyz), output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(xyz), len(xyz)))
    count, family = connected_components(links, directed=False)
    if count == 1:
        raise InputError("Folds need stations in two separate places or more. Ask for no folds.")
    if folds > count:
        raise InputError(
            f"Cannot make {folds} folds: the {len(xyz)} stations stand in {count} separate places. "
            f"Ask for {count} or fewer."
        )
    sizes = np.column_stack([np.bincount(family[has], minlength=count) for has in kinds.values()])
    totals, order = sizes.sum(0), np.random.default_rng(seed).permutation(count)
    fold_of, filled = np.empty(count, int), np.zeros((folds, len(kinds)), int)
    for one in order[np.argsort(-sizes[order].sum(1), kind="stable")]:
        # A fold's share of a kind counts, so the scarcer kind is spread the more evenly.
        crowding = filled @ (sizes[one] / np.maximum(totals, 1))
        fold_of[one] = np.lexsort([filled.sum(1), crowding])[0]
        filled[fold_of[one]] += sizes[one]
    for kind, total, left in zip(kinds, totals, totals - filled.max(0), strict=True):
        if not left:
            raise InputError(
                f"With {folds} folds, none of the {counted(total, kind)} is left to fit on. "
                f"Give more {kind}s, or ask for no folds."
            )
    return fold_of[family]
