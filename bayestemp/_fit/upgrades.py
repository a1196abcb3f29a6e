"""Bring the groups of an older fit file to the present format, one format at a time.

A step writes out the names and values that it adds, since the classes that read them may change.
What it adds must leave the fit simulating as it did.
"""

import json

import numpy as np
import xarray as xr

from bayestemp._structures.base import Settings
from bayestemp._structures.regression import cycle_ranges

Groups = dict[str, xr.Dataset]


def _from_1_to_2(groups: Groups) -> Groups:
    whole, real = np.zeros(0, np.int32), np.zeros(0)
    steps = {"variable": whole, "station": whole, "month": whole, "size": real, "error": real}
    no_steps = xr.Dataset({name: ("step", values) for name, values in steps.items()})
    settings = json.loads(groups["header"].attrs["settings"])
    own = _terrain_1_to_2 if settings["structure"] == "anomalies" else _paper_1_to_2
    return groups | {"steps": no_steps} | own(groups, settings)


def _terrain_1_to_2(groups: Groups, settings: Settings) -> Groups:
    """Format 1 kept steps in, drew Gaussian shocks, and had one lattice of noise."""
    settings["climate"]["steps"] = False
    settings["weather"] |= {"run_share": 0.0, "run_days": 12.0}
    following = np.full(groups["structure_archive"].sizes["day"], -1, np.int32)
    no_runs = {"share": "0.0", "mean_days": "12.0", "strength_sd": "0.0"}
    no_shapes = (("shape", "variable", "harmonic"), np.zeros((4, 2, 5)))
    memory = groups["structure_lattice"].copy()
    one_scale = {"spacing": memory.attrs.pop("spacing"), "scales": "1"}
    return {
        "header": groups["header"].assign_attrs(settings=json.dumps(settings)),
        "structure_runs": xr.Dataset({"following": ("day", following)}, attrs=no_runs),
        "structure_normal_scores": xr.Dataset({"shapes": no_shapes, "blend_shapes": no_shapes}),
        "structure_lattice": xr.Dataset(attrs=one_scale),
        "structure_lattice_local": memory,
        "structure_lattice_wide": memory,
    }


def _paper_1_to_2(groups: Groups, settings: Settings) -> Groups:
    """Format 1 let drawn climates run far beyond the stations'. That wrong result is corrected."""
    estimates, structure = groups["stations"]["estimates"].values, groups["structure"]
    betas = estimates.reshape(2, -1, estimates.shape[1])[:, :-1]
    ranges = cycle_ranges(betas, settings, json.loads(structure.attrs["most_radius"]))
    return {"structure": structure.assign(ranges=(("end", "variable", "term"), ranges))}


_STEPS = (_from_1_to_2,)
FORMAT_VERSION = len(_STEPS) + 1


def upgraded(groups: Groups, version: int) -> Groups:
    for step in _STEPS[version - 1 :]:
        groups = step(groups)
    return groups
