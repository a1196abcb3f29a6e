"""Derive an ensemble's blocks, each with the half year before it, when Dask asks for them."""

import uuid
from dataclasses import dataclass
from typing import Any

import dask
import dask.array
import numpy as np

from bayestemp._core.geometry import Points
from bayestemp._derived.conditions import HALF_YEAR, Conditions, top_of_atmosphere
from bayestemp._derived.evaporation import reference_evapotranspiration
from bayestemp._derived.humidity import Humidity, relative_humidity
from bayestemp._derived.noise import Noise
from bayestemp._derived.sunshine import Sunshine
from bayestemp._derived.variables import DERIVED, MJ_PER_WATT_DAY

_VALUES_IN_CACHE = 2**15  # derived at a time, so that the formulas' temporaries stay in the cache
_MOST_DAYS = 20_000  # at a time: a day's noise takes as much room as 256 places
_SUNSHINE, _HUMIDITY = Sunshine(), Humidity()


@dataclass(frozen=True, eq=False)
class Deriver:
    """All that a block needs besides its values and places."""

    members: np.ndarray  # their numbers
    day: np.ndarray  # numbered from 1 January 1970
    day_of_year: np.ndarray  # from 0
    seed: int
    wind: float

    def lazy(self, arrays: list[Any], places: Any) -> Any:
        """Turn Tmin, Tmax and precipitation, each (member, day, *place), into the four stacked.

        `places` is their lat, lon and elevation, as (3, *place).
        """
        before = HALF_YEAR - 1 if len(arrays[0].chunks[1]) > 1 else 0
        if len(self.day) <= before:
            arrays, before = [array.rechunk({1: -1}) for array in arrays], 0
        depth = dict.fromkeys(range(arrays[0].ndim), 0) | {1: (before, 0)}
        if before:
            arrays = [dask.array.overlap.overlap(array, depth, "none") for array in arrays]
        members, (first, *later), *tiles = arrays[0].chunks
        name = f"derived-{uuid.uuid4().hex}"
        return dask.array.map_blocks(
            Deriver._block,
            dask.delayed(self, name=f"deriver-{name}", traverse=False),
            dask.delayed(places),
            *arrays,
            name=name,
            new_axis=0,
            chunks=((len(DERIVED),), members, (first, *(n - before for n in later)), *tiles),
            meta=np.empty((0,) * (arrays[0].ndim + 1), np.float32),
        )

    def _block(self, places: np.ndarray, *arrays: np.ndarray, block_info: Any) -> np.ndarray:
        _, members, days, *tile = (slice(*ends) for ends in block_info[None]["array-location"])
        out = np.empty(block_info[None]["chunk-shape"], np.float32)
        points = Points(*places[:, *tile].reshape(3, -1))
        top = top_of_atmosphere(points.lat)
        flat = [array.reshape(*array.shape[:2], -1) for array in arrays]
        origin = days.stop - arrays[0].shape[1]  # where the arrays begin
        for start in range(days.start, days.stop, _MOST_DAYS):
            begin, stop = max(start - HALF_YEAR + 1, origin), min(start + _MOST_DAYS, days.stop)
            for row, member in enumerate(self.members[members]):
                self._fill(
                    out.reshape(*out.shape[:3], -1)[:, row, start - days.start : stop - days.start],
                    [values[row, begin - origin : stop - origin] for values in flat],
                    int(member),
                    slice(begin, stop),
                    points,
                    top,
                )
        return out

    def _fill(
        self,
        out: np.ndarray,
        weather: list[np.ndarray],
        member: int,
        days: slice,
        points: Points,
        top: np.ndarray,
    ) -> None:
        """Write (variable, day, place) for the last days of one member's (day, place)."""
        day = self.day[days]
        persistence = (_SUNSHINE.persistence, _HUMIDITY.persistence)
        noise = Noise.of(self.seed, member, day, persistence)
        width = max(_VALUES_IN_CACHE // len(day), 1)
        for first in range(0, len(points), width):
            some = slice(first, first + width)
            tmin, tmax, prcp = three = np.array([values[:, some] for values in weather], float)
            three[:, ~np.isfinite(three).all(0) | (prcp < 0)] = np.nan
            sun = top[self.day_of_year[days], some]
            conditions = Conditions(tmin, tmax, prcp, sun, day, points.elevation[some])
            derived = self._derive(conditions, noise.at(points[some].xyz))
            for row, values in zip(out, derived, strict=True):
                row[:, some] = values[-out.shape[1] :]

    def _derive(self, days: Conditions, noise: np.ndarray) -> tuple[np.ndarray, ...]:
        clearness = _SUNSHINE.clearness(days, noise[0])
        dew_point = _HUMIDITY.dew_point(days, noise[1])
        return (
            clearness * days.clear_sky / MJ_PER_WATT_DAY,
            dew_point,
            relative_humidity(days, dew_point),
            reference_evapotranspiration(days, clearness, dew_point, self.wind),
        )
