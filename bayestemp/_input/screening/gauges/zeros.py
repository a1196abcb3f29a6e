"""False zeros: days that nobody observed, written down as dry.

A run of zeros is cut into pentads. Each has a chance of being dry, which is how often this gauge
was dry at that time of year when its neighbours were about as wet. So a gauge in a rain shadow, or
on a coast that the mountains' summer storms never reach, is judged by its own habits.
"""

import numpy as np

from bayestemp._core.calendar import YEAR
from bayestemp._core.variables import PRCP, WET_DAY_MM
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.medians import median_of_rows
from bayestemp._input.screening.gauges.stretches import runs_of_zeros
from bayestemp._input.screening.neighbours import Neighbours

_SHORTEST_RUN = 28  # zeros
_PENTAD, _LEAST_DAYS = 5, 4  # of which so many must be reported
_MOST_NEIGHBOURS, _LEAST_NEIGHBOURS = 5, 2
_WITNESSES = 8  # the nearest, which may show that the drought was real
_SEASON_DAYS = 45  # either side
_LEAST_SOAKED = 3  # mm in a pentad; a gauge may well miss its neighbours' showers for weeks
_SOAKED_PERCENTILE = 75  # of the neighbours' wet pentads; all wetter ones count as alike
_OTHER_SEASONS = 2  # pentads: their weight, where a season has few like this one
# Of a run, if its pentads were independent. They are not, so these are far smaller than they seem.
_FALSE, _DOUBTFUL, _DOUBTFUL_ALONE = 1e-6, 1e-5, 1e-9
_LEAST_MISSED = 25  # mm, that the gauge would have had
_KNOWN_SEASON = 50  # pentads, or three years, for a gauge's own climate to count
_DROUGHT = 0.15  # of the neighbours' median; one that had less shared the drought

# A gauge with nothing but zeros is held against the nearest, since it correlates with none.
_NEAREST, _LEAST_WET_SHARE = 3, 0.15

_REASON, _DOUBT = "false zeros", "perhaps false zeros"


def check_zeros(gauges: NetworkArrays, neighbours: Neighbours, findings: Findings) -> None:
    values = gauges.values[PRCP]
    totals = _pentad_totals(values)
    time_of_year = gauges.days.day_of_year[_PENTAD // 2 :: _PENTAD][: totals.shape[1]]
    false, month = np.zeros(values.shape, bool), gauges.month
    for row, series in enumerate(values):
        if not (runs := runs_of_zeros(series, _SHORTEST_RUN)):
            continue
        if (series > 0).any():
            best = neighbours.of(row, _MOST_NEIGHBOURS)
            near = totals[np.r_[best, np.setdiff1d(neighbours.nearest(row, _WITNESSES), best)]]
            sure, doubtful = _judge(runs, totals[row], near, time_of_year, month)
        elif np.count_nonzero(series == 0) < YEAR:
            continue
        elif _all_are_wet(values[neighbours.region(row)[:_NEAREST]][:, series == 0]):
            sure, doubtful = runs, []
        else:
            sure, doubtful = [], runs
        for run in sure:
            false[row, run] = True
        if doubtful:
            run = max(doubtful, key=lambda run: run.stop - run.start)
            first, last = (np.array([run.start, run.stop - 1]) + gauges.days.first).astype("M8[D]")
            more = f" (and {len(doubtful) - 1} more)" if len(doubtful) > 1 else ""
            detail = f"nothing from {first} to {last}{more}"
            findings.doubt(gauges.ids[row], PRCP.name, _DOUBT, detail, run.stop - run.start)
    gauges.drop(PRCP, false, _REASON, findings)


def _pentad_totals(values: np.ndarray) -> np.ndarray:
    days = values[:, : values.shape[1] // _PENTAD * _PENTAD].reshape(len(values), -1, _PENTAD)
    return np.where((~np.isnan(days)).sum(2) >= _LEAST_DAYS, np.nansum(days, 2), np.nan)


def _all_are_wet(nearest: np.ndarray) -> bool:
    days, wet = (~np.isnan(nearest)).sum(1), (nearest >= WET_DAY_MM).sum(1)
    often = (days > YEAR / 2) & (wet > _LEAST_WET_SHARE * days)
    return len(nearest) == _NEAREST and bool(often.all())


def _judge(
    runs: list[slice],
    own: np.ndarray,
    near: np.ndarray,
    time_of_year: np.ndarray,
    month: np.ndarray,
) -> tuple[list[slice], list[slice]]:
    """Return the false runs and the doubtful ones, from totals (pentad) and (neighbour, pentad)."""
    wetness, count = np.full(len(own), np.nan), np.zeros(len(own))
    if len(near):
        wetness, count = median_of_rows(near[:_MOST_NEIGHBOURS])
    if (wet := wetness >= _LEAST_SOAKED).any():
        wetness = np.minimum(wetness, np.percentile(wetness[wet], _SOAKED_PERCENTILE))
    known = ~np.isnan(own)
    sure: list[slice] = []
    doubtful: list[slice] = []
    # The longest first, and each false one is then forgotten, lest they excuse one another.
    for run in sorted(runs, key=lambda run: run.start - run.stop):
        within = np.arange(-(-run.start // _PENTAD), run.stop // _PENTAD)
        within = within[known[within]]
        others = known.copy()
        others[within] = False
        soaked = within[wet[within]]
        chances, missed = _chances(soaked, others, own, time_of_year, wetness)
        if chances.prod() < _DOUBTFUL and missed > _LEAST_MISSED:
            chance = chances[count[soaked] >= _LEAST_NEIGHBOURS].prod()
            false = chance < _FALSE and not _shared(near[:, soaked])
            unlikely = soaked[chances <= max(0.5, chances.min())]
            (sure if false else doubtful).append(_months_of(unlikely, run, month))
            known = others
        elif (count[within] == 0).sum() > len(within) / 2:
            chances, missed = _chances(within, others, own, time_of_year)
            if chances.prod() < _DOUBTFUL_ALONE and missed > _LEAST_MISSED:
                doubtful.append(run)
    return sure, doubtful


def _months_of(pentads: np.ndarray, run: slice, month: np.ndarray) -> slice:
    """Cut a run to the months from the first pentad to the last, sparing a dry season beside."""
    first, last = month[pentads[0] * _PENTAD], month[(pentads[-1] + 1) * _PENTAD - 1]
    start, stop = np.searchsorted(month, [first, last + 1]).tolist()
    return slice(max(start, run.start), min(stop, run.stop))


def _chances(
    pentads: np.ndarray,
    others: np.ndarray,
    own: np.ndarray,
    time_of_year: np.ndarray,
    wetness: np.ndarray | None = None,
) -> tuple[np.ndarray, float]:
    """Return each pentad's chance of being dry, and their usual total, from the others."""
    if not len(pentads):
        return np.ones(0), 0.0
    if wetness is not None:
        others = others & (wetness > 0)
    totals, apart = own[others], np.abs(time_of_year[others] - time_of_year[pentads, None])
    in_season = np.minimum(apart, YEAR - apart) <= _SEASON_DAYS  # (pentad, other)
    alike, weight, prior, usual = in_season, 1, 0.5, 0.0
    if wetness is not None:
        ratio = wetness[others] / wetness[pentads, None]
        alike = (ratio >= 0.5) & (ratio <= 2)
        count = alike.sum(1) + 1
        prior, usual = ((alike & (totals == 0)).sum(1) + 0.5) / count, alike @ totals / count
        alike, weight = alike & in_season, _OTHER_SEASONS
    count = alike.sum(1) + weight
    chances = ((alike & (totals == 0)).sum(1) + weight * prior) / count
    if wetness is None:
        chances[count < _KNOWN_SEASON] = 1
    return chances, float(((alike @ totals + weight * usual) / count).sum())


def _shared(near: np.ndarray) -> bool:
    """Whether the best-matched neighbour, or any two, were all but dry as well."""
    usual = np.where(np.isnan(near), 0, median_of_rows(near[:_MOST_NEIGHBOURS])[0]).sum(1)
    dry = (np.nansum(near, 1) < _DROUGHT * usual) & (usual > _LEAST_MISSED / 2)
    return bool(dry[0] or dry.sum() >= 2)
