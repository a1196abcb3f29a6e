"""The contiguous United States: a whole fit, a fifth held out, and a member-year of the DEM."""

import numpy as np
import xarray as xr

import bayestemp as bt
from benchmarks.common import Rows, command, data, scratch

_LEAST_DAYS = 200  # in each calendar month, for a station's normal to count as known


def _fit(name: str, *options: object) -> tuple[bt.Fit, str]:
    folder, out = data() / "conus", scratch() / name
    inputs = [folder / "ushcn-1991-2020.nc", "--dem", folder / "elevation.tif"]
    cost = command("fit", *inputs, *options, "--seed", 1, "--out", out)
    fit = bt.load(out)
    done = fit._convergence
    sampler = f"R-hat {done.rhat:.3f}, ESS {done.ess:.0f}, {done.divergent_share:.1%} diverged"
    return fit, f"{len(fit.stations)} stations: {cost}; {sampler}"


def whole() -> Rows:
    rows = [("fit", _fit("conus.nc")[1])]
    year = ["--start", "2001-01-01", "--end", "2001-12-31", "--members", 1, "--workers", 2]
    grid, out = data() / "conus/elevation.tif", scratch() / "conus-year.nc"
    cost = command("simulate", scratch() / "conus.nc", "--grid", grid, *year, "--out", out)
    return [*rows, (f"one member-year, {bt.grid(grid).elevation.size:,} cells", str(cost))]


def held_out() -> Rows:
    """Chains are short here: only the posterior's mean and spread are scored."""
    network = bt.read_network(data() / "conus/ushcn-1991-2020.nc")
    count = network.sizes["station"]
    held = network.isel(station=np.random.default_rng(0).permutation(count)[: count // 5])
    model = scratch() / "short.toml"
    model.write_text("[sampler]\nchains = 2\ndraws = 30\ntune = 40\nretries = 0\n")
    fit = _fit("conus-held.nc", "--model", model, "--exclude", ",".join(held.station.values))[0]
    climate = fit.climate(bt.sites(held), draws=30).rename(site="station")
    rows = []
    for name, ours in (("tmin", "tasmin_annual"), ("tmax", "tasmax_annual")):
        error = abs(climate[ours] - _annual_normal(held[name])).dropna("station")
        covered = (error < 1.645 * climate[f"{ours}_sd"]).mean().item()
        figure = f"{error.mean().item():.2f} °C; 90% intervals hold {covered:.0%}"
        rows.append((f"annual {name} at {error.size} held-out stations, mean error", figure))
    return rows


def _annual_normal(series: xr.DataArray) -> xr.DataArray:
    months = series.groupby("time.month")
    return months.mean().where(months.count() >= _LEAST_DAYS).mean("month", skipna=False)


def run() -> Rows:
    return whole() + held_out()
