"""How well a fit's simulated days match station records."""

import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bayestemp._core.arguments import whole_number
from bayestemp._core.atomic import PathLike, check_writable
from bayestemp._core.errors import BayestempWarning, InputError, warn
from bayestemp._core.progress import progress
from bayestemp._core.seeds import choose_seed
from bayestemp._fit.result import Fit, as_fit
from bayestemp._input.coercion import as_network
from bayestemp._reports import page, precipitation_figures, temperature_figures, validation_tables
from bayestemp._reports.validation_panels import Topic
from bayestemp._validation.matching import match
from bayestemp._validation.scorecard import cards
from bayestemp._validation.subjects import PRECIPITATION, TEMPERATURE, climates_of
from bayestemp._validation.trials import FITTED, Trial, run_trials

_TOPICS = {TEMPERATURE: temperature_figures.TOPICS, PRECIPITATION: precipitation_figures.TOPICS}
_KEY = (
    "The noise is what a perfect model would score against a record this short, found by "
    "resampling its years. Close is beyond the noise but within a small tolerance, such as 0.5 °C "
    "for normals; wrong is beyond both."
)


def validate(
    fit: Fit | PathLike,
    network: Any,
    *,
    folds: int | None = None,
    against: Fit | PathLike | None = None,
    members: int = 20,
    seed: int | None = None,
) -> "Validation":
    """Simulate the stations for the years of their records, and score the result.

    Parameters
    ----------
    fit : Fit or path
    network : xarray.Dataset
        From `read_network`; or anything that it takes. Stations that the fit never saw are scored
        apart, as "new". Its precipitation is scored if the fit holds precipitation.
    folds : int, optional
        Also fit the model this many times more, each time without some of the stations, and score
        those as "held out". A station's variables are held out together, as are near twins.
    against : Fit or path, optional
        Another fit, to score beside this one at the same stations.
    members : int
        The ensemble's size. The coverage of 90% intervals needs 19.
    seed : int, optional
        Drawn fresh, and recorded, if not given.

    Returns
    -------
    Validation
        It prints as a scorecard, and has tables, `figures`, `to_html` and `to_csv`.

    Examples
    --------
    >>> validation = bt.validate("fit.nc", "observations.csv", seed=1)
    >>> validation.scores.query("score == 'crossed_percent'").value.item()
    0.0
    """
    check_options(folds, members)
    seed, fits = choose_seed(seed), named_fits(fit, against)
    return score_fits(fits, network, folds, members, seed)


def check_options(folds: int | None, members: int) -> None:
    if folds is not None:
        whole_number(folds, "folds", 2)
    if whole_number(members, "members") < 2:
        raise InputError("members must be 2 or more, so that the ensemble has a spread.")


def named_fits(fit: Any, against: Any) -> dict[str, Fit]:
    """Name each fit by its model; failing that by its file, or else by its place in the call."""
    given = [fit] if against is None else [fit, against]
    fits = list(map(as_fit, given, ["The first argument", "against"]))
    choices = (
        [one.model for one in fits],
        [one.model if isinstance(one, Fit) else Path(one).name for one in given],
        [f"{one.model} ({n})" for n, one in enumerate(fits, 1)],
    )
    names = next(names for names in choices if len(set(names)) == len(fits))
    return dict(zip(names, fits, strict=True))


def hold_precipitation(fits: dict[str, Fit]) -> bool:
    return any(PRECIPITATION in climates_of(fit) for fit in fits.values())


def score_fits(
    fits: dict[str, Fit], network: Any, folds: int | None, members: int, seed: int
) -> "Validation":
    network = as_network(network, precipitation=hold_precipitation(fits))
    # What the caller is warned of, a reader of the page must know too.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BayestempWarning)
        fitted, new = match(network, list(fits.values()))
        trials = run_trials(fits, fitted, new, folds, members, seed)
    notes = list(dict.fromkeys(str(w.message) for w in caught if w.category is BayestempWarning))
    for note in notes:
        warn(note)
    for other in caught:
        if other.category is not BayestempWarning:
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    notes += [f"{name}: {f._convergence.verdict}" for name, f in fits.items() if not f.converged]
    if all(trial.places == FITTED for trial in trials):
        remedy = (
            f"Ask for folds (--folds {min(len(fitted), 5)})"
            if len(fitted) > 1
            else "Add a neighbour's record"
        )
        notes.append(
            f"These stations were fitted, so places without one will do worse. {remedy} to measure "
            "by how much."
        )
    first, last = fitted.days.year[[0, -1]]
    introduction = (
        f"This scores {', against '.join(map(page.described, fits.values()))}. It compares "
        f"{members} members (seed {seed}) with the records of {first}-{last}."
    )
    return Validation(trials, introduction, notes, seed)


class Validation:
    """What `validate` found.

    Attributes
    ----------
    scores : pandas.DataFrame
        A row for each `fit`, set of `places`, `score` and `variable`: its `value`, the record's
        `noise` in it, the mean `observed` and `simulated` statistic, and a `verdict`.
    stations : pandas.DataFrame
        Each station's own scores, and its `fold`.
    seed : int
        The seed that was given, or drawn.
    """

    scores: pd.DataFrame
    stations: pd.DataFrame
    seed: int

    def __init__(
        self, _trials: list[Trial], _introduction: str, _notes: list[str], _seed: int
    ) -> None:
        self._trials, self._introduction, self._notes = _trials, _introduction, _notes
        self.scores = pd.concat([trial.scores() for trial in _trials], ignore_index=True)
        self.stations = pd.concat([trial.station_scores() for trial in _trials], ignore_index=True)
        self.seed = _seed

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """The page's figures, named `normals`, `map`, `spread`, `tails` and so on.

        Precipitation adds `totals`, `wet_days`, `storms`, `droughts` and others.
        """
        fits = list(self.scores["fit"].unique())
        return {name: topic.draw(trials, fits) for name, (topic, trials) in self._topics.items()}

    @property
    def _topics(self) -> dict[str, tuple[Topic, list[Trial]]]:
        return {
            name: (topic, trials)
            for subject, topics in _TOPICS.items()
            if (trials := [one for one in self._trials if one.comparison.subject is subject])
            for name, topic in topics.items()
        }

    def to_html(self, path: PathLike) -> None:
        """Write the scorecard, the tables and the figures as one self-contained page.

        Examples
        --------
        >>> bt.validate("fit.nc", "observations.csv", members=3).to_html("report.html")
        """
        check_writable(path)
        with progress("Drawing the page"):
            html = self._render(
                whole=True,
                topics={name: topic for name, (topic, _) in self._topics.items()},
                figures=self.figures,
                score_tables=validation_tables.score_tables(self.scores),
                station_tables=validation_tables.station_tables(self.stations),
            )
        page.write_page(html, path)

    def to_csv(self, path: PathLike) -> None:
        """Write the table of `scores`.

        Examples
        --------
        >>> bt.validate("fit.nc", "observations.csv", members=3).to_csv("scores.csv")
        """
        page.write_table(self.scores, path)

    def __repr__(self) -> str:
        lines = [self._introduction]
        for card in cards(self.scores):
            lines += ["", card.title]
            for finding in card.findings:
                lines.append(f"  {finding.heading}:")
                lines += [f"    {topic}: {found}" for topic, found in finding.lines]
        return "\n".join([*lines, "", _KEY, *self._notes])

    def _repr_html_(self) -> str:
        return self._render(whole=False)

    def _render(self, **content: object) -> str:
        return page.render(
            "validation.html",
            title=f"Validation of {' against '.join(self.scores['fit'].unique())}",
            introduction=self._introduction,
            cards=cards(self.scores),
            kinds=validation_tables.KINDS,
            key=_KEY,
            notes=self._notes,
            **content,
        )
