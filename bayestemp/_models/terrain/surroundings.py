"""The stations and the nodes of noise round some places: what all members share of them."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.geometry import Points
from bayestemp._gp.process import Inputs
from bayestemp._models.terrain.blends import blend_variance
from bayestemp._models.terrain.daily_inputs import NearbySeries, padded_days
from bayestemp._models.terrain.lattice import Lattice, NodeWeights
from bayestemp._simulation.simulator import YearSlice
from bayestemp._weather.interpolation import Interpolator, Kriging, proportions


class _Weather(Protocol):
    """Temperature's, or precipitation's."""

    @property
    def interpolator(self) -> Interpolator: ...
    @property
    def lattice(self) -> Lattice: ...
    @property
    def covariance(self) -> np.ndarray: ...


class Surroundings(NamedTuple):
    inputs: Inputs
    kriging: Kriging
    variance: np.ndarray  # (variable, harmonic, place), of the blend of stations
    lattice: Lattice
    nodes: NodeWeights

    @classmethod
    def of(cls, weather: _Weather, climate: ClimatePosterior, points: Points) -> "Surroundings":
        interpolator, lattice = weather.interpolator, weather.lattice
        kriging = interpolator.at(points.xyz, climate.weather_axes(points))
        weights = proportions(kriging.weights).astype(np.float32)
        shares = lattice.scale_shares(interpolator, kriging.unexplained)
        return cls(
            climate.inputs(points),
            kriging._replace(weights=weights),
            blend_variance(weather.covariance, kriging.stations, weights),
            lattice,
            lattice.weights_at(points, shares),
        )

    def noise_curves(self, nugget: np.ndarray) -> list[np.ndarray]:
        """Return the curves (variable, harmonic, place) that weigh the noise against the blend."""
        log_odds = nugget.copy()
        log_odds[:, 0] += special.logit(self.kriging.unexplained)
        return [log_odds, self.variance, self.kriging.kriged_share[:, None]]

    def series(
        self, scores: list[np.ndarray], key: np.uint64, pieces: list[YearSlice]
    ) -> tuple[NearbySeries, NearbySeries]:
        """Return the pieces' days of their years' `scores` (day, variable, station), and of noise.

        The pieces are the same days of years that are equally long.
        """
        kriging, nodes, (_, whole, within, _) = self.kriging, self.nodes, pieces[0]
        shape = (len(pieces), len(nodes.weights), len(nodes.codes), len(whole))
        noise = padded_days(np.broadcast_to(np.float32(0), shape))
        for piece, out in zip(pieces, noise, strict=True):
            self.lattice.series(key, nodes, piece.whole, out)
        if within.start:
            noise = padded_days(noise[..., within])
        at_stations = padded_days(np.array(scores)[:, within].transpose(0, 2, 3, 1))
        every = np.full(len(kriging.stations), kriging.stations.shape[1])
        return (
            NearbySeries(at_stations, kriging.stations, kriging.weights, every),
            NearbySeries(noise, nodes.nodes, nodes.weights, nodes.counts),
        )
