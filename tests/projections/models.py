"""Synthetic climate-model output with a known change, in the layouts that models publish."""

import numpy as np
import xarray as xr

BASELINE, FUTURE = (1991, 2000), (2041, 2050)
PERIODS = {"baseline": BASELINE, "future": FUTURE}
SHIFT, FACTOR = 1 + np.arange(12) / 6, np.linspace(0.7, 1.4, 12)
LAT, LON = np.array([38.0, 40.0, 42.0]), np.array([252.0, 254.0, 256.0, 258.0])
AT = (40.3, -105.8)  # in the cell (1, 1), the only one whose Tmax shifts by exactly SHIFT


def model(calendar="noleap", freq="D", seed=0):
    """The future repeats the baseline's weather, changed. Tmin shifts 1 °C more than Tmax."""
    rng, parts = np.random.default_rng(seed), []
    noise = rng.normal(size=(2, 10, 12, 31, 3, 4))
    wet = rng.random(noise.shape[1:]) < 0.4
    for is_future, (first, last) in enumerate((BASELINE, FUTURE)):
        time = xr.date_range(
            f"{first}-01-01", f"{last + 1}-01-01", freq=freq, calendar=calendar, use_cftime=True
        )[:-1]
        # Leap years fall elsewhere in the two periods, so all Februaries have one day's weather.
        when = (time.year - first, time.month - 1, (time.day - 1) * (time.month != 2))
        when = (when[0] * (time.month != 2), *when[1:]) if freq == "D" else when
        month = when[1][:, None, None]
        shift = is_future * (SHIFT[month] + np.arange(12).reshape(3, 4) - 5)
        tasmax = 290 - 10 * np.cos(month * np.pi / 6) + 3 * noise[0][when] + shift
        mm = (wet[when] | (month == 1) | (freq != "D")) * 6 * np.exp(noise[1][when] / 2)
        values = {
            "tasmax": (tasmax, "K"),
            "tasmin": (tasmax - 12 + is_future, "K"),
            "pr": (mm * FACTOR[month] ** is_future / 86400, "kg m-2 s-1"),
        }
        series = {k: (("time", "lat", "lon"), x, {"units": u}) for k, (x, u) in values.items()}
        parts.append(xr.Dataset(series, {"time": time, "lat": LAT, "lon": LON}))
    data = xr.concat(parts, "time")
    return data.assign_attrs(source_id="Synthetic-1", experiment_id="ssp245")


def rotated(data, *, with_coordinates):
    """Lay the cells on a rotated pole's grid, whose origin is at the place."""
    data = data.rename(lat="rlat", lon="rlon").assign_coords(
        rlat=("rlat", [-0.44, 0, 0.44], {"standard_name": "grid_latitude", "units": "degrees"}),
        rlon=("rlon", [-0.44, 0, 0.44, 0.88], {"standard_name": "grid_longitude"}),
    )
    for name in data:
        data[name].attrs["grid_mapping"] = "rotated_pole"
    pole = {"grid_north_pole_latitude": 90 - AT[0], "grid_north_pole_longitude": AT[1] + 180}
    data["rotated_pole"] = ((), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole})
    if with_coordinates:  # near the origin, a rotated degree is a degree of arc
        lat, lon = xr.broadcast(AT[0] + data.rlat, AT[1] + data.rlon / np.cos(np.radians(AT[0])))
        data = data.assign(latitude=lat.drop_attrs(), longitude=lon.drop_attrs())
    return data


def points(data):
    flat = data.stack(location=("lat", "lon")).reset_index("location")
    return flat.transpose("location", "time")
