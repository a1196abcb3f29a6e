"""The stations and the nodes of noise round some places: what all members share of them."""

from typing import NamedTuple, Protocol

import numpy as np

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.geometry import Points
from bayestemp._gp.process import Inputs
from bayestemp._models.terrain.blends import blend_variance
from bayestemp._models.terrain.daily_kernel import NearbySeries, padded_days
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
            kriging._replace(weights=weights, kriged_share=kriging.kriged_share.astype(np.float32)),
            blend_variance(weather.covariance, kriging.stations, weights),
            lattice,
            lattice.weights_at(points, shares),
        )

    def series(
        self, scores: np.ndarray, key: np.uint64, piece: YearSlice
    ) -> tuple[NearbySeries, NearbySeries]:
        """Return the piece's days of the year's `scores` (day, variable, station), and of noise."""
        kriging, nodes = self.kriging, self.nodes
        shape = (len(nodes.weights), len(nodes.codes), len(piece.whole))
        noise = padded_days(np.zeros(shape, np.float32))
        self.lattice.series(key, nodes, piece.whole, noise)
        if piece.within.start:
            noise = padded_days(noise[..., piece.within])
        at_stations = padded_days(scores[piece.within].transpose(1, 2, 0))
        return (
            NearbySeries(at_stations, kriging.stations, kriging.weights),
            NearbySeries(noise, nodes.nodes, nodes.weights),
        )
