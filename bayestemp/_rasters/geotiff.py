"""GeoTIFF, and the other raster formats that GDAL reads."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayestemp._core.errors import InputError, warn
from bayestemp._core.lengths import feet_named_in
from bayestemp._rasters.cells import Cells, Projection, is_lat_lon
from bayestemp._rasters.heights import vertical_unit

_UNIT_TAG = re.compile(r"(?:z|vertical|elevation|height)?_?unit(?:s|type)?")
_SIDECAR_BYTES = 1_000_000


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            file = rasterio.open(path)
        with file:
            yield file
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"Cannot read {path} as a raster: it is damaged, or neither GeoTIFF nor NetCDF."
        ) from error


def _read(path: Path, flip_rows: bool, flip_columns: bool, *window: slice) -> np.ndarray:
    with _opened(path) as file:
        spans = [
            (count - part.stop, count - part.start) if flip else (part.start, part.stop)
            for part, count, flip in zip(window, file.shape, (flip_rows, flip_columns), strict=True)
        ]
        values = file.read(1, window=tuple(spans), masked=True).astype(float).filled(np.nan)
        values = values * file.scales[0] + file.offsets[0]
    return values[:: -1 if flip_rows else 1, :: -1 if flip_columns else 1]


def _crs(file: Any, path: Path) -> Any:
    from pyproj import CRS

    crs = CRS.from_wkt(file.crs.to_wkt()) if file.crs else None
    placed = not file.transform.is_identity
    if placed and crs and (crs.is_geographic or crs.is_projected):
        return crs
    if placed and not crs and (np.abs(file.bounds) <= [361, 91, 361, 91]).all():
        warn(f"{path} names no coordinate system; its axes are taken as longitude and latitude.")
        return CRS("EPSG:4326")
    raise InputError(
        f"{path} does not say where on the Earth it lies. Give it a coordinate system, for "
        "example with: gdal_edit -a_srs EPSG:CODE FILE"
    )


def _sidecars(file: Any, *endings: str) -> str:
    """Return the text of those files beside a raster that GDAL reads only in part."""
    paths = dict.fromkeys([*map(Path, file.files), Path(file.name).with_suffix(".prj")])
    text = ""
    for path in paths:
        if path.name.lower().endswith(endings) and path.is_file():
            with path.open(encoding="latin-1") as sidecar:
                text += sidecar.read(_SIDECAR_BYTES) + "\n"
    return text


def _esri_unit(file: Any) -> str:
    """Read the heights' unit in a .prj file: its Zunits line, or its vertical system."""
    text = _sidecars(file, ".prj", "prj.adf")
    if line := re.search(r"(?im)^\s*zunits[ \t]+(\S+)", text):
        if re.fullmatch(r"\d*\.?\d+", line[1]):  # so many to the metre
            return f"{1 / float(line[1]):.12g} m" if float(line[1]) else ""
        return line[1]
    vertical = re.search(r'(?s)VERT_?CS\[.*?UNIT\["[^"]*",\s*([\d.]+)', text)
    return f"{vertical[1]} m" if vertical else ""


def _units(file: Any, tags: dict[str, str], crs: Any) -> dict[str, str]:
    return {
        "band": file.units[0] or "",
        **{f"tag {key}": text for key, text in tags.items() if _UNIT_TAG.fullmatch(key)},
        "vertical CRS": vertical_unit(crs),
        ".prj file": _esri_unit(file),
        "band's name": feet_named_in(file.descriptions[0] or ""),
    }


def _legend(file: Any, tags: dict[str, str]) -> str:
    if file.colorinterp[0].name == "palette":
        return "colour table"
    if "flag_values" in tags or "<CategoryNames>" in _sidecars(file, ".aux.xml"):
        return "list of categories"
    return ""


def geotiff_cells(path: Path) -> Cells:
    path = path.absolute()
    with _opened(path) as file:
        bands = sum(kind.name != "alpha" for kind in file.colorinterp)
        if bands != 1:
            raise InputError(
                f"{path} has {bands} bands. Give a raster with one band of values, not a picture."
            )
        crs, transform, (height, width) = _crs(file, path), file.transform, file.shape
        tags = {key.lower(): text for key, text in (file.tags() | file.tags(1)).items()}
        units, legend = _units(file, tags, crs), _legend(file, tags)
    x, y = np.arange(width + 1.0), np.arange(height + 1.0)
    projection = None
    if is_lat_lon(crs) and transform.b == transform.d == 0:
        x, y = transform.c + transform.a * x, transform.f + transform.e * y
    else:
        projection = Projection(crs, np.reshape(transform[:6], (2, 3)))
    read = partial(_read, path, y[0] > y[-1], x[0] > x[-1])
    x, y = np.sort(x), np.sort(y)
    centres = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
    return Cells(str(path), x, y, *centres, read, units, projection, legend)
