"""`areas`: places, or series, that are means over polygons and their bands of height."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.errors import InputError, import_extra, listed, warn
from bayestemp._core.geometry import Points, wrap_longitude
from bayestemp._core.georeference import GRID_MAPPING
from bayestemp._places import parts
from bayestemp._places.grid import grid as make_grid
from bayestemp._places.layout import CF_ATTRIBUTES, Layout
from bayestemp._rasters.box import Box
from bayestemp._rasters.raster import open_raster

_MOST_LEFT_OUT = 0.01  # of a polygon, without a warning
_MARGIN = 2  # cells of the DEM that are read around the polygons


def areas(
    grid: Any, polygons: Any, *, bands: float | None = None, resolution: float | None = None
) -> xr.Dataset:
    """Average a grid over basins or other polygons, or over their bands of height.

    A cell counts by the area of it that a polygon covers, and a masked cell not at all. Needs the
    ``areas`` extra (GeoPandas).

    Parameters
    ----------
    grid : path or xarray object
        Places from `grid`, or a DEM, of which only the part around the polygons is read. Or an
        ensemble on a grid, as a Dataset.
    polygons : path or geopandas.GeoDataFrame
        GeoJSON, a GeoPackage or a shapefile, in any coordinate system; ``"FILE:LAYER"`` picks one
        layer of several. Their ``name`` or ``id`` names the areas.
    bands : float, optional
        Cut each polygon into bands of this many metres, by its cells' heights.
    resolution : float, optional
        The size in degrees of the cells made from a DEM. By default, its own.

    Returns
    -------
    xarray.Dataset
        Along ``site``, each area's ``area`` in km², mean ``elevation`` and centre; bands also have
        their ``polygon`` and their lower limit, ``band``. These are places: `simulate` and
        `Fit.climate` give their means, and never store the cells. Given an ensemble, it returns
        the means of that ensemble, lazily.

    Examples
    --------
    >>> import geopandas as gpd, shapely
    >>> outline = shapely.box(9.3, 46.4, 9.7, 46.7)
    >>> basin = gpd.GeoDataFrame({"name": ["Upper"]}, geometry=[outline], crs=4326)
    >>> bands = bt.areas("elevation.tif", basin, bands=500)
    >>> round(bands["area"].sum().item())  # km²
    1023
    """
    if bands is not None and not (isinstance(bands, Real) and 1 <= bands < np.inf):
        raise InputError(f"bands is a band's height in metres, such as 500, not {bands!r}.")
    import_extra("geopandas", "areas")
    from bayestemp._areas.polygons import read_polygons

    shapes = read_polygons(polygons)
    grid = _as_grid(grid, shapes, resolution)
    # Sorting copies a whole ensemble, even one that is in order.
    if unsorted := [dim for dim in ("lat", "lon") if not (np.diff(grid[dim]) > 0).all()]:
        grid = grid.sortby(unsorted)
    layout = Layout(grid[["elevation"]].drop_dims(["realization", "time"], errors="ignore"))
    table = _parts(layout, shapes)
    places = _places(table, list(shapes), bands)
    return _means(grid, places) if "time" in grid.dims else places


def _as_grid(source: Any, shapes: dict[str, Any], resolution: float | None) -> xr.Dataset:
    if isinstance(source, xr.Dataset):
        if "site" in source.variables:
            raise InputError("Those are sites, but areas need a grid. Give bt.grid(dem), or a DEM.")
        on_axes = {"lat", "lon"} <= set(source.dims) and "elevation" in source.variables
        if on_axes and resolution is None:
            return source
        if "time" in source.dims:
            raise InputError(
                "An ensemble is averaged on its own cells. It needs an elevation along lat and "
                "lon, and takes no resolution."
            )
    dem = open_raster(source)
    west, south, east, north = np.array([shape.bounds for shape in shapes.values()]).T
    own = dem.bounds
    turns = 360 * np.round((own.west + own.east - west - east) / 720)
    west, east = west + turns, east + turns
    off = (west > own.east) | (east < own.west) | (south > own.north) | (north < own.south)
    if off.any():
        raise _off_grid([name for name, out in zip(shapes, off, strict=True) if out], shapes, own)
    margin = _MARGIN * max(dem.resolution, resolution if isinstance(resolution, Real) else 0)
    south, north = max(south.min() - margin, -90), min(north.max() + margin, 90)
    box = Box(west.min() - margin, south, east.max() + margin, north)
    try:
        return make_grid(dem, bbox=box, resolution=resolution)
    except InputError as error:
        raise InputError(f"No grid can be made for {listed(shapes)}. {error}") from None


def _off_grid(names: list[str], shapes: dict[str, Any], covered: Box) -> InputError:
    return InputError(
        f"Off the grid, or on masked cells alone: {listed(names)}. The grid covers {covered} (west,"
        f"south,east,north), and {names[0]} lies at {Box(*shapes[names[0]].bounds)}. Widen the "
        "grid, check the polygons' coordinate system, or leave those out."
    )


def _parts(layout: Layout, shapes: dict[str, Any]) -> pd.DataFrame:
    """Return a row for each polygon's part of each unmasked cell."""
    from bayestemp._areas.overlay import Overlay

    lat, lon, elevation = (layout.coords[name].values for name in CF_ATTRIBUTES)
    overlay, tables, missed = Overlay(lat, lon), [], {}
    for number, (name, shape) in enumerate(shapes.items()):
        cell, km2, whole = overlay.parts(shape)
        row, column = np.divmod(cell, len(lon))
        where = {"lat": lat[row], "lon": lon[column], "elevation": elevation[row, column]}
        tables.append(pd.DataFrame({"polygon": number, **where, "area": km2}).dropna())
        missed[name] = 1 - tables[-1]["area"].sum() / whole if whole > 0 else 1
    if off := [name for name, table in zip(shapes, tables, strict=True) if table.empty]:
        (south, north), (west, east) = overlay.lat_edges[[0, -1]], overlay.lon_edges[[0, -1]]
        raise _off_grid(off, shapes, Box(west, south, east, north))
    if partly := [f"{share:.0%} of {n}" for n, share in missed.items() if share > _MOST_LEFT_OUT]:
        warn(
            f"Off the grid, or on masked cells: {listed(partly)}. The means and areas are those of "
            "the rest."
        )
    return pd.concat(tables, ignore_index=True)


def _places(table: pd.DataFrame, names: list[str], bands: float | None) -> xr.Dataset:
    table = table.assign(band=table["elevation"] // bands * bands + 0.0 if bands else 0.0)
    groups = table.groupby(["polygon", "band"])
    sites = groups["area"].sum().reset_index()
    number = groups.ngroup().to_numpy()
    cells = Points(*(table[name].to_numpy() for name in CF_ATTRIBUTES))
    weight = table["area"].to_numpy() / sites["area"].to_numpy()[number]
    # Longitudes are averaged as offsets, since an area may lie on both sides of the date line.
    origin = groups["lon"].first().to_numpy()
    means = [
        np.bincount(number, weight * values)
        for values in (cells.lat, wrap_longitude(cells.lon - origin[number]), cells.elevation)
    ]
    means[1] = wrap_longitude(means[1] + origin)

    ids = polygon = [names[i] for i in sites["polygon"]]
    described = {"area": sites["area"].to_numpy()}
    if bands:
        ids = [
            f"{name} {low:g}{' to ' if low < 0 else '-'}{low + bands:g} m"
            for name, low in zip(polygon, sites["band"], strict=True)
        ]
        described |= {"polygon": np.array(polygon, object), "band": sites["band"].to_numpy()}
    coords = {"site": np.array(ids, object)} | {
        name: ("site", values, (CF_ATTRIBUTES | parts.DESCRIPTIONS)[name])
        for name, values in (dict(zip(CF_ATTRIBUTES, means, strict=True)) | described).items()
    }
    places = xr.Dataset(parts.as_variables(number, cells, table["area"].to_numpy()), coords)
    return places.reset_coords("elevation")


def _means(ensemble: xr.Dataset, places: xr.Dataset) -> xr.Dataset:
    """Average each variable of an ensemble, reading only the rows and columns that count."""
    layout = Layout(places)
    row = np.searchsorted(ensemble["lat"].values, layout.points.lat)
    column = pd.Index(wrap_longitude(ensemble["lon"].values)).get_indexer(layout.points.lon)
    window = ensemble.isel(
        lat=slice(row.min(), row.max() + 1), lon=slice(column.min(), column.max() + 1)
    )
    row, column = row - row.min(), column - column.min()

    def mean(maps: np.ndarray) -> np.ndarray:
        return layout.averaged(maps[..., row, column]).astype(np.float32)

    result = ensemble.drop_dims(["lat", "lon"]).drop_vars(GRID_MAPPING, errors="ignore")
    result = result.assign_coords(layout.coords).assign_attrs(featureType="timeSeries")
    for name, values in window.data_vars.items():
        if {"time", "lat", "lon"} <= set(values.dims):
            result[name] = xr.apply_ufunc(
                mean,
                values.variable.chunk({"time": "auto", "lat": -1, "lon": -1}),
                input_core_dims=[["lat", "lon"]],
                output_core_dims=[["site"]],
                dask="parallelized",
                output_dtypes=[np.float32],
                dask_gufunc_kwargs={"output_sizes": {"site": layout.shape[0]}},
            )
            result[name].attrs = parts.of_area_mean(values.attrs)
    return result
