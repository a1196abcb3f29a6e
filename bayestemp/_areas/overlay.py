"""How much of each cell of a grid a polygon covers, on the ellipsoid."""

from typing import Any

import numpy as np
import pyproj
import shapely

from bayestemp._core.errors import InputError
from bayestemp._core.geometry import cell_edges

# In a cylindrical equal-area projection, the cells are still rectangles.
_EQUAL_AREA = pyproj.Proj(proj="cea", ellps="WGS84", units="km")
_KM_PER_DEGREE = _EQUAL_AREA(1, 0)[0]
_STRAIGHT = 0.01  # degrees of an edge, which the projection bends by centimetres
_SLIVER = 1e-6  # of a cell, or of a smaller polygon: what rounding leaves beyond a shared edge


def _northing(lat: np.ndarray) -> np.ndarray:
    return np.asarray(_EQUAL_AREA(np.zeros(len(lat)), lat.clip(-90, 90))[1])


def _projected(polygon: Any) -> Any:
    def to_km(points: np.ndarray) -> np.ndarray:
        return np.column_stack([_KM_PER_DEGREE * points[:, 0], _northing(points[:, 1])])

    return shapely.make_valid(shapely.transform(shapely.segmentize(polygon, _STRAIGHT), to_km))


class Overlay:
    """A grid's cells, given their ascending centres."""

    def __init__(self, lat: np.ndarray, lon: np.ndarray) -> None:
        steps = [np.diff(axis)[0] for axis in (lat, lon) if len(axis) > 1]
        if not steps:
            raise InputError("One cell does not show its size. Give a grid of two or more.")
        self.lat_edges, self.lon_edges = (
            cell_edges(axis) if len(axis) > 1 else axis + np.array([-0.5, 0.5]) * steps[0]
            for axis in (lat, lon)
        )
        self._x, self._y = _KM_PER_DEGREE * self.lon_edges, _northing(self.lat_edges)

    def parts(self, polygon: Any) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the flat numbers of the cells covered, the km² of each, and the polygon's own."""
        shape = _projected(polygon)
        (west, south, east, north), whole = shape.bounds, shape.area
        cells, areas = [np.empty(0, int)], [np.empty(0)]
        for turn in (-360, 0, 360):
            x = self._x + turn * _KM_PER_DEGREE
            columns = _spanned(x, west, east)
            for row in _spanned(self._y, south, north) if len(columns) else ():
                low, high = self._y[row : row + 2]
                boxes = shapely.box(x[columns], low, x[columns + 1], high)
                # Cutting the outline to the row first spares each cell its other vertices.
                margin = high - low
                strip = shape & shapely.box(west, low - margin, east, high + margin)
                covered = _covered(strip, boxes)
                kept = covered > _SLIVER * np.minimum(shapely.area(boxes), whole)
                cells.append(row * (len(x) - 1) + columns[kept])
                areas.append(covered[kept])
        return np.concatenate(cells), np.concatenate(areas), whole


def _spanned(edges: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.flatnonzero((edges[1:] > low) & (edges[:-1] < high))


def _covered(shape: Any, boxes: np.ndarray) -> np.ndarray:
    shapely.prepare(shape)
    inside = shapely.contains_properly(shape, boxes)
    cut = ~inside & shapely.intersects(shape, boxes)
    covered = inside * shapely.area(boxes)
    covered[cut] = shapely.area(shapely.intersection(shape, boxes[cut]))
    return covered
