"""PyMC's NUTS, driven directly: `pm.sample` would recompile for every run."""

import numpy as np

from bayestemp._gp import stacks
from bayestemp._gp.reparameterisation import Reparameterised

STATISTICS = {  # ArviZ's names, and PyMC's
    "diverging": "diverging",
    "energy": "energy",
    "lp": "model_logp",
    "acceptance_rate": "mean_tree_accept",
    "step_size": "step_size",
    "n_steps": "tree_size",
    "tree_depth": "depth",
}
_TUNING_GAMMA = 0.2  # calmer than the default, which ends a short tuning on too small a step
_MOST_TREE_DEPTH = 7  # bounds the cost of a draw while the metric or the step is still poor


class Nuts:
    """Samples a process's `sampling_model`. Call `tune` before `run`."""

    def __init__(self, posterior: Reparameterised, rng: np.random.Generator) -> None:
        from bayestemp._gp.pymc_model import LogDensity, sampling_model

        self._pm, self._model, self._rng = stacks.load("pymc"), sampling_model(posterior), rng
        self._name = self._model.value_vars[0].name
        self._origin = {self._name: np.zeros(len(posterior.process.parameters))}
        self._function = stacks.gradient_function(
            self._model, self._origin, LogDensity(posterior).evaluate
        )

    def tune(
        self, start: np.ndarray, covariance: np.ndarray, accept: float, steps: int
    ) -> np.ndarray:
        """Find the step size that goes with this covariance; return the points passed."""
        potentials = self._pm.step_methods.hmc.quadpotential
        self._step = self._pm.NUTS(
            model=self._model,
            potential=potentials.QuadPotentialFull(covariance, rng=self._rng.spawn(1)[0]),
            target_accept=accept,
            gamma=_TUNING_GAMMA,
            max_treedepth=_MOST_TREE_DEPTH,
            logp_dlogp_func=self._function,
            initial_point=self._origin,
            rng=self._rng.spawn(1)[0],
        )
        trace = self.run(start, steps)
        self._step.stop_tuning()
        return points_of(trace)

    def run(self, start: np.ndarray, steps: int) -> np.ndarray:
        """Return a trace, with a row for each step: the point, then the statistics."""
        point, rows = {self._name: start.copy()}, []
        for _ in range(steps):
            point, (stats,) = self._step.step(point)
            rows.append([*point[self._name], *(stats[name] for name in STATISTICS.values())])
        return np.array(rows, float)


def points_of(trace: np.ndarray) -> np.ndarray:
    return trace[..., : -len(STATISTICS)]


def statistics_of(trace: np.ndarray) -> np.ndarray:
    return trace[..., -len(STATISTICS) :]
