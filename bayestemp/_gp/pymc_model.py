"""The PyMC model of a process: one field, or several that share hyperparameters.

    θ        ~ Normal(prior_mean, prior_sd)                      `_fit/priors.py`
    y | θ    ~ MvNormal(0, K(θ)), for each field                 `Density`
    K(θ)     = σ² Matérn + nugget + slopes + sampling errors     `Process.covariance`
    estimate = centre + scale · y                                `Process.unscaled_values`

`process.py` lists the entries of θ, and `__init__.py` explains the terms of K. One Op gives the
likelihood and its gradient, because PyMC's Matérn kernels have no free smoothness.

`build_model` is what `bt.pymc_model` returns. A fit samples the same posterior in other
coordinates, as `sampling_model`. Importing this module imports PyMC.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from bayestemp._gp import stacks
from bayestemp._gp.density import Density
from bayestemp._gp.reparameterisation import Reparameterised

pm = stacks.load("pymc")
pt = stacks.load("pytensor.tensor")
graph = stacks.load("pytensor.graph")

_REMEMBERED = 32  # evaluations; more than nearly any trajectory has


def build_model(density: Density, stations: list[str]) -> Any:
    """Return the model, with the stations' estimates observed in their own units."""
    process, marginal = density.process, LogDensity(density)
    centre = density.stations.design @ process.slope_mean  # (station, field)

    def log_likelihood(observed: Any, theta: Any, centre: Any) -> Any:
        return marginal(theta)[0] + process.log_jacobian  # the density holds the observations

    def random(
        theta: np.ndarray, _: np.ndarray, rng: np.random.Generator, size: Any = None
    ) -> np.ndarray:
        batch = theta.shape[:-1] if size is None else tuple(size)
        thetas = np.broadcast_to(theta, (*batch, theta.shape[-1]))
        values = np.empty((*batch, *centre.shape))
        for index in np.ndindex(*batch):
            values[index] = density.simulate(thetas[index], rng)[1]
        return process.unscaled_values(values, density.stations)

    coords = {"parameter": process.parameters, "station": stations, "field": process.fields}
    with pm.Model(coords=coords) as model:
        theta = pm.Normal("theta", process.prior_mean, process.prior_sd, dims="parameter")
        for name, value in process.report(theta, pt.exp).items():
            pm.Deterministic(name, value)
        pm.CustomDist(
            "estimate",
            theta,
            centre,
            logp=log_likelihood,
            random=random,
            signature="(p),(s,f)->(s,f)",
            observed=process.unscaled_values(process.values, density.stations),
            dims=("station", "field"),
        )
    return model


def sampling_model(posterior: Reparameterised) -> Any:
    """Return the same posterior in the sampler's coordinates, with the prior inside the Op.

    Uncompiled, the dozen small Ops of a separate prior would cost as much as the likelihood.
    """
    with pm.Model(coords={"parameter": posterior.process.parameters}) as model:
        phi = pm.Flat("phi", dims="parameter")
        pm.Potential("posterior", LogDensity(posterior)(phi)[0])
    return model


@stacks.with_gradient_method
class LogDensity(graph.Op):  # type: ignore[name-defined]
    """Hyperparameters ↦ (log density, gradient), both from one factorisation."""

    def __init__(self, density: Density | Reparameterised) -> None:
        self.density = density
        # NUTS begins each trajectory by evaluating again a point of the one before.
        self._remembered = lru_cache(_REMEMBERED)(
            lambda raw, dtype: density.value_and_gradient(np.frombuffer(raw, dtype))
        )

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), (self.density,)  # `pm.sample` pickles the model, which a cache prevents

    def make_node(self, theta: Any) -> Any:
        return graph.Apply(self, [pt.as_tensor_variable(theta)], [pt.dscalar(), theta.type()])

    def perform(self, node: Any, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        value, gradient = self.evaluate(*inputs)
        outputs[0][0], outputs[1][0] = np.asarray(value), gradient

    def evaluate(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self._remembered(point.tobytes(), point.dtype)
        return value, gradient.copy()

    def backward(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        _, gradient = outputs
        return [cotangents[0] * gradient]
