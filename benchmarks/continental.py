"""The contiguous United States: a whole fit, a fifth held out, and a member-year of the DEM."""

import numpy as np
import xarray as xr

import bayestemp as bt
from bayestemp._climate.record import make_record
from bayestemp._climate.seasons import describe_stations
from bayestemp._climate.surfaces import derive_surfaces
from bayestemp._fit.fitting import _choose_geography, _with_elevations
from bayestemp._fit.priors import make_process
from bayestemp._fit.settings import read_model
from bayestemp._gp.draws import Coupling, FieldDraw
from bayestemp._gp.sampling import SamplerSettings, sample_process
from bayestemp._places.layout import Layout
from bayestemp._rasters.raster import open_raster
from bayestemp._structures.anomalies import _cycles
from bayestemp._structures.base import Group
from benchmarks.common import Rows, command, data, sampler_figures, scratch

_SHORT_CHAINS = SamplerSettings(chains=2, draws=30, tune=40, target_accept=0.85, retries=0)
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
    """An annual normal is one field, so only that is fitted to the other four fifths."""
    network = bt.read_network(data() / "conus/ushcn-1991-2020.nc")
    count = network.sizes["station"]
    held = network.isel(station=np.random.default_rng(0).permutation(count)[: count // 5])
    held = held.isel(station=held.elevation.notnull())
    settings, dem = read_model("terrain")[1], open_raster(data() / "conus/elevation.tif")
    record = make_record(network, held.station.values.tolist())
    record = _with_elevations(record, dem.sample(record.points.lat, record.points.lon))
    surfaces = derive_surfaces(record.points, record.ids, dem, {})
    geography = _choose_geography(record, settings["space"], surfaces)
    stations, places = (geography.inputs(p, surfaces) for p in (record.points, Layout(held).points))
    estimates, rng = describe_stations(record, _cycles(settings))[0], np.random.default_rng(1)
    rows, alone = [], Coupling(np.eye(1), np.eye(1))
    for name in ("tmin", "tmax"):
        group = Group(name, "mean", [f"{name}_mean"])
        process = make_process(group, estimates, stations, geography, settings)
        chains = sample_process(process, stations, 20, _SHORT_CHAINS, np.random.SeedSequence(1))
        made = (FieldDraw([process], [theta], stations, alone, rng) for theta in chains.pooled)
        draws, means = np.array([[d.at(places)[0], d.mean_at(places)[0]] for d in made]).swapaxes(
            0, 1
        )
        error = abs(means.mean(0) - _annual_normal(held[name]).values)
        known = np.isfinite(error)
        covered = np.mean((error < 1.645 * draws.std(0))[known])
        figure = f"{error[known].mean():.2f} °C; 90% intervals hold {covered:.0%}"
        rows.append((f"annual {name} at {known.sum()} held-out stations, mean error", figure))
    return rows


def _annual_normal(series: xr.DataArray) -> xr.DataArray:
    months = series.groupby("time.month")
    return months.mean().where(months.count() >= _LEAST_DAYS).mean("month", skipna=False)


def run() -> Rows:
    return whole() + held_out()
