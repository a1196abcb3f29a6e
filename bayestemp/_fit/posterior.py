"""A fit's chains as ArviZ groups, with the predictive groups that follow from them.

For a Gaussian process the pointwise likelihood is that of each station given all the others.
"""

from collections import defaultdict

import numpy as np
import xarray as xr

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.progress import progress
from bayestemp._core.threads import one_blas_thread
from bayestemp._fit.contents import FitContents
from bayestemp._fit.effects import covariate_effects, precipitation_effects
from bayestemp._gp.density import Density
from bayestemp._gp.nuts import STATISTICS
from bayestemp._gp.process import Process
from bayestemp._gp.sampling import Chains

_SAMPLE = ("chain", "draw")
_POINTWISE = (*_SAMPLE, "field", "station")
# Gauges have their own fields and places, and so their own names in each group.
_OF_GAUGES = {name: f"prcp_{name}" for name in ("estimate", "field_mean", "field")} | {
    "station": "gauge"
}
_PRIOR_DRAWS = 200  # enough for a plot; each costs a factorisation
_PRIOR_STREAM, _PREDICTIVE_STREAM = (2**20, 0), (2**20, 1)  # clear of the simulation's streams


def sampler_groups(contents: FitContents, prior_draws: int) -> dict[str, xr.Dataset]:
    """Return the hyperparameters and the sampler's statistics, which take no time to gather."""
    processes = [process for climate in contents.climates for process in climate.processes]
    chains = [one for climate in contents.climates for one in climate.chains]
    prior_thetas = _prior_thetas(contents, prior_draws)
    groups = {
        "posterior": _hyperparameters(processes, [one.theta for one in chains]),
        "sample_stats": _statistics(processes, chains),
        "prior": _hyperparameters(processes, list(prior_thetas.values())),
    }
    return {name: _numbered(group) for name, group in groups.items()}


def arviz_groups(contents: FitContents) -> dict[str, xr.Dataset]:
    """Return those groups with the fields' means and effects, and the predictive groups."""
    rng = _generator(contents.header.seed, _PREDICTIVE_STREAM)
    groups = defaultdict(xr.Dataset, sampler_groups(contents, _PRIOR_DRAWS))
    for climate in contents.climates:
        for name, data in _predictive_groups(contents, climate, rng).items():
            groups[name].update(data)
    return {name: _numbered(group) for name, group in groups.items()}


def _predictive_groups(
    contents: FitContents, climate: ClimatePosterior, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    prior_thetas, normals = _prior_thetas(contents, _PRIOR_DRAWS), _coupled_normals(climate, rng)
    posterior, prior = [], []
    with progress("Predicting each station", len(climate.chains)) as advance, one_blas_thread():
        for i, process in enumerate(climate.processes):
            density = climate.density(process)
            posterior.append(_given_the_others(density, climate.chains[i].theta, normals[i], rng))
            prior.append(_from_the_prior(density, prior_thetas[process.name], rng))
            advance()
    slopes, log_likelihood, predicted = zip(*posterior, strict=True)
    prior_slopes, prior_predicted = zip(*prior, strict=True)

    groups, of_gauges = {}, climate is contents.gauge_climate
    for name, by_process in (("posterior", slopes), ("prior", prior_slopes)):
        drawn = np.concatenate(by_process, -1)  # (chain, draw, term, field), the constant first
        groups[name] = xr.Dataset({"field_mean": ((*_SAMPLE, "field"), drawn[:, :, 0])})
        groups[name].update(
            (precipitation_effects if of_gauges else covariate_effects)(contents, drawn)
        )
    observed = climate.stations.estimates.copy()
    groups |= {
        "log_likelihood": _pointwise(log_likelihood),
        "posterior_predictive": _pointwise(predicted),
        "prior_predictive": _pointwise(prior_predicted),
        "observed_data": xr.Dataset({"estimate": (("field", "station"), observed)}),
    }
    labels = {"field": climate.stations.fields, "station": climate.stations.ids}
    for name, group in groups.items():
        group = group.assign_coords({dim: labels[dim] for dim in labels if dim in group.dims})
        renamed = {
            old: new for old, new in _OF_GAUGES.items() if of_gauges and old in group.variables
        }
        groups[name] = group.rename(renamed)
    return groups


def _generator(seed: int, stream: tuple[int, int]) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))


def _coupled_normals(climate: ClimatePosterior, rng: np.random.Generator) -> list[np.ndarray]:
    """Return (chain, draw, term, field) for each process, tied between fields as members' are."""
    root = np.linalg.cholesky(climate.coupling.between_places)
    chains, draws, _ = climate.chains[0].theta.shape
    terms = climate.stations.inputs.design.shape[1] + 1  # with the shared error
    normals = rng.standard_normal((chains, draws, terms, len(root))) @ root.T
    ends = np.cumsum([len(process.fields) for process in climate.processes])
    return np.split(normals, ends[:-1], -1)


def _prior_thetas(contents: FitContents, draws: int) -> dict[str, np.ndarray]:
    """Return one chain (1, draw, parameter) for each process."""
    rng = _generator(contents.header.seed, _PRIOR_STREAM)
    return {
        p.name: rng.normal(p.prior_mean, p.prior_sd, (1, draws, len(p.parameters)))
        for climate in contents.climates
        for p in climate.processes
    }


def _pointwise(by_process: tuple[np.ndarray, ...]) -> xr.Dataset:
    joined = np.concatenate(by_process, _POINTWISE.index("field"))
    return xr.Dataset({"estimate": (_POINTWISE, joined)})


def _numbered(group: xr.Dataset) -> xr.Dataset:
    bare = {dim: range(size) for dim, size in group.sizes.items() if dim not in group.coords}
    return group.assign_coords(bare)


def _hyperparameters(processes: list[Process], thetas: list[np.ndarray]) -> xr.Dataset:
    found: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for process, theta in zip(processes, thetas, strict=True):
        for name, values in process.report(theta).items():
            found[name][process.name] = values
    # A parameter that only some processes have gets a dimension of those, and so no NaNs.
    data, dims = xr.Dataset(), {tuple(process.name for process in processes): "process"}
    if with_terrain := found.get("shrinkage") or found.get("roughness_effect"):
        dims.setdefault(tuple(with_terrain), "terrain_process")
    for name, by_process in found.items():
        dim = dims.setdefault(tuple(by_process), f"{name}_process")
        values = np.stack(list(by_process.values()), -1)
        data[name] = xr.DataArray(values, {dim: list(by_process)}, (*_SAMPLE, dim))
    data["range"].attrs["units"] = "km"
    return data


def _statistics(processes: list[Process], chains: list[Chains]) -> xr.Dataset:
    """The processes are independent: together they are one sampler whose energies add."""
    table = np.stack([one.statistics for one in chains], -1)
    data = xr.Dataset(coords={"process": [process.name for process in processes]})
    combine = {"diverging": "any", "energy": "sum", "lp": "sum", "tree_depth": "max"}
    for name, values in zip(STATISTICS, np.moveaxis(table, 2, 0), strict=True):
        kind = {"diverging": bool, "n_steps": int, "tree_depth": int}.get(name, float)
        each = xr.DataArray(values.astype(kind), dims=(*_SAMPLE, "process"))
        data[name] = getattr(each, combine.get(name, "mean"))("process")
        data[f"process_{name}"] = each
    return data


def _given_the_others(
    density: Density, thetas: np.ndarray, normals: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Make the fields' slopes of these normals; score and predict each station from the rest."""
    process = density.process
    observed = process.unscaled_values(process.values, density.stations).T  # (field, station)
    slopes = np.empty((*thetas.shape[:2], *process.slope_mean.shape))
    log_likelihood, predicted = np.empty((2, *thetas.shape[:2], *observed.shape), np.float32)
    for sample in np.ndindex(*thetas.shape[:2]):
        left_out = density.conditionals(thetas[sample])
        drawn = left_out.slopes + left_out.slope_root.T @ normals[sample]
        slopes[sample] = process.unscaled_slopes(drawn)
        sd, z = np.outer(process.scale, left_out.sd), left_out.error / left_out.sd
        log_likelihood[sample] = -0.5 * (z**2 + np.log(2 * np.pi)) - np.log(sd)
        predicted[sample] = observed + sd * (rng.standard_normal(z.shape) - z)
    return slopes, log_likelihood, predicted


def _from_the_prior(
    density: Density, thetas: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the fields' slopes and the stations' estimates, for one chain of θ."""
    process = density.process
    draws = [density.simulate(theta, rng) for theta in thetas[0]]
    slopes, values = (np.array(each)[None] for each in zip(*draws, strict=True))
    predicted = process.unscaled_values(values, density.stations).swapaxes(-1, -2)
    return process.unscaled_slopes(slopes), predicted.astype(np.float32)
