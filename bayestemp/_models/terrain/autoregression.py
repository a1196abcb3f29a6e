"""Fit the stations' joint autoregression to their normal scores, through the record's gaps."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from bayestemp._core.calendar import YEAR
from bayestemp._core.errors import InputError
from bayestemp._models.terrain.rain.scores import GaugeScores
from bayestemp._weather.dynamics import SEASONAL_PREDICTORS, Dynamics
from bayestemp._weather.gaps import TOLERANCE, expected_in_gaps
from bayestemp._weather.precision import Precision, fit_precision
from bayestemp._weather.series import Series

# The solver's tolerance in each round. Early rounds have rough dynamics, and need no better.
_ROUNDS = (0.05, 0.02, 0.01, TOLERANCE)
# Scores have unit variance, so a ridge counts in days of data. Under one day, it only settles what
# a record cannot.
_RIDGE = 0.4
# A record holds few independent values of a long running mean, and fitted freely it makes the years
# differ too much. So its ridge grows with its memory.
_RIDGE_PER_DAY = 0.01
# Running means come near a unit root. Their ridge is raised by this factor until the fit is stable.
_RIDGE_STEP, _TRIALS = 4.0, 12
_TRIALS_AT_ONCE = 4  # they share the sums of squares, which are the work
# A pattern's amplitude sums over all series, so its ridge grows by one with every so many of them.
_SERIES_PER_RIDGE = 10


def fit_through_gaps(
    series: np.ndarray,
    layout: Series,
    lags: int,
    running_means: list[float],
    patterns: list[int],
    rng: np.random.Generator,
    gauges: GaugeScores | None = None,
) -> tuple[np.ndarray, np.ndarray, Dynamics, Precision]:
    """Alternate between fitting the weather of (day, series) and drawing the gaps from it.

    The gaps are drawn, not averaged: means would lose variance and inflate correlations. So are
    the scores of the `gauges`' dry days. `patterns` has a number for each kind of series.

    Return the filled series twice: as drawn, and as last fitted, with the gauges' correlations
    matched to their wet days.
    """
    day_of_year, seen = np.arange(len(series)) % YEAR, np.isfinite(series)
    filled = np.nan_to_num(series)
    dynamics = Dynamics.blank(1, [], np.zeros((series.shape[1], 2)), layout.paired)
    precision = fit_precision(filled, seen, layout)
    for number, tolerance in enumerate(_ROUNDS):
        free = dynamics.run(precision.draw(day_of_year, rng), day_of_year, dynamics.rest())
        filled = free + expected_in_gaps(series - free, day_of_year, dynamics, precision, tolerance)
        if gauges and number:  # the first guess knows more than a model with no dynamics does
            gauges.redraw(filled, dynamics, precision, rng)
            series = np.where(seen, filled, series)
        is_last = number == len(_ROUNDS) - 1
        matched = gauges.matched(filled, layout) if gauges and is_last else filled
        dynamics, precision = fit_filled(matched, seen, layout, lags, running_means, patterns)
    return filled, matched, dynamics, precision


def fit_filled(
    filled: np.ndarray,
    seen: np.ndarray,
    layout: Series,
    lags: int,
    running_means: list[float],
    patterns: list[int],
) -> tuple[Dynamics, Precision]:
    """Fit to gap-filled (day, series), each series' remainder on the days when it was seen."""
    # Each kind has patterns of its own, or a thousand gauges would leave thermometers none.
    pairs = zip(layout.kinds, patterns, strict=True)
    blocks = [_leading_patterns(filled[:, kind], count) for kind, count in pairs]
    dynamics = _stable_dynamics(filled, seen, layout.paired, lags, running_means, blocks)
    innovations = dynamics.innovations_of(filled, np.arange(len(filled)) % YEAR)
    return dynamics, fit_precision(innovations, seen, layout)


def _leading_patterns(series: np.ndarray, count: int) -> np.ndarray:
    """Return an even number of principal components of (day, series), as (series, pattern)."""
    size = series.shape[1]
    if size == 1:  # a lone gauge is its own pattern
        return np.eye(1, 2)
    count = max(min(count, size // 2) // 2 * 2, 2)
    leading = (size - count, size - 1)
    return linalg.eigh((series.T @ series).astype(float), subset_by_index=leading)[1]


def _stable_dynamics(
    filled: np.ndarray,
    seen: np.ndarray,
    paired: int,
    lags: int,
    running_means: list[float],
    blocks: list[np.ndarray],
) -> Dynamics:
    vectors = linalg.block_diag(*blocks)
    widths = np.concatenate([[len(block)] * block.shape[1] for block in blocks])  # in series

    ridges = np.full((_TRIALS, lags + len(running_means) + SEASONAL_PREDICTORS), _RIDGE)
    of_means = ridges[:, lags:-SEASONAL_PREDICTORS]
    of_means[:] = np.maximum(_RIDGE, _RIDGE_PER_DAY * np.array(running_means))
    of_means *= _RIDGE_STEP ** np.arange(_TRIALS)[:, None]
    for batch in np.split(ridges, _TRIALS // _TRIALS_AT_ONCE):
        candidates = [Dynamics.blank(lags, running_means, vectors, paired) for _ in batch]
        _regress_into(candidates, batch, widths, filled, seen)
        for dynamics in candidates:
            if dynamics.is_stable():
                return dynamics
    raise InputError(
        "The stations' anomalies drift without limit, so no stable weather can be fitted. Run "
        "`bayestemp check`, and exclude stations with step changes."
    )


def _regress_into(
    candidates: list[Dynamics],
    ridges: np.ndarray,
    widths: np.ndarray,
    filled: np.ndarray,
    seen: np.ndarray,
) -> None:
    """Set the coefficients of each candidate, under its own row of `ridges` (trial, predictor)."""
    form, day_of_year = candidates[0], np.arange(len(filled)) % YEAR
    amplitudes = filled @ form.patterns
    regional = form.predictors(amplitudes, day_of_year).astype(float)  # (day, predictor × pattern)
    regional_gram, size = regional.T @ regional, regional.shape[1]
    regional_ridges = (ridges[..., None] * widths / _SERIES_PER_RIDGE).reshape(len(ridges), -1)

    # Each series' remainder, on the patterns, on itself and on any partner.
    on_patterns = np.empty((len(ridges), size, filled.shape[1]))
    for series, v, width, gram in _grams(form, regional, regional_gram, filled, seen):
        all_ridges = np.hstack([regional_ridges, np.repeat(ridges, width, 1)])
        for trial, dynamics in enumerate(candidates):
            products = gram[v - width, :-width]
            beta = _ridge_solution(gram[:-width, :-width], all_ridges[trial], products)
            on_patterns[trial, :, series] = beta[:size]
            dynamics.own[:, series] = beta[size + v :: width]
            if width == 2:
                dynamics.partner[:, series] = beta[size + 1 - v :: width]

    # The patterns, on their own past.
    for dynamics, ridge, to_remainder in zip(candidates, regional_ridges, on_patterns, strict=True):
        joint = _ridge_solution(regional_gram, ridge, regional.T @ amplitudes) @ form.patterns.T
        dynamics.flat_regional[:] = joint + form.remainder(to_remainder)


def _grams(
    form: Dynamics,
    regional: np.ndarray,
    regional_gram: np.ndarray,
    filled: np.ndarray,
    seen: np.ndarray,
) -> Iterator[tuple[int, int, int, np.ndarray]]:
    """Yield each series, its place in its group, the group's width, and sums over the days it saw.

    A group is a pair or a lone series. The sums are of the products of these columns: the patterns'
    predictors, those of the group's remainders, and the remainders themselves.
    """
    remainder, seen = form.remainder(filled).T.copy(), seen.T.copy()
    day_of_year, size, paired = (
        np.arange(len(filled)) % YEAR,
        len(regional_gram),
        len(form.partner.T),
    )
    pairs, lone = np.arange(paired).reshape(2, -1).T, np.arange(paired, len(remainder))[:, None]
    for groups in (pairs, lone):
        width = groups.shape[1]
        table = np.pad(regional.astype(np.float32), ((0, 0), (0, (len(form.own) + 1) * width)))
        of_all_days = np.pad(regional_gram, (0, table.shape[1] - size))
        for group in groups:
            own = remainder[group].T
            table[:, size:] = local = np.hstack([form.predictors(own, day_of_year), own])
            of_all_days[size:] = local.T @ table
            of_all_days[:size, size:] = of_all_days[size:, :size].T
            for v, series in enumerate(group):
                is_thin = seen[series].mean() < 0.5
                fewer = table[seen[series] == is_thin]  # the days that it saw, or those it missed
                gram = fewer.T @ fewer
                yield series, v, width, gram.astype(float) if is_thin else of_all_days - gram


def _ridge_solution(gram: np.ndarray, ridge: np.ndarray, products: np.ndarray) -> np.ndarray:
    matrix = gram.copy()
    np.fill_diagonal(matrix, gram.diagonal() + ridge)
    factor = linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    return linalg.cho_solve(factor, products, check_finite=False)
