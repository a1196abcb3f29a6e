"""Slow, literal versions of the paper's formulas, in pandas and NumPy."""

import numpy as np
import pandas as pd

import bayestemp as bt


def frames(network):
    """Tmin and Tmax as (day, station), without 29 February."""
    tables = [network[name].to_pandas().T.astype(float) for name in ("tmin", "tmax")]
    return [t[~((t.index.month == 2) & (t.index.day == 29))] for t in tables]


def simulated_frames(fit, network, seed):
    """One member from the public `simulate`, with the record's gaps."""
    period = {"start": f"{fit.years[0]}-01-01", "end": f"{fit.years[1]}-12-31"}
    member = bt.simulate(fit, fit.stations, **period, members=1, seed=seed, calendar="noleap")
    return [
        observed * 0 + member[name].values[0]
        for observed, name in zip(frames(network), ("tasmin", "tasmax"), strict=True)
    ]


def residuals(tmin, tmax):
    t = np.arange(1, len(tmin) + 1)
    common = [t * 0 + 1, np.cos(2 * np.pi * t / 365), np.sin(2 * np.pi * t / 365), t / len(t)]

    def one(y):
        x = np.column_stack([*common, tmin[y.name].shift(), tmax[y.name].shift()])
        used = np.isfinite(x).all(1) & y.notna()
        return y - x @ np.linalg.lstsq(x[used], y[used])[0]

    return tmin.apply(one), tmax.apply(one)


def km_between(lat, lon, other_lat, other_lon):
    """Along the chord."""
    a, b, apart = np.radians(lat), np.radians(other_lat), np.radians(lon - other_lon)
    half = np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(apart / 2) ** 2
    return 2 * 6371 * np.sqrt(half)


def kernel_covariance(fit, first, second, here, there, day):
    """The paper's estimator with gaps, from two frames of residuals and two (lat, lon)."""
    stations = fit.stations.set_index("station").loc[first.columns]

    def smoothed(frame, place):
        km = km_between(*place, stations["lat"], stations["lon"])
        weights = np.exp(-km / fit.bandwidths["space_km"])
        return (frame * weights).sum(axis=1) / (frame.notna() * weights).sum(axis=1)

    products = smoothed(first, here) * smoothed(second, there)
    apart = np.abs(np.arange(len(first)) % 365 + 1 - day)
    weights = pd.Series(
        np.exp(-np.minimum(apart, 365 - apart) / fit.bandwidths["time_days"]), first.index
    )
    return (products * weights).sum() / weights[products.notna()].sum()
