"""The contiguous United States: a fit and a member-year beside the release's; a fifth held out."""

import numpy as np
import xarray as xr

import bayestemp as bt
from benchmarks.common import (
    SHORT_CHAINS,
    Cost,
    Rows,
    against,
    command,
    data,
    fit_file,
    sampler_figures,
    scratch,
)
from benchmarks.scaling import simulate

_LEAST_DAYS = 200  # in each calendar month, for a station's normal to count as known


def whole() -> Rows:
    network, dem = data() / "conus/ushcn-1991-2020.nc", data() / "conus/elevation.tif"
    for released in (False, True):
        simulate(1, 1, released=released)  # fits Colorado and compiles, if that is still to do

    def fit(name: str, *options: object, released: bool = False) -> Cost:
        options = (*options, "--dem", dem, "--seed", 1, "--out", fit_file(name, released))
        return command("fit", network, *options, released=released)

    now, then = fit("conus"), fit("conus", released=True)
    fitted = bt.load(fit_file("conus"))
    yield (
        f"fit to {len(fitted.stations):,} stations",
        f"{against(now, then)}; {sampler_figures(fitted)}",
    )
    ids = bt.read_network(network).station.values
    tenth = fit("tenth", "--exclude", ",".join(np.setdiff1d(ids, ids[::10])))
    yield "against a tenth of them, for which all are read", against(now, tenth)

    year = ["--grid", dem, "--start", "2001-01-01", "--end", "2001-12-31", "--members", 1]
    year += ["--workers", 2, "--out", (out := scratch() / "conus-year.nc")]
    costs = []
    for released in (False, True):
        costs.append(command("simulate", fit_file("conus", released), *year, released=released))
        out.unlink()
    yield f"one member-year, {bt.grid(dem).elevation.size:,} cells", against(*costs)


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
