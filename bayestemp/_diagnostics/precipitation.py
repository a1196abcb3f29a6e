"""Precipitation's fields in a hydrologist's terms: totals, wet days, local weather and the wind."""

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._climate.posterior import Stations
from bayestemp._core.calendar import DAYS_IN_MONTH
from bayestemp._core.variables import WET_DAY_MM
from bayestemp._fit.contents import FitContents, Precipitation

_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)


def gauge_normals(rain: Precipitation, left_out: pd.DataFrame) -> xr.Dataset:
    """Return each gauge's annual `total` and `wet_days`, and the others' `error` in that total."""
    gauges = rain.climate.stations
    predicted = left_out.pivot(index="field", columns="station", values="predicted")
    (total, wet_days), (expected, _) = (
        DAYS_IN_MONTH @ rain.model.daily_means(fields)
        for fields in (gauges.estimates, predicted.loc[gauges.fields, gauges.ids].to_numpy())
    )
    error = 100 * (expected - total) / np.maximum(total, WET_DAY_MM)
    found = {"total": (total, "mm"), "wet_days": (wet_days, "days"), "error": (error, "%")}
    return xr.Dataset({name: _at(gauges, *one) for name, one in found.items()})


def local_weather(contents: FitContents, rain: Precipitation) -> dict[str, xr.DataArray]:
    """Return the weather that is each station's own, by its variable's label."""
    found = {}
    for model, climate in ((contents.model, contents.climate), rain):
        stations = climate.stations
        rows = [stations.fields.index(f"{one.name}_nugget") for one in climate.variables]
        shares, units, _ = model.local_weather(stations.estimates[rows])
        for variable, values in zip(climate.variables, shares, strict=True):
            found[variable.label] = _at(stations, values, units)
    return found


def _at(stations: Stations, values: np.ndarray, units: str) -> xr.DataArray:
    where = {"site": stations.ids, "lat": ("site", stations.lat), "lon": ("site", stations.lon)}
    return xr.DataArray(values, where, "site", attrs={"units": units})


def in_words(contents: FitContents, normals: xr.Dataset) -> str:
    if not contents.climates[-1].is_network:
        return "The gauges are too few to predict each other, or to learn rain shadows."
    # With xclim installed, xarray would spend ten seconds compiling its own median.
    error = np.nanmedian(abs(normals["error"].values))
    totals = (
        f"Predicted from the other gauges, half of the {normals.sizes['site']} gauges' annual "
        f"totals are within {error:.0f}% of their own."
    )
    if (bearing := contents.header.wind_bearing) is None:
        return f"{totals} The fit has no rain shadows, which need a DEM."
    learnt = contents.header.settings["precipitation"]["rain_shadow_bearing"] == "auto"
    wind = f"a wind from {bearing:.0f}° ({_COMPASS[round(bearing / 45) % 8]})"
    if learnt:
        return f"{totals} Of all rain shadows, those of {wind} explain the totals best."
    return f"{totals} Rain shadows are those of {wind}, as the model file sets."
