"""Spikes: single days of one station's anomalies that cannot have been its weather."""

import numpy as np
from scipy.ndimage import uniform_filter1d

_MAD_TO_SD = 1.4826  # of a normal distribution
_LEAST_DAYS, _LEAST_DAYS_IN_A_SEASON = 20, 60  # for a standard deviation, and a season's own

# Each bar is in °C and in robust standard deviations, and a spike must pass both.
_ALONE, _ALONE_SDS = 35, 8  # from its own normal: beyond the worst heat wave or cold snap
_FAR, _FAR_SDS = 10, 5  # from the neighbours' median
_BEYOND, _BEYOND_SDS = 7, 2.5  # past the most extreme neighbour

# Where spikes crowd together the sensor is failing, and its lesser errors go too.
_SPELL_DAYS, _SPIKES_IN_A_SPELL, _LESSER_SDS = 31, 8, 2


def spikes_alone(own: np.ndarray) -> np.ndarray:
    """For days with no neighbours to ask."""
    far = np.abs(own) > _ALONE
    return far & (np.abs(own) > _ALONE_SDS * _robust_sd(own)) if far.any() else far


def spikes_among_neighbours(
    own: np.ndarray, reference: np.ndarray, near: np.ndarray, season: np.ndarray
) -> np.ndarray:
    """A spike is far from the neighbours' median, and beyond all of them within a day.

    The second condition spares fronts that arrive a day apart, and extremes that any one shares.
    `near` is (neighbour, day), and `reference` its median.
    """
    spikes = np.zeros(len(own), bool)
    if not (np.abs(own - reference) > _FAR).any():
        return spikes
    residual, sd = _centred_by_season(own - reference, season)
    days = np.flatnonzero(np.abs(residual) > _FAR)
    far = np.abs(residual[days]) > _FAR_SDS * sd[days]
    sign = np.sign(residual[days])  # makes cold spikes warm ones
    window = np.add.outer(days, [-1, 0, 1]).clip(0, len(own) - 1)
    around = near[:, window] * sign[:, None]  # (neighbour, day, window)
    beyond = own[days] * sign - np.fmax.reduce(around, axis=(0, 2))
    spikes[days] = far & (beyond > np.maximum(_BEYOND, _BEYOND_SDS * sd[days]))
    if spikes.sum() >= _SPIKES_IN_A_SPELL:
        crowd = uniform_filter1d(spikes.astype(float), _SPELL_DAYS, mode="constant") * _SPELL_DAYS
        spikes |= (crowd.round() >= _SPIKES_IN_A_SPELL) & (np.abs(residual) > _LESSER_SDS * sd)
    return spikes


def _centred_by_season(residual: np.ndarray, season: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take out each season's median in place, and give each day its season's deviation too."""
    sd = np.empty(len(residual))
    for quarter in np.unique(season):
        within = season == quarter
        sample = residual[within & ~np.isnan(residual)]
        if len(sample) < _LEAST_DAYS_IN_A_SEASON:
            sample = residual[~np.isnan(residual)]
        centre = np.median(sample)
        residual[within] -= centre
        sd[within] = _robust_sd(sample - centre)
    return residual, sd


def _robust_sd(centred: np.ndarray) -> float:
    seen = centred[~np.isnan(centred)]
    return float(_MAD_TO_SD * np.median(np.abs(seen))) if len(seen) >= _LEAST_DAYS else np.nan
