"""Small requests on the synthetic landscape of the session's fits."""

import numpy as np
import pandas as pd
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main

# Over two New Years and a 29 February.
PERIOD = {"start": "2015-11-20", "end": "2017-02-10"}
OPTIONS = {**PERIOD, "members": 3, "seed": 5}
SITES = pd.DataFrame(
    {
        "station": ["007", "=Alp, upper", 'Zürich "N"'],
        "lat": [46.45, 46.5, 46.55],
        "lon": [9.4, 9.5, 9.6],
        "elevation": [800.0, 2100.0, 1300.0],
    }
)


def small_grid():
    """Nine by eleven cells, with a masked corner and a masked cell."""
    lat, lon = 46.4 + 0.02 * np.arange(9), 9.4 + 0.02 * np.arange(11)
    heights = np.random.default_rng(0).uniform(700, 2500, (9, 11))
    heights[:3, :4] = heights[5, 6] = np.nan
    return bt.grid(xr.DataArray(heights, {"lat": lat, "lon": lon}, ("lat", "lon")))


def arguments(*words, **options):
    """Return the words of `bayestemp simulate`; an option that is None is left out."""
    flags = [f"--{key}={value}" for key, value in (OPTIONS | options).items() if value is not None]
    return ["simulate", *map(str, words), *flags]


def command(*words, **options):
    return main(arguments(*words, **options))


def names(folder):
    return sorted(path.name for path in folder.iterdir())
