"""Synthetic weather, and writers of the publishers' layouts. No real record is used."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import bayestemp as bt

# Mean, seasonal amplitude, daily standard deviation and daily range, in °C.
CLIMATES = {
    "continental": (9, 12, 4, 13),
    "tropical": (27, 1, 0.7, 7),
    "polar": (-48, 17, 5, 8),
    "maritime": (7, 3, 1.5, 4),
    "desert": (27, 13, 2.5, 16),
}


def network(stations=8, years=3, climate="continental", seed=0, decimals=1):
    """Stations that share their weather, with a little of their own."""
    rng = np.random.default_rng(seed)
    mean, amplitude, spread, daily_range = CLIMATES[climate]
    time = pd.date_range("2001-01-01", f"{2000 + years}-12-31", unit="ns")
    weather = lfilter([0.7], [1, -0.7], rng.normal(0, spread, len(time)))
    middle = (
        mean - amplitude * np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 15) / 365) + weather
    )
    half = daily_range / 2 * (1 + 0.15 * rng.normal(size=len(time)).clip(-2, 2))
    noise = rng.normal(0, spread / 4, (2, stations, len(time))).clip(-half / 2, half / 2)
    values = np.array([middle - half, middle + half])[:, None] + noise
    tmin, tmax = (values + rng.normal(0, 1, (stations, 1))).round(decimals)
    return xr.Dataset(
        {"tmin": (("station", "time"), tmin), "tmax": (("station", "time"), tmax)},
        {
            "station": [f"S{number:02}" for number in range(stations)],
            "time": time,
            "lat": ("station", rng.uniform(39, 40, stations)),
            "lon": ("station", rng.uniform(-106, -105, stations)),
            "elevation": ("station", rng.uniform(900, 1100, stations).round()),
        },
    )


def rows(dataset):
    frame = dataset[["tmin", "tmax"]].reset_coords(drop=True).to_dataframe().reset_index()
    return frame.rename(columns={"time": "date"})[["station", "date", "tmin", "tmax"]]


def station_table(dataset):
    return dataset[["lat", "lon", "elevation"]].to_dataframe().reset_index()


def with_cell(table, column, value):
    table = table.astype({column: object})
    table.loc[2, column] = value
    return table


def read(*data, **options):
    """Read without screening, and without warnings."""
    return bt.check(*data, screen=False, **options).network


def assert_same(found, expected, tolerance=1e-4):
    assert list(found.station.values) == list(expected.station.values)
    np.testing.assert_array_equal(found.time.values, expected.time.values)
    for name in ("tmin", "tmax"):
        np.testing.assert_allclose(found[name], expected[name], atol=tolerance)


def listing(dataset):
    """Every day that has a value, as (station, date, tmin, tmax)."""
    frame = rows(dataset).dropna(subset=["tmin", "tmax"], how="all")
    return [
        (station, str(date.date()), *(None if np.isnan(v) else round(v, 2) for v in values))
        for station, date, *values in frame.itertuples(index=False)
    ]


def dly_line(station, year, month, element, tenths, flagged=()):
    cells = [*tenths, *[-9999] * (31 - len(tenths))]
    days = (f"{value:5} {'I' if n + 1 in flagged else ' '}7" for n, value in enumerate(cells))
    return f"{station}{year}{month:02}{element}{''.join(days)}\n"


def ghcn_list_line(station, lat, lon, elevation, state="", name=""):
    return f"{station} {lat:8.4f} {lon:9.4f} {elevation:6.1f} {state:2} {name:30}{'':14}\n"
