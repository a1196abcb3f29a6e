"""Do intervals of normals and of return levels hold the truth, in synthetic countries?

Each trial invents a country and its record, fits it, and asks about three stations and nine places
without one. The true return levels are read from 1,500 further years of that country's own weather,
which owes nothing to the model. Places share their record's luck, so errors are between trials.
"""

from typing import NamedTuple

import numpy as np

import bayestemp as bt
from bayestemp._core.seeds import choose_seed
from bayestemp._demo.synthetic import SyntheticCountry
from benchmarks.common import SHORT_CHAINS, Rows

TRIALS, STATIONS, TRUE_YEARS = 12, 15, 1500
PERIODS = np.array([10, 50])
_INTERVALS = ("coldest_night_return_level_low", "hottest_day_return_level_high")


class Trial(NamedTuple):
    """Whether each interval held the truth. The last axis is the places, stations first."""

    normals: np.ndarray  # (variable, month, place)
    levels: np.ndarray  # (variable, period, place)


def trial(seed: int, years: int, true_years: int = TRUE_YEARS) -> Trial:
    country = SyntheticCountry(stations=STATIONS, years=(2021 - years, 2020), seed=seed)
    fit = bt.fit(country.network, {"sampler": SHORT_CHAINS}, dem=country.dem, seed=seed, workers=1)
    cells = np.random.default_rng(seed).uniform([[45.9], [8.6]], [[47.1], [10.4]], (2, 9))
    lat, lon = np.hstack([fit.stations[["lat", "lon"]][:3].T, cells])
    where = {"lat": lat, "lon": lon, "elevation": country.elevation(lat, lon).round()}
    sites = bt.sites({"station": [f"place {number}" for number in range(len(lat))], **where})

    climate = fit.climate(sites, draws=50)
    mean, sd = (climate[[f"tasmin{x}", f"tasmax{x}"]].to_dataarray().values for x in ("", "_sd"))
    normals = abs(mean - country.standard_normals(**where)) < 1.645 * sd

    period = {"start": "2021-01-01", "end": "2050-12-31", "scenario": {"baseline": fit.years}}
    ensemble = bt.simulate(fit, sites, **period, members=40, seed=seed)
    found = bt.indices(ensemble, ["coldest_night", "hottest_day"], return_periods=PERIODS)
    lower, upper = np.stack([found[f"{name}_interval"] for name in _INTERVALS]).transpose(
        2, 0, 1, 3
    )
    extremes = [
        (x[0].min(0), x[1].max(0)) for x in country.unrecorded_years(**where, years=true_years)
    ]
    coldest, hottest = np.swapaxes(extremes, 0, 1)
    truth = np.array(
        [np.quantile(coldest, 1 / PERIODS, 0), np.quantile(hottest, 1 - 1 / PERIODS, 0)]
    )
    return Trial(normals, (lower <= truth) & (truth <= upper))


def run(seed: int | None = None, lengths: tuple[int, ...] = (5, 30)) -> Rows:
    """Run trials from this seed on. By default it is fresh, so that luck does not repeat."""
    first = choose_seed(seed)
    yield "First seed", str(first)
    for years in lengths:
        trials = [trial(first + number, years) for number in range(TRIALS)]
        normals, levels = map(np.array, zip(*trials, strict=True))
        held = {"monthly normals": normals, "return levels": levels}
        held |= {f"{period}-year levels": levels[:, :, i] for i, period in enumerate(PERIODS)}
        held |= {"coldest night's levels": levels[:, 0], "hottest day's levels": levels[:, 1]}
        held |= {"levels at stations": levels[..., :3], "levels elsewhere": levels[..., 3:]}
        for name, inside in held.items():
            each = inside.reshape(TRIALS, -1).mean(1)
            figure = f"{each.mean():.0%} ± {100 * each.std(ddof=1) / TRIALS**0.5:.0f} points"
            yield f"{years}-year records: 90% intervals of {name} hold", figure
