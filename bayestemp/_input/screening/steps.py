"""Step changes: a station that warms or cools for good against its region."""

import calendar
from typing import NamedTuple

import numpy as np

from bayestemp._input.screening.neighbours import Neighbours, median_of_rows

_LEAST_STEP = 1.2  # °C
_LEAST_MONTHS = 24


class Step(NamedTuple):
    size: float
    month: int
    clear: bool

    def __str__(self) -> str:
        year, month = divmod(self.month, 12)
        return f"{self.size:+.1f} °C around {calendar.month_abbr[month + 1]} {1970 + year}"


def find_steps(anomaly: np.ndarray, month: np.ndarray, neighbours: Neighbours) -> dict[int, Step]:
    """Compare each station with a wide region, then again with only its steadier half.

    A whole network may change its sensors at once. Against close neighbours of the same network
    that would not show, and the sound stations among them would get the blame.
    """
    monthly = _monthly_means(anomaly, month)
    regions = [neighbours.region(row) for row in range(len(monthly))]
    steps = [_step(monthly[row], monthly[near], month[0]) for row, near in enumerate(regions)]
    sizes = np.array([abs(step.size) if step else np.inf for step in steps])
    for row, near in enumerate(regions):
        if _LEAST_STEP / 2 < sizes[row] < np.inf:
            steady = near[np.argsort(sizes[near], kind="stable")[: max(3, len(near) // 2)]]
            steps[row] = _step(monthly[row], monthly[steady], month[0])
    return {row: step for row, step in enumerate(steps) if step and step.clear}


def shared_step(steps: list[Step], variable: str) -> str | None:
    """Describe the steps that go the same way within three years, if they are many."""
    groups = [
        [s for s in steps if 0 <= s.month - first.month < 36 and s.size * first.size > 0]
        for first in steps
    ]
    group = max(groups, key=len, default=[])
    if len(group) < max(4, len(steps) / 4):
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
    return np.where(count >= 20, total / np.maximum(count, 1), np.nan)


def _step(own: np.ndarray, near: np.ndarray, first_month: int) -> Step | None:
    """Find the likeliest break in the monthly differences from the neighbours."""
    if len(near) < 2 or len(own) < 2 * _LEAST_MONTHS:
        return None
    differences = own - near
    # Centring each pair keeps a neighbour's opening or closing from looking like a step.
    differences = differences - median_of_rows(differences.T)[0][:, None]
    difference, count = median_of_rows(differences)
    months = np.flatnonzero(count >= 2)
    if len(months) < 2 * _LEAST_MONTHS:
        return None
    series = difference[months]
    total, before = len(series), np.arange(_LEAST_MONTHS, len(series) - _LEAST_MONTHS + 1)
    sums = np.cumsum(series)[before - 1]
    steps = (series.sum() - sums) / (total - before) - sums / before
    weights = np.sqrt(before * (total - before) / total)
    best = np.argmax(np.abs(steps) * weights)
    noise = np.sqrt(max(series.var() - (steps[best] * weights[best]) ** 2 / total, 0))
    # Six standard errors allow for the search over months, and for their persistence.
    clear = abs(steps[best]) >= max(_LEAST_STEP, 6 * noise / weights[best])
    return Step(float(steps[best]), int(first_month + months[before[best]]), bool(clear))
