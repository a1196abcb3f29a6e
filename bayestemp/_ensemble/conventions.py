"""An ensemble's coordinates and attributes, by the CF conventions."""

from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.calendar import CF_CALENDARS
from bayestemp._core.version import __version__
from bayestemp._ensemble.opening import VARIABLES
from bayestemp._ensemble.request import Request

_EXTREMES = {"tasmin": "minimum", "tasmax": "maximum"}
_WGS84 = {
    "long_name": "coordinate system",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": (
        'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
    ),
}


def global_attributes(request: Request) -> dict[str, Any]:
    attributes = {
        "Conventions": "CF-1.11",
        "title": "Simulated daily minimum and maximum temperature",
        "source": f"bayestemp {__version__}, a stochastic weather generator",
        "history": f"Simulated by bayestemp {__version__}",
        "model": request.fit.model,
        "seed": request.seed,
        "version": __version__,
        "conditioned": "no" if request.given is None else "yes",
        "climate": str(request.departure),
        "normal_years": request.departure.normal,
        "tasmin_departure": round(float(request.departure.total[0]), 3) + 0.0,  # never -0.0
        "tasmax_departure": round(float(request.departure.total[1]), 3) + 0.0,
    }
    if not request.layout.is_grid:
        attributes["featureType"] = "timeSeries"
    if request.scenario is not None:
        attributes["scenario"] = request.scenario.text
    return attributes


def variable_attributes(request: Request, name: str) -> dict[str, str]:
    attributes = {
        "standard_name": "air_temperature",
        "long_name": f"daily {_EXTREMES[name]} near-surface air temperature",
        "units": "degC",
        "units_metadata": "temperature: on_scale",
        "cell_methods": f"time: {_EXTREMES[name]}",
    }
    return attributes | ({"grid_mapping": "spatial_ref"} if request.layout.is_grid else {})


def stored_coordinates(request: Request) -> dict[str, xr.Variable]:
    """Return the coordinates as a file holds them, with time in days."""
    members = np.arange(request.members, dtype=np.int32)
    days, layout = request.days, request.layout
    coords = {
        "realization": xr.Variable(
            "realization",
            members,
            {"standard_name": "realization", "long_name": "ensemble member", "units": "1"},
        ),
        "draw": xr.Variable(
            "realization",
            members % min(request.draws or request.members, request.members),
            {"long_name": "posterior draw of the climate", "units": "1"},
        ),
        "time": xr.Variable(
            "time",
            np.arange(len(days), dtype=np.int32),
            {
                "standard_name": "time",
                "long_name": "day",
                "axis": "T",
                "units": f"days since {days[:1].time_axis()[0].isoformat()[:10]}",
                "calendar": CF_CALENDARS[days.calendar],
            },
        ),
        **layout.coords,
        "elevation": layout.coords["elevation"].copy(data=layout.expand(request.points.elevation)),
    }
    if days.calendar == "gregorian":
        coords["time"].attrs["units_metadata"] = "leap_seconds: none"
    if layout.is_grid:
        coords["spatial_ref"] = xr.Variable((), np.int32(0), dict(_WGS84))
    for name, coord in coords.items():
        coord.encoding["_FillValue"] = np.nan if name == "elevation" else None
    return coords


def stored_attributes(request: Request, name: str) -> dict[str, str]:
    """Return a variable's attributes as a file holds them, naming its other coordinates."""
    others = "spatial_ref" if request.layout.is_grid else "lat lon"
    return variable_attributes(request, name) | {"coordinates": f"draw elevation {others}"}


def as_dataset(request: Request, values: Any) -> xr.Dataset:
    """Label a pair of NumPy or Dask arrays, Tmin and Tmax."""
    coords = stored_coordinates(request)
    attributes = coords["time"].attrs
    encoding = {key: attributes.pop(key) for key in ("units", "calendar")} | {"dtype": "int32"}
    coords["time"] = xr.Variable("time", request.days.time_axis(), attributes, encoding)
    variables = {
        name: xr.Variable(request.dims, values[which], variable_attributes(request, name))
        for which, name in enumerate(VARIABLES)
    }
    return xr.Dataset(variables, coords, global_attributes(request))
