"""Interpolation and area means of a raster's cells, a window at a time.

GDAL's warper cannot take this over. It knows neither scattered points nor unevenly spaced axes,
and its means of a projected raster, and of cells that overhang the edge, are off by metres or more.
"""

from itertools import product

import numpy as np

from bayestemp._core.geometry import wrap_longitude
from bayestemp._rasters.cells import Cells

_TILE = 1024  # cells along a side of what is read at once
_MOST_SAMPLES = 16  # along each side of a cell, where area means are taken from point values
_ON_CENTRE = 1e-5  # cells
_HALF = 0.4999  # so that rounding does not decide for a cell that is exactly half land


def _is_global(cells: Cells) -> bool:
    return cells.projection is None and bool(np.ptp(cells.x_edges) > 360 - 1e-4)


def window(cells: Cells, rows: slice, columns: np.ndarray) -> np.ndarray:
    """Read columns that are consecutive but for jumps at the seam of a global raster."""
    runs = np.split(columns, np.flatnonzero(np.diff(columns) != 1) + 1)
    values = np.hstack([cells.read(rows, slice(run[0], run[-1] + 1)) for run in runs])
    values[np.isinf(values)] = np.nan
    return values


def _position(values: np.ndarray, centres: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return fractional cell numbers, NaN beyond the edges."""
    position = np.interp(values, centres, np.arange(len(centres)))
    # A site on a cell's centre gets exactly that cell's value.
    nearest = np.round(position)
    position = np.where(abs(position - nearest) < _ON_CENTRE, nearest, position)
    return np.where((values >= edges[0] - 1e-9) & (values <= edges[-1] + 1e-9), position, np.nan)


def _locate(cells: Cells, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centres, edges = cells.x, cells.x_edges
    if cells.projection is not None:
        x, y = cells.projection.to_axes(lat, wrap_longitude(lon))
    else:
        if _is_global(cells):
            centres = edges = np.append(centres, centres[0] + 360)
        x, y = lon - 360 * np.floor((lon - edges[0] + 1e-9) / 360), lat
    return _position(y, cells.y, cells.y_edges), _position(x, centres, edges)


def _interpolate(cells: Cells, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Weigh only the corners that have data. A point in a cell without any stays NaN."""
    from scipy.ndimage import map_coordinates  # slow to load, and a DEM's own cells do without

    top, left = int(row.min()), int(column.min())
    rows = slice(top, int(np.ceil(row.max())) + 1)
    values = window(cells, rows, np.arange(left, int(np.ceil(column.max())) + 1) % len(cells.x))
    has_data, at = ~np.isnan(values), np.array([row - top, column - left])
    total = map_coordinates(np.where(has_data, values, 0), at, order=1, mode="nearest")
    weight = map_coordinates(has_data, at, float, order=1, mode="nearest")
    own_cell = tuple((at + 0.5).astype(int))
    return total / np.where(has_data[own_cell], weight, np.nan)


def bilinear(cells: Cells, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    row, column = _locate(cells, lat, lon)
    result = np.full(len(lat), np.nan)
    inside = np.flatnonzero(np.isfinite(row + column))
    tile = row[inside].astype(int) // _TILE * len(cells.x) + column[inside].astype(int) // _TILE
    order = np.argsort(tile, kind="stable")
    for group in np.split(inside[order], np.flatnonzero(np.diff(tile[order])) + 1):
        if len(group):
            result[group] = _interpolate(cells, row[group], column[group])
    return result


def _overlaps(centres: np.ndarray, step: float, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the raster's cells that new ones touch, and the lengths shared, (new, old)."""
    low, high = centres[:, None] - step / 2, centres[:, None] + step / 2
    old = np.flatnonzero((edges[1:] > low[0]) & (edges[:-1] < high[-1]))
    return old, (np.minimum(high, edges[old + 1]) - np.maximum(low, edges[old])).clip(0)


def _mean_of_half(total: np.ndarray, with_data: np.ndarray, area: np.ndarray | int) -> np.ndarray:
    """A new cell has data if half of it has, so coasts neither grow nor shrink."""
    return total / np.where((with_data > 0) & (with_data > area * _HALF), with_data, np.nan)


def _area_means(cells: Cells, lat: np.ndarray, lon: np.ndarray, step: float) -> np.ndarray:
    edges = cells.x_edges
    if _is_global(cells):
        edges = np.r_[edges[:-1] - 360, edges[:-1], edges + 360]
    turns = np.round((lon.mean() - cells.x.mean()) / 360)
    rows, down = _overlaps(lat, step, cells.y_edges)
    columns, across = _overlaps(lon - 360 * turns, step, edges)
    # down is (lat, old row), and across (lon, old column).
    total, with_data = np.zeros((2, len(lat), len(lon)))
    for start in range(0, len(rows) if len(columns) else 0, _TILE):
        part = slice(start, start + _TILE)
        values = window(cells, slice(rows[start], rows[part][-1] + 1), columns % len(cells.x))
        total += down[:, part] @ np.nan_to_num(values) @ across.T
        with_data += down[:, part] @ ~np.isnan(values) @ across.T
    return _mean_of_half(total, with_data, np.outer(down.sum(1), across.sum(1)))


def _sampled_means(
    cells: Cells, lat: np.ndarray, lon: np.ndarray, step: float, count: int
) -> np.ndarray:
    offsets = ((np.arange(count) + 0.5) / count - 0.5) * step
    y, x = np.meshgrid(*(np.add.outer(axis, offsets).ravel() for axis in (lat, lon)), indexing="ij")
    values = bilinear(cells, y.ravel(), x.ravel()).reshape(len(lat), count, len(lon), count)
    return _mean_of_half(np.nansum(values, (1, 3)), np.isfinite(values).sum((1, 3)), count**2)


def resample(
    cells: Cells, lat: np.ndarray, lon: np.ndarray, step: float, own_step: float
) -> np.ndarray:
    """Return values on cells of `step` degrees: means if coarser, else bilinear."""
    count = int(np.ceil(step / own_step - 1e-3)) or 1
    side = max(_TILE // 2 // count, 1)
    result = np.empty((len(lat), len(lon)))
    for top, left in product(range(0, len(lat), side), range(0, len(lon), side)):
        rows, columns = slice(top, top + side), slice(left, left + side)
        if count > 1 and cells.projection is None:
            result[rows, columns] = _area_means(cells, lat[rows], lon[columns], step)
        else:
            samples = min(count, _MOST_SAMPLES)
            result[rows, columns] = _sampled_means(cells, lat[rows], lon[columns], step, samples)
    return result
