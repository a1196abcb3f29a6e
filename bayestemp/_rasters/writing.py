"""Write maps on a regular grid of latitude and longitude as a GeoTIFF."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.atomic import PathLike, whole_file
from bayestemp._core.errors import InputError

GEOTIFF_ENDINGS = (".tif", ".tiff")
_UNEVEN = 0.01  # of a cell, by which a centre may lie off its place


def check_mappable(data: xr.Dataset | xr.DataArray, path: PathLike) -> tuple[float, float]:
    """Return the height and width of a cell, or refuse places that no raster can hold."""
    if not {"lat", "lon"} <= set(data.dims):
        raise InputError(
            f"Cannot write {path}: GeoTIFF is for grids. For sites and areas, use .nc or .csv."
        )
    axes = [np.sort(data[name].values) for name in ("lat", "lon")]
    steps = [np.ptp(axis) / (len(axis) - 1) for axis in axes if len(axis) > 1]
    even = (np.abs(a - np.linspace(a[0], a[-1], len(a))).max() for a in axes)
    if not steps or max(even) > _UNEVEN * min(steps):
        raise InputError(
            f"Cannot write {path}: a raster needs two or more cells, evenly spaced. Widen the "
            "grid or give it a resolution, or use .nc or .csv."
        )
    return steps[0], steps[-1]


def write_geotiff(array: xr.DataArray, path: PathLike) -> None:
    """Write one (lat, lon) array, with its `units` and its other attributes as tags."""
    write_maps({"": array}, path, array.attrs)


def write_maps(maps: Mapping[str, xr.DataArray], path: PathLike, tags: Mapping[Any, Any]) -> None:
    """Write a band for each (lat, lon) array, with its name, `units` and `long_name`."""
    import rasterio

    first = next(iter(maps.values()))
    dy, dx = check_mappable(first, path)
    west, north = float(first["lon"].min()) - dx / 2, float(first["lat"].max()) + dy / 2
    profile = {
        "width": first.sizes["lon"],
        "height": first.sizes["lat"],
        "count": len(maps),
        "crs": "EPSG:4326",
        "transform": rasterio.Affine(dx, 0, west, 0, -dy, north),
        "dtype": "float32",
        "nodata": np.nan,
        "compress": "deflate",
        "interleave": "band",
        "bigtiff": "if_safer",
    }
    with whole_file(path) as scratch, rasterio.open(scratch, "w", "GTiff", **profile) as file:
        file.update_tags(**{str(key): str(value) for key, value in tags.items()})
        for band, (name, array) in enumerate(maps.items(), 1):
            array = array.transpose("lat", "lon").sortby("lat", ascending=False).sortby("lon")
            file.write(array.values.astype("float32"), band)
            file.set_band_unit(band, array.attrs.get("units", ""))
            if name:
                file.set_band_description(band, name)
                told = {k: array.attrs[k] for k in ("long_name", "comment") if k in array.attrs}
                file.update_tags(band, **told)
