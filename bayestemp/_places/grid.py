"""Grids of places, cut from an elevation model."""

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError, warn
from bayestemp._places.layout import CF_ATTRIBUTES
from bayestemp._rasters.box import BoxLike, read_box
from bayestemp._rasters.raster import RasterLike, open_raster

_BELOW_MOST_LAND = -160  # metres; only the Jordan rift is lower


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
        simulated, so ``places.where(basin)`` masks a grid.
    """
    raster = open_raster(dem)
    if bbox is not None:
        box = read_box(bbox)
        if 180 < box.east - box.west < 360 and box.east > 180 > raster.bounds.east:
            raise InputError(
                f"The box {bbox} goes east from its first longitude, across the date line and "
                f"most of the way round the Earth, but {raster.name} covers {raster.bounds}. "
                "Are west and east swapped? The order is west,south,east,north."
            )
    elevation = raster.on_grid(bbox, resolution)
    if np.isnan(elevation.values).all():
        where = "" if bbox is None else f" in the box {read_box(bbox)}"
        raise InputError(f"{raster.name} has only no-data cells{where}. Choose an area with land.")
    if sunken := np.count_nonzero(elevation.values < _BELOW_MOST_LAND):
        warn(
            f"{sunken:,} cells of {raster.name} are over {-_BELOW_MOST_LAND} m below sea level and "
            "count as land. If they are sea floor, mark the sea as no-data in the DEM."
        )
    places = elevation.to_dataset(name="elevation")
    for name, attributes in CF_ATTRIBUTES.items():
        places[name].attrs.update(attributes)
    return places
