"""Small made-up ensembles, laid out as `simulate` lays them out."""

import numpy as np
import xarray as xr

from bayestemp._core.calendar import Days


def made_up(
    lat=(45.0, -40.0),
    *,
    start="2003-01-01",
    end="2005-12-31",
    members=3,
    calendar="gregorian",
    warmth=0.0,
    seed=0,
):
    """Return sites with seasons, and with noise rounded to 0.1 °C."""
    rng = np.random.default_rng(seed)
    days, lat = Days.between(start, end, calendar), np.array(lat)
    season = -np.cos(2 * np.pi * (days.day_of_year[:, None] - 15) / 365) * np.sign(lat)
    tasmin = 6 + np.array(warmth) + 11 * season + rng.normal(0, 3, (members, *season.shape))
    tasmax = tasmin + rng.uniform(8, 16, tasmin.shape)
    dims = ("realization", "time", "site")
    return xr.Dataset(
        {
            "tasmin": (dims, tasmin.round(1).astype("float32"), {"units": "degC"}),
            "tasmax": (dims, tasmax.round(1).astype("float32"), {"units": "degC"}),
        },
        coords={
            "realization": np.arange(members),
            "draw": ("realization", np.arange(members)),
            "time": days.time_axis(),
            "site": [f"s{number}" for number in range(len(lat))],
            "lat": ("site", lat),
            "lon": ("site", np.arange(len(lat), dtype=float)),
        },
        attrs={"seed": seed},
    )


def with_rain(ensemble, chance=0.3):
    """Add `pr` in tenths of a mm; `chance` is that of a day with some, and may vary."""
    rng, like = np.random.default_rng(1), ensemble.tasmin
    amounts = rng.gamma(0.7, 9, like.shape) * (rng.random(like.shape) < chance)
    values = np.where(like.isnull(), np.nan, amounts.round(1)).astype("float32")
    return ensemble.assign(pr=(like.dims, values, {"units": "mm d-1"}))


def made_up_grid(lat=(-1.0, 0.5, 2.0), lon=(179.0, 180.5), **options):
    """Return a grid across the equator and the date line, with its first cell masked."""
    flat = made_up(np.repeat(lat, len(lon)), **options)
    grid = xr.Dataset(coords=flat.drop_dims("site").coords).assign_coords(
        lat=list(lat), lon=list(lon)
    )
    for name in flat:
        values = flat[name].values.reshape(*flat[name].shape[:2], len(lat), len(lon)).copy()
        values[..., 0, 0] = np.nan
        grid[name] = (("realization", "time", "lat", "lon"), values, flat[name].attrs)
    return grid
