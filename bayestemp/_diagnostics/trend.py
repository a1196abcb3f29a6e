"""The fitted trend over the network's own country, and at its stations."""

import warnings

import numpy as np
import xarray as xr

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.errors import BayestempWarning
from bayestemp._core.geometry import Points, wrap_longitude
from bayestemp._core.variables import TEMPERATURES
from bayestemp._fit.contents import FitContents
from bayestemp._fit.summaries import moments
from bayestemp._places.layout import Layout

_CELLS, _DRAWS = 40, 60
_MARGIN = 0.05  # of the network's extent


def trend_maps(contents: FitContents) -> tuple[xr.Dataset, xr.DataArray]:
    """Return the posterior `mean` and `sd` on a grid, and the stations' own, in °C per decade."""
    stations, layout = contents.climate.stations, Layout(_grid(contents.climate))

    def trend(fields: np.ndarray) -> np.ndarray:
        return contents.model.mean_cycle(fields[: len(stations.fields)])[:, -1]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BayestempWarning)  # of corners far from any station
        mean, sd = moments(contents, layout, _DRAWS, trend)
    variable, dims = {"variable": [one.name for one in TEMPERATURES]}, ("variable", *layout.dims)
    fitted = xr.Dataset({"mean": (dims, mean), "sd": (dims, sd)}, variable | layout.coords)
    where = {"site": stations.ids, "lat": ("site", stations.lat), "lon": ("site", stations.lon)}
    return fitted, xr.DataArray(trend(stations.estimates), variable | where, ("variable", "site"))


def _grid(climate: ClimatePosterior) -> xr.DataArray:
    """Cover the stations, on the fit's DEM or else at their mean height."""
    stations = climate.stations
    east = stations.lon[0] + wrap_longitude(stations.lon - stations.lon[0])
    lat, lon = (
        np.linspace(x.min() - pad, x.max() + pad, _CELLS)
        for x in (stations.lat, east)
        for pad in [_MARGIN * np.ptp(x) + 0.01]
    )
    lat = lat[np.abs(lat) <= 90]
    cells = [x.ravel() for x in np.meshgrid(lat, wrap_longitude(lon), indexing="ij")]
    height = np.full(len(cells[0]), np.nan)
    if climate.surfaces:
        height = climate.surfaces.elevation(Points(cells[0], cells[1], height))
    height = np.where(np.isnan(height), np.nan_to_num(stations.elevation).mean(), height)
    rows = height.clip(-500, 9000).reshape(len(lat), -1)
    return xr.DataArray(rows, {"lat": lat, "lon": lon}, ("lat", "lon"))
