"""The named indices. xclim defines each; this table says how to call it."""

from dataclasses import dataclass

from bayestemp._core.variables import TMAX, TMIN

DAILY_MEAN = "tas"  # xclim's name; here it is midway between Tmin and Tmax
_THRESHOLD = f"{{threshold:g}} {TMIN.symbol}"
_FROST = f"{TMIN.label} below {_THRESHOLD}"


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
    "frost_days": Definition("frost_days", TMIN.cf_name, "d", f"Days with {_FROST}", 0),
    "last_spring_frost": Definition(
        "last_spring_frost", TMIN.cf_name, "1", f"Last spring day with {_FROST}", 0, no_frost=-1
    ),
    "first_autumn_frost": Definition(
        "first_day_temperature_below", TMIN.cf_name, "1", f"First autumn day with {_FROST}", 0,
        no_frost=1,
    ),
    "growing_degree_days": Definition(
        "growing_degree_days", DAILY_MEAN, "K d", f"Growing degree days above {_THRESHOLD}", 4
    ),
    "heating_degree_days": Definition(
        "heating_degree_days", DAILY_MEAN, "K d", f"Heating degree days below {_THRESHOLD}", 17
    ),
    "cooling_degree_days": Definition(
        "cooling_degree_days", DAILY_MEAN, "K d", f"Cooling degree days above {_THRESHOLD}", 18
    ),
    "hottest_day": Definition(
        "tx_max", TMAX.cf_name, TMAX.units, f"Highest {TMAX.label} of the year"
    ),
    "coldest_night": Definition(
        "tn_min", TMIN.cf_name, TMIN.units, f"Lowest {TMIN.label} of the year"
    ),
    "heat_wave_days": Definition(
        "hot_spell_total_length", TMAX.cf_name, "d",
        f"Days in runs of {{spell_days}} or more with {TMAX.label} above {_THRESHOLD}", 30,
    ),
}  # fmt: skip
