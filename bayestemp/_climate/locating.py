"""Give places their elevations, and warn of those that a fit says little about or finds odd."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from bayestemp._climate.heights import Ground, at_sea
from bayestemp._climate.surfaces import Surfaces
from bayestemp._core.errors import InputError, counted, listed, warn
from bayestemp._core.geometry import Points, cartesian, network_extent, network_spacing
from bayestemp._core.slips import Slip, find_slip

ON_STATION_KM = 0.002  # the fifth decimal of a degree
# A place is far outside the network if it lies beyond all three of these from every station.
_FAR_SPACINGS, _FAR_SHARE_OF_EXTENT, _FAR_KM = 3, 1 / 4, 50
_FAR_METRES = 1500  # above or below every station
_BESIDE_KM, _BESIDE_METRES = 1.0, 50  # within both, a place has its station's climate
_MOST_TRIED = 200  # places, for a slip in their coordinates
_ODD_CELLS_SHARE = 0.005  # up to which a fine grid's odd cells are taken for its peaks and gorges


@dataclass(eq=False)
class Locating:
    stations: Points
    surfaces: Surfaces | None
    needs_elevation: bool
    points: Points
    labels: list[str] | None  # None for a grid

    def __post_init__(self) -> None:
        self._tree = KDTree(self.stations.xyz)
        self._km, self._nearest = self._tree.query(self.points.xyz)

    def located(self) -> Points:
        elevation = self._elevation()
        if (far := self._km > self._reach).any():
            warn(
                f"Far outside the network: {self._name(far)}, up to {self._km.max():,.0f} km from "
                f"the nearest station. Results there are extrapolation.{self._questions(far)}"
            )
        if self.surfaces and (sea := at_sea(self.surfaces, self.points)).any():
            warn(
                f"The fit's DEM has sea, or no data, at {self._name(sea)}. Results there are those "
                "of land. Leave out what is sea, and give land its elevation."
            )
        dem = self.surfaces if self.surfaces and "ground" in self.surfaces.layers else None
        doubted = self._warn_of_heights(dem)
        low, high = (f.reduce(self.stations.elevation) for f in (np.fmin, np.fmax))
        beyond = (np.maximum(elevation - high, low - elevation) > _FAR_METRES) & ~doubted
        if beyond.any() and self.needs_elevation:
            confirmed = dem and np.isfinite(dem.elevation(self.points[beyond])).all()
            warn(
                f"Over {_FAR_METRES:,} m above or below every station ({low:,.0f} to "
                f"{high:,.0f} m): {self._name(beyond)}. Results there are extrapolation."
                + ("" if confirmed else " Are the elevations in metres?")
            )
        return Points(self.points.lat, self.points.lon, elevation)

    def warn_if_far_from(self, some: Points, kind: str) -> None:
        """Warn of places in the network that are outside those of its stations of one kind."""
        own = replace(self, stations=some)
        if (far := (own._km > own._reach) & (self._km <= self._reach)).any():
            warn(
                f"Far from every {kind}: {self._name(far)}, up to {own._km[far].max():,.0f} km. "
                f"What {kind}s measure is extrapolated there."
            )

    def warn_if_away_from(self, few: Points, kind: str, located: Points) -> None:
        """Warn of places whose climate is the priors', since stations of one kind are so few."""
        km, nearest = KDTree(few.xyz).query(located.xyz)
        metres = np.abs(located.elevation - few.elevation[nearest])
        if (away := (km > _BESIDE_KM) | (metres > _BESIDE_METRES)).any():
            warn(
                f"Away from the fit's {counted(len(few), kind)}: {self._name(away)}. The climate "
                "there leans on the priors and the lapse rate, and its intervals are "
                f"wide: use many members, or add {kind}s."
            )

    def _elevation(self) -> np.ndarray:
        elevation = self.points.elevation.copy()
        on_station = np.isnan(elevation) & (self._km < ON_STATION_KM)
        elevation[on_station] = self.stations.elevation[self._nearest[on_station]]
        absent = np.isnan(elevation)
        if absent.any() and self.surfaces:
            elevation[absent] = self.surfaces.elevation(self.points[absent])
        if (absent := np.isnan(elevation)).any() and self.needs_elevation:
            raise InputError(
                f"No elevation for {self._name(absent)}, and the fit holds no DEM there. Give "
                "elevations in the site table, or fit with a DEM that covers them."
                + self._questions(absent & (self._km > self._reach))
            )
        return elevation

    @cached_property
    def _reach(self) -> float:
        xyz = self._tree.data
        spacings = _FAR_SPACINGS * network_spacing(xyz)
        return max(spacings, _FAR_SHARE_OF_EXTENT * network_extent(xyz), _FAR_KM)

    def _questions(self, far: np.ndarray) -> str:
        """Ask about each slip that, undone, would bring far places among the stations."""
        rows = np.flatnonzero(far)
        if self.labels is None:  # a grid slips as a whole
            slip = self._slip(rows[:: len(rows) // _MOST_TRIED + 1]) if far.all() else None
            return f" {slip.question}?" if slip else ""
        found = {self.labels[row]: self._slip(row[None]) for row in rows[:_MOST_TRIED]}
        questions = []
        for slip in dict.fromkeys(filter(None, found.values())):
            names = [name for name in found if found[name] == slip]
            whose = "" if len(names) == len(found) else f" for {listed(names)}"
            questions.append(f" {slip.question}{whose}?")
        return "".join(questions)

    def _slip(self, rows: np.ndarray) -> Slip | None:
        near = np.minimum(self._reach, self._km[rows] / 2)

        def belongs(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
            return self._tree.query(cartesian(lat, lon))[0] <= near

        return find_slip(self.points.lat[rows], self.points.lon[rows], belongs, share=0.1)

    def _warn_of_heights(self, dem: Surfaces | None) -> np.ndarray:
        """Warn once of the elevations that disagree with the ground, and return which do."""
        height = self.points.elevation
        # A fitted station has the elevation that it was fitted with, whatever the DEM says.
        fitted = (self._km < ON_STATION_KM) & (height == self.stations.elevation[self._nearest])
        if dem:
            source = "the fit's DEM has"
            ground = Ground.of_dem(dem, self.points, self._cell_degrees())
        elif self.needs_elevation:
            source = "the nearest station has"
            ground = Ground.of_stations(self.stations, self.points)
            ground.level[self._km > self._reach] = np.nan
        else:
            return np.zeros(len(height), bool)
        feet, zero, off = ground.doubts(np.where(fitted, np.nan, height))
        if self.labels is None and (feet | off).mean() <= _ODD_CELLS_SHARE:
            feet[:] = off[:] = False
        if self.labels is None:
            in_feet = "If so, declare it: gdal_edit -units ft FILE, or units='ft' in NetCDF."
            no_data = "If that means no data, declare it: gdal_edit -a_nodata 0 FILE."
        else:
            in_feet = "If so, give metres, or head the column elevation_ft."
            no_data = "If that means unknown, leave the cell empty."
        sentences = [
            f"{self._name(which)}: {_span(height[which])}, where {source} "
            f"{_span(ground.level[which])}. {advice}"
            for which, advice in [
                (feet, f"Feet would explain that. {in_feet}"),
                (zero, no_data),
                (off, "Check the elevations and the coordinates."),
            ]
            if which.any()
        ]
        if sentences:
            warn(f"Doubtful elevations are used as given. {' '.join(sentences)}")
        return feet | zero | off

    def _cell_degrees(self) -> float:
        steps = np.abs(np.diff(self.points.lat))
        return float(steps[steps > 0].min()) if self.labels is None and steps.any() else 0

    def _name(self, which: np.ndarray) -> str:
        return listed(np.array(self.labels)[which]) if self.labels else counted(which.sum(), "cell")


def _span(metres: np.ndarray) -> str:
    ends = dict.fromkeys(f"{end:z,.0f}" for end in (metres.min(), metres.max()))
    return f"{' to '.join(ends)} m"
