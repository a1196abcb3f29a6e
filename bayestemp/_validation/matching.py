"""Match a network's stations to fits: those that they were fitted to, and those new to them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.calendar import YEAR, Days, day_numbers, is_leap
from bayestemp._core.errors import InputError, counted, listed, warn
from bayestemp._core.geometry import Points, wrap_longitude
from bayestemp._core.variables import PRCP, TEMPERATURES, Variable, variables_in
from bayestemp._fit.result import Fit
from bayestemp._validation.folds import twin_distance
from bayestemp._validation.subjects import SUBJECTS, Subject, climates_of

_LEAST_DAYS = 90  # a season
_MOVED_KM = 1.0  # more than coordinates to two decimals can be off by
_PLACE = ["lat", "lon", "elevation"]


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    stations: pd.DataFrame  # station, name, lat, lon, elevation
    values: np.ndarray  # (variable, station, day)
    days: Days  # whole years of 365 days
    variables: tuple[Variable, ...]

    def __getitem__(self, which: np.ndarray) -> "ObservedSeries":
        stations = self.stations.iloc[which].reset_index(drop=True)
        return replace(self, stations=stations, values=self.values[:, which])

    def __len__(self) -> int:
        return len(self.stations)

    @property
    def ids(self) -> list[str]:
        return list(self.stations["station"])

    @property
    def points(self) -> Points:
        return points_of(self.stations)

    def rows(self, variables: tuple[Variable, ...]) -> list[int]:
        return [self.variables.index(one) for one in variables if one in self.variables]

    def days_of(self, variables: tuple[Variable, ...]) -> np.ndarray:
        """Count each station's days of whichever of these it has most."""
        return np.isfinite(self.values).sum(-1)[self.rows(variables)].max(0, initial=0)

    def only(self, variables: tuple[Variable, ...]) -> "ObservedSeries":
        """Drop the other variables, and the stations that have nothing else."""
        if set(self.variables) <= set(variables):
            return self
        fewer = replace(self, values=self.values[self.rows(variables)], variables=variables)
        return fewer[self.days_of(variables) > 0]

    def as_network(self) -> xr.Dataset:
        year, day = self.days.year, self.days.day_of_year
        dates = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]")
        dates = dates + day + (is_leap(year) & (day >= 59))
        series = {
            variable.name: (("station", "time"), values)
            for variable, values in zip(self.variables, self.values, strict=True)
            if variable in TEMPERATURES or np.isfinite(values).any()
        }
        places = {key: ("station", self.stations[key].to_numpy()) for key in ["name", *_PLACE]}
        return xr.Dataset(series, {"station": self.ids, "time": dates, **places})


def points_of(stations: pd.DataFrame) -> Points:
    return Points(*(stations[name].to_numpy(float) for name in _PLACE))


def match(network: xr.Dataset, fits: list[Fit]) -> tuple[ObservedSeries, ObservedSeries]:
    """Return the stations that every fit was fitted to, and those that none has seen.

    A station's thermometer may be among the one and its gauge among the other. Each set has NaN
    for what it does not score.
    """
    observed = _read(network, variables_in([v.name for f in fits for v in f._contents.variables]))
    if observed.days_of(observed.variables).max() < _LEAST_DAYS:
        raise InputError(
            f"No station has the {_LEAST_DAYS} days that scoring needs. Add data, or widen --years."
        )
    placed, held = _placed_as_fitted(observed, fits), [climates_of(fit) for fit in fits]
    subjects = [subject for subject in SUBJECTS if any(subject in one for one in held)]
    fitted, new = np.zeros((2, *observed.values.shape[:2]), bool)  # each (variable, station)
    for subject in subjects:
        if not observed.days_of(subject.variables).any():
            warn(f"The data have no {subject.name}, so the fit's is not scored.")
            continue
        climates = [one[subject] for one in held if subject in one]
        noun = subject.instrument if len(subjects) > 1 else "station"
        rows = observed.rows(subject.variables)
        fitted[rows], new[rows] = _sort_out(placed, subject, climates, noun)
    if not (fitted | new).any():
        raise InputError(
            f"None of the data's stations ({listed(observed.ids, 3)}) can be scored. Give the "
            f"stations that were fitted ({listed(fits[0].stations.station, 3)}), or others "
            "with their coordinates and elevations (--stations), away from those."
        )
    return _marked(placed, fitted), _marked(placed, new)


def _sort_out(
    observed: ObservedSeries, subject: Subject, climates: list[ClimatePosterior], noun: str
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the subject's fitted stations and its new ones, and name those that are neither."""
    ids, points, days = np.array(observed.ids), observed.points, observed.days_of(subject.variables)

    def keep(among: np.ndarray, kept: np.ndarray, reason: str) -> np.ndarray:
        if len(lost := ids[among & ~kept]):
            warn(f"Left out {counted(len(lost), noun)} {reason}: {listed(lost)}.")
        return among & kept

    of_another_kind = (days == 0) & (observed.days_of(observed.variables) > 0)
    enough = keep(~of_another_kind, days >= _LEAST_DAYS, f"with fewer than {_LEAST_DAYS} days")
    seen = np.array([np.isin(ids, climate.stations.ids) for climate in climates])
    keep(enough, seen.all(0) == seen.any(0), "that only one of the two fits was fitted to")
    new = keep(enough & ~seen.any(0), np.isfinite(points.lat + points.lon), "without coordinates")
    for climate in climates:
        xyz, apart = climate.stations.inputs.position, new.copy()
        apart[new] = KDTree(xyz).query(points[new].xyz)[0] > twin_distance(xyz)
        new = keep(new, apart, "so near a fitted one that they are not held out")
        if new.any() and climate.geography.needs_elevation:
            known_height = np.isfinite(points.elevation)
            if climate.surfaces:
                known_height[new] |= np.isfinite(climate.surfaces.elevation(points[new]))
            new = keep(new, known_height, "without an elevation")
    return enough & seen.all(0), new


def _marked(observed: ObservedSeries, marks: np.ndarray) -> ObservedSeries:
    kept = observed[marks.any(0)]  # a copy
    kept.values[~marks[:, marks.any(0)]] = np.nan
    return kept


def _read(network: xr.Dataset, wanted: tuple[Variable, ...]) -> ObservedSeries:
    if not network.indexes["station"].is_unique:
        raise InputError("The network has a station id more than once. Give each its own.")
    if PRCP.name in network and PRCP not in wanted:
        reports = network[[one.name for one in (*TEMPERATURES, PRCP)]].notnull().any("time")
        only_gauge = reports[PRCP.name] & (reports.to_dataarray().sum("variable") == 1)
        network = network.isel(station=~only_gauge.values)
    variables = tuple(variable for variable in wanted if variable.name in network)
    series = [network[one.name].transpose("station", "time").values for one in variables]
    numbers, kept = day_numbers(network["time"].values, "noleap")
    kept &= np.any([np.isfinite(one).any(0) for one in series], 0)
    if not kept.any():
        labels = " or ".join(variable.label for variable in wanted)
        raise InputError(f"The network has no values of {labels}. Check the period selected.")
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
    days = Days(int(first), int(stop - first), "noleap")
    return ObservedSeries(stations, values, days, variables)


def _placed_as_fitted(observed: ObservedSeries, fits: list[Fit]) -> ObservedSeries:
    """A fitted station is where the fit has it, so that the data need no coordinates."""
    given = observed.stations.astype(dict.fromkeys(_PLACE, float))
    known = pd.concat([*(fit.stations for fit in fits), given])
    stations = known.drop_duplicates("station").set_index("station").loc[observed.ids].reset_index()
    km = np.linalg.norm(points_of(stations).xyz - observed.points.xyz, axis=-1)
    if (km > _MOVED_KM).any():
        warn(
            f"The data place {listed(np.array(observed.ids)[km > _MOVED_KM])} up to "
            f"{np.nanmax(km):,.0f} km from where they were fitted. They are scored at the fitted "
            "places; check that they are the same stations."
        )
    return replace(observed, stations=stations[["station", "name", *_PLACE]])
