"""The named indices. xclim defines each; this table says how to call it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Definition:
    """A function of `xclim.indices`, the variable that it takes, and its default threshold."""

    function: str
    variable: str
    units: str
    description: str
    threshold: float | None = None
    # For dates: where a year without frost sorts, before (-1) or after (+1) every date.
    no_frost: int = 0


CATALOGUE = {
    "frost_days": Definition(
        "frost_days", "tasmin", "d", "Days with Tmin below {threshold:g} °C", 0
    ),
    "last_spring_frost": Definition(
        "last_spring_frost", "tasmin", "1", "Last spring day with Tmin below {threshold:g} °C",
        0, no_frost=-1,
    ),
    "first_autumn_frost": Definition(
        "first_day_temperature_below", "tasmin", "1",
        "First autumn day with Tmin below {threshold:g} °C", 0, no_frost=1,
    ),
    "growing_degree_days": Definition(
        "growing_degree_days", "tas", "K d", "Growing degree days above {threshold:g} °C", 4
    ),
    "heating_degree_days": Definition(
        "heating_degree_days", "tas", "K d", "Heating degree days below {threshold:g} °C", 17
    ),
    "cooling_degree_days": Definition(
        "cooling_degree_days", "tas", "K d", "Cooling degree days above {threshold:g} °C", 18
    ),
    "hottest_day": Definition("tx_max", "tasmax", "degC", "Highest Tmax of the year"),
    "coldest_night": Definition("tn_min", "tasmin", "degC", "Lowest Tmin of the year"),
    "heat_wave_days": Definition(
        "hot_spell_total_length", "tasmax", "d",
        "Days in runs of {spell_days} or more with Tmax above {threshold:g} °C", 30,
    ),
}  # fmt: skip
