"""Whole commands writing NetCDF, at ten times the cells, days and members; and Dask's workers."""

import shutil
from functools import partial

import distributed

import bayestemp as bt
from benchmarks.common import COLORADO, Cost, Rows, colorado_fit, command, data, scratch, seconds

_CELL = 1 / 24


def simulate(
    members: int, years: int, *options: object, model: str = "terrain", released: bool = False
) -> Cost:
    out = scratch() / "scaling.nc"
    grid = ["--grid", data() / "colorado/elevation.tif", f"--bbox={','.join(map(str, COLORADO))}"]
    period = ["--start", "2001-01-01", "--end", f"{2000 + years}-12-31", "--members", members]
    try:
        fit = colorado_fit(model, released)
        return command("simulate", fit, *grid, *period, *options, "--out", out, released=released)
    finally:
        out.unlink(missing_ok=True)


def _on_cluster(workers: int) -> float:
    """Time 20 members of 3 years to Zarr, on worker processes that have run before."""
    grid, out = bt.grid(data() / "colorado/elevation.tif", bbox=COLORADO), scratch() / "dask.zarr"
    options = {"n_workers": workers, "threads_per_worker": 1, "dashboard_address": None}
    period, times = {"start": "2001-01-01", "end": "2003-12-31"}, []
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        for members in (4, 20):
            asked = {**period, "members": members, "scheduler": client, "out": out}
            times.append(seconds(partial(bt.simulate, colorado_fit("terrain"), grid, **asked)))
            shutil.rmtree(out)
    return times[-1]


def run() -> Rows:
    simulate(1, 1)  # compiles, if that is still to do
    usual = simulate(10, 3)
    larger = {
        "ten times the cells": simulate(10, 3, "--resolution", _CELL / 10**0.5),
        "ten times the days (10 members × 30 years, 14 GB)": simulate(10, 30),
        "ten times the members": simulate(100, 3),
    }
    one, two = _on_cluster(1), _on_cluster(2)
    return [
        ("16,000 cells × 3 years × 10 members", str(usual)),
        *(
            (name, f"{c}: {c.seconds / usual.seconds:.1f} × and {c.gib / usual.gib:.2f} ×")
            for name, c in larger.items()
        ),
        ("one Dask worker, and two", f"{one:.1f} s and {two:.1f} s: {one / two:.2f} × as fast"),
    ]
