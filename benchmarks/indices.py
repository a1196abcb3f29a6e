"""Indices of 5,000 years at one site, against xclim called on the same days."""

import warnings

import xclim

import bayestemp as bt
from benchmarks.common import Rows, colorado_fit, scratch, seconds


def run() -> Rows:
    fit = bt.load(colorado_fit("rain"))
    site, run = (
        fit.stations[:1],
        {"start": "2001-01-01", "end": "7000-12-31", "members": 1, "seed": 1},
    )
    files = {end: scratch() / f"millennia.{end}" for end in ("nc", "csv")}
    ensemble = bt.simulate(fit, site, **run, out=files["nc"]).compute()
    bt.simulate(fit, site, **run, out=files["csv"])
    bt.indices(ensemble.isel(time=slice(800)))  # compiles
    with warnings.catch_warnings(action="ignore"):
        peer = seconds(lambda: xclim.atmos.frost_days(ds=ensemble, freq="YS"))
    yield "xclim.atmos.frost_days alone", f"{peer:.1f} s"
    for label, (source, index) in {
        "frost_days": (ensemble, "frost_days"),
        "all 18 named indices": (ensemble, None),
        "xclim's indicator": (ensemble, xclim.atmos.frost_days),
        "a function": (ensemble, lambda tasmin: (tasmin < 0).sum("time")),
        "frost_days from NetCDF": (files["nc"], "frost_days"),
        "frost_days from CSV": (files["csv"], "frost_days"),
    }.items():
        taken = seconds(lambda source=source, index=index: bt.indices(source, index))
        yield label, f"{taken:.1f} s, {taken / peer:.3f} of xclim's"
