"""Bring the groups of an older fit file to the present format, one format at a time.

A step writes out the names and values that it adds, since the classes that read them may change.
What it adds must leave the fit simulating as it did.
"""

import json

import numpy as np
import xarray as xr

from bayestemp._core.stored import Groups
from bayestemp._models.base import Settings
from bayestemp._models.registry import model_for


def _settings(groups: Groups) -> Settings:
    return json.loads(groups["header"].attrs["settings"])


def _from_1_to_2(groups: Groups) -> Groups:
    whole, real = np.zeros(0, np.int32), np.zeros(0)
    steps = {"variable": whole, "station": whole, "month": whole, "size": real, "error": real}
    dynamics = groups["structure_dynamics"]
    partner = dynamics["partner"].rename(series="paired_series")
    settings = _settings(groups)
    settings["priors"] |= {"shadow_slope": 0.0, "roughness_effect_mean": 0.0}
    header = {"settings": json.dumps(settings), "gauge_years": "null", "wind_bearing": "null"}
    return {
        "header": groups["header"].assign_attrs(header),
        "steps": xr.Dataset({name: ("step", values) for name, values in steps.items()}),
        "structure_dynamics": dynamics.assign(partner=partner),
    }


_STEPS = (_from_1_to_2,)
FORMAT_VERSION = len(_STEPS) + 1


def upgraded(groups: Groups, version: int) -> Groups:
    """Each step returns the groups that change, as does the model for its own."""
    for old in range(version, FORMAT_VERSION):
        groups = groups | _STEPS[old - 1](groups)
        settings = _settings(groups)
        groups |= model_for(settings).upgraded(groups, settings, old)
    return groups
