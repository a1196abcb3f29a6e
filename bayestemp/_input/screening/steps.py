"""Step changes: a station that warms or cools for good against its region.

Each station's monthly anomalies, less its region's, are fitted with a level, a trend and as many
steps as are clear. The trend lets a station warm faster than its region without that being taken
for a step. The region is wide, and its stations' own steps are taken out as they are found: a
whole network may change its sensors at once, and its stations are each other's nearest neighbours.
"""

import calendar
from typing import NamedTuple

import numpy as np

from bayestemp._input.medians import median_of_rows

# °C per decade, of a station's true trend about its region's. A step must stand out under the wide
# prior, so that real warming is spared. It is then sized under the usual one.
_WIDE_TREND_SD, _USUAL_TREND_SD = 0.3, 0.15
LEAST_NEIGHBOURS = 2  # or a step could as well be the neighbour's
_LEAST_STEP = 0.6  # °C
_LEAST_MONTHS = 24  # on each side of a step
_LEAST_DAYS = 20  # in a month
# In standard errors, round by round. The plainest steps go first, or sound stations would be
# blamed for their neighbours'. The last value allows for the search over all months.
_THRESHOLDS = (10, 7, 5.5, 4.5, 4.5, 4.5)
# One more step can make a doubtful one clear, as when a level rises and falls back. So the search
# goes on past so many doubtful steps, while each reaches this share of its threshold.
_MOST_DOUBTFUL, _LEAST_CLARITY = 2, 0.5
_MOST_PERSISTENCE = 0.9  # of the residuals from month to month; at 1 no step could be clear

_LEAST_MISS = 0.3  # °C; keeps a twin, which shares any step, from being the whole region
_LEAST_SHARED_MONTHS, _STRANGERS_WEIGHT = 12, 1e-3  # with fewer, a neighbour is a last resort

# A network changed its sensors if so many steps, and such a share of all, fall within these months.
_LEAST_SHARING, _LEAST_SHARE, _CHANGEOVER_MONTHS = 4, 0.25, 36


class Step(NamedTuple):
    month: int  # the first at the new level, counted from January 1970
    size: float  # °C
    error: float  # its standard error

    def __str__(self) -> str:
        year, month = divmod(self.month, 12)
        return f"{self.size:+.1f} °C around {calendar.month_abbr[month + 1]} {1970 + year}"


def find_steps(
    anomaly: np.ndarray, month: np.ndarray, regions: list[np.ndarray]
) -> list[list[Step]]:
    """Return each station's steps, from daily (station, day) and the stations of its region."""
    monthly = _monthly_means(anomaly, month)  # (station, month)
    steps: list[list[Step]] = [[] for _ in monthly]
    if monthly.shape[1] < 2 * _LEAST_MONTHS:
        return steps
    months = month[0] + np.arange(monthly.shape[1])
    weights = [_likeness(monthly[row], monthly[near]) for row, near in enumerate(regions)]
    seen, levelled = np.isfinite(monthly), np.nan_to_num(monthly)
    for threshold in _THRESHOLDS:
        for row, near in enumerate(regions):
            used = seen[row] & (seen[near].sum(0) >= LEAST_NEIGHBOURS)
            if used.sum() < 2 * _LEAST_MONTHS:
                continue
            region = (weights[row] @ levelled[near])[used] / (weights[row] @ seen[near])[used]
            difference = monthly[row, used] - region
            steps[row] = _segment(difference, months[used], threshold)
            shift = offsets(steps[row], months)
            # On its region's level, a station can open or close without making a step in others.
            shift += (difference - shift[used]).mean()
            levelled[row] = np.where(seen[row], monthly[row] - shift, 0)
    return steps


def offsets(steps: list[Step], month: np.ndarray) -> np.ndarray:
    """Return what the steps have added by each of these months."""
    return sum((step.size * (month >= step.month) for step in steps), np.zeros(len(month)))


def shared_step(steps: list[Step], variable: str) -> str | None:
    """Describe the steps that go the same way within three years, if they are many."""
    groups = [
        [
            s
            for s in steps
            if 0 <= s.month - first.month < _CHANGEOVER_MONTHS and s.size * first.size > 0
        ]
        for first in steps
    ]
    group = max(groups, key=len, default=[])
    if len(group) < max(_LEAST_SHARING, _LEAST_SHARE * len(steps)):
        return None
    years = [1970 + step.month // 12 for step in group]
    return (
        f"{variable} moves by about {np.median([step.size for step in group]):+.1f} °C at "
        f"{len(group)} stations in {min(years)}-{max(years)}: did their network change sensors?"
    )


def _monthly_means(anomaly: np.ndarray, month: np.ndarray) -> np.ndarray:
    starts = np.flatnonzero(np.diff(month, prepend=month[0] - 1))
    seen = ~np.isnan(anomaly)
    count = np.add.reduceat(seen, starts, axis=1, dtype=np.int16)
    total = np.add.reduceat(np.where(seen, anomaly, 0), starts, axis=1)
    return np.where(count >= _LEAST_DAYS, total / np.maximum(count, 1), np.nan)


def _likeness(own: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Weigh neighbours by how well they follow changes from month to month, which steps spare."""
    if not len(near):
        return np.zeros(0)
    miss, count = median_of_rows(np.abs(np.diff(own - near)).T)
    precision = 1 / (miss**2 + _LEAST_MISS**2)
    return np.where(count >= _LEAST_SHARED_MONTHS, precision, _STRANGERS_WEIGHT)


def _segment(difference: np.ndarray, months: np.ndarray, threshold: float) -> list[Step]:
    """Find the clear steps in a station's monthly differences from its region, and size them."""
    season = months % 12
    cycle = np.bincount(season, difference, 12) / np.maximum(np.bincount(season, minlength=12), 1)
    series, decades = difference - cycle[season], (months - months.mean()) / 120
    if not (starts := _clear_starts(series, decades, threshold)):
        return []
    fit = _regress(series, decades, starts, _USUAL_TREND_SD)
    return list(map(Step, months[starts].tolist(), fit.sizes.tolist(), fit.errors.tolist()))


def _clear_starts(series: np.ndarray, decades: np.ndarray, threshold: float) -> list[int]:
    """Add the likeliest step while all are clear, dating the earlier ones anew each time."""
    clear: list[int] = []
    starts: list[int] = []
    fit = _regress(series, decades, starts)
    while (start := _likeliest_start(fit, starts)) is not None:
        starts = [*starts, start]
        for _ in starts[1:]:
            moved = _likeliest_start(_regress(series, decades, starts[1:]), starts[1:])
            starts = [*starts[1:], starts[0] if moved is None else moved]
        fit = _regress(series, decades, starts)
        clarity = (np.abs(fit.sizes) / np.maximum(threshold * fit.errors, _LEAST_STEP)).min()
        if clarity >= 1:
            clear = starts
        elif clarity < _LEAST_CLARITY or len(starts) > len(clear) + _MOST_DOUBTFUL:
            break
    return sorted(clear)


class _StepFit(NamedTuple):
    design: np.ndarray  # (month, term): level, trend, then the steps
    inverse: np.ndarray  # (term, term): of their sums of squares, with the trend's prior
    residuals: np.ndarray  # (month,)
    sizes: np.ndarray  # of the steps
    errors: np.ndarray  # their standard errors


def _regress(
    series: np.ndarray, decades: np.ndarray, starts: list[int], trend_sd: float = _WIDE_TREND_SD
) -> _StepFit:
    """Fit a level, a trend with a normal prior, and a step at each start, under AR(1) noise."""
    after = np.arange(len(series))[:, None] >= np.array(starts, int)
    design = np.column_stack([np.ones(len(series)), decades, after])
    squares, products = design.T @ design, design.T @ series
    # Plain least squares first, to size the noise.
    residuals = series - design @ np.linalg.solve(squares, products)
    residual_squares = residuals @ residuals + 1e-9
    lag_one = residuals[1:] @ residuals[:-1] / residual_squares
    persistence = min(max(lag_one, 0), _MOST_PERSISTENCE)
    freedom = len(series) - len(starts) - 1 - 12  # the calendar months' means went first
    # The variance of independent noise that would leave the same errors.
    variance = residual_squares / freedom * (1 + persistence) / (1 - persistence)
    squares[1, 1] += variance / trend_sd**2
    inverse = np.linalg.inv(squares)
    coefficients = inverse @ products
    errors = np.sqrt(variance * inverse.diagonal())
    return _StepFit(design, inverse, series - design @ coefficients, coefficients[2:], errors[2:])


def _likeliest_start(fit: _StepFit, starts: list[int]) -> int | None:
    """Return the month from which one more step would explain the most.

    A step s takes (s'r)² / (s's - s'X (X'X)⁻¹ X's) off the squares of the residuals r of a design
    X. It is 1 from its start on, so its products for all starts are sums from the end.
    """
    count = len(fit.design)
    with_residuals = np.cumsum(fit.residuals[::-1])[::-1]  # s'r: (start,)
    with_terms = np.cumsum(fit.design[::-1], 0)[::-1]  # s'X: (start, term)
    with_itself = with_terms[:, 0]  # s's, since the first term is 1
    unshared = with_itself - ((with_terms @ fit.inverse) * with_terms).sum(1)
    gain = with_residuals**2 / np.maximum(unshared, 1e-9)
    for edge in (0, *starts, count):
        gain[max(edge - _LEAST_MONTHS + 1, 0) : edge + _LEAST_MONTHS] = -1
    return int(gain.argmax()) if gain.max() >= 0 else None
