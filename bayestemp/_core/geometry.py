"""Places on the Earth. Distances are chords, so the date line and the poles are not special."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS_KM = 6371.0
LEAST_NETWORK = 5  # places; fewer cannot tell a range from a nugget
_USUAL_SPACING_KM, _USUAL_EXTENT_KM = 30.0, 400.0  # of a country's or a state's climate stations


def wrap_longitude(lon: ArrayLike) -> np.ndarray:
    """Bring longitudes into [-180, 180), leaving those already there untouched."""
    lon = np.asarray(lon, dtype=float)
    return np.where((lon >= -180) & (lon < 180), lon, (lon + 180) % 360 - 180)


def cartesian(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Return Earth-centred coordinates in km, with shape (..., 3)."""
    # Rounding to a centimetre makes 255.1 and -104.9 the very same place.
    phi = np.radians(np.round(np.asarray(lat, dtype=float), 7))
    lam = np.radians(wrap_longitude(np.round(wrap_longitude(lon), 7)))
    unit = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], -1)
    return EARTH_RADIUS_KM * unit


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of two or more cells along an axis."""
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def typical_spacing(position: np.ndarray) -> float:
    """Return the median distance in km from a place (place, xyz) to the nearest one elsewhere."""
    from scipy.spatial import KDTree  # slow to import, and only fits need it

    distinct = _distinct(position)
    return float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]))


def _distinct(position: np.ndarray) -> np.ndarray:
    return np.unique(position.round(2), axis=0)


def count_spots(position: np.ndarray) -> int:
    return len(_distinct(position))


def is_network(position: np.ndarray) -> bool:
    """Whether stations are enough to learn how climate and weather vary between places."""
    return count_spots(position) >= LEAST_NETWORK


def network_spacing(position: np.ndarray) -> float:
    """Return the stations' `typical_spacing`, or a usual network's if they are too few."""
    return typical_spacing(position) if is_network(position) else _USUAL_SPACING_KM


def network_extent(position: np.ndarray) -> float:
    """Return the km between the two farthest stations, or a usual network's if they are too few."""
    from scipy.spatial.distance import pdist

    return float(pdist(position).max()) if is_network(position) else _USUAL_EXTENT_KM


@dataclass(frozen=True, eq=False)
class Points:
    """A flat list of places: degrees north, degrees east and metres (NaN if unknown)."""

    lat: np.ndarray
    lon: np.ndarray
    elevation: np.ndarray

    @classmethod
    def joined(cls, several: list["Points"]) -> "Points":
        return cls(*np.hstack([(one.lat, one.lon, one.elevation) for one in several]))

    def __len__(self) -> int:
        return len(self.lat)

    def __getitem__(self, which: slice | np.ndarray) -> "Points":
        return Points(self.lat[which], self.lon[which], self.elevation[which])

    # Equal places are one key to a cache.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Points) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    @cached_property
    def _digest(self) -> bytes:
        table = np.array([self.lat, self.lon, self.elevation], float)
        return hashlib.blake2b(table.tobytes(), digest_size=16).digest()

    @property
    def xyz(self) -> np.ndarray:
        return cartesian(self.lat, self.lon)
