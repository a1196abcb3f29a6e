"""Sample one process's hyperparameters with PyMC's NUTS."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import xarray as xr

from bayestemp._core.stored import Stored
from bayestemp._core.threads import one_blas_thread
from bayestemp._gp import stacks
from bayestemp._gp.approximation import laplace
from bayestemp._gp.density import Density
from bayestemp._gp.nuts import STATISTICS, Nuts, points_of, statistics_of
from bayestemp._gp.process import Inputs, Process
from bayestemp._gp.reparameterisation import Reparameterised

# The limits within which a fit counts as converged.
MAX_RHAT, MIN_ESS, MAX_DIVERGENT_SHARE = 1.02, 400, 0.005
_DIVERGING = list(STATISTICS).index("diverging")

_PILOT_WIDENING = 1.5  # of the covariance; the curvature at the mode misses any long tail
_BURN_IN = 15  # steps from each chain's scattered start, after the shared tuning
_STUCK_SHARE = 0.06  # of effective draws; below it, going on for longer would take too long
_TOLERATED_DIVERGENCES = 0.0005  # in one process; the fit's limit is on all of them together
_REJECTION_CUT = 3  # a fresh start aims to reject this many times less often, by smaller steps


@dataclass(frozen=True)
class SamplerSettings:
    chains: int
    draws: int
    tune: int
    target_accept: float
    retries: int


@dataclass(frozen=True, eq=False)
class Chains(Stored):
    theta: Annotated[np.ndarray, "chain", "draw", "parameter"]
    statistics: Annotated[np.ndarray, "chain", "draw", "statistic"]  # in the order of STATISTICS
    rhat: Annotated[np.ndarray, "parameter"]
    ess: Annotated[np.ndarray, "parameter"]

    @property
    def pooled(self) -> np.ndarray:
        return self.theta.reshape(-1, self.theta.shape[-1])

    @property
    def diverging(self) -> np.ndarray:
        return self.statistics[..., _DIVERGING] > 0

    @property
    def mixed(self) -> bool:
        return bool(self.rhat.max() <= MAX_RHAT and self.ess.min() >= MIN_ESS)


def sampled_density(process: Process, stations: Inputs, neighbours: int | None) -> Density:
    """Any neighbours are the nearest in the process's own metric, at its posterior's mode."""
    density = Density(process, stations, neighbours)
    if not neighbours:
        return density
    posterior = Reparameterised(density)
    with one_blas_thread(), np.errstate(all="ignore"):
        return Density(process, stations, neighbours, posterior.theta(laplace(posterior).centre))


def sample_process(
    process: Process,
    stations: Inputs,
    neighbours: int | None,
    settings: SamplerSettings,
    seed: np.random.SeedSequence,
) -> Chains:
    """Sample, trying again while the chains miss the limits.

    Divergences and stuck chains bring smaller steps. Slow mixing brings chains twice as long,
    thinned to the length asked, so that every process of a fit has the same number of draws.
    """
    rng = np.random.default_rng(seed)
    with one_blas_thread(), np.errstate(all="ignore"):
        posterior = Reparameterised(sampled_density(process, stations, neighbours))
        nuts, accept = Nuts(posterior, rng), settings.target_accept
        normal = laplace(posterior)
        pilot = nuts.tune(normal.centre, _PILOT_WIDENING * normal.covariance, accept, settings.tune)
        normal = normal.updated(pilot)
        traces: list[np.ndarray] = []
        for _ in range(settings.retries + 1):
            if not traces:
                nuts.tune(normal.centre, normal.covariance, accept, settings.tune // 2)
                starts = normal.starts(posterior, settings.chains, rng)
                traces = [nuts.run(x, _BURN_IN + settings.draws)[_BURN_IN:] for x in starts]
            else:
                traces = [np.vstack([t, nuts.run(points_of(t)[-1], len(t))]) for t in traces]
            chains = _as_chains(np.array(traces), settings.draws, posterior)
            stuck = chains.ess.min() < _STUCK_SHARE * settings.chains * settings.draws
            if stuck or chains.diverging.mean() > _TOLERATED_DIVERGENCES:
                normal = normal.updated(points_of(np.vstack(traces)))
                accept, traces = 1 - (1 - accept) / _REJECTION_CUT, []
            elif chains.mixed:
                break
    return chains


def _as_chains(traces: np.ndarray, draws: int, posterior: Reparameterised) -> Chains:
    """Cut each trace into `draws` windows, and keep the last step of each."""
    windows = traces.reshape(len(traces), draws, -1, traces.shape[-1])
    kept = windows[:, :, -1].copy()
    theta = np.apply_along_axis(posterior.theta, -1, points_of(kept))
    statistics = statistics_of(kept)  # but thinning must never hide a divergence
    statistics[..., _DIVERGING] = statistics_of(windows)[..., _DIVERGING].max(-1)
    az = stacks.load("arviz")
    data = xr.Dataset({"theta": (("chain", "draw", "parameter"), theta)})
    rhat, ess = az.rhat(data)["theta"].values, az.ess(data, method="bulk")["theta"].values
    return Chains(theta, statistics, np.nan_to_num(rhat, nan=np.inf), np.nan_to_num(ess))
