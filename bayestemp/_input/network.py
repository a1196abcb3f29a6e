"""Read station files into one network."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.errors import InputError


def _dly(path: Path) -> pd.DataFrame:
    lines = [x for x in path.read_bytes().splitlines() if x[17:21] in (b"TMIN", b"TMAX")]
    raw = np.array(lines, "S269").view("u1").reshape(-1, 269)
    cells = raw[:, 21:].reshape(-1, 31, 8)
    value = cells[..., :5].copy().view("S5")[..., 0].astype(int)
    month = np.array([f"{x[11:15].decode()}-{x[15:17].decode()}" for x in lines], "M8[M]")
    row, day = np.nonzero((value != -9999) & (cells[..., 6] <= 32))
    series = pd.Series(
        value[row, day] / 10,
        [month.astype("M8[D]")[row] + day, np.where(raw[row, 19] == ord("I"), "tmin", "tmax")],
    )
    return series.unstack().rename_axis("date").reset_index().assign(station=path.stem)


def read_network(
    data: Any,
    *,
    stations: Any = None,
    years: tuple[int, int] | None = None,
    units: str | None = None,
    columns: dict[str, str] | None = None,
    screen: bool = True,
    dem: Any = None,
) -> xr.Dataset:
    """Read .dly folders, the plain CSV pair or a CF time-series file; nothing is screened yet."""
    path = data[0] if isinstance(data, list) else data
    if isinstance(path, xr.Dataset):
        network = path
    elif (path := Path(path)).suffix == ".nc":
        network = xr.load_dataset(path).rename(tasmin="tmin", tasmax="tmax")
    else:
        folder = path if path.is_dir() else path.parent
        if files := sorted(path.glob("*.dly")):
            rows = pd.concat(map(_dly, files))
            spans = [(0, 11), (12, 20), (21, 30), (31, 37), (41, 71)]
            names = ["station", "lat", "lon", "elevation", "name"]
            table = pd.read_fwf(path / "ghcnd-stations.txt", colspecs=spans, names=names)
        else:
            source = next(path.glob("observations.csv*")) if path.is_dir() else path
            rows = pd.read_csv(source, dtype={"station": str}, parse_dates=["date"])
            listing = stations[0] if isinstance(stations, list) else stations
            listing = listing or folder / "stations.csv"
            table = pd.DataFrame({"station": []})
            if Path(listing).exists():
                table = pd.read_csv(listing, dtype={"station": str})
        rows = rows.rename(columns={"date": "time"}).set_index(["station", "time"])
        network = rows[["tmin", "tmax"]].to_xarray().sortby("station")
        ids = network.station.to_numpy().astype(str)
        table = table.set_index("station").reindex(ids, columns=["lat", "lon", "elevation", "name"])
        network = network.assign_coords(
            station=ids,
            name=("station", table["name"].fillna("").to_numpy(str)),
            **{key: ("station", table[key].to_numpy(float)) for key in ("lat", "lon", "elevation")},
        )
    if "name" not in network.coords:
        network = network.assign_coords(name=("station", network.station.values))
    network = network.sortby("time")
    if years:
        network = network.sel(time=slice(str(years[0]), str(years[1])))
    network = network.dropna("station", how="all").dropna("time", how="all")
    if not network.time.size:
        raise InputError(f"No records in the years {years}.")
    days = pd.date_range(network.time.values[0], network.time.values[-1], unit="ns")
    return network[["tmin", "tmax"]].reindex(time=days).astype("float32").drop_encoding()
