"""A process as a PyMC model. Importing this module imports PyMC."""

from typing import Any

import numpy as np

from bayestemp._gp import stacks
from bayestemp._gp.density import Density
from bayestemp._gp.straightening import Straightened

pm = stacks.load("pymc")
pt = stacks.load("pytensor.tensor")
graph = stacks.load("pytensor.graph")

_REMEMBERED = 32  # evaluations; more than nearly any trajectory has


@stacks.with_gradient_method
class LogDensity(graph.Op):  # type: ignore[name-defined]
    """Hyperparameters ↦ (log density, gradient), both from one factorisation."""

    def __init__(self, density: Density | Straightened) -> None:
        self.density = density
        self._recent: dict[bytes, tuple[float, np.ndarray]] = {}

    def make_node(self, theta: Any) -> Any:
        return graph.Apply(self, [pt.as_tensor_variable(theta)], [pt.dscalar(), theta.type()])

    def perform(self, node: Any, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        # NUTS begins each trajectory by evaluating again a point of the one before.
        key = inputs[0].tobytes()
        known = self._recent.pop(key, None)
        value, gradient = known or self.density.value_and_gradient(inputs[0])
        self._recent[key] = value, gradient
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]
        outputs[0][0], outputs[1][0] = np.asarray(value), gradient.copy()

    def backward(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        return [cotangents[0] * outputs[1]]


def build_model(density: Density, stations: list[str]) -> Any:
    """Return the model, with the stations' estimates observed in their own units."""
    process, inputs = density.process, density.stations
    centre = inputs.design @ process.slope_mean
    marginal = LogDensity(density)

    def log_density(observed: Any, theta: Any, centre: Any) -> Any:
        return marginal(theta)[0] + process.log_jacobian

    def random(
        theta: np.ndarray, _: np.ndarray, rng: np.random.Generator, size: Any = None
    ) -> np.ndarray:
        batch = theta.shape[:-1] if size is None else tuple(size)
        thetas = np.broadcast_to(theta, (*batch, theta.shape[-1]))
        out = np.empty((*batch, *centre.shape))
        for index in np.ndindex(*batch):
            out[index] = centre + process.scale * density.simulate(thetas[index], rng)[1]
        return out

    coords = {"parameter": process.parameters, "station": stations, "field": process.fields}
    with pm.Model(coords=coords) as model:
        theta = pm.Normal("theta", process.prior_mean, process.prior_sd, dims="parameter")
        for name, value in process.report(theta, pt.exp).items():
            pm.Deterministic(name, value)
        pm.CustomDist(
            "estimate",
            theta,
            centre,
            logp=log_density,
            random=random,
            signature="(p),(s,f)->(s,f)",
            observed=centre + process.scale * process.values,
            dims=("station", "field"),
        )
    return model


def sampling_model(posterior: Straightened) -> Any:
    """Return the same posterior in the sampler's coordinates, with the prior inside the Op.

    Uncompiled, the dozen small Ops of a separate prior would cost as much as the likelihood.
    """
    with pm.Model(coords={"parameter": posterior.process.parameters}) as model:
        pm.Potential("posterior", LogDensity(posterior)(pm.Flat("phi", dims="parameter"))[0])
    return model
