"""The named indices. xclim defines each; this table says how to call it."""

from dataclasses import dataclass

from bayestemp._core.variables import (
    PRCP,
    TEMPERATURES,
    TMAX,
    TMIN,
    VARIABLES,
    WET_DAY_MM,
    Variable,
)

DAILY_MEAN = "tas"  # xclim's name; here it is midway between Tmin and Tmax
DRY_DAY_TMAX = "dry_day_tasmax"  # Tmax, but NaN on wet days
# What xclim can be given, and the variables that each is made of. It has the units of the first.
INPUTS: dict[str, tuple[Variable, ...]] = {
    TMIN.cf_name: (TMIN,),
    TMAX.cf_name: (TMAX,),
    DAILY_MEAN: TEMPERATURES,
    PRCP.cf_name: (PRCP,),
    DRY_DAY_TMAX: (TMAX, PRCP),
}
UNDERCATCH = "Gauges catch too little snow, so true snowfall is higher."
_THRESHOLD = f"{{threshold:g}} {TMIN.symbol}"
_AMOUNT = f"{{threshold:g}} {PRCP.symbol}"
_FROST = f"{TMIN.label} below {_THRESHOLD}"


@dataclass(frozen=True)
class Definition:
    """A function of `xclim.compute`, the variable that it takes, and its default threshold."""

    function: str
    variable: str
    units: str
    description: str
    threshold: float | None = None
    # For dates: where a year without frost sorts, before (-1) or after (+1) every date.
    no_frost: int = 0
    # For precipitation: whether high values are "wet" or "dry".
    high_values: str = ""
    is_snow: bool = False  # then it takes precipitation too, and `variable` says when that is snow

    @property
    def variables(self) -> tuple[Variable, ...]:
        """Those that an ensemble needs for it."""
        return VARIABLES if self.is_snow else INPUTS[self.variable]

    @property
    def is_extreme(self) -> bool:
        """Whether it is the year's highest or lowest value, and so suits means over any days."""
        return self.function in ("tx_max", "tn_min", "max_1day_precipitation_amount")

    @property
    def takes_amount(self) -> bool:
        """Whether its threshold is in mm. Any other is in °C."""
        return self.variable == PRCP.cf_name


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
    "total_precipitation": Definition(
        "precip_accumulation", PRCP.cf_name, PRCP.symbol, "Precipitation of the year",
        high_values="wet",
    ),
    "wet_days": Definition(
        "wetdays", PRCP.cf_name, "d", f"Days with {_AMOUNT} or more", WET_DAY_MM, high_values="wet"
    ),
    "heavy_precipitation_days": Definition(
        "wetdays", PRCP.cf_name, "d", f"Days with {_AMOUNT} or more", 10, high_values="wet"
    ),
    "wettest_day": Definition(
        "max_1day_precipitation_amount", PRCP.cf_name, PRCP.symbol, "Wettest day of the year",
        high_values="wet",
    ),
    "wettest_five_days": Definition(
        "max_n_day_precipitation_amount", PRCP.cf_name, PRCP.symbol,
        "Wettest five days in a row", high_values="wet",
    ),
    "longest_dry_spell": Definition(
        "maximum_consecutive_dry_days", PRCP.cf_name, "d",
        f"Longest run of days with under {_AMOUNT}", WET_DAY_MM, high_values="dry",
    ),
    "longest_wet_spell": Definition(
        "maximum_consecutive_wet_days", PRCP.cf_name, "d",
        f"Longest run of days with {_AMOUNT} or more", WET_DAY_MM, high_values="wet",
    ),
    "snowfall": Definition(
        "precip_accumulation", DAILY_MEAN, PRCP.symbol,
        f"Snowfall as water, on days of {_THRESHOLD} or less", 0, high_values="wet", is_snow=True,
    ),
    "hot_dry_days": Definition(
        "tx_days_above", DRY_DAY_TMAX, "d",
        f"Days with {TMAX.label} above {_THRESHOLD} and under {WET_DAY_MM:g} {PRCP.symbol}", 30,
        high_values="dry",
    ),
}  # fmt: skip
