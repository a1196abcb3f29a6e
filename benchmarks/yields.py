"""Grow rainfed crops on simulated weather and on Colorado's records, and compare their yields."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import joblib
import numpy as np
import xarray as xr
from scipy import stats

import bayestemp as bt
from benchmarks.common import Rows, colorado_fit, data
from tests.exports.crops import aquacrop_maize, wofost_barley

FIRST, LAST = 1991, 2020
STATIONS, MEMBERS = 8, 10
HIGHEST_FARM = 1800  # m


def maize(path: Path) -> np.ndarray:
    return aquacrop_maize(path, FIRST, LAST)["Dry yield (tonne/ha)"].to_numpy(float)


def barley(path: Path) -> np.ndarray:
    return np.array([crop["TWSO"] / 1000 for crop in wofost_barley(path, FIRST, LAST)])


def weather() -> tuple[xr.Dataset, xr.Dataset]:
    """Return the fullest records of farm country, their gaps filled, and free runs there."""
    folder = data() / "colorado"
    files = (folder / name for name in ("observations.csv.gz", "precipitation.csv.gz"))
    network = bt.read_network(*files, stations=folder / "stations.csv", precipitation=True)
    days = network.to_dataarray().notnull().all("variable").sum("time").to_series()
    fullest = days[network.elevation.values < HIGHEST_FARM].nlargest(STATIONS).index
    fit = bt.load(colorado_fit("rain"))
    sites = bt.sites(fit.stations).sel(site=sorted(fullest))
    run = {"start": f"{FIRST}-01-01", "end": f"{LAST}-12-31"}
    observed = bt.simulate(fit, sites, **run, members=1, seed=1, given=network)
    return observed, bt.simulate(fit, sites, **run, members=MEMBERS, seed=2)


def grown(ensemble: xr.Dataset, format: str, crop: Callable[[Path], np.ndarray]) -> np.ndarray:
    """Return t/ha as (site, member, year)."""
    with tempfile.TemporaryDirectory() as folder:
        files = bt.export(ensemble, format, folder).file
        found = joblib.Parallel(-1)(joblib.delayed(crop)(Path(folder, name)) for name in files)
    return np.reshape(found, (ensemble.sizes["realization"], ensemble.sizes["site"], -1)).swapaxes(
        0, 1
    )


def compared(seen: np.ndarray, simulated: np.ndarray) -> str:
    figures = {"mean": np.mean, "sd": np.std, "poorest tenth": lambda x: np.quantile(x, 0.1)}
    return ", ".join(f"{name} {f(seen):.2f} / {f(simulated):.2f}" for name, f in figures.items())


def run() -> Rows:
    observed, simulated = weather()
    for name, format, crop in [
        ("AquaCrop maize", "aquacrop", maize),
        ("WOFOST barley", "pcse", barley),
    ]:
        seen, ours = (
            grown(one, format, crop).reshape(STATIONS, -1) for one in (observed, simulated)
        )
        for site, a, b in zip(observed.site.values, seen, ours, strict=True):
            p = stats.ks_2samp(a, b).pvalue
            yield f"{name}, {site}: t/ha observed / simulated", f"{compared(a, b)}, KS p {p:.2f}"
        yield f"{name}, all stations", compared(seen, ours)
        yield (
            f"{name}, sd within a station, simulated over observed",
            f"{(ours.std(1) / seen.std(1, ddof=1)).mean():.2f}",
        )
        low, high = np.quantile(ours, [0.1, 0.9], axis=1, keepdims=True)
        yield (
            f"{name}, observed seasons below / above the simulated 10-90%",
            f"{(seen < low).mean():.0%} / {(seen > high).mean():.0%}",
        )
