"""Synthetic weather that owes nothing to the package's models, and fits under other names."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

import bayestemp as bt

HOSTILE = ["<script>document.title='run'</script>", "$x^$", "=1+1", '"><img src=x>', "{{ 7*7 }}"]


def weather(rng, stations=6, years=12, *, gaps=0.0):
    """Persistent, shared anomalies on a seasonal cycle, as (variable, station, day)."""
    days = years * 365
    innovations = 0.8 * rng.normal(size=days) + 0.6 * rng.normal(size=(2, stations, days))
    anomaly = lfilter([2.5], [1, -0.7], innovations)
    series = anomaly + cycle(days) + np.array([0, 14])[:, None, None]
    return np.where(rng.random(series.shape) < gaps, np.nan, series).astype(np.float32)


def rain(rng, gauges=5, years=20, *, gaps=0.0, wetness=0.0, cooling=3.0):
    """Amounts and Tmax, as (variable, gauge, day). Storms persist, are shared, and cool the day."""
    days = years * 365
    innovations = 0.8 * rng.normal(size=days) + 0.6 * rng.normal(size=(gauges, days))
    storminess = lfilter([0.8], [1, -0.6], innovations)
    amounts = 9 * np.maximum(storminess - 0.4 + wetness - cycle(days) / 30, 0) ** 1.5
    tmax = weather(rng, gauges, years)[1] - cooling * storminess
    series = np.array([amounts, tmax])
    return np.where(rng.random(series.shape) < gaps, np.nan, series).astype(np.float32)


def cycle(days):
    return -9 * np.cos(2 * np.pi * np.arange(days) / 365)


def renamed(fit, ids, model):
    """The same fit, with these as the first stations' ids and names."""
    climate, header = fit._contents.climate, fit._contents.header
    ids = [*ids, *climate.stations.ids[len(ids) :]]
    climate = replace(climate, stations=replace(climate.stations, ids=ids, names=ids))
    return bt.Fit(replace(fit._contents, climate=climate, header=replace(header, model=model)))
