"""The options that say where: sites, a grid, or areas of a grid."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from bayestemp._core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_MOST_SHOWN = 20


def add_place_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    places = parser.add_mutually_exclusive_group(required=True)
    places.add_argument("--sites", metavar="FILE", help="a table of station,lat,lon,elevation")
    places.add_argument("--grid", metavar="DEM", help="a GeoTIFF or NetCDF elevation model")
    add("--bbox", metavar="W,S,E,N", help="the part of the DEM to use, in degrees")
    add("--resolution", metavar="DEG", type=float, help="the cells' size (default: the DEM's)")
    add(
        "--areas",
        metavar="POLYGONS",
        help="give the grid's mean over each polygon of a GeoJSON, GeoPackage or shapefile",
    )
    add("--bands", metavar="METRES", type=float, help="cut the polygons into bands this high")


def refuse_without(args: argparse.Namespace, needed: str, options: list[str]) -> None:
    for option in options:
        value = getattr(args, option.replace("-", "_"))
        if getattr(args, needed) is None and value is not None and value is not False:
            raise InputError(f"--{option} applies only to --{needed}. Leave it out.")


def check_place_options(args: argparse.Namespace) -> list[Any]:
    """Refuse options that do not go together, and return the files that they name."""
    refuse_without(args, "grid", ["bbox", "resolution", "areas"])
    refuse_without(args, "areas", ["bands"])
    return [args.sites, args.grid, args.areas]


def read_places(
    args: argparse.Namespace, check_grid: Callable[[Any], None] = lambda dem: None
) -> "xr.Dataset":
    """`check_grid` may refuse a whole grid from its DEM, before the cells are made."""
    import bayestemp as bt
    from bayestemp._rasters.raster import open_raster

    if args.grid is None:
        return bt.sites(args.sites, encoding=args.encoding)
    dem = open_raster(args.grid)
    if args.areas is None:
        check_grid(dem)
    elif args.bbox is None:
        return bt.areas(dem, args.areas, bands=args.bands, resolution=args.resolution)
    grid = bt.grid(dem, bbox=args.bbox, resolution=args.resolution)
    return grid if args.areas is None else bt.areas(grid, args.areas, bands=args.bands)


def show_areas(places: "xr.Dataset") -> None:
    if "area" not in places.coords:
        return
    for one in (places.isel(site=i) for i in range(min(places.sizes["site"], _MOST_SHOWN))):
        km2 = float(one["area"])
        size = f"{km2:,.1f}" if km2 >= 10 else f"{km2:.3g}"
        print(f"{one['site'].item()}: {size} km², at a mean of {float(one['elevation']):,.0f} m")
    if places.sizes["site"] > _MOST_SHOWN:
        print(f"... and {places.sizes['site'] - _MOST_SHOWN:,} more areas")
