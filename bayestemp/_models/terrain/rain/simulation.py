"""A member's precipitation at any place, from the gauges' scores."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.cache import cached
from bayestemp._core.calendar import Days, harmonics
from bayestemp._core.geometry import Points
from bayestemp._core.streams import Stream
from bayestemp._gp.draws import FieldDraw
from bayestemp._models.terrain import daily_kernel
from bayestemp._models.terrain.daily_kernel import CurveWeights, NearbySeries, padded_days
from bayestemp._models.terrain.rain import kernel
from bayestemp._models.terrain.rain.margins import Curves
from bayestemp._models.terrain.rain.model import Rain
from bayestemp._models.terrain.surroundings import Surroundings
from bayestemp._simulation.simulator import Experiment, YearSlice

_ROWS = len(Curves._fields) + 1  # with the score
_PLACES_AT_ONCE = 128  # whose daily curves stay in the processor's cache


class TemperatureNoise(NamedTuple):
    nodes: NearbySeries
    counts: np.ndarray  # (place,)
    cross_correlation: float  # of Tmin's and Tmax's


class RainSimulator:
    def __init__(self, model: Rain, climate: ClimatePosterior, experiment: Experiment) -> None:
        self.model, self.climate, self.experiment = model, climate, experiment

    def fill(
        self,
        points: Points,
        member: int,
        piece: YearSlice,
        scores: np.ndarray,
        beside: TemperatureNoise,
        out: np.ndarray,
    ) -> None:
        """Fill `out` (day, place), given the year's scores as (day, one, gauge)."""
        experiment, days = self.experiment, piece.whole[piece.within]
        around = self._surroundings(points)
        curves = self._curve_weights(points, experiment.draw_of(member))
        basis = padded_days(harmonics(days.day_of_year, curves.rows.max() // 2).T)
        gauges, nodes = around.series(scores, experiment.key(Stream.RAIN_NUGGET, member), piece)
        own, shared = self._linked(nodes, beside)
        noise = (own, around.nodes.counts, shared, beside.counts, around.kriging.kriged_share)
        factor = np.ones(len(days), np.float32)
        if experiment.scenario:
            factor[:] = experiment.scenario.precipitation(days)
        for first in range(0, len(points), _PLACES_AT_ONCE):
            some = out[:, first : first + _PLACES_AT_ONCE]
            daily = np.empty((_ROWS, some.shape[1], basis.shape[1]), np.float32)
            daily_kernel.curves_and_score(basis, curves, gauges, *noise, first, daily)
            kernel.precipitation(daily, self.model.margin, factor, some)

    def _linked(
        self, own: NearbySeries, beside: TemperatureNoise
    ) -> tuple[NearbySeries, NearbySeries]:
        """Return the noise's own part and the one that it shares with temperature."""
        (low, high), nodes = self.model.link, beside.nodes
        variance = low**2 + high**2 + 2 * beside.cross_correlation * low * high
        shared = low * nodes.series[:1] + high * nodes.series[1:]
        return (
            own._replace(series=max(1 - variance, 0) ** 0.5 * own.series),
            NearbySeries(shared, nodes.rows, nodes.weights[1:]),
        )

    def scores_of(self, mm: np.ndarray, member: int, days: Days) -> np.ndarray:
        """Return the scores of the gauges' (day, gauge); for a dry day, its ceiling."""
        fields = self._fields_at_gauges(self.experiment.draw_of(member))
        return self.model.margin.to_score(mm, self.model.curves(fields, days.day_of_year))

    @cached()
    def _draw(self, number: int) -> FieldDraw:
        return self.climate.draw(self.experiment.seed, number)

    @cached()
    def _fields_at_gauges(self, draw: int) -> np.ndarray:
        return self._draw(draw).at(self.climate.stations.inputs)

    @cached()
    def _surroundings(self, points: Points) -> Surroundings:
        return Surroundings.of(self.model, self.climate, points)

    @cached()
    def _curve_weights(self, points: Points, draw: int) -> CurveWeights:
        around = self._surroundings(points)
        *margin, log_odds = (
            x[None] for x in self.model.coefficients(self._draw(draw).at(around.inputs))
        )
        log_odds[:, 0] += special.logit(around.kriging.unexplained)
        curves = [*margin, log_odds, around.variance]
        return CurveWeights.of(curves, [np.arange(curve.shape[1]) for curve in curves])
