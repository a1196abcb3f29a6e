"""What `derive` adds, and the wind that it assumes."""

from numbers import Real

from bayestemp._core.errors import InputError

WIND = 2.0  # m/s at 2 m: FAO-56's figure for a place without measurements
_STRONGEST_WIND = 30.0
MJ_PER_WATT_DAY = 0.0864

# CF's attributes, by the names that climate models and xclim use.
DERIVED = {
    "rsds": {
        "standard_name": "surface_downwelling_shortwave_flux_in_air",
        "long_name": "daily mean global radiation on open, level ground",
        "units": "W m-2",
    },
    "tdps": {
        "standard_name": "dew_point_temperature",
        "long_name": "daily mean dew point",
        "units": "degC",
        "units_metadata": "temperature: on_scale",
    },
    "hurs": {
        "standard_name": "relative_humidity",
        "long_name": "relative humidity at the day's mean temperature",
        "units": "%",
    },
    # CF's name for it is that of a flux of mass, which millimetres are not.
    "evspsblpot": {
        "long_name": "FAO-56 reference evapotranspiration of short grass",
        "units": "mm d-1",
    },
}


def checked_wind(wind: object) -> float:
    if isinstance(wind, Real) and not isinstance(wind, bool):
        speed = float(wind)
        if 0 <= speed <= _STRONGEST_WIND:
            return speed
    raise InputError(
        f"The wind must be one number from 0 to {_STRONGEST_WIND:g}, not {wind!r}. Give the usual "
        "speed in m/s, 2 m above the ground."
    )
