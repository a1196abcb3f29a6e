"""Simulate each fit at each set of stations, and compare it with their records."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayestemp._core.errors import InputError, warn
from bayestemp._core.network import VARIABLES
from bayestemp._core.progress import progress
from bayestemp._fit.fitting import refit
from bayestemp._fit.result import Fit
from bayestemp._validation import statistics
from bayestemp._validation.comparison import Comparison, describe_members, describe_record, joined
from bayestemp._validation.folds import assign_folds
from bayestemp._validation.matching import Records, points_of
from bayestemp._validation.scores import score_rows, station_scores

FITTED, NEW, HELD_OUT = "fitted", "new", "held out"
_VALUES_AT_ONCE = 20_000_000


@dataclass(frozen=True, eq=False)
class Trial:
    """One fit at one set of stations."""

    fit: str
    places: str
    stations: pd.DataFrame  # in the order of the statistics; `fold` counts from 1
    comparison: Comparison

    def scores(self) -> pd.DataFrame:
        rows = score_rows(self.comparison, seen_by_fit=self.places == FITTED)
        first = {"fit": self.fit, "places": self.places, "stations": len(self.stations)}
        return pd.DataFrame([first | row for row in rows])

    def station_scores(self) -> pd.DataFrame:
        first = pd.DataFrame({"fit": self.fit, "places": self.places}, self.stations.index)
        tables = [
            first.join(self.stations).assign(variable=name, **station_scores(self.comparison, v))
            for v, name in enumerate(VARIABLES)
        ]
        return pd.concat(tables, ignore_index=True)

    def pair_distances(self) -> np.ndarray:
        """In km, in the order of the `pair` statistic."""
        distances = []
        for _, group in self.stations.groupby("fold", dropna=False):
            xyz = points_of(group).xyz[statistics.paired(len(group))]
            first, second = np.triu_indices(len(xyz), 1)
            distances.append(np.linalg.norm(xyz[first] - xyz[second], axis=1))
        return np.concatenate(distances)


def run_trials(
    fits: dict[str, Fit], fitted: Records, new: Records, folds: int | None, members: int, seed: int
) -> list[Trial]:
    sets: list[tuple[str, Records, np.ndarray | None]] = [(FITTED, fitted, None), (NEW, new, None)]
    if folds:
        if not len(fitted):
            raise InputError("Folds need the stations that were fitted, and the data have none.")
        sets.append((HELD_OUT, fitted, assign_folds(fitted.points.xyz, folds, seed)))
    sets = [one for one in sets if len(one[1])]
    steps = members * len(fits) * (len(sets) + (folds - 1 if folds else 0))
    with progress("Fitting and simulating" if folds else "Simulating", steps) as advance:
        return [trial for one in sets for trial in _at(*one, fits, members, seed, advance)]


def _at(
    places: str,
    records: Records,
    fold: np.ndarray | None,
    fits: dict[str, Fit],
    members: int,
    seed: int,
    advance: Callable[[], None],
) -> Iterator[Trial]:
    if fold is None:
        groups = [np.arange(len(records))]
    else:
        groups = [np.flatnonzero(fold == k) for k in range(fold.max() + 1)]
    numbers = pd.array([None] * len(records) if fold is None else fold + 1, "Int64")
    stations = records.stations.assign(fold=numbers).iloc[np.concatenate(groups)]
    observed, resampled = describe_record(records.values, groups, seed)
    for label, fit in fits.items():
        described = []
        for k, group in enumerate(groups):
            model = fit if fold is None else fit_without(fit, records, group, seed)
            part = records if fold is None else records[group]
            # Folds get their own random numbers, so that chance averages out between them.
            series = simulate_members(model, part, members, seed + k, advance)
            described.append(describe_members(part.values, series))
        comparison = Comparison(observed, resampled, joined(described))
        yield Trial(label, places, stations.reset_index(drop=True), comparison)


def fit_without(fit: Fit, records: Records, held_out: np.ndarray, seed: int) -> Fit:
    """Fit the model anew, to a network from which those stations are absent altogether."""
    others = records[np.setdiff1d(np.arange(len(records)), held_out)]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The sampler did not converge")
            fold = refit(fit, others.as_network(), seed)
    except InputError as error:
        raise InputError(f"Cannot fit a fold to these data. {error}") from error
    if not fold.converged:
        warn(
            f"The sampler did not converge in every fold of {fit.model}, so the held-out intervals "
            "may be off. Fit with more draws or retries under [sampler]; folds take its settings."
        )
    return fold


def simulate_members(
    fit: Fit, records: Records, members: int, seed: int, advance: Callable[[], None] = lambda: None
) -> Iterator[np.ndarray]:
    """Yield the members that `simulate` would give, as (variable, station, day)."""
    points = fit._contents.climate.locate(records.points, records.ids)
    simulator = fit._contents.simulator(records.days, seed=seed)
    step = max(_VALUES_AT_ONCE // records.values.size, 1)
    for first in range(0, members, step):
        block = simulator.block(points, range(first, min(first + step, members)), slice(None))
        for member in block.transpose(1, 0, 3, 2):
            yield np.ascontiguousarray(member)
            advance()
