"""Blank a tenth of Colorado's station-months, fit without them, and fill them by conditioning."""

import numpy as np
from scipy import stats

import bayestemp as bt
from benchmarks.common import SHORT_CHAINS, Rows, data

_MEMBERS = 20


def run() -> Rows:
    folder = data() / "colorado"
    network = bt.read_network(folder / "observations.csv.gz", stations=folder / "stations.csv")
    month = (network.time.dt.year * 12 + network.time.dt.month).values
    chance = np.random.default_rng(0).random((network.sizes["station"], month.max() + 1))
    blank = network.tmin.copy(data=chance[:, month] < 0.1)
    given, years = network.where(~blank), slice("2011-01-01", "2020-12-31")
    factor = stats.t.ppf(0.95, _MEMBERS - 1) * np.sqrt(1 + 1 / _MEMBERS)
    rows = []
    for model in ("terrain", "paper"):
        settings = {"extends": model, "sampler": SHORT_CHAINS}
        fit = bt.fit(given, settings, dem=folder / "elevation.tif", seed=1)
        period = {"start": years.start, "end": years.stop, "members": _MEMBERS, "seed": 2}
        filled = bt.simulate(fit, bt.sites(given), given=given, **period).rename(site="station")
        for name, ours in (("tmin", "tasmin"), ("tmax", "tasmax")):
            truth = network[name].where(blank).sel(time=years)
            error = abs(filled[ours].mean("realization") - truth)
            inside = error < factor * filled[ours].std("realization", ddof=1)
            covered = inside.sum().item() / error.count().item()
            figure = f"{error.mean().item():.2f} °C; 90% intervals hold {covered:.1%}"
            rows.append((f"{model}, {name}: mean error on {error.count().item():,} days", figure))
    return rows
