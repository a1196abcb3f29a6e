"""Named places to simulate at."""

from typing import Any

import pandas as pd
import xarray as xr


def sites(table: Any) -> xr.Dataset:
    """Read a table of station, lat, lon and elevation."""
    if isinstance(table, xr.Dataset):
        key = "site" if "site" in table.dims else "station"
        table = {name: table[name].values for name in (key, "lat", "lon", "elevation")}
    if isinstance(table, dict | pd.DataFrame):
        frame = pd.DataFrame(table)
    else:
        frame = pd.read_csv(table, dtype={"station": str, "site": str})
    frame = frame.rename(columns={"station": "site"})
    frame = frame.reindex(columns=["site", "lat", "lon", "elevation"])
    return xr.Dataset(
        {"elevation": ("site", frame.elevation.to_numpy(float))},
        {
            "site": frame.site.to_numpy(str),
            "lat": ("site", frame.lat.to_numpy(float)),
            "lon": ("site", (frame.lon.to_numpy(float) + 180) % 360 - 180),
        },
    )
