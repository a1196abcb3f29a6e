"""Each station against its neighbours: spikes, step changes, and records a day off."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from bayestemp._core.variables import TEMPERATURES
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.screening.neighbours import Neighbours, anomalies, median_of_rows
from bayestemp._input.screening.steps import Step, find_steps, shared_step

_MAD_TO_SD = 1.4826
_LEAST_RESIDUAL, _LEAST_BEYOND = 10, 7  # °C
_SPELL_DAYS, _SPIKES_IN_A_SPELL = 31, 8
_LEAST_STEP = 1.2  # °C


def compare_with_neighbours(
    network: NetworkArrays, neighbours: Neighbours, findings: Findings
) -> None:
    month, ids = network.month, network.ids
    season = (month + 1) % 12 // 3
    year = network.days.year
    for variable in TEMPERATURES:
        anomaly = anomalies(network, variable)
        spikes = np.zeros(anomaly.shape, bool)
        for row, own in enumerate(anomaly):
            if not len(days := np.flatnonzero(~np.isnan(own))):
                continue
            span = slice(days[0], days[-1] + 1)
            own, near = own[span], anomaly[neighbours.of(row, 8), span]
            spikes[row, span] = _far_beyond_own_climate(own)
            if len(near) < 2:
                continue
            reference, count = median_of_rows(near)
            reference[count < 2] = np.nan
            spikes[row, span] &= count < 2
            spikes[row, span] |= _spikes(own, reference, near, season[span])
            own = np.where(spikes[row, span], np.nan, own)
            if found := _day_off(own, reference, year[span]):
                findings.doubt(ids[row], variable.name, "a day off its neighbours", *found)
        network.drop(variable, spikes, "spike", findings)
        anomaly[spikes] = np.nan
        steps = _large_steps(anomaly, month, neighbours)
        if shared := shared_step(list(steps.values()), variable.name):
            findings.patterns.setdefault("step change", []).append(shared)
        for row, step in steps.items():
            findings.doubt(ids[row], variable.name, "step change", str(step), abs(step.size))


def _large_steps(anomaly: np.ndarray, month: np.ndarray, neighbours: Neighbours) -> dict[int, Step]:
    """Return each station's largest step, if it is worth a user's attention."""
    found = find_steps(anomaly, month, [neighbours.region(row) for row in range(len(anomaly))])
    largest = {row: max(s, key=lambda step: abs(step.size)) for row, s in enumerate(found) if s}
    return {row: step for row, step in largest.items() if abs(step.size) >= _LEAST_STEP}


def _spread(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(_MAD_TO_SD * np.median(np.abs(values))) if len(values) >= 20 else np.nan


def _far_beyond_own_climate(own: np.ndarray) -> np.ndarray:
    """For days with no neighbours to ask: further out than the worst heat wave or cold snap."""
    far = np.abs(own) > 35
    return far & (np.abs(own) > 8 * _spread(own)) if far.any() else far


def _spikes(
    own: np.ndarray, reference: np.ndarray, near: np.ndarray, season: np.ndarray
) -> np.ndarray:
    """A spike is far from the neighbours' median, and beyond all of them within a day.

    The second condition spares fronts that arrive a day apart, and extremes that any one shares.
    """
    residual, spread = own - reference, np.empty(len(own))
    spikes = np.zeros(len(own), bool)
    if not (np.abs(residual) > _LEAST_RESIDUAL).any():
        return spikes
    for quarter in np.unique(season):
        within = season == quarter
        sample = residual[within & ~np.isnan(residual)]
        sample = sample if len(sample) >= 60 else residual[~np.isnan(residual)]
        centre = np.median(sample)
        residual[within], spread[within] = residual[within] - centre, _spread(sample - centre)
    days = np.flatnonzero(np.abs(residual) > _LEAST_RESIDUAL)
    window = np.clip(days[:, None] + np.arange(-1, 2), 0, len(own) - 1).astype(int)
    around = near[:, window] * np.sign(residual[days])[:, None]
    beyond = own[days] * np.sign(residual[days]) - np.fmax.reduce(around, axis=(0, 2))
    far = np.abs(residual[days]) > 5 * spread[days]
    spikes[days] = far & (beyond > np.maximum(_LEAST_BEYOND, 2.5 * spread[days]))
    if spikes.sum() >= _SPIKES_IN_A_SPELL:
        # Where spikes crowd together the sensor is failing, and its lesser errors go too.
        crowd = uniform_filter1d(spikes.astype(float), _SPELL_DAYS, mode="constant") * _SPELL_DAYS
        spikes |= (crowd.round() >= _SPIKES_IN_A_SPELL) & (np.abs(residual) > 2 * spread)
    return spikes


def _day_off(own: np.ndarray, reference: np.ndarray, year: np.ndarray) -> tuple[str, float] | None:
    """Year by year, see whether daily changes match the neighbours' better a day apart."""
    if len(own) < 100:
        return None
    mine, theirs = np.diff(own)[1:-1], np.diff(reference)
    shifted = np.array([theirs[:-2], theirs[1:-1], theirs[2:]])
    seen = ~np.isnan(mine + shifted.sum(0))
    mine, shifted, year = mine[seen], shifted[:, seen], year[2:-1][seen]
    if not len(year):
        return None
    starts = np.flatnonzero(np.diff(year, prepend=-1))
    late, same, early = np.add.reduceat(mine * shifted, starts, axis=1) / np.sqrt(
        np.add.reduceat(mine**2, starts) * np.add.reduceat(shifted**2, starts, axis=1) + 1e-9
    )
    judged = np.diff(starts, append=len(year)) >= 90
    for word, best, other in [("late", late, early), ("early", early, late)]:
        off = year[starts][judged & (best > np.maximum(same + 0.15, other)) & (best > 0.35)]
        if len(off) >= max(1, judged.sum() / 4):
            years = f"{len(off)} of {judged.sum()} years ({off[0]}-{off[-1]})"
            return f"a day {word} in {years}", len(off)
    return None
