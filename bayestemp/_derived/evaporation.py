"""FAO-56's Penman-Monteith reference evapotranspiration, from pyet."""

import numpy as np
import pandas as pd
import pyet

from bayestemp._derived.conditions import Conditions

_ALBEDO = 0.23  # of the reference grass


def reference_evapotranspiration(
    days: Conditions, clearness: np.ndarray, dew_point: np.ndarray, wind: float
) -> np.ndarray:
    """Return mm a day. Dew and rime count as none."""
    air = {"tmin": days.tmin, "tmax": days.tmax, "ea": pyet.calc_e0(dew_point)}
    # Only rs / rso counts here. In polar night that is 0/0, but the sky still has a clearness.
    lost = pyet.calc_rad_long(
        rs=clearness.ravel(),
        rso=pd.Series(np.ones(clearness.size)),
        **{name: np.broadcast_to(v, clearness.shape).ravel() for name, v in air.items()},
    )
    net = (1 - _ALBEDO) * clearness * days.clear_sky - lost.to_numpy().reshape(clearness.shape)
    # pyet warns if all is missing, as at sea. The temperatures mark the missing days.
    return pyet.pm_fao56(
        days.tmean, wind, rn=np.nan_to_num(net), elevation=days.elevation, clip_zero=False, **air
    ).clip(0)
