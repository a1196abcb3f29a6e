"""The fitted trend over the network's own country, and at its stations."""

import warnings

import numpy as np
import xarray as xr

from bayestemp._core.errors import BayestempWarning
from bayestemp._core.geometry import Points, wrap_longitude
from bayestemp._core.network import VARIABLES
from bayestemp._fit.contents import FitContents
from bayestemp._fit.summaries import moments
from bayestemp._places.layout import Layout

_CELLS, _DRAWS = 40, 60
_MARGIN = 0.05  # of the network's extent


def trend_maps(contents: FitContents) -> tuple[xr.Dataset, xr.DataArray]:
    """Return the posterior `mean` and `sd` on a grid, and the stations' own, in °C per decade."""
    stations, layout = contents.climate.stations, Layout(_grid(contents))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BayestempWarning)  # of corners far from any station
        mean, sd = moments(contents, layout, _DRAWS, lambda f: contents.model.mean_cycle(f)[:, -1])
    variable, dims = {"variable": list(VARIABLES)}, ("variable", *layout.dims)
    fitted = xr.Dataset({"mean": (dims, mean), "sd": (dims, sd)}, variable | layout.coords)
    where = {"site": stations.ids, "lat": ("site", stations.lat), "lon": ("site", stations.lon)}
    own = contents.model.mean_cycle(stations.estimates)[:, -1]
    return fitted, xr.DataArray(own, variable | where, ("variable", "site"))


def _grid(contents: FitContents) -> xr.DataArray:
    """Cover the stations, on the fit's DEM or else at their mean height."""
    stations = contents.climate.stations
    east = stations.lon[0] + wrap_longitude(stations.lon - stations.lon[0])
    lat, lon = (
        np.linspace(x.min() - pad, x.max() + pad, _CELLS)
        for x in (stations.lat, east)
        for pad in [_MARGIN * np.ptp(x) + 0.01]
    )
    lat = lat[np.abs(lat) <= 90]
    cells = [x.ravel() for x in np.meshgrid(lat, wrap_longitude(lon), indexing="ij")]
    height = np.full(len(cells[0]), np.nan)
    if contents.climate.surfaces:
        height = contents.climate.surfaces.elevation(Points(cells[0], cells[1], height))
    height = np.where(np.isnan(height), np.nan_to_num(stations.elevation).mean(), height)
    rows = height.clip(-500, 9000).reshape(len(lat), -1)
    return xr.DataArray(rows, {"lat": lat, "lon": lon}, ("lat", "lon"))
