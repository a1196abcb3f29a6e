"""Turn stations' estimates and a model file's priors into Gaussian processes."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bayestemp._climate.covariates import Geography
from bayestemp._climate.estimates import Estimates
from bayestemp._core.geometry import typical_spacing
from bayestemp._fit.settings import priors_for
from bayestemp._gp.density import Density
from bayestemp._gp.process import Inputs, Process, nugget_correlation
from bayestemp._models.base import FieldSet, Settings

# Too short to see between stations, yet long enough that members' maps are not speckled.
_NUGGET_RANGE_KM = (1.0, 8.0)
_PRIOR_STATIONS = 10  # the weight of a field's plain spread, against its errors of prediction


class _Spacing(NamedTuple):
    length: float  # km: √(station spacing × network extent)
    nugget_range: float  # km
    together: np.ndarray  # (station, station): near 1 where two all but share a spot


def make_processes(
    groups: list[FieldSet],
    estimates: Estimates,
    stations: Inputs,
    geography: Geography,
    settings: Settings,
    neighbours: int | None,
    years: dict[str, float],
) -> list[Process]:
    """`years` says for each variable how many years' weather the stations' average holds."""
    km, step = cdist(stations.position, stations.position), typical_spacing(stations.position)
    nugget_range = settings["space"]["nugget_range_km"]
    if nugget_range == "auto":
        nugget_range = np.clip(step / 5, *_NUGGET_RANGE_KM)
    together = nugget_correlation(km, nugget_range / 6) * (1 - np.eye(len(km)))
    spacing = _Spacing(np.sqrt(step * km.max()), float(nugget_range), together)
    processes = []
    for group in groups:
        given = (group, estimates, stations, spacing, geography, settings, years[group.variable])
        process = _process(*given)
        if len(group.fields) > 1:
            process = _process(*given, _unexplained_scale(Density(process, stations, neighbours)))
        processes.append(process)
    return processes


def _unexplained_scale(density: Density) -> np.ndarray:
    """Divide a process's size among its fields by how badly other stations predict each.

    A field that varies much, but with the terrain, would otherwise get too wide a share of the
    uncertainty, and leave the rest too little.
    """
    scale, left_out = density.process.scale, density.conditionals(density.process.prior_mean)
    squares = ((left_out.error / left_out.sd[:, None]) ** 2).mean(0) + 1e-12
    sizes = scale * np.sqrt(len(left_out.sd) * squares / squares.mean() + _PRIOR_STATIONS)
    return sizes * np.linalg.norm(scale) / np.linalg.norm(sizes)


def _process(
    group: FieldSet,
    estimates: Estimates,
    stations: Inputs,
    spacing: _Spacing,
    geography: Geography,
    settings: Settings,
    years: float,
    scale: np.ndarray | None = None,
) -> Process:
    prior, space = priors_for(settings, group.kind, group.name), settings["space"]
    estimates = estimates.select(group.fields)
    own_error, shared_error = estimates.split_variance()
    # A normal is a mean over so many years. The weather that all stations shared is an error
    # only as far as the record falls short of them; the rest belongs to the normal.
    shared_error = shared_error * max(1 - years / prior["normal_years"], 0)
    slope_mean = np.zeros((stations.design.shape[1], len(group.fields)))
    if "elevation" in geography.terms:
        slope_mean[1 + geography.terms.index("elevation")] = prior["lapse_rate"]
    values = estimates.values.T - stations.design @ slope_mean
    slope_mean[0] = np.median(values, 0) if prior["centre"] == "auto" else prior["centre"]

    spread = np.sqrt(np.maximum(values.var(0), np.median(own_error, 1)))
    typical = float(np.sqrt(np.mean(spread**2)))
    unit = typical if prior["unit"] == "auto" else float(prior["unit"])
    if scale is None:
        # Fields that share hyperparameters still differ in size; the 0.1 keeps none from vanishing.
        scale = unit * np.sqrt(((spread / typical) ** 2 + 0.1) / 1.1)
    values = (values - slope_mean[0]) / scale

    shrunk = np.nan if prior["terrain"] else 0.0
    slope_sd = [prior["slope_sd"] if t in space["covariates"] else shrunk for t in geography.terms]
    theta = _theta_prior(prior, spacing.length, geography, np.isnan(slope_sd).any())
    # Where two stations all but share a spot, what they differ by is error, not climate.
    twins = (spacing.together * cdist(values, values, "sqeuclidean")).max(1) / (2 * values.shape[1])
    return Process(
        name=group.name,
        fields=group.fields,
        parameters=list(theta),
        prior_mean=np.array([mean for mean, _ in theta.values()]),
        prior_sd=np.array([sd for _, sd in theta.values()]),
        smoothness_limits=[float(prior["smoothness"][end]) for end in ("low", "high")],
        nugget_range=spacing.nugget_range,
        unit=unit,
        scale=scale,
        slope_mean=slope_mean,
        slope_sd=np.array([prior["centre_sd"], *slope_sd], float),
        values=values,
        noise=(own_error.T / scale**2).mean(1) + twins,
        shared_error=float(np.sqrt(np.mean(shared_error / scale**2))),
    )


def _theta_prior(
    prior: Settings, length: float, geography: Geography, shrinks: np.bool_
) -> dict[str, tuple[float, float]]:
    def log_normal(name: str, unit: float = 1.0) -> tuple[float, float]:
        return np.log(prior[name]["median"] * unit), np.log(prior[name]["factor"])

    theta = {
        "variance": log_normal("sd"),
        "range": log_normal("range", length),
        "smoothness": (0.0, 1.2),  # nearly flat in log ν between its limits
        "nugget": log_normal("nugget_sd"),
    }
    theta |= {f"range_in_{axis}": log_normal("axis_range") for axis in geography.climate_axes}
    if shrinks:
        theta["shrinkage"] = log_normal("shrinkage")
    if geography.roughness and prior["terrain"]:
        theta["roughness_effect"] = (0.0, prior["roughness_effect_sd"])
    return theta
