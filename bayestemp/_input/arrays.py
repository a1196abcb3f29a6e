"""The network as plain arrays, between reading and screening."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.calendar import Days
from bayestemp._core.variables import TEMPERATURES, Variable
from bayestemp._input.findings import Findings

_PLACE_ATTRIBUTES = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "elevation": {"standard_name": "surface_altitude", "units": "m"},
}


@dataclass
class NetworkArrays:
    """`stations` is indexed by id; `values` holds a (station, day) array for each variable."""

    stations: pd.DataFrame
    days: Days
    values: dict[Variable, np.ndarray]

    @property
    def ids(self) -> np.ndarray:
        return self.stations.index.to_numpy(object)

    @property
    def temperatures(self) -> dict[Variable, np.ndarray]:
        return {variable: self.values[variable] for variable in TEMPERATURES}

    @property
    def month(self) -> np.ndarray:
        """Each day's month, counted from January 1970."""
        days = np.arange(self.days.first, self.days.stop)
        return days.astype("datetime64[D]").astype("datetime64[M]").astype(int)

    def describe(self, row: int) -> str:
        return f"{self.ids[row]} (in {self.stations['source'].iloc[row]})"

    def drop(self, variable: Variable, where: np.ndarray, reason: str, findings: Findings) -> None:
        values = self.values[variable]
        row, day = np.nonzero(where & ~np.isnan(values))
        findings.drop(self.ids[row], day + self.days.first, variable, values[row, day], reason)
        values[row, day] = np.nan

    def reported(self, variables: Iterable[Variable] = TEMPERATURES) -> np.ndarray:
        """Mark the stations' days that have a value of any of these variables."""
        return np.any([~np.isnan(self.values[variable]) for variable in variables], axis=0)

    def trimmed(self) -> "NetworkArrays":
        """Leave out the stations with no value, and the empty days at either end."""
        reported = self.reported(self.values)
        rows, days = reported.any(axis=1), np.flatnonzero(reported.any(axis=0))
        span = slice(int(days[0]), int(days[-1]) + 1) if len(days) else slice(0, 0)
        if rows.all() and span == slice(0, len(self.days)):
            return self
        values = {variable: array[rows, span] for variable, array in self.values.items()}
        return NetworkArrays(self.stations[rows], self.days[span], values)

    def to_dataset(self) -> xr.Dataset:
        dates = np.arange(self.days.first, self.days.stop).astype("datetime64[D]")
        fits_nanoseconds = self.days.year[0] >= 1678 and self.days.year[-1] <= 2261
        coords = {
            "station": ("station", self.ids.astype(str), {"cf_role": "timeseries_id"}),
            "time": ("time", dates.astype("M8[ns]" if fits_nanoseconds else "M8[s]"), {}),
            "name": ("station", self.stations["name"].to_numpy(object).astype(str), {}),
        }
        for name, attributes in _PLACE_ATTRIBUTES.items():
            coords[name] = ("station", self.stations[name].to_numpy(float, copy=True), attributes)
        variables = {
            variable.name: (("station", "time"), values, _attributes(variable))
            for variable, values in self.values.items()
        }
        return xr.Dataset(variables, coords, {"featureType": "timeSeries"})


def _attributes(variable: Variable) -> dict[str, str]:
    return {
        "standard_name": variable.standard_name,
        "long_name": variable.long_name,
        "cell_methods": f"time: {variable.cell_method}",
        "units": variable.units,
    }
