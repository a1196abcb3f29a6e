"""The analyses of Kleiber, Katz and Rajagopalan (2013), for any fit's temperatures.

Each function returns an `Analysis`: its numbers as `.table`, and their picture as `.figure`.
"""

from bayestemp.analyses._extremes import domain_extremes, exceedance_counts
from bayestemp.analyses._fan import ensemble_fan
from bayestemp.analyses._held_out import held_out_coefficients, held_out_spread
from bayestemp.analyses._maps import (
    climate_maps,
    correlation_maps,
    daily_fields,
    network_map,
    nugget_map,
)
from bayestemp.analyses._residuals import pair_correlations, residual_autocorrelation
from bayestemp.analyses._result import Analysis

__all__ = [
    "Analysis",
    "climate_maps",
    "correlation_maps",
    "daily_fields",
    "domain_extremes",
    "ensemble_fan",
    "exceedance_counts",
    "held_out_coefficients",
    "held_out_spread",
    "network_map",
    "nugget_map",
    "pair_correlations",
    "residual_autocorrelation",
]
