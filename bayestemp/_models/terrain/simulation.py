"""Members of the terrain model: station weather run once, then carried to every place."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from bayestemp._core.cache import LOCK, cached, new_cache
from bayestemp._core.calendar import Days, harmonics
from bayestemp._core.geometry import Points
from bayestemp._core.streams import Stream
from bayestemp._gp.process import Inputs
from bayestemp._models.terrain import daily_kernel, margins
from bayestemp._models.terrain.blends import blend_variance
from bayestemp._models.terrain.daily_kernel import CurveWeights, NearbySeries, padded_days
from bayestemp._models.terrain.lattice import NodeWeights
from bayestemp._simulation.forcing import FORCING_TERMS, TREND, with_scenario_terms
from bayestemp._simulation.simulator import Experiment, Simulator, YearSlice
from bayestemp._weather.interpolation import Kriging, proportions

if TYPE_CHECKING:
    from bayestemp._models.terrain.model import Curves, TerrainModel

_SPIN_UP_YEARS = 4  # several times the slowest running mean's memory
_PLACES_AT_ONCE = 20_000  # bounds the memory of their weights, some 20 MB
_MOST_SCORE = 5.0  # of an observation, so that one wild value cannot drag its neighbours far


class _Places(NamedTuple):
    """What all members share of some places."""

    inputs: Inputs
    kriging: Kriging
    variance: np.ndarray  # (variable, harmonic, place), of the blend of stations
    lattice: NodeWeights


class TerrainSimulator(Simulator):
    model: "TerrainModel"
    members_per_block = 1

    def __init__(self, model: "TerrainModel", experiment: Experiment) -> None:
        super().__init__(model, experiment)
        mean, log_sd, shapes, nugget = model.curves(self.climate.stations.estimates)
        terms = [curve.shape[1] for curve in (mean[:, :-1], log_sd, *shapes, nugget)]
        self.harmonics = max(*terms, model.covariance.shape[-1]) // 2
        self._first_year = int(experiment.days[:1].year[0]) - _SPIN_UP_YEARS
        self._states = new_cache()  # of the dynamics on 1 January, by member and year

    def fill(self, points: Points, members: range, days: Days, out: np.ndarray) -> None:
        for start in range(0, len(points), _PLACES_AT_ONCE):
            some = slice(start, start + _PLACES_AT_ONCE)
            for i, member in enumerate(members):
                self._fill_member(points[some], member, days, out[:, i, :, some])

    def _fill_member(self, points: Points, member: int, days: Days, out: np.ndarray) -> None:
        """`out` is (variable, day, place)."""
        _, kriging, _, lattice = self._places(points)
        curves = self._curve_weights(points, self.experiment.draw_of(member))
        for piece in self.year_slices(days):
            basis, variability = self.forcing(piece.year, with_scenario=True)
            scores = self._station_scores(member, piece.year)[piece.within].transpose(1, 2, 0)
            noise = self._noise(lattice, member, piece)
            tmin, tmax = out[:, piece.into]
            daily_kernel.temperatures(
                padded_days(basis[..., piece.within]),
                padded_days(variability[..., piece.within]),
                curves,
                NearbySeries(padded_days(scores), kriging.stations, kriging.weights),
                NearbySeries(noise, lattice.nodes, lattice.weights),
                lattice.counts,
                kriging.kriged_share,
                daily_kernel.MARGIN,
                self.model.least_range,
                tmin,
                tmax,
            )

    @cached()
    def _places(self, points: Points) -> _Places:
        interpolator, lattice = self.model.interpolator, self.model.lattice
        kriging = interpolator.at(points.xyz, self.climate.weather_axes(points))
        weights = proportions(kriging.weights).astype(np.float32)
        shares = lattice.scale_shares(interpolator, kriging.unexplained)
        return _Places(
            self.climate.inputs(points),
            kriging._replace(weights=weights, kriged_share=kriging.kriged_share.astype(np.float32)),
            blend_variance(self.model.covariance, kriging.stations, weights),
            lattice.weights_at(points, shares),
        )

    @cached()
    def _curve_weights(self, points: Points, draw: int) -> CurveWeights:
        places = self._places(points)
        mean, log_sd, shapes, log_odds = self.model.curves(self.draw(draw).at(places.inputs))
        mean = with_scenario_terms(mean, points, self.experiment.scenario)
        shapes = self.model.normal_scores.for_places(shapes, places.kriging)
        log_odds[:, 0] += special.logit(places.kriging.unexplained)
        curves = [mean, log_sd, *shapes, log_odds, places.variance]
        # Each curve weighs the basis's first rows, and the mean its last ones too.
        rows = [np.arange(curve.shape[1]) for curve in curves]
        rows[0][-FORCING_TERMS:] = 2 * self.harmonics + 1 + np.arange(FORCING_TERMS)
        return CurveWeights.of(curves, rows)

    def _noise(self, nodes: NodeWeights, member: int, piece: YearSlice) -> np.ndarray:
        """Return (variable, node, day), padded."""
        shape = (len(nodes.weights), len(nodes.codes), len(piece.whole))
        out = padded_days(np.zeros(shape, np.float32))
        key = self.experiment.key(Stream.NUGGET, member)
        self.model.lattice.series(key, nodes, piece.whole, out)
        return out if piece.within.start == 0 else padded_days(out[..., piece.within])

    def _station_scores(self, member: int, year: int) -> np.ndarray:
        free = self._free_scores(member, year)
        return free + self.conditioner.correction(member, year) if self.conditioner else free

    @cached()
    def _free_scores(self, member: int, year: int) -> np.ndarray:
        """Return the stations' scores (day, variable, station), run on from the last state kept."""
        model, key = self.model, self.experiment.key(Stream.INNOVATIONS, member)
        start = year
        with LOCK:
            while (kept := self._states.get((member, start))) is None and start > self._first_year:
                start -= 1
        state = model.dynamics.rest() if kept is None else kept.copy()
        for current in range(start, year + 1):
            days = self.experiment.year(current)
            innovations = model.runs.draw(model.estimator, key, days)
            series = model.dynamics.run(innovations, days.day_of_year, state)
            with LOCK:
                self._states[member, current + 1] = state.copy()
        series = series.reshape(len(days), *model.estimator.innovations.shape[1:])
        return model.normal_scores(series, days.day_of_year)

    @cached()
    def _curves_at_stations(self, draw: int) -> "Curves":
        return self.model.curves(self.draw(draw).at(self.climate.stations.inputs))

    def misfit(self, member: int, year: int, observed: np.ndarray) -> np.ndarray:
        curves = self._curves_at_stations(self.experiment.draw_of(member))
        seasons = harmonics(self.experiment.year(year).day_of_year, self.harmonics)

        def daily(curve: np.ndarray) -> np.ndarray:
            """Evaluate (variable, harmonic, station) as (day, variable, station)."""
            return (seasons[:, : curve.shape[1]] @ curve).swapaxes(0, 1).astype(np.float32)

        decades = self.forcing(year, with_scenario=False).basis[0, TREND]
        normal = daily(curves.mean[:, :-1])
        normal += decades[:, None, None] * curves.mean[:, -1]
        anomaly = (observed - normal) / np.exp(daily(curves.log_sd))
        scores = margins.to_score(anomaly, np.array([daily(shape) for shape in curves.shapes]))
        free_sd = daily(np.einsum("vssh->vhs", self.model.covariance)) ** 0.5
        scores = np.clip(scores, -_MOST_SCORE, _MOST_SCORE)
        return scores * free_sd - self._free_scores(member, year)
