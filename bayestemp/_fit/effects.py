"""What the covariates do to the annual normals: the lapse rates, and the terrain's effects."""

import numpy as np
import xarray as xr

from bayestemp._climate.covariates import unit_of
from bayestemp._core.variables import TEMPERATURES
from bayestemp._fit.contents import FitContents

_STEP = 0.001  # of a field, for a central difference


def covariate_effects(contents: FitContents, slopes: np.ndarray) -> xr.Dataset:
    """Turn draws of the fields' slopes (chain, draw, term, field) into effects on the normals.

    The paper's normal is no field of its own but follows from several, so the effects are
    derivatives, taken at the stations' average.
    """
    climate, model = contents.climate, contents.model
    terms = climate.geography.terms
    if not terms:
        return xr.Dataset()
    centre = climate.stations.estimates.mean(1)[:, None]  # (field, 1)
    steps = _STEP * np.eye(len(centre))
    above, below = (model.mean_cycle(centre + s)[:, 0] for s in (steps, -steps))
    per_field = (above - below) / (2 * _STEP)  # (variable, field)
    of_covariates = slopes[:, :, 1:]  # the first term is the constant
    effects = xr.DataArray(
        (of_covariates @ per_field.T).swapaxes(2, 3),
        # ArviZ keeps the name "variable" for itself.
        {"temperature": [variable.name for variable in TEMPERATURES], "covariate": terms},
        ("chain", "draw", "temperature", "covariate"),
    )
    data = xr.Dataset()
    if "elevation" in terms:
        data["lapse_rate"] = effects.sel(covariate="elevation", drop=True).assign_attrs(
            long_name="change of the annual normal with height, other covariates held",
            units="degC km-1",
        )
    if others := [term for term in terms if term != "elevation"]:
        data["covariate_effect"] = effects.sel(covariate=others).assign_attrs(
            long_name="change of the annual normal for one unit of a covariate, the others held",
            units="degC",
            covariate_units="; ".join(f"{name}: {unit_of(name)}" for name in others),
        )
    return data
