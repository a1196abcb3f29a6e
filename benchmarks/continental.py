"""The contiguous United States: a whole fit, a fifth held out, and a member-year of the DEM."""

import numpy as np
import xarray as xr

import bayestemp as bt
from benchmarks.common import SHORT_CHAINS, Rows, command, data, sampler_figures, scratch

_LEAST_DAYS = 200  # in each calendar month, for a station's normal to count as known


def whole() -> Rows:
    dem, path = data() / "conus/elevation.tif", scratch() / "conus.nc"
    cost = command(
        "fit", dem.with_name("ushcn-1991-2020.nc"), "--dem", dem, "--seed", 1, "--out", path
    )
    fit = bt.load(path)
    rows = [(f"fit to {len(fit.stations):,} stations", f"{cost}; {sampler_figures(fit)}")]
    year = ["--start", "2001-01-01", "--end", "2001-12-31", "--members", 1, "--workers", 2]
    cost = command("simulate", path, "--grid", dem, *year, "--out", scratch() / "conus-year.nc")
    return [*rows, (f"one member-year, {bt.grid(dem).elevation.size:,} cells", str(cost))]


def held_out() -> Rows:
    network = bt.read_network(data() / "conus/ushcn-1991-2020.nc")
    count = network.sizes["station"]
    held = network.isel(station=np.random.default_rng(0).permutation(count)[: count // 5])
    dem = data() / "conus/elevation.tif"
    model = {"extends": "terrain", "sampler": SHORT_CHAINS}
    fit = bt.fit(network, model, dem=dem, exclude=held.station.values.tolist(), seed=1)
    normals, rows = fit.climate(bt.sites(held)), []
    for name, normal in (("tmin", "tasmin_annual"), ("tmax", "tasmax_annual")):
        error = abs(normals[normal].values - _annual_normal(held[name]).values)
        known = np.isfinite(error)
        covered = np.mean((error < 1.645 * normals[f"{normal}_sd"].values)[known])
        figure = f"{error[known].mean():.2f} °C; 90% intervals hold {covered:.0%}"
        rows.append((f"annual {name} at {known.sum()} held-out stations, mean error", figure))
    return rows


def _annual_normal(series: xr.DataArray) -> xr.DataArray:
    months = series.groupby("time.month")
    return months.mean().where(months.count() >= _LEAST_DAYS).mean("month", skipna=False)


def run() -> Rows:
    yield from whole()
    yield from held_out()
