"""Where a scenario is for, and whether a climate model's files reach there."""

from numbers import Real
from typing import Any

import numpy as np

from bayestemp._core.errors import InputError
from bayestemp._core.geometry import Points
from bayestemp._projections.cells import Cells
from bayestemp._projections.files import ModelRun

_MOST_PLACES = 200  # of a fit's stations, whose cells stand for all


def places_of(fit: Any, at: Any) -> tuple[Points, str]:
    if (fit is None) == (at is None):
        raise InputError("Say where the scenario is for: give either a fit, or at=(lat, lon).")
    if fit is not None:
        from bayestemp._fit.result import as_fit

        stations = as_fit(fit, "fit").stations
        some = stations.iloc[:: -(-len(stations) // _MOST_PLACES)]
        where = "the fit's station" if len(stations) == 1 else f"the fit's {len(stations)} stations"
        return Points(*some[["lat", "lon", "elevation"]].to_numpy(float).T), where
    pair = list(at) if np.ndim(at) == 1 else []
    if not (len(pair) == 2 and all(isinstance(x, Real) for x in pair)):
        raise InputError(f"A place is a latitude and a longitude, as in (46.1, 11.1), not {at!r}.")
    lat, lon = map(float, pair)
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        raise InputError(f"{lat:g}, {lon:g} is no place on Earth. Give the latitude first.")
    return Points(*np.array([[lat], [lon], [np.nan]])), f"{lat:g}, {lon:g}"


def near_places(run: ModelRun, where: str) -> tuple[np.ndarray, list[str]]:
    """Mark the places that every variable reaches, and note those that it only borders."""
    worst = max(run.cells.values(), key=lambda cells: (cells.km - cells.inside_km).max())
    near = ~np.any([cells.too_far for cells in run.cells.values()], 0)
    if not near.any():
        centre = _centre(worst, worst.km.argmin())
        raise InputError(
            f"The files do not cover {where}: their nearest cell, {centre}, is "
            f"{worst.km.min():,.0f} km away. Check the place (latitude first, and west is "
            "negative), or give files of that region."
        )
    notes = []
    if not near.all():
        notes.append(f"The files do not reach {(~near).mean():.0%} of {where}. The rest decide.")
    if (beside := worst.outside & near).any():
        notes.append(
            f"The files have no cell right at {'some of ' * (len(near) > 1)}{where}. The nearest "
            f"was taken, up to {worst.km[beside].max():,.0f} km away."
        )
    return near, notes


def _centre(cells: Cells, place: Any) -> str:
    return f"{cells.lat[place]:z.2f}, {cells.lon[place]:z.2f}"


def cells_in_words(run: ModelRun, near: np.ndarray) -> str:
    cells = next(iter(run.cells.values()))
    centres = {_centre(cells, place) for place in np.flatnonzero(near)}
    return f"the cell at {centres.pop()}" if len(centres) == 1 else f"{len(centres)} cells"
