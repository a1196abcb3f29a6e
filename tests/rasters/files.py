"""A synthetic surface with a formula, written in the ways that rasters come."""

import numpy as np
import rasterio
import xarray as xr
from pyproj import Transformer


def surface(lat, lon):
    """Metres: a plane, which interpolation and area means must both reproduce."""
    return 2000 + 300 * (np.asarray(lat) - 46) + 100 * (np.asarray(lon) - 9)


def plane(lat=None, lon=None, function=surface):
    lat = np.linspace(46.025, 46.975, 20) if lat is None else np.asarray(lat)
    lon = np.linspace(9.025, 10.475, 30) if lon is None else np.asarray(lon)
    values = function(*np.meshgrid(lat, lon, indexing="ij"))
    return xr.DataArray(values, {"lat": lat, "lon": lon}, ("lat", "lon"), "elevation")


def write_tiff(path, values, transform, crs="EPSG:4326", nodata=None, **properties):
    values = np.array(values, ndmin=3)
    count, height, width = values.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, values.dtype, nodata
    ) as file:
        file.write(values)
        for name, value in properties.items():
            setattr(file, name, [value])
    return path


def projected(crs, cell, lat=46.5, lon=9.5, turn=0, function=surface, size=120):
    """Return the surface's values and the transform of a square raster around a place."""
    to_crs = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    transform = rasterio.Affine(
        *(
            np.array(rasterio.Affine.translation(*to_crs.transform(lon, lat))).reshape(3, 3)
            @ np.array(rasterio.Affine.rotation(turn)).reshape(3, 3)
            @ np.array([[cell, 0, -cell * size / 2], [0, -cell, cell * size / 2], [0, 0, 1]])
        ).flat[:6]
    )
    column, row = np.meshgrid(np.arange(size) + 0.5, np.arange(size) + 0.5)
    x = transform.a * column + transform.b * row + transform.c
    y = transform.d * column + transform.e * row + transform.f
    return function(*to_crs.transform(x, y, direction="INVERSE")[::-1]), transform
