"""Sample one process's hyperparameters with PyMC's NUTS."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import xarray as xr
from scipy import optimize

from bayestemp._core.stored import Stored
from bayestemp._core.threads import one_blas_thread
from bayestemp._gp import stacks
from bayestemp._gp.density import Density
from bayestemp._gp.process import Inputs, Process
from bayestemp._gp.straightening import Straightened

MAX_RHAT, MIN_ESS, MAX_DIVERGENT_SHARE = 1.02, 400, 0.005
STATISTICS = {  # ArviZ's names, and PyMC's
    "diverging": "diverging",
    "energy": "energy",
    "lp": "model_logp",
    "acceptance_rate": "mean_tree_accept",
    "step_size": "step_size",
    "n_steps": "tree_size",
    "tree_depth": "depth",
}
_BURN_IN = 15  # steps from each chain's scattered start, after the shared tuning
_STUCK_SHARE = 0.06  # of effective draws; below it, going on for longer would take too long
_TOLERATED_DIVERGENCES = 0.0005  # in one process; the fit's limit is on all of them together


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
        return self.statistics[..., 0] > 0

    @property
    def mixed(self) -> bool:
        return bool(self.rhat.max() <= MAX_RHAT and self.ess.min() >= MIN_ESS)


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
    from bayestemp._gp.pymc_model import sampling_model

    rng = np.random.default_rng(seed)
    with one_blas_thread(), np.errstate(all="ignore"):
        posterior = Straightened(Density(process, stations, neighbours))
        nuts = _Nuts(sampling_model(posterior), rng)
        centre, covariance = _laplace(posterior)
        accept = settings.target_accept
        pilot = nuts.tune(centre, 1.5 * covariance, accept, settings.tune)
        centre, covariance = _blend(pilot, covariance)
        traces: list[np.ndarray] = []
        for _ in range(settings.retries + 1):
            if not traces:
                nuts.tune(centre, covariance, accept, settings.tune // 2)
                starts = _scattered(posterior, centre, covariance, settings.chains, rng)
                traces = [nuts.run(x, _BURN_IN + settings.draws)[_BURN_IN:] for x in starts]
            else:
                traces = [np.vstack([t, nuts.run(t[-1, : len(centre)], len(t))]) for t in traces]
            chains = _thin(np.array(traces), settings.draws, posterior)
            stuck = chains.ess.min() < _STUCK_SHARE * settings.chains * settings.draws
            if stuck or chains.diverging.mean() > _TOLERATED_DIVERGENCES:
                centre, covariance = _blend(np.vstack(traces)[:, : len(centre)], covariance)
                accept, traces = 1 - (1 - accept) / 3, []
            elif chains.mixed:
                break
    return chains


class _Nuts:
    """PyMC's step method, driven directly: `pm.sample` would recompile for every run."""

    def __init__(self, model: Any, rng: np.random.Generator) -> None:
        self._pm, self._model, self._rng = stacks.load("pymc"), model, rng
        self._name = model.value_vars[0].name
        self._shape = {self._name: np.zeros(len(model.coords["parameter"]))}
        # All the work is in one Op, so the small graph round it needs no C or Numba compiler.
        mode = stacks.load("pytensor.compile.mode").Mode(linker="py", optimizer="fast_compile")
        with stacks.quietly():
            self._function = model.logp_dlogp_function(
                ravel_inputs=True, initial_point=self._shape, mode=mode
            )
        self._function.trust_input = True

    def tune(
        self, start: np.ndarray, covariance: np.ndarray, accept: float, steps: int
    ) -> np.ndarray:
        """Find the step size that goes with this covariance; return the points passed."""
        potentials = self._pm.step_methods.hmc.quadpotential
        self._step = self._pm.NUTS(
            model=self._model,
            potential=potentials.QuadPotentialFull(covariance, rng=self._rng.spawn(1)[0]),
            target_accept=accept,
            gamma=0.2,  # calmer than the default, which ends a short tuning on too small a step
            max_treedepth=7,
            logp_dlogp_func=self._function,
            initial_point=self._shape,
            rng=self._rng.spawn(1)[0],
        )
        trace = self.run(start, steps)
        self._step.stop_tuning()
        return trace[:, : len(start)]

    def run(self, start: np.ndarray, steps: int) -> np.ndarray:
        """Return a row for each step: φ, then the statistics."""
        point, rows = {self._name: start.copy()}, []
        for _ in range(steps):
            point, (stats,) = self._step.step(point)
            rows.append([*point[self._name], *(stats[name] for name in STATISTICS.values())])
        return np.array(rows, float)


def _laplace(posterior: Straightened) -> tuple[np.ndarray, np.ndarray]:
    """Return the posterior's mode and the covariance that its curvature there implies."""
    mean, sd = posterior.phi(posterior.process.prior_mean), posterior.process.prior_sd.copy()
    sd[[0, 3]] = np.hypot(sd[0], sd[3]), np.linalg.norm(sd[:4])  # about as wide as their priors

    def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = posterior.value_and_gradient(mean + sd * z)
        return min(-value, 1e30), -sd * gradient

    bounds = [(-6, 6)] * len(mean)
    mode = optimize.minimize(cost, np.zeros(len(mean)), jac=True, bounds=bounds).x
    steps = 0.02 * np.eye(len(mean))
    hessian = np.array([cost(mode + step)[1] - cost(mode - step)[1] for step in steps]) / 0.04
    curvature, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    covariance = (directions / np.maximum(curvature, 0.7)) @ directions.T
    return mean + sd * mode, covariance * np.outer(sd, sd)


def _scattered(
    posterior: Straightened,
    centre: np.ndarray,
    covariance: np.ndarray,
    chains: int,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    """Draw starts wider than the posterior, but off its steep walls, where a chain would stick."""
    candidates = rng.multivariate_normal(centre, 3 * covariance, 2 * chains)
    return sorted(candidates, key=lambda phi: -posterior.value_and_gradient(phi)[0])[:chains]


def _blend(draws: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Update a covariance with draws, counting the old one as 30 of them."""
    deviations = draws - draws.mean(0)
    return draws.mean(0), (deviations.T @ deviations + 30 * covariance) / (len(draws) + 30)


def _thin(traces: np.ndarray, draws: int, posterior: Straightened) -> Chains:
    windows = traces.reshape(len(traces), draws, -1, traces.shape[-1])
    phi, statistics = np.split(windows[:, :, -1].copy(), [-len(STATISTICS)], axis=-1)
    theta = np.apply_along_axis(posterior.theta, -1, phi)
    statistics[..., 0] = windows[..., -len(STATISTICS)].max(-1)  # never hide a divergence
    az = stacks.load("arviz")
    data = xr.Dataset({"theta": (("chain", "draw", "parameter"), theta)})
    rhat, ess = az.rhat(data)["theta"].values, az.ess(data, method="bulk")["theta"].values
    return Chains(theta, statistics, np.nan_to_num(rhat, nan=np.inf), np.nan_to_num(ess))
