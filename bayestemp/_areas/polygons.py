"""Named polygons in longitude and latitude, from any file that GDAL reads."""

import json
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import shapely

from bayestemp._core.arguments import as_path
from bayestemp._core.errors import InputError, counted, listed, warn

# The first column that matches names the polygons, and the later ones tell namesakes apart.
_NAMING = ("name", "id", ".*name|name.*", ".*id|huc_?\\d*|.*code|(sub)?basin")
_PIECES = 100  # of a polygon's width, which stay straight when it is projected
_REMEDY = "Give GeoJSON, a GeoPackage, or a shapefile with its .shx, .dbf and .prj beside it."


def read_polygons(source: Any) -> dict[str, Any]:
    """Return valid geometries by name. One across the date line runs on past 180."""
    path = as_path(source)
    label = str(path or "The table of polygons")
    if path:
        frame = _read_file(path)
    elif isinstance(source, geopandas.GeoDataFrame | geopandas.GeoSeries):
        frame = geopandas.GeoDataFrame(source) if source.ndim > 1 else source.to_frame("geometry")
    else:
        kind = type(source).__name__
        raise InputError(f"Give the polygons as a file or a GeoDataFrame, not as a {kind}.")
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(f"{label} has no polygons. {_REMEDY}")

    shapes = frame.geometry.force_2d().map(_surfaces).set_crs(frame.crs, allow_override=True)
    kept = ~shapes.is_empty.to_numpy()
    if not kept.any():
        raise InputError(f"{label} has no polygons. Give outlines; for points, use --sites.")
    if not kept.all():
        warn(f"Left out of {label}, as no polygons: {listed(_labels(frame[~kept])[0])}.")
    shapes = _in_degrees(shapes[kept], label)
    return dict(zip(_names(frame[kept], label), map(_unwrapped, shapes), strict=True))


def _file_of(path: Path) -> Path:
    """Return the file that FILE or FILE:LAYER names."""
    return path if path.exists() else path.with_name(path.name.partition(":")[0] or path.name)


def _read_file(path: Path) -> Any:
    if not path.name or not (file := _file_of(path)).exists():
        raise InputError(f"{path} does not exist. {_REMEDY}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's, of heights and of fields that are not used
            asked = path.name.removeprefix(file.name)[1:]
            layer = _layer(dict(pyogrio.list_layers(file)), asked, file)
            frame = geopandas.read_file(
                file, layer=layer, engine="pyogrio", fid_as_index=True, on_invalid="fix"
            )
    except InputError:
        raise
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(f"Cannot read {file} as polygons ({error}). {_REMEDY}") from error
    if file.suffix.lower() in (".json", ".geojson") and (lost := _features(file) - len(frame)) > 0:
        raise InputError(
            f"{counted(lost, 'feature')} of {file} cannot be read. "
            'Each needs "type": "Feature", spelt so.'
        )
    return frame


def _features(file: Path) -> int:
    """Count them in GeoJSON, of which GDAL passes over a malformed one in silence."""
    try:
        return len(json.loads(file.read_bytes())["features"])
    except (ValueError, KeyError, TypeError):
        return 0


def _layer(kinds: dict[str, str | None], asked: str, file: Path) -> str | None:
    layers = [name for name, kind in kinds.items() if kind and not re.search("Point|Line", kind)]
    if asked in kinds:
        return asked
    if asked or len(layers) > 1:
        raise InputError(
            f"The layers of polygons in {file} are: {listed(layers) or 'none'}. Name one after "
            f"the file, as in {file}:{(layers or ['LAYER'])[0]}"
        )
    return next(iter(layers or kinds), None)


def _surfaces(geometry: Any) -> Any:
    """Keep a geometry's polygons, without its points and lines."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def _in_degrees(shapes: Any, label: str) -> Any:
    fits = (np.abs(shapes.total_bounds) <= [360, 90, 360, 90]).all()
    if shapes.crs is None and fits:
        warn(f"{label} names no coordinate system; it is taken as longitude and latitude.")
        return shapes
    crs = shapes.crs
    if crs is not None and (crs.is_projected or (crs.is_geographic and fits)):
        if crs.is_projected:
            west, south, east, north = shapes.bounds.to_numpy().T
            shapes = shapes.segmentize(np.hypot(east - west, north - south) / _PIECES + 1e-9)
        shapes = shapes.to_crs("EPSG:4326")
        if np.isfinite(shapes.total_bounds).all():
            return shapes
    raise InputError(
        f"{label} does not say rightly where on the Earth it lies. Longitude comes before "
        "latitude. If it is projected, name its system: ogr2ogr -a_srs EPSG:CODE new.gpkg FILE"
    )


def _unwrapped(shape: Any) -> Any:
    """Join what the date line has torn apart, and mend outlines that cross themselves."""
    eastern = shapely.transform(shape, lambda xy: xy + (xy[:, :1] < 0) * [360, 0])
    if 0 < eastern.bounds[2] - eastern.bounds[0] < 180 < shape.bounds[2] - shape.bounds[0]:
        shape = eastern
    # One by one, since mending a whole would cut out where two of its polygons overlap.
    return shapely.union_all([*map(_surfaces, shapely.make_valid(shapely.get_parts(shape)))])


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if np.ndim(value) or pd.isna(value) else str(value).strip()


def _labels(frame: Any) -> list[list[str]]:
    """Return each way to name the features, the best first, its blanks filled from the next."""
    table = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    columns = [c for way in _NAMING for c in table if re.fullmatch(way, str(c), re.IGNORECASE)]
    ways = [[" ".join(map(_text, np.atleast_1d(number))) for number in frame.index]]
    for column in reversed(dict.fromkeys(columns)):
        ways.insert(0, [_text(v) or other for v, other in zip(table[column], ways[0], strict=True)])
    return ways


def _names(frame: Any, label: str) -> list[str]:
    names, *others = _labels(frame)
    counts = Counter(names)
    if len(counts) == len(names):
        return names
    for ids in (*others, range(1, len(names) + 1)):
        pairs = zip(names, ids, strict=True)
        apart = [f"{name} ({tag})" if counts[name] > 1 else name for name, tag in pairs]
        if len(set(apart)) == len(apart):
            break
    else:
        apart = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    changed = listed(name for name in apart if name not in counts)
    warn(
        f"{label} has polygons of the same name, which stay apart as {changed}. If they are one "
        "area, dissolve them first."
    )
    return apart
