"""The terrain model's share of `_fit/upgrades.py`."""

import json

import numpy as np
import xarray as xr

from bayestemp._core.stored import Groups
from bayestemp._models.base import Settings


def from_format_1(groups: Groups, settings: Settings) -> Groups:
    """Format 1 kept steps in, drew Gaussian innovations, and had one lattice of noise."""
    settings["climate"]["steps"] = False
    settings["weather"] |= {"run_share": 0.0, "run_days": 12.0}
    following = np.full(groups["structure_archive"].sizes["day"], -1, np.int32)
    no_runs = {"share": "0.0", "mean_days": "12.0", "strength_sd": "0.0"}
    no_shapes = (("shape", "variable", "harmonic"), np.zeros((4, 2, 5)))
    persistence = groups["structure_lattice"].copy()
    one_scale = {"spacing": persistence.attrs.pop("spacing"), "scales": "1"}
    return {
        "header": groups["header"].assign_attrs(settings=json.dumps(settings)),
        "structure_runs": xr.Dataset({"following": ("day", following)}, attrs=no_runs),
        "structure_normal_scores": xr.Dataset({"shapes": no_shapes, "blend_shapes": no_shapes}),
        "structure_lattice": xr.Dataset(attrs=one_scale),
        "structure_lattice_local": persistence,
        "structure_lattice_wide": persistence,
    }
