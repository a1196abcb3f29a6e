"""An ensemble that is being exported: checked, and read a block at a time with what is derived."""

from collections.abc import Iterator
from numbers import Integral

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError
from bayestemp._core.seeds import choose_seed
from bayestemp._core.variables import PRCP
from bayestemp._derived.api import derive
from bayestemp._derived.variables import DERIVED, WIND, checked_wind
from bayestemp._ensemble.blocks import Region, regular

MOST_VALUES = 4_000_000  # of each variable, in memory at once


class Source:
    """Its `data` lie along (realization, time, places)."""

    def __init__(self, ensemble: xr.Dataset, wind: float | None) -> None:
        data = _with_all_dimensions(ensemble)
        self.places = ("site",) if "site" in data.dims else ("lat", "lon")
        self.data = data.transpose("realization", "time", *self.places, ...)
        self.shape = tuple(data.sizes[dim] for dim in ("realization", "time", *self.places))
        if not all(self.shape):
            raise InputError("The ensemble holds no values. Check what was selected from it.")

        # What the user has derived or put in is kept, unless it was for another wind.
        own = {name: data[name].attrs for name in DERIVED if name in data}
        for name, attributes in own.items():
            if (units := attributes.get("units", DERIVED[name]["units"])) != DERIVED[name]["units"]:
                wanted = DERIVED[name]["units"]
                raise InputError(f"The ensemble has {name} in {units}. Convert it to {wanted}.")
        assumed = own.get("evspsblpot", {}).get("wind_speed")
        self.wind = checked_wind(next(w for w in (wind, assumed, WIND) if w is not None))
        self._kept = [n for n in own if n != "evspsblpot" or assumed in (None, self.wind)]
        seeds = [
            attributes["seed"] for attributes in (*own.values(), data.attrs) if "seed" in attributes
        ]
        self.seed = choose_seed(next(iter(seeds), None))

    @property
    def member_names(self) -> list[str]:
        """Members keep their numbers if those sort as the members stand."""
        numbers = self.data["realization"].values.tolist()
        counts = all(isinstance(n, Integral) for n in numbers) and numbers[0] >= 0
        if not (counts and (np.diff(numbers) > 0).all()):
            numbers = range(len(numbers))
        return [f"m{n:0{max(len(str(numbers[-1])), 3)}}" for n in numbers]

    def completed(self, part: xr.Dataset) -> xr.Dataset:
        """Add the derived variables to a part of the data, where there is precipitation."""
        if PRCP.cf_name not in part:
            return part
        derived = derive(part, seed=self.seed, wind=self.wind)
        return derived.assign({name: part[name] for name in self._kept})

    def blocks(self) -> Iterator[tuple[Region, xr.Dataset]]:
        """Yield whole series in memory, as many at a time as there is room for."""
        members, days, *places = self.shape
        room = max(MOST_VALUES // days, 1)
        lengths: list[int] = []
        for count in (*places[::-1], members):
            lengths.insert(0, min(count, room))
            room = max(room // count, 1)
        for region in regular(self.shape, (lengths[0], days, *lengths[1:])):
            dims = ("realization", "time", *self.places)
            yield region, self.data.isel(dict(zip(dims, region, strict=True))).compute()


def _with_all_dimensions(data: xr.Dataset) -> xr.Dataset:
    """Put back those that selecting one member, day or place has dropped."""
    data = data.set_coords([name for name in ("lat", "lon", "elevation") if name in data])
    on_grid = "site" not in data.coords and {"lat", "lon"} & set(data.dims)
    dims = ("realization", "time", *(("lat", "lon") if on_grid else ("site",)))
    data = data.expand_dims([dim for dim in dims if dim not in data.dims])
    if others := [dim for dim in data["tasmin"].dims if dim not in dims]:
        raise InputError(
            f"The ensemble also lies along {others[0]}. Export one of those at a time."
        )
    numbers = {dim: np.arange(data.sizes[dim]) for dim in dims if dim not in data.coords}
    return data.assign_coords(numbers)
