"""What the covariates do to the annual normals: the lapse rates, and the terrain's effects."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayestemp._climate.covariates import unit_of
from bayestemp._climate.posterior import ClimatePosterior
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
    change = _change(climate, slopes, lambda fields: model.mean_cycle(fields)[:, 0])
    effects = xr.DataArray(
        change,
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
            covariate_units=_units(others),
        )
    return data


def precipitation_effects(contents: FitContents, slopes: np.ndarray) -> xr.Dataset:
    """Do so for the gauges' fields, as relative changes of the annual total."""
    rain = contents.precipitation
    if not rain or not (terms := rain.climate.geography.terms):
        return xr.Dataset()
    change = _change(rain.climate, slopes, lambda x: np.log(rain.model.daily_means(x)[:1].mean(1)))
    attributes = {
        "long_name": "change of the log annual total for one unit of a covariate, the others held",
        "covariate_units": _units(terms),
    }
    effect = (("chain", "draw", "prcp_covariate"), change[:, :, 0], attributes)
    return xr.Dataset({"prcp_covariate_effect": effect}, {"prcp_covariate": terms})


def _change(
    climate: ClimatePosterior, slopes: np.ndarray, normal: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return (chain, draw, variable, covariate), for a `normal` (variable, place) of fields."""
    centre = climate.stations.estimates.mean(1)[:, None]  # (field, 1)
    steps = _STEP * np.eye(len(centre))
    per_field = (normal(centre + steps) - normal(centre - steps)) / (2 * _STEP)
    of_covariates = slopes[:, :, 1:]  # the first term is the constant
    return (of_covariates @ per_field.T).swapaxes(2, 3)


def _units(terms: list[str]) -> str:
    return "; ".join(f"{name}: {unit_of(name)}" for name in terms)
