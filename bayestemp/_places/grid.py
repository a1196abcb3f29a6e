"""Grids of places, cut from an elevation model."""

from numbers import Real

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError
from bayestemp._core.georeference import with_crs
from bayestemp._places.layout import CF_ATTRIBUTES, check_room
from bayestemp._rasters.box import Box, BoxLike, read_box
from bayestemp._rasters.raster import MOST_CELLS, Raster, RasterLike, open_raster

_SAMPLES = 24  # along each side of a grid, to tell how much of it is land


def grid(
    dem: RasterLike, *, bbox: BoxLike | None = None, resolution: float | None = None
) -> xr.Dataset:
    """Make a latitude-longitude grid of places from a digital elevation model.

    Parameters
    ----------
    dem : path, xarray.DataArray or xarray.Dataset
        A GeoTIFF or NetCDF file in any projection. Heights are metres unless it says otherwise.
    bbox : (west, south, east, north), optional
        Keep the cells whose centres lie in this box, in degrees. A west greater than the east
        crosses the date line. By default, the whole DEM.
    resolution : float, optional
        The size of a cell in degrees. Cells coarser than the DEM's get its mean over their area,
        and finer ones are interpolated. By default, the DEM's own.

    Returns
    -------
    xarray.Dataset
        ``elevation(lat, lon)`` in metres, on ascending axes. Cells where it is NaN are not
        simulated, so ``places.where(basin)`` masks a grid. Sea that the DEM has at exactly 0 m is
        masked, with a warning.

    Examples
    --------
    >>> places = bt.grid("elevation.tif", bbox=(9.0, 46.0, 10.0, 46.5), resolution=0.1)
    >>> dict(places.sizes)
    {'lat': 5, 'lon': 10}
    """
    raster = open_raster(dem)
    count_cells(raster, bbox, resolution)
    elevation = raster.on_grid(bbox, resolution)
    if np.isnan(elevation.values).all():
        where = "" if bbox is None else f" in the box {read_box(bbox)}"
        raise InputError(f"{raster.name} has only no-data cells{where}. Choose an area with land.")
    if (elevation.values < 1).any():
        from bayestemp._places.sea import mask_sea  # SciPy is slow to load

        mask_sea(elevation, raster)
    places = elevation.to_dataset(name="elevation")
    for name, attributes in CF_ATTRIBUTES.items():
        places[name].attrs.update(attributes)
    return with_crs(places)


def count_cells(raster: Raster, bbox: BoxLike | None, resolution: float | None) -> int:
    """Return about how many cells `grid` makes, without reading any, and refuse too many.

    Options that `Raster.on_grid` refuses at once count as no cells.
    """
    step = raster.resolution if resolution is None else resolution
    west, south, east, north = _covered(raster, bbox)
    if not (isinstance(step, Real) and step > 0):
        return 0
    cells = max(north - south, 0) / step * max(east - west, 0) / step
    if cells > MOST_CELLS:
        return 0
    check_room(cells)
    return round(cells)


def land_share(raster: Raster, bbox: BoxLike | None) -> float:
    """Return about what share of a grid's cells is not masked, from a few of them."""
    west, south, east, north = _covered(raster, bbox)
    steps = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    heights = raster.sample(south + (north - south) * steps[:, None], west + (east - west) * steps)
    return float(np.mean(np.isfinite(heights) & (heights != 0)))


def _covered(raster: Raster, bbox: BoxLike | None) -> Box:
    """Return the part of the box that the raster covers."""
    own = raster.bounds
    if bbox is None:
        return own
    box = read_box(bbox)
    if 180 < box.east - box.west < 360 and box.east > 180 > own.east:
        raise InputError(
            f"The box {bbox} goes east from its first longitude, across the date line and "
            f"most of the way round the Earth, but {raster.name} covers {own}. "
            "Are west and east swapped? The order is west,south,east,north."
        )
    spans = [(max(box.west + t, own.west), min(box.east + t, own.east)) for t in (-360, 0, 360)]
    west, east = max(spans, key=lambda span: span[1] - span[0])
    return Box(west, max(box.south, own.south), east, min(box.north, own.north))
