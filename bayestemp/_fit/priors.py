"""Turn stations' estimates and a model file's priors into Gaussian processes."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bayestemp._climate.covariates import Geography
from bayestemp._climate.estimates import Estimates
from bayestemp._core.geometry import is_network, network_extent, network_spacing
from bayestemp._fit.settings import priors_for, space_for
from bayestemp._gp.density import Density
from bayestemp._gp.process import Inputs, Process, nugget_correlation
from bayestemp._models.base import FieldSet, Settings

# The nugget's range is too short to see between stations, yet long enough that members' maps are
# not speckled.
_NUGGET_RANGES_PER_SPACING, _NUGGET_RANGE_KM = 5, (1.0, 8.0)
_SPOTS_PER_NUGGET_RANGE = 6  # within one spot, even the nugget is nearly the same
_SCALE_FLOOR = 0.1  # of the typical variance, added to each field's so that no scale vanishes
_PRIOR_STATIONS = 10  # the weight of a field's plain spread, against its errors of prediction
_SMOOTHNESS_PRIOR = (0.0, 1.2)  # mean and sd of the logit: nearly flat in log ν between its limits
_LEAST_SHORTFALL = 0.02  # so that no estimate is taken to be free of error
# Stations × neighbours², which cost about what the exact likelihood of 300 stations does.
_BLOCK_ENTRIES, _LEAST_NEIGHBOURS = 420_000, 20
_TINY = 1e-12  # for fields that are the same at every station
# The settings that hold slopes' prior means. Without a sign for the shadows, a few gauges could
# not tell a wind from its opposite.
_EXPECTED_SLOPES = {
    "elevation": ("lapse_rate", 1),
    "shadow_60km": ("shadow_slope", 1),
    "shadow_250km": ("shadow_slope", 1),
    "upslope_30km": ("shadow_slope", -1),
}


class YearsSeen(NamedTuple):
    together: float  # of weather, in the stations' average
    each: np.ndarray | float = 0.0  # of days, at each station


class _Spacing(NamedTuple):
    length: float  # km: √(station spacing × network extent)
    nugget_range: float  # km
    together: np.ndarray  # (station, station): near 1 where two all but share a spot


def likelihood_neighbours(settings: Settings, stations: int) -> int | None:
    """None stands for the exact likelihood."""
    space = settings["space"]
    if stations <= space["exact_up_to"]:
        return None
    affordable = round((_BLOCK_ENTRIES / stations) ** 0.5)
    return (
        max(affordable, _LEAST_NEIGHBOURS) if space["neighbours"] == "auto" else space["neighbours"]
    )


def make_processes(
    field_sets: list[FieldSet],
    estimates: Estimates,
    stations: Inputs,
    geography: Geography,
    settings: Settings,
    years: dict[str, YearsSeen],
) -> list[Process]:
    """`years` has each variable's."""
    spacing = _spacing(stations, settings["space"]["nugget_range_km"])
    neighbours = likelihood_neighbours(settings, len(stations.position))
    process_of = partial(_process, estimates, stations, spacing, geography, settings, years)
    processes = []
    for field_set in field_sets:
        process = process_of(field_set)
        if len(field_set.fields) > 1:
            scale = _unexplained_scale(Density(process, stations, neighbours))
            process = process_of(field_set, scale)
        processes.append(process)
    return processes


def _spacing(stations: Inputs, nugget_range: float | str) -> _Spacing:
    km, step = cdist(stations.position, stations.position), network_spacing(stations.position)
    if nugget_range == "auto":
        nugget_range = np.clip(step / _NUGGET_RANGES_PER_SPACING, *_NUGGET_RANGE_KM)
    nugget_km = float(nugget_range)
    together = nugget_correlation(km, nugget_km / _SPOTS_PER_NUGGET_RANGE)
    np.fill_diagonal(together, 0)
    return _Spacing(np.sqrt(step * network_extent(stations.position)), nugget_km, together)


def _unexplained_scale(density: Density) -> np.ndarray:
    """Divide a process's size among its fields by how badly other stations predict each.

    A field that varies much, but with the terrain, would otherwise get too wide a share of the
    uncertainty, and leave the rest too little.
    """
    scale, left_out = density.process.scale, density.conditionals(density.process.prior_mean)
    squares = ((left_out.error / left_out.sd) ** 2).mean(1) + _TINY  # (field,)
    stations = len(left_out.sd)
    sizes = scale * np.sqrt(stations * squares / squares.mean() + _PRIOR_STATIONS)
    return sizes * np.linalg.norm(scale) / np.linalg.norm(sizes)


def _process(
    estimates: Estimates,
    stations: Inputs,
    spacing: _Spacing,
    geography: Geography,
    settings: Settings,
    years: dict[str, YearsSeen],
    field_set: FieldSet,
    scale: np.ndarray | None = None,
) -> Process:
    """Without a `scale` (field,), the fields are scaled by their plain spread."""
    prior = priors_for(settings, field_set.kind, field_set.name)
    space = space_for(settings, field_set.variable)
    estimates = estimates.select(field_set.fields)
    own_variance, shared_variance = estimates.split_variance()  # (field, station) and (field,)
    # A normal is a mean over so many years. The weather that all stations shared is an error
    # only as far as the record falls short of them; the rest belongs to the normal.
    seen, normal_years = years[field_set.variable], prior["normal_years"]
    shared_variance = shared_variance * max(1 - seen.together / normal_years, 0)
    if not is_network(stations.position):  # so is a station's own, which a few cannot correct
        own_variance = own_variance * np.maximum(1 - seen.each / normal_years, _LEAST_SHORTFALL)

    slope_mean = np.zeros((stations.design.shape[1], len(field_set.fields)))  # the constant first
    for row, term in enumerate(geography.terms, 1):
        if term in _EXPECTED_SLOPES:
            setting, sign = _EXPECTED_SLOPES[term]
            slope_mean[row] = sign * prior[setting]
    values = estimates.values.T - stations.design @ slope_mean  # (station, field)
    slope_mean[0] = np.median(values, 0) if prior["centre"] == "auto" else prior["centre"]

    spread = np.sqrt(np.maximum(values.var(0), np.median(own_variance, 1)))
    typical = float(np.sqrt(np.mean(spread**2)))
    unit = typical if prior["unit"] == "auto" else float(prior["unit"])
    if scale is None:
        relative_variance = ((spread / typical) ** 2 + _SCALE_FLOOR) / (1 + _SCALE_FLOOR)
        scale = unit * np.sqrt(relative_variance)
    values = (values - slope_mean[0]) / scale
    # Where two stations all but share a spot, what they differ by is error, not climate.
    squared_differences = spacing.together * cdist(values, values, "sqeuclidean")
    twin_variance = squared_differences.max(1) / (2 * len(field_set.fields))

    shrunk = np.nan if prior["terrain"] else 0.0
    slope_sd = [prior["slope_sd"] if t in space["covariates"] else shrunk for t in geography.terms]
    theta = _theta_prior(prior, spacing.length, geography, np.isnan(slope_sd).any())
    return Process(
        name=field_set.name,
        fields=field_set.fields,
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
        noise=(own_variance.T / scale**2).mean(1) + twin_variance,
        shared_error=float(np.sqrt(np.mean(shared_variance / scale**2))),
    )


def _theta_prior(
    prior: Settings, length: float, geography: Geography, shrinks: np.bool_
) -> dict[str, tuple[float, float]]:
    """Return the mean and sd of each entry of θ, in the order that `Process` expects."""

    def log_normal(name: str, unit: float = 1.0) -> tuple[float, float]:
        return np.log(prior[name]["median"] * unit), np.log(prior[name]["factor"])

    theta = {
        "variance": log_normal("sd"),
        "range": log_normal("range", length),
        "smoothness": _SMOOTHNESS_PRIOR,
        "nugget": log_normal("nugget_sd"),
    }
    theta |= {f"range_in_{axis}": log_normal("axis_range") for axis in geography.climate_axes}
    if shrinks:
        theta["shrinkage"] = log_normal("shrinkage")
    if geography.roughness and prior["terrain"]:
        theta["roughness_effect"] = (prior["roughness_effect_mean"], prior["roughness_effect_sd"])
    return theta
