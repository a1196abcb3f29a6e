"""Simulation-based calibration: is the posterior that we sample the model's true posterior?

Each trial draws hyperparameters from the prior, and synthetic stations from the model as it is
written out below, without the package's density. It then samples as a fit does. If density, sampler
and draws of fields are all right, the truth is equally likely to take any rank among the draws.

To cover the coupling between fields, the trial's two fields are then mixed into a correlated pair.
Mixing can be undone, so the pair has the same posterior of the hyperparameters.
"""

from collections.abc import Callable
from dataclasses import replace

import joblib
import numpy as np
from scipy import special, stats
from scipy.spatial.distance import cdist

from bayestemp._core.geometry import cartesian
from bayestemp._core.seeds import choose_seed
from bayestemp._fit.priors import likelihood_neighbours
from bayestemp._fit.settings import read_model
from bayestemp._gp.density import Density
from bayestemp._gp.draws import Coupling, FieldDraw
from bayestemp._gp.mixture import thinned
from bayestemp._gp.process import Inputs, Process
from bayestemp._gp.sampling import SamplerSettings, sample_process

TRIALS, STATIONS, DRAWS = 200, 15, 19  # 19 draws leave 20 ranks, of which 18 are a 90% interval
LARGE_TRIALS, LARGE_STATIONS = 100, 400  # which have the nearest-neighbour likelihood
SAMPLER = SamplerSettings(chains=2, draws=48, tune=120, target_accept=0.85, retries=0)
PRIORS = {  # the mean and sd of each entry of θ
    "variance": (np.log(0.7), np.log(2.2)),
    "range": (np.log(80), np.log(2.7)),
    "smoothness": (0.0, 1.2),
    "nugget": (np.log(0.5), np.log(2.0)),
    "range_in_elevation": (np.log(1.5), np.log(2.7)),
    "shrinkage": (np.log(0.4), np.log(2.5)),
    "roughness_effect": (0.0, 0.5),
}
# A sampler that ignored the data would pass on the parameters alone, but not on the others.
QUANTITIES = [*PRIORS, "log likelihood", "field at a new place", "contrast of coupled fields there"]
CORRELATION = np.array([[1, 0.9], [0.9, 1]])
_SMOOTHNESS, _NUGGET_KM, _SHARED_ERROR, _SLOPE_SD = (0.5, 4.0), 1.5, 0.2, (3.0, 2.5)

Sampler = Callable[[Process, Inputs, np.random.Generator], np.ndarray]


def nuts(process: Process, stations: Inputs, rng: np.random.Generator) -> np.ndarray:
    """Sample as a fit does, and thin the chains until their draws are nearly independent."""
    seed = np.random.SeedSequence(int(rng.integers(2**32)))
    neighbours = likelihood_neighbours(read_model("terrain")[1], len(process.values))
    return thinned(sample_process(process, stations, neighbours, SAMPLER, seed), DRAWS)[:DRAWS]


def trial(
    seed: int, sampler: Sampler = nuts, coupling: np.ndarray = CORRELATION, count: int = STATIONS
) -> np.ndarray:
    """Return each quantity's true value and then its draws, as (1 + DRAWS, quantity)."""
    rng = np.random.default_rng(seed)
    mean, sd = np.array(list(PRIORS.values())).T
    theta, places = rng.normal(mean, sd), _places(count, rng)
    fields = np.linalg.cholesky(_covariance(theta, places)) @ rng.normal(size=(count + 1, 2))
    noise = rng.uniform(0.05, 0.3, count) ** 2
    errors = np.sqrt(noise)[:, None] * rng.normal(size=(count, 2))
    values = fields[:-1] + errors + _SHARED_ERROR * rng.normal(size=2)
    process = Process(
        name="synthetic",
        fields=["one", "other"],
        parameters=list(PRIORS),
        prior_mean=mean,
        prior_sd=sd,
        smoothness_limits=list(_SMOOTHNESS),
        nugget_range=_NUGGET_KM,
        unit=1.0,
        scale=np.ones(2),
        slope_mean=np.zeros((3, 2)),
        slope_sd=np.array([*_SLOPE_SD, np.nan]),
        values=values,
        noise=noise,
        shared_error=_SHARED_ERROR,
    )
    stations, new = some_places(places, slice(-1)), some_places(places, slice(-1, None))
    thetas = np.vstack([theta, sampler(process, stations, rng)])
    log_likelihood = [Density(process, stations).value_and_gradient(t)[0] for t in thetas]
    mix = np.linalg.cholesky(CORRELATION).T
    pair, coupled = replace(process, values=values @ mix), Coupling(coupling, coupling)
    drawn = [FieldDraw([pair], [t], stations, coupled, rng).at(new)[:, 0] for t in thetas[1:]]
    one, other = np.transpose([fields[-1] @ mix, *drawn])
    return np.column_stack([thetas, log_likelihood, other, one - other])


def ranks(trials: np.ndarray) -> np.ndarray:
    """How many draws lie below the truth, as (trial, quantity)."""
    return (trials[:, 1:] < trials[:, :1]).sum(1)


def p_values(ranks: np.ndarray) -> np.ndarray:
    """Test each quantity's ranks for a lean to one side, and for a U or a hump: (2, quantity)."""
    offsets = np.arange(DRAWS + 1) - DRAWS / 2
    scores = [
        (values[ranks].mean(0) - values.mean()) / values.std() * np.sqrt(len(ranks))
        for values in (offsets, offsets**2)
    ]
    return 2 * stats.norm.sf(np.abs(scores))


def run(seed: int | None = None) -> list[tuple[str, str]]:
    """Run trials from this seed on. By default it is fresh, so that luck does not repeat."""
    first = choose_seed(seed)
    return [*_rows(first, TRIALS, STATIONS), *_rows(first, LARGE_TRIALS, LARGE_STATIONS)]


def _rows(first: int, trials: int, count: int) -> list[tuple[str, str]]:
    jobs = (joblib.delayed(trial)(first + number, count=count) for number in range(trials))
    found = ranks(np.array(joblib.Parallel(-1)(jobs)))
    inside, p = ((found > 0) & (found < DRAWS)).mean(0), p_values(found)
    low, high = np.array(stats.binom.interval(0.95, trials, 0.9)) / trials
    worst = QUANTITIES[p.min(0).argmin()]
    return [
        (
            f"{count} stations, {trials} trials, seed {first}: θ inside 90% intervals",
            f"{inside[: len(PRIORS)].mean():.1%} (each {inside[: len(PRIORS)].min():.1%} to "
            f"{inside[: len(PRIORS)].max():.1%}; chance allows {low:.1%} to {high:.1%})",
        ),
        *(
            (f"{count} stations: {name} inside its 90% interval", f"{share:.1%}")
            for name, share in list(zip(QUANTITIES, inside, strict=True))[len(PRIORS) :]
        ),
        (
            f"{count} stations: smallest p of {p.size} tests of uniform ranks",
            f"{p.min():.4f} ({worst}; under {0.05 / p.size:.4f} in one sound run of 20)",
        ),
    ]


def _places(count: int, rng: np.random.Generator) -> Inputs:
    """The stations, the first two of them near twins, and then one place without a station."""
    lat, lon = rng.uniform([45.5, 8], [47, 10], (count + 1, 2)).T
    lat[1], lon[1] = lat[0] + 0.01, lon[0]
    height, hollow, roughness = rng.normal(0, 0.7, (3, count + 1))
    design = np.column_stack([np.ones(count + 1), height, hollow])
    return Inputs(cartesian(lat, lon), height[:, None], design, roughness)


def some_places(places: Inputs, which: slice | np.ndarray) -> Inputs:
    names = ("position", "axes", "design", "roughness")
    return replace(places, **{name: getattr(places, name)[which] for name in names})


def _covariance(theta: np.ndarray, places: Inputs) -> np.ndarray:
    sd, reach, _, nugget_sd, height_reach, shrinkage, _ = np.exp(theta)
    named = dict(zip(PRIORS, theta, strict=True))
    low, high = _SMOOTHNESS
    smoothness = low * (high / low) ** special.expit(named["smoothness"])
    km = cdist(places.position, places.position)
    distance = np.hypot(km / reach, cdist(places.axes, places.axes) / height_reach)
    nugget = nugget_sd * np.exp(named["roughness_effect"] * places.roughness)
    terms = places.design * [*_SLOPE_SD, shrinkage]
    local = np.outer(nugget, nugget) * _matern(km / _NUGGET_KM, 1.5)
    return sd**2 * _matern(distance, smoothness) + local + terms @ terms.T


def _matern(distance: np.ndarray, smoothness: float) -> np.ndarray:
    x = np.sqrt(2 * smoothness) * np.maximum(distance, 1e-12)
    bessel = x**smoothness * special.kv(smoothness, x)
    return 2 ** (1 - smoothness) / special.gamma(smoothness) * bessel
