"""A raster's own cells, as its file has them: what every reader returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayestemp._core.errors import InputError

_METRES_IN = {
    **dict.fromkeys(["", "m", "meter", "metre", "meters", "metres", "gpm", "masl", "mamsl"], 1.0),
    **dict.fromkeys(["ft", "foot", "feet", "internationalfoot", "internationalfeet"], 0.3048),
    **dict.fromkeys(["ussurveyfoot", "ussurveyfeet", "usft", "ftus", "footus"], 1200 / 3937),
    **dict.fromkeys(["km", "kilometer", "kilometre", "kilometers", "kilometres"], 1000.0),
    **dict.fromkeys(["dm", "decimeter", "decimetre", "decimeters", "decimetres"], 0.1),
    **dict.fromkeys(["cm", "centimeter", "centimetre", "centimeters", "centimetres"], 0.01),
    **dict.fromkeys(["m2s2", "m2/s2"], 1 / 9.80665),  # geopotential, as reanalyses give it
    **dict.fromkeys(["unknown", "unspecified", "none", "1"], 1.0),
}


def metres_in(unit: str, source: str) -> float:
    """Return the length of a unit as files spell it: 'ft', 'm a.s.l.', 'meters above sea level'."""
    for words in (unit, *unit.split()[:1]):
        key = "".join(letter for letter in words.lower() if letter.isalnum() or letter == "/")
        if key in _METRES_IN:
            return _METRES_IN[key]
    raise InputError(f"{source} is in {unit!r}, which is no length. Give it in metres or feet.")


def is_lat_lon(crs: Any) -> bool:
    """Say whether a pyproj CRS is plain degrees from Greenwich, whatever its datum."""
    crs = crs.to_2d()
    return bool(
        crs.is_geographic
        and not crs.is_derived
        and crs.prime_meridian.longitude == 0
        and np.isclose(crs.axis_info[0].unit_conversion_factor, np.pi / 180)
    )


@dataclass(frozen=True, eq=False)
class Projection:
    """Converts between degrees and a raster's axes, which `affine` takes to the CRS's own."""

    crs: Any
    affine: np.ndarray  # (2, 3)

    @cached_property
    def _transformer(self) -> Any:
        from pyproj import Transformer

        return Transformer.from_crs("EPSG:4326", self.crs.to_2d(), always_xy=True)

    def to_axes(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        projected = np.array(self._transformer.transform(lon, lat))
        projected[np.isinf(projected)] = np.nan
        (a, b), (c, d) = np.linalg.inv(self.affine[:, :2])
        x, y = projected - self.affine[:, 2:]
        return np.array([a * x + b * y, c * x + d * y])

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        east, north = self.affine @ [x, y, np.ones_like(x)]
        lon, lat = self._transformer.transform(east, north, direction="INVERSE")
        return lat, lon


@dataclass(frozen=True, eq=False)
class Cells:
    """Ascending cell centres, and a function that reads rows and columns as floats with NaN.

    Without a projection, `x` is longitude and `y` latitude.
    """

    name: str
    x_edges: np.ndarray
    y_edges: np.ndarray
    x: np.ndarray
    y: np.ndarray
    read: Callable[[slice, slice], np.ndarray]
    unit: str
    projection: Projection | None = None
