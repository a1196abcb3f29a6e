"""Fit the coefficients of `derive`, score them on stations left out, and time it."""

import tracemalloc
from collections.abc import Sequence

import dask
import numpy as np
import pandas as pd
import pyet
import xarray as xr
from scipy import optimize, special

import bayestemp as bt
from bayestemp._derived.conditions import Conditions, top_of_atmosphere
from bayestemp._derived.evaporation import reference_evapotranspiration
from bayestemp._derived.humidity import Humidity, drying
from bayestemp._derived.sunshine import Sunshine
from bayestemp._derived.variables import WIND
from benchmarks.common import Rows, data, seconds

_LEVELS = (np.arange(40) + 0.5) / 40
_NOISE = special.ndtri(_LEVELS) / special.ndtri(_LEVELS).std()  # each column is one quantile


class Station:
    def __init__(self, place: pd.Series, record: pd.DataFrame) -> None:
        self.month = record.index.month
        top = top_of_atmosphere(np.array([place.lat]))[record.index.day_of_year - 1]
        weather = (record[[name]].to_numpy() for name in ("tmin", "tmax", "prcp"))
        self.days = Conditions(*weather, top, np.arange(len(record)), np.array([place.elevation]))
        self.sun, self.dew = record[["radiation"]].to_numpy(), record[["dewpoint"]].to_numpy()

    def sun_quantiles(self, model: Sunshine) -> np.ndarray:
        return model.clearness(self.days, _NOISE) * self.days.clear_sky

    def by_month(self, values: np.ndarray) -> np.ndarray:
        return pd.Series(values.ravel()).groupby(self.month).transform("mean").to_numpy()


def crps(quantiles: np.ndarray, seen: np.ndarray) -> float:
    miss = seen - quantiles
    return 2 * np.nanmean(miss * (_LEVELS - (miss < 0)))


def persistence(quantiles: np.ndarray, seen: np.ndarray) -> float:
    """Return the correlation from day to day of the noise that would give what was seen."""
    return pd.Series(special.ndtri(((quantiles < seen).sum(1) + 0.5) / 41)).autocorr()


def fit_sunshine(stations: Sequence[Station]) -> Sunshine:
    def score(numbers: np.ndarray) -> float:
        return np.mean([crps(one.sun_quantiles(Sunshine(*numbers)), one.sun) for one in stations])

    found = Sunshine(*optimize.minimize(score, Sunshine()[:-1], tol=2e-3).x)
    lags = [persistence(one.sun_quantiles(found), one.sun) for one in stations]
    return found._replace(persistence=np.mean(lags))


def fit_humidity(stations: Sequence[Station]) -> Humidity:
    below = np.concatenate([one.days.tmin - one.dew for one in stations]).ravel()
    terms = np.vstack(
        [np.hstack([drying(s.days), s.days.tmin - s.days.usual_tmin]) for s in stations]
    )
    found = Humidity(*np.linalg.lstsq(np.column_stack([np.ones(len(terms)), terms]), below)[0])
    roots = [
        np.sqrt((one.days.tmean - one.dew).clip(0)) - np.sqrt(found.depression(one.days))
        for one in stations
    ]
    lags = [pd.Series(root.ravel()).autocorr() for root in roots]
    return found._replace(spread=np.concatenate(roots).std(), persistence=np.mean(lags))


def sun_scores(one: Station, model: Sunshine) -> dict[str, float]:
    quantiles, seen = one.sun_quantiles(model), one.sun.ravel()
    mean = quantiles.mean(1)
    variance = np.var(mean - one.by_month(mean)) + quantiles.var(1).mean()
    return {
        "error": np.abs(mean - seen).mean(),
        "CRPS": crps(quantiles, one.sun),
        "bias": mean.mean() / seen.mean() - 1,
        "monthly": np.abs(one.by_month(mean) / one.by_month(seen) - 1).mean(),
        "spread": np.sqrt(variance / np.var(seen - one.by_month(seen))),
        "90% cover": np.mean(
            (quantiles[:, 1:3].mean(1) < seen) & (seen < quantiles[:, -3:-1].mean(1))
        ),
    }


def damp_scores(one: Station, sunshine: Sunshine, humidity: Humidity) -> dict[str, float]:
    """Evaporation is compared with the same formula's from measured sunshine and dew points."""
    days = one.days
    noise = np.random.default_rng(1).standard_normal((2, len(one.dew), 200))
    dew = humidity.dew_point(days, noise[0])
    ours = reference_evapotranspiration(days, sunshine.clearness(days, noise[1]), dew, WIND)
    theirs = reference_evapotranspiration(days, one.sun / days.clear_sky, one.dew, WIND).ravel()
    relative = 100 * (pyet.calc_e0(dew) - pyet.calc_e0(one.dew)) / pyet.calc_e0(days.tmean)
    anomalies = [values - one.by_month(values) for values in (dew[:, 0], one.dew.ravel())]
    return {
        "dew point": np.abs(dew.mean(1) - one.dew.ravel()).mean(),
        "spread": anomalies[0].std() / anomalies[1].std(),
        "humidity": np.abs(relative.mean(1)).mean(),
        "evaporation": np.abs(ours.mean(1) - theirs).mean(),
        "its bias": ours.mean() / theirs.mean() - 1,
    }


def _shown(figures: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.3f}" for name, value in figures.items())


def skill() -> Rows:
    places = pd.read_csv(data() / "radiation/stations.csv", index_col="station")
    rows = pd.read_csv(data() / "radiation/observations.csv.gz", parse_dates=[1], index_col=1)
    stations = {name: Station(places.loc[name], record) for name, record in rows.groupby("station")}
    damp = {name: one for name, one in stations.items() if np.isfinite(one.dew).all()}
    yield "sunshine fitted to all", _shown(fit_sunshine([*stations.values()])._asdict())
    yield "humidity fitted to all", _shown(fit_humidity([*damp.values()])._asdict())
    scores = {}
    for name, one in stations.items():
        sunshine = fit_sunshine([other for other in stations.values() if other is not one])
        scores[name] = sun_scores(one, sunshine)
        yield f"{name} left out: sunshine", _shown(scores[name])
        if name in damp:
            humidity = fit_humidity([other for other in damp.values() if other is not one])
            yield f"{name} left out: humidity", _shown(damp_scores(one, sunshine, humidity))
    yield "sunshine, mean of the stations left out", _shown(dict(pd.DataFrame(scores).mean(axis=1)))


def made_up(years: int) -> xr.Dataset:
    """Return a lazy synthetic member on 4,096 cells, in chunks of a year."""
    random, shape = dask.array.random.default_rng(1), (1, 365 * years, 64, 64)
    tmin, span, rain = (random.random(shape, "f4", chunks=(1, 365, 64, 64)) for _ in range(3))
    values = {"tasmin": 10 * tmin, "tasmax": 10 * tmin + 20 * span, "pr": (20 * rain - 15).clip(0)}
    axes = {"lat": np.linspace(38, 40, 64), "lon": np.linspace(-107, -105, 64), "elevation": 2000}
    return xr.Dataset(
        {name: (("realization", "time", "lat", "lon"), array) for name, array in values.items()},
        axes | {"time": pd.date_range("2031", periods=shape[1])},
    )


def cost() -> Rows:
    peaks = []
    with dask.config.set(scheduler="synchronous"):
        for years in (4, 40):
            means = bt.derive(made_up(years), seed=1).mean("time")
            tracemalloc.start()
            means.compute()
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        ensemble = made_up(4).load()
        ours = seconds(lambda: bt.derive(ensemble, seed=1).load(), 2)
    draws = seconds(lambda: np.random.default_rng(1).standard_normal((4, ensemble.pr.size)), 2)
    yield "memory at ten times the days", f"{peaks[1] / peaks[0]:.2f}×"
    yield "time, against NumPy drawing four normals for each cell and day", f"{ours / draws:.1f}×"


def run() -> Rows:
    yield from skill()
    yield from cost()
