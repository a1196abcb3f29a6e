"""Match a network's stations to fits: those that they were fitted to, and those new to them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from bayestemp._core.calendar import YEAR, Days, day_numbers, is_leap
from bayestemp._core.errors import InputError, listed, warn
from bayestemp._core.geometry import Points, wrap_longitude
from bayestemp._core.variables import NAMES
from bayestemp._fit.result import Fit
from bayestemp._validation.folds import twin_distance

_LEAST_DAYS = 90  # a season
_MOVED_KM = 1.0  # more than coordinates to two decimals can be off by
_PLACE = ["lat", "lon", "elevation"]


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    stations: pd.DataFrame  # station, name, lat, lon, elevation
    values: np.ndarray  # (variable, station, day)
    days: Days  # whole years of 365 days

    def __getitem__(self, which: np.ndarray) -> "ObservedSeries":
        stations = self.stations.iloc[which].reset_index(drop=True)
        return ObservedSeries(stations, self.values[:, which], self.days)

    def __len__(self) -> int:
        return len(self.stations)

    @property
    def ids(self) -> list[str]:
        return list(self.stations["station"])

    @property
    def points(self) -> Points:
        return points_of(self.stations)

    def as_network(self) -> xr.Dataset:
        year, day = self.days.year, self.days.day_of_year
        dates = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]")
        dates = dates + day + (is_leap(year) & (day >= 59))
        series = {v: (("station", "time"), x) for v, x in zip(NAMES, self.values, strict=True)}
        places = {key: ("station", self.stations[key].to_numpy()) for key in ["name", *_PLACE]}
        return xr.Dataset(series, {"station": self.ids, "time": dates, **places})


def points_of(stations: pd.DataFrame) -> Points:
    return Points(*(stations[name].to_numpy(float) for name in _PLACE))


def match(network: xr.Dataset, fits: list[Fit]) -> tuple[ObservedSeries, ObservedSeries]:
    """Return the stations that every fit was fitted to, and those that none has seen."""
    observed = _read(network)
    enough = np.isfinite(observed.values).sum(-1).max(0) >= _LEAST_DAYS
    if not enough.any():
        raise InputError(
            f"No station has the {_LEAST_DAYS} days that scoring needs. Add data, or widen --years."
        )
    observed = _keep(observed, enough, f"with fewer than {_LEAST_DAYS} days")
    climates = [fit._contents.climate for fit in fits]
    times = np.sum([np.isin(observed.ids, climate.stations.ids) for climate in climates], 0)
    _keep(observed, np.isin(times, [0, len(fits)]), "that only one of the two fits was fitted to")
    fitted, new = _placed_as_fitted(observed[times == len(fits)], fits[0]), observed[times == 0]
    new = _keep(new, new.stations[["lat", "lon"]].notna().all(axis=1), "without coordinates")
    for climate in climates:
        if len(new):
            xyz = climate.stations.inputs.position
            apart = KDTree(xyz).query(new.points.xyz)[0] > twin_distance(xyz)
            new = _keep(new, apart, "so near a fitted one that they are not held out")
        if len(new) and climate.geography.needs_elevation:
            known_height = np.isfinite(new.points.elevation)
            if climate.surfaces:
                known_height |= np.isfinite(climate.surfaces.elevation(new.points))
            new = _keep(new, known_height, "without an elevation")
    if not len(fitted) + len(new):
        raise InputError(
            f"None of the data's stations ({listed(observed.ids, 3)}) can be scored. Give the "
            f"stations that were fitted ({listed(fits[0].stations.station, 3)}), or others "
            "with their coordinates and elevations (--stations), away from those."
        )
    return fitted, new


def _keep(observed: ObservedSeries, kept: np.ndarray | pd.Series, reason: str) -> ObservedSeries:
    kept = np.asarray(kept)
    if kept.all():
        return observed
    warn(f"Left out {(~kept).sum()} station(s) {reason}: {listed(np.array(observed.ids)[~kept])}.")
    return observed[kept]


def _read(network: xr.Dataset) -> ObservedSeries:
    if not network.indexes["station"].is_unique:
        raise InputError("The network has a station id more than once. Give each its own.")
    series = [network[name].transpose("station", "time").values for name in NAMES]
    numbers, kept = day_numbers(network["time"].values, "noleap")
    kept &= np.any([np.isfinite(one).any(0) for one in series], 0)
    if not kept.any():
        raise InputError("The network has no values. Check the period that was selected.")
    first, stop = numbers[kept].min() // YEAR * YEAR, (numbers[kept].max() // YEAR + 1) * YEAR
    count = network.sizes["station"]
    values = np.full((len(series), count, stop - first), np.nan, np.float32)
    for v, one in enumerate(series):
        values[v][:, numbers[kept] - first] = one[:, kept]
    values[np.isinf(values)] = np.nan
    names = network["name"].values if "name" in network else [""] * count
    stations = pd.DataFrame(
        {
            "station": [str(station) for station in network["station"].values],
            "name": [name if isinstance(name, str) else "" for name in names],
            **{key: network[key].values if key in network else np.nan for key in _PLACE},
        }
    )
    stations["lon"] = wrap_longitude(stations["lon"])
    return ObservedSeries(stations, values, Days(int(first), int(stop - first), "noleap"))


def _placed_as_fitted(observed: ObservedSeries, fit: Fit) -> ObservedSeries:
    """A fitted station is where the fit has it, so that the data need no coordinates."""
    stations = fit.stations.set_index("station").loc[observed.ids].reset_index()
    km = np.linalg.norm(points_of(stations).xyz - observed.points.xyz, axis=-1)
    if (km > _MOVED_KM).any():
        warn(
            f"The data place {listed(np.array(observed.ids)[km > _MOVED_KM])} up to "
            f"{np.nanmax(km):,.0f} km from where they were fitted. They are scored at the fitted "
            "places; check that they are the same stations."
        )
    return ObservedSeries(stations[["station", "name", *_PLACE]], observed.values, observed.days)
