"""An ensemble's coordinates and attributes, by the CF conventions."""

from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.calendar import CF_CALENDARS
from bayestemp._core.georeference import GRID_MAPPING, grid_mapping
from bayestemp._core.variables import PRCP, TEMPERATURES, Variable
from bayestemp._core.version import __version__
from bayestemp._ensemble import site_climates
from bayestemp._ensemble.request import Request
from bayestemp._places import parts


def global_attributes(request: Request) -> dict[str, Any]:
    rain = ", and precipitation" if PRCP in request.variables else ""
    attributes = {
        "Conventions": "CF-1.11",
        "title": f"Simulated daily minimum and maximum temperature{rain}",
        "source": f"bayestemp {__version__}, a stochastic weather generator",
        "history": f"Simulated by bayestemp {__version__}",
        "model": request.fit.model,
        "seed": request.seed,
        "version": __version__,
        "conditioned": "no" if request.given is None else "yes",
        "climate": str(request.departure),
        "normal_years": request.departure.normal,
    }
    for variable, change in zip(TEMPERATURES, request.departure.total, strict=True):
        attributes[f"{variable.cf_name}_departure"] = round(float(change), 3) + 0.0  # never -0.0
    if not request.layout.is_grid:
        attributes["featureType"] = "timeSeries"
        if PRCP in request.variables and request.shape[2] <= site_climates.MOST_SITES:
            attributes[site_climates.ATTRIBUTE] = site_climates.as_attribute(request)
    if request.scenarios:
        attributes["scenario"] = request.crossing.text
    return attributes


def variable_attributes(request: Request, variable: Variable) -> dict[str, str]:
    of_air = f"daily {variable.cell_method} near-surface air temperature"
    attributes = {
        "standard_name": variable.standard_name,
        "long_name": of_air if variable in TEMPERATURES else variable.long_name,
        "units": variable.units,
        **({"units_metadata": "temperature: on_scale"} if variable in TEMPERATURES else {}),
        "cell_methods": f"time: {variable.cell_method}",
    }
    if request.layout.has_areas:
        return parts.of_area_mean(attributes)
    return attributes | ({"grid_mapping": GRID_MAPPING} if request.layout.is_grid else {})


def _member_coordinates(request: Request) -> dict[str, xr.Variable]:
    members, crossing = range(request.members), request.crossing
    coords: dict[str, xr.Variable] = {
        "realization": xr.Variable(
            "realization",
            np.array(members, np.int32),
            {"standard_name": "realization", "long_name": "ensemble member", "units": "1"},
        ),
        "draw": xr.Variable(
            "realization",
            np.fromiter(map(crossing.draw_of, members), np.int32),
            {"long_name": "posterior draw of the climate", "units": "1"},
        ),
    }
    if crossing.is_crossed:
        names = np.array(crossing.names, object)[[*map(crossing.position_of, members)]]
        coords["scenario"] = xr.Variable("realization", names, {"long_name": "scenario"})
    return coords


def stored_coordinates(request: Request) -> dict[str, xr.Variable]:
    """Return the coordinates as a file holds them, with time in days."""
    days, layout = request.days, request.layout
    elevation = layout.expand(layout.averaged(request.points.elevation))
    coords = {
        **_member_coordinates(request),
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
        "elevation": layout.coords["elevation"].copy(data=elevation),
    }
    if days.calendar == "gregorian":
        coords["time"].attrs["units_metadata"] = "leap_seconds: none"
    if layout.is_grid:
        coords[GRID_MAPPING] = grid_mapping()
        coords["elevation"].attrs["grid_mapping"] = GRID_MAPPING
    for name, coord in coords.items():
        coord.encoding["_FillValue"] = np.nan if name == "elevation" else None
    return coords


def stored_attributes(request: Request, variable: Variable) -> dict[str, str]:
    """Return a variable's attributes as a file holds them, naming its other coordinates."""
    others = [GRID_MAPPING] if request.layout.is_grid else ["lat", "lon"]
    others += [name for name in parts.DESCRIPTIONS if name in request.layout.coords]
    others += ["scenario"] * request.crossing.is_crossed
    names = " ".join(["draw", "elevation", *others])
    return variable_attributes(request, variable) | {"coordinates": names}


def as_dataset(request: Request, values: Any) -> xr.Dataset:
    """Label NumPy or Dask arrays, one for each variable."""
    coords = stored_coordinates(request)
    attributes = coords["time"].attrs
    encoding = {key: attributes.pop(key) for key in ("units", "calendar")} | {"dtype": "int32"}
    coords["time"] = xr.Variable("time", request.days.time_axis(), attributes, encoding)
    variables = {
        variable.cf_name: xr.Variable(request.dims, array, variable_attributes(request, variable))
        for variable, array in zip(request.variables, values, strict=True)
    }
    return xr.Dataset(variables, coords, global_attributes(request))
