"""The terrain model's own settings. Their defaults are in models/terrain.toml."""

from math import inf

from bayestemp._core.schema import Schema, flag, list_of, number
from bayestemp._models.base import GEOGRAPHY

SCHEMA: Schema = {
    "climate": {
        "harmonics": number(0, 12, whole=True),
        "trend": flag,
        "steps": flag,
        "sd_harmonics": number(0, 12, whole=True),
        "flank_harmonics": number(0, 12, whole=True),
        "tail_harmonics": number(0, 12, whole=True),
    },
    "weather": {
        "lags": number(1, 10, whole=True),
        "running_means_days": list_of(number(2, 1000)),
        "patterns": number(2, 200, whole=True, auto=True),
        "time_bandwidth_days": number(0.5, 1e4, auto=True),
        "clip_shocks": number(2, inf),  # inf clips nothing
        "nugget_harmonics": number(0, 4, whole=True),
        "run_share": number(0, 1, auto=True),
        "run_days": number(1, 60),
        "match_yearly_extremes": flag,
        "least_range": number(0.11, 2),  # over a tenth, so that rounding keeps Tmin below Tmax
    },
    "precipitation": {
        "wet_harmonics": number(0, 6, whole=True),
        "amount_harmonics": number(0, 6, whole=True),
        "shape_harmonics": number(0, 6, whole=True),
        "rain_shadow_bearing": number(0, 360, auto=True),
        **GEOGRAPHY,
    },
}
