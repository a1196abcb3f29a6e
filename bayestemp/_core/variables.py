"""One record for each variable. Reading, screening, storage, output and reports follow it."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:  # `bayestemp --help` comes this way
    import numpy as np

ByVariable: TypeAlias = "np.ndarray | Sequence[np.ndarray]"  # an array for each, stacked or apart


@dataclass(frozen=True)
class Variable:
    name: str  # in observations, CSV files, fields and settings
    cf_name: str  # in ensembles, as climate models and xclim call it
    label: str  # in figures and messages
    quantity: str  # in a sentence
    long_name: str  # CF's, in a network
    units: str  # as CF spells them
    symbol: str  # of the units, as people write them
    standard_name: str  # CF's
    cell_method: str  # CF's: how a day's value comes of its moments
    lowest: float  # a value beyond these two is impossible
    highest: float
    rarely_above: float  # nowhere on Earth is this passed on one day in twenty

    def impossible(self, values: Any) -> Any:
        """Mark the values of an array that lie beyond the limits."""
        return (values < self.lowest) | (values > self.highest)


# The limits lie just beyond the world's records, -89.2 and 56.7 °C.
TMIN = Variable(
    name="tmin",
    cf_name="tasmin",
    label="Tmin",
    quantity="daily minimum temperature",
    long_name="daily minimum air temperature",
    units="degC",
    symbol="°C",
    standard_name="air_temperature",
    cell_method="minimum",
    lowest=-90.0,
    highest=60.0,
    rarely_above=42.0,
)
TMAX = Variable(
    name="tmax",
    cf_name="tasmax",
    label="Tmax",
    quantity="daily maximum temperature",
    long_name="daily maximum air temperature",
    units="degC",
    symbol="°C",
    standard_name="air_temperature",
    cell_method="maximum",
    lowest=-90.0,
    highest=60.0,
    rarely_above=55.0,
)
# The world's record is 1,825 mm, on Réunion. Meghalaya's wettest gauges pass 200 mm most often.
PRCP = Variable(
    name="prcp",
    cf_name="pr",
    label="Precipitation",
    quantity="daily precipitation",
    long_name="daily precipitation",
    units="mm d-1",
    symbol="mm",
    standard_name="lwe_precipitation_rate",
    cell_method="mean",
    lowest=0.0,
    highest=1900.0,
    rarely_above=300.0,
)
WET_DAY_MM = 1.0  # a day with this much or more is wet, as in the WMO's indices

# Every array with a `variable` axis has this order. Precipitation is there only when asked for.
VARIABLES = (TMIN, TMAX, PRCP)
TEMPERATURES = (TMIN, TMAX)


def variables_in(data: Container[Any]) -> tuple[Variable, ...]:
    """Return those that a network, an ensemble or a list of names holds."""
    return tuple(v for v in VARIABLES if v.name in data or v.cf_name in data)
