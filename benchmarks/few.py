"""Fit one real station, or three, and hold the result against them and against their neighbours.

The stations are picked at random among those with four fifths of their days. A neighbour's normals
are its own record's, so they carry its siting and its gaps, as a user's place would.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

import bayestemp as bt
from bayestemp._core.calendar import DAYS_IN_MONTH
from bayestemp._core.geometry import cartesian
from bayestemp._core.seeds import choose_seed
from benchmarks.common import SHORT_CHAINS, Rows, data

NETWORKS, FITS, MEMBERS = ("colorado", "trentino", "california"), {1: 8, 3: 4}, 100
_NAMES = {"tasmin": "tmin", "tasmax": "tmax", "pr": "prcp"}
_RINGS_KM = (0, 40, 100, 200)


def complete_stations(name: str) -> xr.Dataset:
    folder = data() / name
    files = [folder / "observations.csv.gz", folder / "precipitation.csv.gz"]
    network = bt.read_network(files, stations=folder / "stations.csv", precipitation=True)
    network = network[list(_NAMES.values())]
    return network.sel(
        station=(network.to_dataarray().notnull().mean("time") > 0.8).all("variable")
    )


def _mean_run(inside: np.ndarray) -> float:
    """The mean length of the spells in (member, day)."""
    return inside.sum() / ndimage.label(inside, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])[1]


def _described(days: xr.Dataset) -> dict[str, np.ndarray]:
    """Of one station's (realization, time)."""
    found, both = {}, ("realization", "time")
    for name in ("tmin", "tmax"):
        by_month = days[name].groupby("time.month")
        anomaly = by_month - by_month.mean(both)
        scaled = (anomaly.groupby("time.month") / by_month.std(both)).transpose(*both).values
        cold, hot = np.nanquantile(scaled, [0.1, 0.9])
        found[f"{name} normals"] = by_month.mean(both).values
        found[f"{name} spread"] = by_month.std(both).values.mean()
        found[f"{name} spells"] = _mean_run(scaled < cold if name == "tmin" else scaled > hot)
    mm = days["prcp"].transpose(*both).values
    found |= {"total": np.nanmean(mm), "wet days": (mm >= 1).mean()}
    return found | {"wet spells": _mean_run(mm >= 1), "dry spells": _mean_run(mm < 1)}


def at_station(fit: bt.Fit, record: xr.Dataset, seed: int, size: int = MEMBERS) -> dict[str, float]:
    """Compare the record with members that have its gaps: the worst month's error, and ratios."""
    period = dict(zip(("start", "end"), record.indexes["time"][[0, -1]], strict=True))
    site = bt.sites(record.expand_dims("station"))
    members = bt.simulate(fit, site, **period, members=size, seed=seed).rename(_NAMES)
    members = members.squeeze("site").assign_coords(time=record.time).where(record.notnull())
    simulated, observed = _described(members), _described(record.expand_dims("realization"))
    climate = fit.climate(site).rename(_NAMES).squeeze("site")
    for name in ("tmin", "tmax"):
        key = f"{name} normals of fit.climate"
        simulated[key], observed[key] = climate[name].values, observed[f"{name} normals"]
    return {
        name: float(abs(value - observed[name]).max() if value.ndim else value / observed[name])
        for name, value in simulated.items()
    }


def at_neighbours(fit: bt.Fit, others: xr.Dataset) -> Iterator[pd.DataFrame]:
    """Yield each normal's error, the width of its 90% interval, and whether that held it."""
    drawn = fit.climate_draws(bt.sites(others))["posterior"]
    observed = others.groupby("time.month").mean().rename(station="site")
    fitted, xyz = cartesian(fit.stations.lat, fit.stations.lon), cartesian(others.lat, others.lon)
    km = np.linalg.norm(xyz[:, None] - fitted, axis=2).min(1)
    days = xr.DataArray(DAYS_IN_MONTH, dims="month")
    pairs = {name: (drawn[cf], observed[name]) for cf, name in _NAMES.items() if cf != "pr"}
    pairs["log total"] = tuple(np.log(x.dot(days)) for x in (drawn["pr"], observed["prcp"]))
    for name, (draws, truth) in pairs.items():
        low, middle, high = draws.quantile([0.05, 0.5, 0.95], ("chain", "draw")).drop_vars(
            "quantile"
        )
        truth = truth.drop_vars(set(truth.coords) - {"site", "month"})
        table = xr.Dataset(
            {"held": (low <= truth) & (truth <= high), "error": abs(middle - truth)}
            | {"half": (high - low) / 2, "km": ("site", km)}
        )
        yield table.to_dataframe()[list(table)].assign(variable=name)


def run(seed: int | None = None) -> Rows:
    seed = choose_seed(seed)
    yield "Seed", str(seed)
    rng, own, neighbours = np.random.default_rng(seed), defaultdict(list), []
    for name in NETWORKS:
        network, dem = complete_stations(name), data() / name / "elevation.tif"
        xyz = cartesian(network.lat, network.lon)
        for count, fits in FITS.items():
            for centre in rng.choice(len(xyz), fits, replace=False):
                chosen = np.argsort(np.linalg.norm(xyz - xyz[centre], axis=1))[:count]
                model, ground = {"sampler": SHORT_CHAINS}, dem if dem.exists() else None
                fit = bt.fit(network.isel(station=chosen), model, dem=ground, seed=seed, workers=1)
                own[count].append(at_station(fit, network.isel(station=centre), seed))
                tables = at_neighbours(fit, network.drop_isel(station=chosen))
                neighbours += [table.assign(network=name, stations=count) for table in tables]
    for count, rows in own.items():
        for name, x in pd.DataFrame(rows).items():
            what = "worst month's error, °C" if "normals" in str(name) else "over the record's"
            figure = f"median {x.median():.2f}, from {x.min():.2f} to {x.max():.2f}"
            yield f"{count} fitted, at the station: {name}, {what}", figure
    table = pd.concat(neighbours).query(f"km < {_RINGS_KM[-1]}")
    table["ring"] = pd.cut(table.km, _RINGS_KM)
    for by in ("ring", "network"):
        means = table.groupby(["stations", "variable", by], observed=True)[
            ["held", "error", "half"]
        ]
        for (count, variable, group), (held, error, half) in means.mean().iterrows():
            figure = f"{held:.0%} held; error {error:.2f}, interval ±{half:.2f}"
            yield f"{count} fitted, neighbours' {variable}, {group}", figure
