"""Each station against its neighbours: spikes, records a day off, and step changes."""

import numpy as np

from bayestemp._core.variables import TEMPERATURES, Variable
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.medians import median_of_rows
from bayestemp._input.screening.neighbours import Neighbours, anomalies
from bayestemp._input.screening.spikes import spikes_alone, spikes_among_neighbours
from bayestemp._input.screening.steps import find_steps, shared_step

_LEAST_NEIGHBOURS, _MOST_NEIGHBOURS = 2, 8  # in a median; a single one might itself be wrong
_LEAST_STEP = 1.2  # °C, to be worth a user's attention

_LEAST_DAYS, _LEAST_DAYS_IN_A_YEAR = 100, 90  # to judge whether a record, or a year, is a day off
# A year is off if its correlation a day apart is this high, and this far above the same day's.
_LEAST_CORRELATION, _LEAST_GAIN = 0.35, 0.15
_LEAST_SHARE_OFF = 0.25  # of the years judged


def compare_with_neighbours(
    network: NetworkArrays, neighbours: Neighbours, findings: Findings
) -> None:
    month, year, ids = network.month, network.days.year, network.ids
    season = (month + 1) % 12 // 3  # 0 is December to February
    for variable in TEMPERATURES:
        anomaly = anomalies(network.values[variable], network.days)
        spikes = np.zeros(anomaly.shape, bool)
        for row, own in enumerate(anomaly):
            if not len(days := np.flatnonzero(~np.isnan(own))):
                continue
            span = slice(days[0], days[-1] + 1)
            own, near = own[span], anomaly[neighbours.of(row, _MOST_NEIGHBOURS), span]
            spikes[row, span] = spikes_alone(own)
            if len(near) < _LEAST_NEIGHBOURS:
                continue
            reference, count = median_of_rows(near)
            alone = count < _LEAST_NEIGHBOURS
            reference[alone] = np.nan
            spikes[row, span] &= alone
            spikes[row, span] |= spikes_among_neighbours(own, reference, near, season[span])
            own = np.where(spikes[row, span], np.nan, own)
            if found := _day_off(own, reference, year[span]):
                findings.doubt(ids[row], variable.name, "a day off its neighbours", *found)
        network.drop(variable, spikes, "spike", findings)
        anomaly[spikes] = np.nan
        _report_steps(network, variable, anomaly, neighbours, findings)


def _report_steps(
    network: NetworkArrays,
    variable: Variable,
    anomaly: np.ndarray,
    neighbours: Neighbours,
    findings: Findings,
) -> None:
    """Report each station's largest step, and whether many stations share one."""
    regions = [neighbours.region(row) for row in range(len(anomaly))]
    reported = []
    for station, steps in zip(
        network.ids, find_steps(anomaly, network.month, regions), strict=True
    ):
        step = max(steps, key=lambda step: abs(step.size), default=None)
        if step and abs(step.size) >= _LEAST_STEP:
            findings.doubt(station, variable.name, "step change", str(step), abs(step.size))
            reported.append(step)
    if shared := shared_step(reported, variable.name):
        findings.patterns.setdefault("step change", []).append(shared)


def _day_off(own: np.ndarray, reference: np.ndarray, year: np.ndarray) -> tuple[str, float] | None:
    """Year by year, see whether daily changes match the neighbours' better a day apart."""
    if len(own) < _LEAST_DAYS:
        return None
    mine, theirs = np.diff(own)[1:-1], np.diff(reference)
    lagged = np.array([theirs[:-2], theirs[1:-1], theirs[2:]])  # (day before, same, after; day)
    seen = ~np.isnan(mine + lagged.sum(0))
    mine, lagged, year = mine[seen], lagged[:, seen], year[2:-1][seen]
    if not len(year):
        return None
    starts = np.flatnonzero(np.diff(year, prepend=-1))
    products = np.add.reduceat(mine * lagged, starts, axis=1)  # (lag, year)
    my_squares = np.add.reduceat(mine**2, starts)
    their_squares = np.add.reduceat(lagged**2, starts, axis=1)
    late, same, early = products / np.sqrt(my_squares * their_squares + 1e-9)  # correlations
    judged = np.diff(starts, append=len(year)) >= _LEAST_DAYS_IN_A_YEAR
    for word, best, other in [("late", late, early), ("early", early, late)]:
        better = (best > np.maximum(same + _LEAST_GAIN, other)) & (best > _LEAST_CORRELATION)
        off = year[starts][judged & better]
        if len(off) >= max(1, _LEAST_SHARE_OFF * judged.sum()):
            years = f"{len(off)} of {judged.sum()} years ({off[0]}-{off[-1]})"
            return f"a day {word} in {years}", len(off)
    return None
