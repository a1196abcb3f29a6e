"""A member's precipitation at any place, from the gauges' scores."""

import numpy as np

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.cache import cached
from bayestemp._core.calendar import MID_MONTH, MONTH_OF_DAY, Days, harmonics
from bayestemp._core.geometry import Points
from bayestemp._core.streams import Stream
from bayestemp._gp.draws import FieldDraw
from bayestemp._models.terrain import daily_kernel
from bayestemp._models.terrain.daily_inputs import CurveWeights, padded_days
from bayestemp._models.terrain.normal_scores import CUBIC_LIMITS, blend_strength
from bayestemp._models.terrain.nugget import RAINY_SCORE
from bayestemp._models.terrain.rain import kernel
from bayestemp._models.terrain.rain.changes import changed
from bayestemp._models.terrain.rain.margins import Curves
from bayestemp._models.terrain.rain.model import Rain
from bayestemp._models.terrain.surroundings import Surroundings
from bayestemp._simulation.scenario import RainFactors
from bayestemp._simulation.simulator import Experiment, YearSlice

_ROWS = len(Curves._fields) + 1  # with the score
# Downpours are more local than the edge of rain, so the noise's log odds grow with the score there.
_NOISE_GROWTH = (0.25, RAINY_SCORE)
_PLACES_AT_ONCE = 128  # whose daily curves stay in the processor's cache


class RainSimulator:
    def __init__(self, model: Rain, climate: ClimatePosterior, experiment: Experiment) -> None:
        self.model, self.climate, self.experiment = model, climate, experiment

    def fill(
        self, points: Points, member: int, piece: YearSlice, scores: np.ndarray, out: np.ndarray
    ) -> None:
        """Fill `out` (day, place), given the year's scores as (day, one, gauge)."""
        experiment, days = self.experiment, piece.whole[piece.within]
        around, key = self._surroundings(points), experiment.key(Stream.RAIN_NUGGET, member)
        draw, scenario = experiment.draw_of(member), experiment.scenario_of(member)
        curves = self._curve_weights(points, draw)
        basis = padded_days(harmonics(days.day_of_year, curves.rows.max() // 2).T)
        nearby = around.series([scores], key, [piece])
        strength = blend_strength(around.kriging)[0].astype(np.float32)
        cubics = padded_days(self.model.normal_scores.blend_cubics[:, days.day_of_year])
        factor, margin, moves = np.ones(len(days), np.float32), self.model.margin, None
        if scenario:
            factor[:] = scenario.precipitation(days)
        if scenario and scenario.reshapes_rain:
            moves = self._moves(points, draw, scenario.rain_factors(piece.whole))
            factor[:], margin = factor > 0, margin.unlimited  # the moves bring the totals
        for first in range(0, len(points), _PLACES_AT_ONCE):
            some = out[:, first : first + _PLACES_AT_ONCE]
            daily = np.empty((_ROWS, some.shape[1], basis.shape[1]), np.float32)
            daily_kernel.curves_and_score(basis, curves, *nearby, _NOISE_GROWTH, first, daily)
            kernel.make_normal(
                daily[-1], strength[first : first + _PLACES_AT_ONCE], cubics, CUBIC_LIMITS
            )
            if moves is not None:
                own = daily[:-1, :, : len(days)]
                by_day = moves[:, first : first + _PLACES_AT_ONCE, MONTH_OF_DAY[days.day_of_year]]
                own[...] = self.model.margin.limited(Curves(*own)) + by_day
            kernel.precipitation(daily, margin, factor, some)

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
    def _fields(self, points: Points, draw: int) -> np.ndarray:
        return self._draw(draw).at(self._surroundings(points).inputs)

    @cached()
    def _moves(self, points: Points, draw: int, factors: RainFactors) -> np.ndarray:
        """Return what a scenario adds to the `Curves`, as (curve, place, month)."""
        margin, old = self.model.margin, self.model.curves(self._fields(points, draw), MID_MONTH)
        moves = np.subtract(changed(margin, old, factors), margin.limited(old))
        return moves.swapaxes(1, 2).astype(np.float32)

    @cached()
    def _surroundings(self, points: Points) -> Surroundings:
        return Surroundings.of(self.model, self.climate, points)

    @cached()
    def _curve_weights(self, points: Points, draw: int) -> CurveWeights:
        around = self._surroundings(points)
        *margin, nugget = (x[None] for x in self.model.coefficients(self._fields(points, draw)))
        curves = [*around.noise_curves(nugget), *margin]
        return CurveWeights.of(curves, [np.arange(curve.shape[1]) for curve in curves])
