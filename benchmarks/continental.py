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
    in_turns,
    sampler_figures,
    scratch,
)
from benchmarks.scaling import simulate

_NETWORK, _DEM = "conus/ushcn-1991-2020.nc", "conus/elevation.tif"
_LEAST_DAYS = 200  # in each calendar month, for a station's normal to count as known


def _fit(name: str, *options: object, released: bool = False) -> Cost:
    options = (*options, "--dem", data() / _DEM, "--seed", 1, "--out", fit_file(name, released))
    return command("fit", data() / _NETWORK, *options, released=released)


def whole() -> Rows:
    for released in (False, True):
        simulate(1, 1, released=released)  # fits Colorado and compiles, if that is still to do
    now, then = _fit("conus"), _fit("conus", released=True)
    fit = bt.load(fit_file("conus"))
    yield f"fit to {len(fit.stations):,} stations", f"{against(now, then)}; {sampler_figures(fit)}"
    ids = bt.read_network(data() / _NETWORK).station.values
    tenth = _fit("tenth", "--exclude", ",".join(np.setdiff1d(ids, ids[::10])))
    yield "against a tenth of them, for which all are read", against(now, tenth)


def member_year() -> Rows:
    def cost(released: bool) -> Cost:
        out, period = scratch() / "conus-year.nc", ["--start", "2001-01-01", "--end", "2001-12-31"]
        options = ["--grid", data() / _DEM, *period, "--members", 1, "--workers", 2, "--out", out]
        try:
            return command("simulate", fit_file("conus", released), *options, released=released)
        finally:
            out.unlink(missing_ok=True)

    yield f"one member-year, {bt.grid(data() / _DEM).elevation.size:,} cells", in_turns(cost)


def held_out() -> Rows:
    network = bt.read_network(data() / _NETWORK)
    count = network.sizes["station"]
    held = network.isel(station=np.random.default_rng(0).permutation(count)[: count // 5])
    dem = data() / _DEM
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
    yield from member_year()
    yield from held_out()
