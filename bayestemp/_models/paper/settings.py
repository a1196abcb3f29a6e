"""The paper's own settings. Their defaults are in models/paper.toml."""

from bayestemp._core.schema import POSITIVE, Schema, flag, number

SCHEMA: Schema = {
    "climate": {
        "harmonics": number(0, 12, whole=True),
        "lags": number(0, 10, whole=True),
        "trend": flag,
    },
    "weather": {
        "bandwidth_km": number(*POSITIVE, auto=True),
        "distance_quantile": number(1e-4, 1),
        "time_bandwidth_days": number(0.5, 1e4, auto=True),
    },
}
