"""A network as the plain CSV tables."""

import gzip
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._core.atomic import whole_file
from bayestemp._core.spreadsheet import as_text
from bayestemp._core.variables import variables_in

_STATION_DAYS_AT_ONCE = 500_000


def observation_rows(network: xr.Dataset) -> Iterator[pd.DataFrame]:
    dates = network["time"].values.astype("datetime64[D]").astype(str).astype(object)
    names = [variable.name for variable in variables_in(network)]
    step = _STATION_DAYS_AT_ONCE // len(dates) + 1
    for start in range(0, network.sizes["station"], step):
        some = network.isel(station=slice(start, start + step))
        values = np.array([some[name].values for name in names])  # (variable, station, day)
        station, day = np.nonzero(~np.isnan(values).all(axis=0))
        rows = {"station": some["station"].values.astype(object)[station], "date": dates[day]}
        cells = map(_decimals, values[:, station, day])
        yield pd.DataFrame(rows | dict(zip(names, cells, strict=True)))


def _decimals(values: np.ndarray) -> np.ndarray:
    """Three decimals keep converted °F; each distinct value is formatted once."""
    codes, distinct = pd.factorize(values)
    texts = [str(round(float(value), 3) + 0.0) for value in distinct]
    return np.array([*texts, ""], object)[codes]


def station_rows(network: xr.Dataset) -> pd.DataFrame:
    columns = ("station", "name", "lat", "lon", "elevation")
    return pd.DataFrame({name: network[name].values for name in columns}).round(6)


def write_csv(frames: Iterable[pd.DataFrame], path: Path) -> None:
    opener = gzip.open if path.suffix == ".gz" else open
    with whole_file(path) as scratch, opener(scratch, "wt", encoding="utf-8", newline="") as file:
        for number, frame in enumerate(frames):
            as_text(frame).to_csv(file, index=False, header=not number, lineterminator="\n")
