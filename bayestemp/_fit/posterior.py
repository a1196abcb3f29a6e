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
from bayestemp._fit.effects import covariate_effects
from bayestemp._gp.density import Density
from bayestemp._gp.nuts import STATISTICS

_SAMPLE = ("chain", "draw")
_POINTWISE = (*_SAMPLE, "field", "station")
_PRIOR_DRAWS = 200  # enough for a plot; each costs a factorisation
_PRIOR_STREAM, _PREDICTIVE_STREAM = (2**20, 0), (2**20, 1)  # clear of the simulation's streams


def sampler_groups(contents: FitContents, prior_draws: int) -> dict[str, xr.Dataset]:
    """Return the hyperparameters and the sampler's statistics, which take no time to gather."""
    climate, seed = contents.climate, contents.header.seed
    groups = {
        "posterior": _hyperparameters(climate, [chains.theta for chains in climate.chains]),
        "sample_stats": _statistics(climate),
        "prior": _hyperparameters(climate, _prior_thetas(climate, seed, prior_draws)),
    }
    return {name: _labelled(group, climate) for name, group in groups.items()}


def arviz_groups(contents: FitContents) -> dict[str, xr.Dataset]:
    """Return those groups with the fields' means and effects, and the predictive groups."""
    climate, seed = contents.climate, contents.header.seed
    rng = _generator(seed, _PREDICTIVE_STREAM)
    prior_thetas = _prior_thetas(climate, seed, _PRIOR_DRAWS)
    normals = _coupled_normals(climate, rng)
    posterior, prior = [], []
    with progress("Predicting each station", len(climate.chains)) as advance, one_blas_thread():
        for i, process in enumerate(climate.processes):
            density = climate.density(process)
            posterior.append(_given_the_others(density, climate.chains[i].theta, normals[i], rng))
            prior.append(_from_the_prior(density, prior_thetas[i], rng))
            advance()
    slopes, log_likelihood, predicted = zip(*posterior, strict=True)
    prior_slopes, prior_predicted = zip(*prior, strict=True)

    groups = sampler_groups(contents, _PRIOR_DRAWS)
    for name, by_process in (("posterior", slopes), ("prior", prior_slopes)):
        drawn = np.concatenate(by_process, -1)  # (chain, draw, term, field), the constant first
        groups[name]["field_mean"] = ((*_SAMPLE, "field"), drawn[:, :, 0])
        groups[name].update(covariate_effects(contents, drawn))
    observed = climate.stations.estimates.copy()
    groups |= {
        "log_likelihood": _pointwise(log_likelihood),
        "posterior_predictive": _pointwise(predicted),
        "prior_predictive": _pointwise(prior_predicted),
        "observed_data": xr.Dataset({"estimate": (("field", "station"), observed)}),
    }
    return {name: _labelled(group, climate) for name, group in groups.items()}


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


def _prior_thetas(climate: ClimatePosterior, seed: int, draws: int) -> list[np.ndarray]:
    """Return one chain (1, draw, parameter) for each process."""
    rng = _generator(seed, _PRIOR_STREAM)
    return [
        rng.normal(process.prior_mean, process.prior_sd, (1, draws, len(process.parameters)))
        for process in climate.processes
    ]


def _pointwise(by_process: tuple[np.ndarray, ...]) -> xr.Dataset:
    joined = np.concatenate(by_process, _POINTWISE.index("field"))
    return xr.Dataset({"estimate": (_POINTWISE, joined)})


def _labelled(group: xr.Dataset, climate: ClimatePosterior) -> xr.Dataset:
    labels = {"field": climate.stations.fields, "station": climate.stations.ids}
    bare = {str(dim): size for dim, size in group.sizes.items() if dim not in group.coords}
    return group.assign_coords({dim: labels.get(dim, range(size)) for dim, size in bare.items()})


def _hyperparameters(climate: ClimatePosterior, thetas: list[np.ndarray]) -> xr.Dataset:
    found: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for process, theta in zip(climate.processes, thetas, strict=True):
        for name, values in process.report(theta).items():
            found[name][process.name] = values
    data = xr.Dataset()
    for name, by_process in found.items():
        # A parameter that only some processes have gets its own dimension, and so no NaNs.
        dim = "process" if len(by_process) == len(thetas) else "terrain_process"
        values = np.stack(list(by_process.values()), -1)
        data[name] = xr.DataArray(values, {dim: list(by_process)}, (*_SAMPLE, dim))
    data["range"].attrs["units"] = "km"
    return data


def _statistics(climate: ClimatePosterior) -> xr.Dataset:
    """The processes are independent: together they are one sampler whose energies add."""
    table = np.stack([chains.statistics for chains in climate.chains], -1)
    data = xr.Dataset(coords={"process": [process.name for process in climate.processes]})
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
