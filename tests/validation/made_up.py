"""Synthetic weather that owes nothing to the package's models, and fits under other names."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

import bayestemp as bt

HOSTILE = ["<script>document.title='run'</script>", "$x^$", "=1+1", '"><img src=x>', "{{ 7*7 }}"]


def weather(rng, stations=6, years=12, *, gaps=0.0):
    """Persistent, shared anomalies on a seasonal cycle, as (variable, station, day)."""
    days = years * 365
    shocks = 0.8 * rng.normal(size=days) + 0.6 * rng.normal(size=(2, stations, days))
    anomaly = lfilter([2.5], [1, -0.7], shocks)
    series = anomaly + cycle(days) + np.array([0, 14])[:, None, None]
    return np.where(rng.random(series.shape) < gaps, np.nan, series).astype(np.float32)


def cycle(days):
    return -9 * np.cos(2 * np.pi * np.arange(days) / 365)


def renamed(fit, ids, model):
    """The same fit, with these as the first stations' ids and names."""
    contents = fit._contents
    ids = [*ids, *contents.climate.stations.ids[len(ids) :]]
    stations = replace(contents.climate.stations, ids=ids, names=ids)
    return bt.Fit(
        replace(
            contents,
            climate=replace(contents.climate, stations=stations),
            header=replace(contents.header, model=model),
        )
    )
