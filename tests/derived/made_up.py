"""Synthetic ensembles, with no fit behind them."""

import numpy as np
import pandas as pd
import xarray as xr

PLACES = {  # lat, lon, elevation
    "plain": (40.0, -104.0, 1400.0),
    "altiplano": (-17.0, -68.0, 4000.0),
    "svalbard": (78.2, 15.6, 30.0),
}


def ensemble(places=PLACES, *, members=2, days=500, start="2031-01-01", seed=0):
    random, shape = np.random.default_rng(seed), (members, days, len(places))
    lat, lon, elevation = np.array(list(places.values())).T
    season = -np.cos(2 * np.pi * np.arange(days) / 365)[:, None] * lat / 4
    tmin = 22 - 0.4 * abs(lat) - elevation / 250 + season + 3 * random.standard_normal(shape)
    wet = random.random(shape) < 0.25
    values = {
        "tasmin": (tmin, "degC"),
        "tasmax": (tmin + random.gamma(9, np.where(wet, 0.9, 1.5)), "degC"),
        "pr": (wet * random.exponential(6, shape), "mm d-1"),
    }
    dims = ("realization", "time", "site")
    return xr.Dataset(
        {name: (dims, v.astype("f4"), {"units": units}) for name, (v, units) in values.items()},
        {
            "realization": np.arange(members),
            "time": pd.date_range(start, periods=days),
            "site": list(places),
            "lat": ("site", lat),
            "lon": ("site", lon),
            "elevation": ("site", elevation),
        },
        {"seed": 7},
    )
