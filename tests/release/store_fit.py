"""Store a small fit of the synthetic demo network, and what it simulates, for a new format.

    python -m tests.release.store_fit paper|terrain|precipitation

A stored fit is never made again: it stands for the files that users have.
"""

import sys
from pathlib import Path

import bayestemp as bt
from bayestemp._fit.upgrades import FORMAT_VERSION
from tests.quick import quick_fit

FOLDER = Path(__file__).with_name("fits")
SITES = {"station": ["valley", "ridge"], "lat": [46.4, 46.6], "lon": [9.4, 9.7]}


def simulated(fit):
    period = {"start": "2024-02-25", "end": "2024-03-03", "members": 2, "seed": 1}
    ensemble = bt.simulate(fit, bt.sites(SITES), **period)
    return ensemble.reset_coords(drop=True).to_dataframe(["realization", "site", "time"])


if __name__ == "__main__":
    path = FOLDER / f"synthetic-{sys.argv[1]}-format{FORMAT_VERSION}.nc"
    if path.exists():
        raise SystemExit(f"{path} exists")
    model, rain = sys.argv[1], sys.argv[1] == "precipitation"
    network, dem = bt.demo_data(precipitation=rain)
    # The last stations of a network with precipitation are gauges alone.
    network = network.isel(station=[*range(8), -2, -1] if rain else slice(10))
    dem = dem.coarsen(lat=3, lon=3, boundary="trim").mean()
    fit = quick_fit(network.sel(time=slice("2016", "2020")), "terrain" if rain else model, dem=dem)
    FOLDER.mkdir(exist_ok=True)
    fit.save(path)
    simulated(fit).to_csv(path.with_suffix(".csv"), float_format="%.3f")
