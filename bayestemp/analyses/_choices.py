"""Checks of what users choose, and the stations, points and places taken when they do not."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from bayestemp._climate.posterior import ClimatePosterior, Stations
from bayestemp._core.errors import InputError, listed
from bayestemp._core.geometry import Points, cartesian, network_spacing, wrap_longitude
from bayestemp._core.variables import TMAX, TMIN

StationIds = str | Iterable[str] | None
# Which two of the temperatures are correlated.
PAIRINGS = {TMIN.name: (0, 0), TMAX.name: (1, 1), "cross": (0, 1)}
_MOST_PANELS = 24
_DEFAULT_CELLS = 6000
_HEIGHT_QUANTILES = np.array([0.15, 0.4, 0.65, 0.9])  # of the four example stations
_REACH_SPACINGS, _REACH_KM = 3, 50  # a default map ends at the farther of these from any station
_INNER_SHARE = 0.6  # of the stations: those round which a correlation can be seen on all sides


def is_northern(stations: Stations) -> bool:
    return bool(stations.lat.mean() >= 0)


def find_stations(chosen: str | Iterable[str], ids: list[str]) -> list[int]:
    """Return the positions of the chosen ids, in the order given and once each."""
    several = isinstance(chosen, Iterable) and not isinstance(chosen, str)
    names = list(dict.fromkeys(map(str, chosen if several else [chosen])))
    if unknown := [name for name in names if name not in ids]:
        raise InputError(f"Cannot use station {listed(unknown)}. Choose from {listed(ids)}.")
    if not names:
        raise InputError(f"No station was chosen. Choose from {listed(ids)}.")
    return [ids.index(name) for name in names]


def example_stations(
    chosen: StationIds, ids: list[str], points: Points, days: np.ndarray
) -> list[int]:
    """By default, four of the longer records: from low to high, or failing that south to north."""
    if chosen is not None:
        found = find_stations(chosen, ids)
        if len(found) > _MOST_PANELS:
            raise InputError(
                f"{len(found)} stations will not fit one figure. Choose up to {_MOST_PANELS}."
            )
        return found
    longer = np.argsort(-days, kind="stable")[: max(len(ids) // 2, len(_HEIGHT_QUANTILES))]
    ordered = longer[np.lexsort([points.lat[longer], points.elevation[longer]])]
    return ordered[(_HEIGHT_QUANTILES * len(ordered)).astype(int)].tolist()


def fitted_examples(chosen: StationIds, stations: Stations) -> list[int]:
    return example_stations(chosen, stations.ids, stations.points, stations.days.min(0))


def as_sites(labels: list[str], points: Points) -> xr.Dataset:
    where = {"site": labels, "lat": ("site", points.lat), "lon": ("site", points.lon)}
    return xr.Dataset({"elevation": ("site", points.elevation)}, where)


def ground(climate: ClimatePosterior, most_cells: int) -> xr.DataArray | None:
    """Return the land round the stations from the fit's own DEM, thinned to about so many cells."""
    stations, surfaces = climate.stations, climate.surfaces
    if surfaces is None or "ground" not in surfaces.layers:
        return None
    layers = dict(zip(surfaces.layers, surfaces.values, strict=True))
    heights = np.where(layers.get("sea_distance", 1) > 0, layers["ground"], np.nan)
    middle = surfaces.lon.mean()
    east = middle + wrap_longitude(stations.lon - middle)
    rows, columns = _around(surfaces.lat, stations.lat), _around(surfaces.lon, east)
    step = int(np.ceil(np.sqrt(len(rows) * len(columns) / most_cells)))
    rows, columns = rows[::step], columns[::step]
    where = {"lat": surfaces.lat[rows], "lon": surfaces.lon[columns]}
    return xr.DataArray(heights[np.ix_(rows, columns)], where, name="elevation")


def _around(axis: np.ndarray, stations: np.ndarray) -> np.ndarray:
    margin = max(0.06 * np.ptp(stations), 2 * (axis[1] - axis[0]))
    return np.flatnonzero((axis > stations.min() - margin) & (axis < stations.max() + margin))


def default_places(climate: ClimatePosterior) -> xr.Dataset:
    """A coarse grid of the land that the network covers; without a DEM, the stations."""
    heights, stations = ground(climate, _DEFAULT_CELLS), climate.stations
    if heights is None:
        return as_sites(stations.ids, stations.points)
    cells = cartesian(*np.meshgrid(heights["lat"], heights["lon"], indexing="ij"))
    km = KDTree(stations.inputs.position).query(cells)[0]
    reach = max(_REACH_SPACINGS * network_spacing(stations.inputs.position), _REACH_KM)
    return heights.where(km < reach).to_dataset()


def contrasting_points(climate: ClimatePosterior) -> xr.Dataset:
    """A flat and a rugged place among the stations; without a DEM, a low and a high station."""
    stations, surfaces = climate.stations, climate.surfaces
    km = np.linalg.norm(stations.inputs.position - stations.inputs.position.mean(0), axis=1)
    inner = stations.points[km <= np.quantile(km, _INNER_SHARE)]
    if surfaces is None or "ground" not in surfaces.layers:
        order = np.lexsort([inner.lat, inner.elevation])
        known = np.isfinite(inner.elevation).all()
        return as_sites(["low", "high"] if known else ["A", "B"], inner[order[[0, -1]]])
    # Halfway to a neighbour, no single station's weather is all that the kernel sees.
    neighbour = KDTree(inner.xyz).query(inner.xyz, 2)[1][:, 1]
    east = wrap_longitude(inner.lon + wrap_longitude(inner.lon[neighbour] - inner.lon) / 2)
    between = Points((inner.lat + inner.lat[neighbour]) / 2, east, np.full(len(east), np.nan))
    relief = surfaces.sample("highest_15km", between) - surfaces.sample("lowest_15km", between)
    between = Points(between.lat, between.lon, surfaces.sample("ground", between))
    return as_sites(["flat", "rugged"], between[np.array([relief.argmin(), relief.argmax()])])
