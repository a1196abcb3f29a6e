"""Simulate each fit at each set of stations, and compare it with their records."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayestemp._core.calendar import YEAR
from bayestemp._core.errors import InputError, warn
from bayestemp._core.memory import require_memory
from bayestemp._core.progress import Advance, progress
from bayestemp._fit.fitting import refit
from bayestemp._fit.result import Fit
from bayestemp._validation import statistics
from bayestemp._validation.comparison import (
    Comparison,
    describe_member,
    describe_record,
    joined,
    stacked,
)
from bayestemp._validation.folds import assign_folds
from bayestemp._validation.matching import ObservedSeries, points_of
from bayestemp._validation.scores import score_rows, station_scores
from bayestemp._validation.subjects import PRECIPITATION, SUBJECTS, TEMPERATURE, Subject

FITTED, NEW, HELD_OUT = "fitted", "new", "held out"
_VALUES_AT_ONCE = 20_000_000  # 80 MB of members
_COPIES_OF_STATISTICS = 3  # as they are gathered, stacked and scored


@dataclass(frozen=True, eq=False)
class Trial:
    """One fit's temperature, or its precipitation, at one set of stations."""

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
        stations = first.join(self.stations)
        tables = [
            stations.assign(variable=variable.name, **station_scores(self.comparison, v))
            for v, variable in enumerate(self.comparison.subject.variables)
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
    fits: dict[str, Fit],
    fitted: ObservedSeries,
    new: ObservedSeries,
    folds: int | None,
    members: int,
    seed: int,
) -> list[Trial]:
    if folds and not len(fitted):
        raise InputError("Folds need the stations that were fitted, and the data have none.")
    fold = assign_folds(fitted.points.xyz, folds, seed, _kinds(fitted)) if folds else None
    sets = {name: series for name, series in [(FITTED, fitted), (NEW, new)] if len(series)}
    _check_memory(list(sets.values()), len(fits), members)
    trials: list[Trial] = []
    # A fold takes far longer than a set of stations, so they cannot share an estimate of the time.
    description = "Simulating, before the folds" if folds else "Simulating"
    with progress(description, len(sets) * len(fits)) as advance:
        for name, series in sets.items():
            trials += _at(name, series, None, fits, members, seed, advance)
    if folds:
        with progress("Fitting and simulating the folds", folds * len(fits)) as advance:
            trials += _at(HELD_OUT, fitted, fold, fits, members, seed, advance)
    return trials


def _subjects(series: ObservedSeries) -> dict[Subject, np.ndarray]:
    """Mark the stations of each subject that has any."""
    marks = {subject: series.days_of(subject.variables) > 0 for subject in SUBJECTS}
    return {subject: has for subject, has in marks.items() if has.any()}


def _kinds(series: ObservedSeries) -> dict[str, np.ndarray] | None:
    """Mark the instruments that each fold must leave enough of. Every fit needs thermometers."""
    subjects = _subjects(series)
    if PRECIPITATION not in subjects:
        return None
    marks = {TEMPERATURE: np.zeros(len(series), bool)} | subjects
    return {subject.instrument: has for subject, has in marks.items()}


def _check_memory(sets: list[ObservedSeries], fits: int, members: int) -> None:
    """Every member's statistics are kept, and one year shows how large they are."""
    described = (
        subject.describe(series.values[series.rows(subject.reads), :, :YEAR][:, has])
        for series in sets
        for subject, has in _subjects(series).items()
    )
    each = sum(values.nbytes for one in described for values in one.values())
    require_memory(
        _COPIES_OF_STATISTICS * each * members * fits,
        f"Scoring {members:,} members at {sum(map(len, sets)):,} stations",
        "Ask for fewer members.",
    )


def _at(
    places: str,
    series: ObservedSeries,
    fold: np.ndarray | None,
    fits: dict[str, Fit],
    members: int,
    seed: int,
    advance: Advance,
) -> Iterator[Trial]:
    fold_of = np.zeros(len(series), int) if fold is None else fold
    numbers = pd.array([None] * len(series) if fold is None else fold + 1, "Int64")
    stations, subjects, records = series.stations.assign(fold=numbers), _subjects(series), {}
    for subject, has in subjects.items():
        groups = [np.flatnonzero(fold_of[has] == k) for k in np.unique(fold_of[has])]
        values = series.values[np.ix_(series.rows(subject.reads), has)]
        in_order = stations[has].iloc[np.concatenate(groups)].reset_index(drop=True)
        records[subject] = in_order, describe_record(values, groups, seed, subject)
    for label, fit in fits.items():
        described = defaultdict(list)
        for k in range(fold_of.max() + 1):
            scored = (series if fold is None else series[fold == k]).only(fit._contents.variables)
            if len(scored):
                fold_fit = fit if fold is None else _refit(fit, series[fold != k], seed)
                # Folds get their own random numbers, so that chance averages out between them.
                for subject, found in _describe(fold_fit, scored, members, seed + k).items():
                    described[subject].append(found)
            advance()
        for subject, each in described.items():
            in_order, record = records[subject]
            yield Trial(label, places, in_order, Comparison(*record, joined(each), subject))


def _describe(
    fit: Fit, series: ObservedSeries, members: int, seed: int
) -> dict[Subject, statistics.Statistics]:
    """Describe each member for every subject while it is in memory."""
    parts = {s: np.ix_(series.rows(s.reads), has) for s, has in _subjects(series).items()}
    found = defaultdict(list)
    with progress("Simulating", members) as advance:
        for member in _simulate_members(fit, series, members, seed):
            for subject, part in parts.items():
                found[subject].append(describe_member(series.values[part], member[part], subject))
            advance()
    return {subject: stacked(each) for subject, each in found.items()}


def _refit(fit: Fit, others: ObservedSeries, seed: int) -> Fit:
    """Fit the model anew, to a network from which a fold's stations are absent altogether."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The sampler did not converge")
            fold = refit(fit, others.only(fit._contents.variables).as_network(), seed)
    except InputError as error:
        raise InputError(f"Cannot fit a fold to these data. {error}") from error
    if not fold.converged:
        warn(
            f"The sampler did not converge in every fold of {fit.model}, so the held-out intervals "
            "may be off. Fit with more draws or retries under [sampler]; folds take its settings."
        )
    return fold


def _simulate_members(
    fit: Fit, series: ObservedSeries, members: int, seed: int
) -> Iterator[np.ndarray]:
    """Yield the members that `simulate` would give, as (variable, station, day)."""
    points = fit._contents.locate(series.points, series.ids)
    simulator = fit._contents.simulator(series.days, seed=seed)
    step = max(_VALUES_AT_ONCE // series.values.size, 1)
    for first in range(0, members, step):
        block = simulator.block(points, range(first, min(first + step, members)), slice(None))
        yield from block.transpose(1, 0, 3, 2)
