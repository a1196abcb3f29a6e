"""Each site's mean temperature and its yearly amplitude, for the soil of crop models.

A short ensemble cannot tell them, so it carries them. They are an attribute, and no coordinate,
because coordinates that differ would keep xarray from combining two runs at the same sites.
"""

import json
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayestemp._core.calendar import DAYS_IN_MONTH, MONTH_OF_DAY, Days
from bayestemp._core.threads import one_blas_thread

if TYPE_CHECKING:
    from bayestemp._ensemble.request import Request

ATTRIBUTE = "tav_and_amp"
MOST_SITES = 10_000
_PLACES_AT_ONCE = 20_000


def tav_and_amp(monthly: np.ndarray) -> np.ndarray:
    """Turn the mean temperatures (month, site) into (site, 2), passing over months that are NaN."""
    days = np.isfinite(monthly) * DAYS_IN_MONTH[:, None]
    mean = np.nansum(monthly * days, 0) / days.sum(0)
    return np.column_stack([mean, np.nanmax(monthly, 0) - np.nanmin(monthly, 0)])


def as_attribute(request: "Request") -> str:
    """Return those of the fitted normals, with the trend and scenario of the years simulated."""
    # Here, so that reading an ensemble loads none of the models.
    from bayestemp._fit.normals import monthly_normals
    from bayestemp._simulation.forcing import trend_decades

    contents, points, crossing = request.fit._contents, request.points, request.crossing
    weights = crossing.weights(request.members)
    first, last = request.days.year[[0, -1]]
    years = Days.between(f"{first}-01-01", f"{last}-12-31", "noleap")
    decades = weights @ [
        trend_decades(years, contents.header.years, x).mean() for x in crossing.each
    ]
    pieces = []
    for start in range(0, len(points), _PLACES_AT_ONCE):
        with one_blas_thread():
            fields = contents.climate.central_fields(points[start : start + _PLACES_AT_ONCE])
            cycle = contents.model.mean_cycle(fields)
            pieces.append((monthly_normals(cycle)[:, :12] + decades * cycle[:, -1:]).mean(0))
    monthly = np.hstack(pieces)
    for weight, scenario in zip(weights, crossing.scenarios, strict=False):
        month = MONTH_OF_DAY[years.day_of_year]
        shift, per_km = (
            (np.bincount(month, daily.mean(0)) / np.bincount(month))[:, None]
            for daily in (scenario.shift(years), scenario.shift_per_km(years))
        )
        km = np.nan_to_num(points.elevation - scenario.reference_elevation) / 1000
        monthly = monthly + weight * (shift + per_km * km)
    values = tav_and_amp(request.layout.averaged(monthly)).round(2).tolist()
    return json.dumps(dict(zip(request.layout.labels or [], values, strict=True)))


def carried_by(ensemble: xr.Dataset) -> dict[str, list[float]]:
    return json.loads(ensemble.attrs.get(ATTRIBUTE, "{}"))
