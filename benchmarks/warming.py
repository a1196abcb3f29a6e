"""How warm a plain run of 2031-2060 is at Colorado's SNOTEL stations, and at the others."""

import bayestemp as bt
from benchmarks.common import Rows, data


def run() -> Rows:
    folder = data() / "colorado"
    files, table = [folder / "ghcnd", folder / "snotel"], folder / "snotel-stations.csv"
    network = bt.read_network(files, stations=table, years=(1991, 2020))
    fit = bt.fit(network, dem=folder / "elevation.tif", seed=1)
    yield "Steps kept out", f"{len(fit.steps)} at {fit.steps.station.nunique()} stations"
    sites = bt.sites(fit.stations)
    period = {"start": "2031-01-01", "end": "2060-12-31", "members": 40, "seed": 2}
    future, normal = bt.simulate(fit, sites, **period), fit.climate(sites)
    snotel = ~sites.site.str.match("US[CW]")
    for name in ("tasmin", "tasmax"):
        change = future[name].mean(("realization", "time")) - normal[f"{name}_annual"]
        groups = (change[snotel].mean().item(), change[~snotel].mean().item())
        yield f"{name} above its normal: SNOTEL, the others", "{:+.2f}, {:+.2f} °C".format(*groups)
