"""Choose a network's covariates, and the wind that casts its rain shadows."""

import numpy as np
from scipy import optimize, special

from bayestemp._climate import covariates
from bayestemp._climate.covariates import Geography
from bayestemp._climate.estimates import Estimates
from bayestemp._climate.least_squares import regress
from bayestemp._climate.record import Record
from bayestemp._climate.shadows import BEARINGS, Shadows
from bayestemp._climate.surfaces import Surfaces
from bayestemp._core.calendar import harmonics
from bayestemp._core.errors import InputError, counted, listed
from bayestemp._core.geometry import is_network
from bayestemp._core.variables import PRCP
from bayestemp._fit.priors import YearsSeen, likelihood_neighbours, make_processes
from bayestemp._fit.settings import space_for
from bayestemp._gp.density import Density
from bayestemp._models.base import FieldSet, Settings

_LEAST_MM = 0.02  # a day, so that a gauge which never sees rain has a logarithm
_TRIED = BEARINGS[::2]  # the fans of two neighbours overlap by half


def choose_geography(record: Record, settings: Settings, surfaces: Surfaces | None) -> Geography:
    space = space_for(settings, record.variables[0].name)
    terms = space["covariates"] + space["shrunk_covariates"]
    wanted = [terms, space["climate_distance"], space["weather_distance"], space["roughness"]]
    lists = [covariates.available(names, surfaces) for names in wanted]
    centres = {
        name: float(covariates.evaluate(name, record.points, surfaces).mean())
        for names in lists
        for name in names
    }
    if np.isnan(list(centres.values())).any():
        absent = np.array(record.ids)[np.isnan(record.points.elevation)]
        raise InputError(
            f"No elevation for {counted(len(absent), 'station')}: {listed(absent)}. Give it in the "
            "station table, give a DEM that covers them (--dem), or exclude them."
        )
    terms, climate_axes, weather_axes, roughness = lists
    return Geography(terms, climate_axes, weather_axes, roughness, centres)


def with_rain_shadows(
    gauges: Record, settings: Settings, surfaces: Surfaces
) -> tuple[Surfaces, float | None]:
    """Add the layers of rain shadows; return them and the likeliest bearing of the wind.

    The layers are averaged over bearings, by how well each one's explain the gauges' totals. A few
    gauges cannot tell, so then all count alike.
    """
    shadows, bearing = Shadows(surfaces), settings["precipitation"]["rain_shadow_bearing"]
    if bearing != "auto":
        return shadows.surfaces({bearing: 1.0}), float(bearing)
    if not is_network(gauges.points.xyz):
        return shadows.surfaces(dict.fromkeys(_TRIED.tolist(), 1.0)), None
    totals = _log_totals(gauges)
    evidence = [_evidence(totals, gauges, settings, shadows.surfaces({b: 1.0})) for b in _TRIED]
    winds = dict(zip(_TRIED.tolist(), special.softmax(evidence), strict=True))
    return shadows.surfaces(winds), float(_TRIED[np.argmax(evidence)])


def _log_totals(gauges: Record) -> Estimates:
    fitted = regress(harmonics(gauges.day_of_year, 2), gauges.values[:, 0], 1.0)
    mean = Estimates.of(list("abcde"), fitted).select(["a"])
    mm = np.maximum(mean.values, 0) + _LEAST_MM
    return mean.transformed(np.log(mm), 1 / mm)


def _evidence(totals: Estimates, gauges: Record, settings: Settings, surfaces: Surfaces) -> float:
    """Return the log posterior at the best hyperparameters, with the slopes marginalised."""
    geography = choose_geography(gauges, settings, surfaces)
    inputs = geography.inputs(gauges.points, surfaces)
    sets, years = [FieldSet(PRCP.name, "amount", totals.fields)], {PRCP.name: YearsSeen(np.inf)}
    [process] = make_processes(sets, totals, inputs, geography, settings, years)
    density = Density(process, inputs, likelihood_neighbours(settings, len(gauges.ids)))

    def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = density.value_and_gradient(process.prior_mean + process.prior_sd * z)
        return z @ z / 2 - value, z - process.prior_sd * gradient

    start = np.zeros(len(process.parameters))
    best = optimize.minimize(cost, start, jac=True, bounds=[(-5, 5)] * len(start), tol=1e-4)
    return process.log_jacobian - best.fun
