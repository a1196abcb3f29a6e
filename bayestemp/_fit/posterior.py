"""A fit's chains as ArviZ groups, with the predictive groups that follow from them.

For a Gaussian process the pointwise likelihood is that of each station given all the others.
"""

from collections import defaultdict

import numpy as np
import xarray as xr

from bayestemp._core.progress import progress
from bayestemp._core.threads import one_blas_thread
from bayestemp._fit.contents import FitContents
from bayestemp._fit.effects import covariate_effects
from bayestemp._gp.density import Density
from bayestemp._gp.sampling import STATISTICS

_SAMPLE = ("chain", "draw")
_POINTWISE = (*_SAMPLE, "field", "station")
_PRIOR_DRAWS = 200


def sampler_groups(contents: FitContents, prior_draws: int) -> dict[str, xr.Dataset]:
    """Return the hyperparameters and the sampler's statistics, which take no time to gather."""
    groups = {
        "posterior": _hyperparameters(
            contents, [chains.theta for chains in contents.climate.chains]
        ),
        "sample_stats": _statistics(contents),
        "prior": _hyperparameters(contents, _prior_thetas(contents, prior_draws)),
    }
    return {name: _labelled(group, contents) for name, group in groups.items()}


def arviz_groups(contents: FitContents) -> dict[str, xr.Dataset]:
    rng, given, prior = _generator(contents, 1), [], []
    thetas, normals = _prior_thetas(contents, _PRIOR_DRAWS), _coupled_normals(contents, rng)
    each = zip(contents.climate.processes, contents.climate.chains, thetas, normals, strict=True)
    with (
        progress("Predicting each station", len(contents.climate.chains)) as advance,
        one_blas_thread(),
    ):
        for process, chains, prior_theta, own_normals in each:
            density = contents.climate.density(process)
            given.append(_given_the_others(density, chains.theta, own_normals, rng))
            prior.append(_from_the_prior(density, prior_theta, rng))
            advance()
    slopes, *pointwise = zip(*given, strict=True)
    prior_slopes, *prior_pointwise = zip(*prior, strict=True)
    log_likelihood, predicted, prior_predicted = (
        np.concatenate(x, 2) for x in (*pointwise, *prior_pointwise)
    )
    groups = sampler_groups(contents, _PRIOR_DRAWS)
    for name, by_process in (("posterior", slopes), ("prior", prior_slopes)):
        drawn = np.concatenate(by_process, -1)
        groups[name]["field_mean"] = ((*_SAMPLE, "field"), drawn[:, :, 0])
        groups[name].update(covariate_effects(contents, drawn))
    groups |= {
        "log_likelihood": xr.Dataset({"estimate": (_POINTWISE, log_likelihood)}),
        "posterior_predictive": xr.Dataset({"estimate": (_POINTWISE, predicted)}),
        "prior_predictive": xr.Dataset({"estimate": (_POINTWISE, prior_predicted)}),
        "observed_data": xr.Dataset(
            {"estimate": (_POINTWISE[2:], contents.climate.stations.estimates.copy())}
        ),
    }
    return {name: _labelled(group, contents) for name, group in groups.items()}


def _generator(contents: FitContents, purpose: int) -> np.random.Generator:
    key = (2**20, purpose)  # clear of the simulation's streams
    return np.random.default_rng(np.random.SeedSequence(contents.header.seed, spawn_key=key))


def _coupled_normals(contents: FitContents, rng: np.random.Generator) -> list[np.ndarray]:
    """Return (chain, draw, term, field) for each process, tied between fields as members' are."""
    root = np.linalg.cholesky(contents.climate.coupling.between_places)
    shape = (
        *contents.climate.chains[0].theta.shape[:2],
        len(contents.climate.geography.terms) + 2,
        len(root),
    )
    ends = np.cumsum([len(process.fields) for process in contents.climate.processes])
    return np.split(rng.standard_normal(shape) @ root.T, ends[:-1], -1)


def _prior_thetas(contents: FitContents, draws: int) -> list[np.ndarray]:
    rng = _generator(contents, 0)
    return [
        rng.normal(p.prior_mean, p.prior_sd, (1, draws, len(p.parameters)))
        for p in contents.climate.processes
    ]


def _labelled(group: xr.Dataset, contents: FitContents) -> xr.Dataset:
    labels = {"field": contents.climate.stations.fields, "station": contents.climate.stations.ids}
    bare = {str(dim): size for dim, size in group.sizes.items() if dim not in group.coords}
    return group.assign_coords({dim: labels.get(dim, range(size)) for dim, size in bare.items()})


def _hyperparameters(contents: FitContents, thetas: list[np.ndarray]) -> xr.Dataset:
    found: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for process, theta in zip(contents.climate.processes, thetas, strict=True):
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


def _statistics(contents: FitContents) -> xr.Dataset:
    """The processes are independent: together they are one sampler whose energies add."""
    table = np.stack([chains.statistics for chains in contents.climate.chains], -1)
    data = xr.Dataset(coords={"process": contents.header.processes})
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
    observed = (density.stations.design @ process.slope_mean + process.scale * process.values).T
    slopes = np.empty((*thetas.shape[:2], *process.slope_mean.shape))
    log_likelihood, predicted = np.empty((2, *thetas.shape[:2], *observed.shape), np.float32)
    for sample in np.ndindex(*thetas.shape[:2]):
        left_out = density.conditionals(thetas[sample])
        drawn = left_out.slopes + left_out.slope_root.T @ normals[sample]
        slopes[sample] = process.slope_mean + process.scale * drawn[:-1]
        sd, z = np.outer(process.scale, left_out.sd), left_out.error.T / left_out.sd
        log_likelihood[sample] = -0.5 * (z**2 + np.log(2 * np.pi)) - np.log(sd)
        predicted[sample] = observed + sd * (rng.standard_normal(z.shape) - z)
    return slopes, log_likelihood, predicted


def _from_the_prior(
    density: Density, thetas: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    process = density.process
    draws = [density.simulate(theta, rng) for theta in thetas[0]]
    slopes, values = (np.array(part) for part in zip(*draws, strict=True))
    predicted = density.stations.design @ process.slope_mean + process.scale * values
    slopes = process.slope_mean + process.scale * slopes[:, :-1]
    return slopes[None], predicted.swapaxes(1, 2)[None].astype(np.float32)
