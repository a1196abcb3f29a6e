"""Members of the terrain model: station weather run once, then carried to every place."""

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayestemp._core.cache import LOCK, cached, new_cache
from bayestemp._core.calendar import Days, harmonics
from bayestemp._core.geometry import Points
from bayestemp._core.streams import Stream
from bayestemp._core.variables import WET_DAY_MM, ByVariable
from bayestemp._models.terrain import daily_kernel, margins
from bayestemp._models.terrain.daily_inputs import MARGIN, CurveWeights, padded_days
from bayestemp._models.terrain.rain.simulation import RainSimulator
from bayestemp._models.terrain.surroundings import Surroundings
from bayestemp._simulation.forcing import FORCING_TERMS, TREND, with_scenario_terms
from bayestemp._simulation.scenario import Scenario
from bayestemp._simulation.simulator import Experiment, Simulator, YearSlice
from bayestemp._weather.censoring import draw_below
from bayestemp._weather.series import joined

if TYPE_CHECKING:
    from bayestemp._models.terrain.model import Curves, TerrainModel

_SPIN_UP_YEARS = 4  # several times the slowest running mean's memory
_PLACES_AT_ONCE = 20_000  # bounds the memory of their weights, some 20 MB
_YEARS_AT_ONCE, _NODE_YEARS = 8, 10_000  # that share their seasons; their noise takes up to 30 MB
_MOST_SCORE = 5.0  # of an observation, so that one wild value cannot drag its neighbours far
_GIBBS_TURNS = 3  # for observed dry days; fifteen predict held-out gauges no better


def _calendar(piece: YearSlice) -> tuple[int, int, int]:
    """Alike for pieces with the same days of the year."""
    return len(piece.whole), piece.within.start, piece.within.stop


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
        self._rain = None
        if model.precipitation:
            self._rain = RainSimulator(model.precipitation, experiment.climates[1], experiment)

    def fill(self, points: Points, members: range, days: Days, out: ByVariable) -> None:
        for start in range(0, len(points), _PLACES_AT_ONCE):
            some = slice(start, start + _PLACES_AT_ONCE)
            for i, member in enumerate(members):
                self._fill_member(points[some], member, days, [one[i, :, some] for one in out])

    def _fill_member(self, points: Points, member: int, days: Days, out: ByVariable) -> None:
        """Each of `out` is (day, place)."""
        pieces, nodes = list(self.year_slices(days)), self._surroundings(points).nodes
        count = min(max(_NODE_YEARS // len(nodes.codes), 1), _YEARS_AT_ONCE)
        for some in (pieces[first : first + count] for first in range(0, len(pieces), count)):
            # In their order, since each year runs on from the last.
            scores = {
                p.year: self.model.by_kind(self._station_scores(member, p.year)) for p in some
            }
            for _, group in groupby(sorted(some, key=_calendar), _calendar):
                alike = list(group)
                self._fill_years(points, member, alike, [scores[p.year][0] for p in alike], out[:2])
            if self._rain:
                for piece in some:
                    self._rain.fill(
                        points, member, piece, scores[piece.year][1], out[2][piece.into]
                    )

    def _fill_years(
        self,
        points: Points,
        member: int,
        pieces: list[YearSlice],
        scores: list[np.ndarray],
        out: ByVariable,
    ) -> None:
        """Fill in the temperatures of pieces that have one calendar."""
        experiment, scenario = self.experiment, self.experiment.scenario_of(member)
        forcings = [self.forcing(piece.year, scenario) for piece in pieces]
        bases = np.array([np.hstack([one.basis, one.variability[:, None]]) for one in forcings])
        key = experiment.key(Stream.NUGGET, member)
        daily_kernel.temperatures(
            padded_days(bases[..., pieces[0].within]),
            self._curve_weights(points, experiment.draw_of(member), scenario),
            *self._surroundings(points).series(scores, key, pieces),
            MARGIN,
            self.model.least_range,
            np.array([(piece.into.start, piece.into.stop) for piece in pieces]),
            *out,
        )

    @cached()
    def _surroundings(self, points: Points) -> Surroundings:
        return Surroundings.of(self.model, self.climate, points)

    @cached()
    def _curve_weights(self, points: Points, draw: int, scenario: Scenario | None) -> CurveWeights:
        places = self._surroundings(points)
        mean, log_sd, shapes, nugget = self.model.curves(self.draw(draw).at(places.inputs))
        mean, forced = np.split(with_scenario_terms(mean, points, scenario), [TREND], 1)
        shapes = self.model.normal_scores.for_places(shapes, places.kriging)
        seasonal = [*places.noise_curves(nugget), mean, log_sd, *shapes]
        # These weigh the basis's first rows. The forcing's follow, and last the variability.
        last = 2 * self.harmonics + 1 + np.arange(FORCING_TERMS + 1)
        rows = [*(np.arange(curve.shape[1]) for curve in seasonal), last[:-1], last[-1:]]
        return CurveWeights.of([*seasonal, forced, np.ones_like(forced[:, :1])], rows)

    def _station_scores(self, member: int, year: int) -> np.ndarray:
        free = self._free_scores(member, year)
        return free + self.conditioner.correction(member, year) if self.conditioner else free

    @cached()
    def _free_scores(self, member: int, year: int) -> np.ndarray:
        """Return the stations' scores (day, series), run on from the last state kept."""
        model, key = self.model, self.experiment.key(Stream.INNOVATIONS, member)
        start = year
        with LOCK:
            while (kept := self._states.get((member, start))) is None and start > self._first_year:
                start -= 1
        state = model.dynamics.rest() if kept is None else kept.copy()
        for current in range(start, year + 1):
            days = self.experiment.year(current)
            innovations = model.runs.draw([kind.estimator for kind in model.kinds], key, days)
            series = model.dynamics.run(innovations, days.day_of_year, state)
            with LOCK:
                self._states[member, current + 1] = state.copy()
        by_kind = zip(model.kinds, model.by_kind(series), strict=True)
        return joined([kind.normal_scores(scores, days.day_of_year) for kind, scores in by_kind])

    @cached()
    def _curves_at_stations(self, draw: int) -> "Curves":
        return self.model.curves(self.draw(draw).at(self.climate.stations.inputs))

    def misfit(self, member: int, year: int, observed: np.ndarray) -> np.ndarray:
        days, (temperatures, *rain) = self.experiment.year(year), self.model.by_kind(observed)
        found = [self._scores_of(temperatures, member, year)]
        if self._rain:
            found.append(self._rain.scores_of(rain[0][:, 0], member, days))
        scores = np.clip(joined(found), -_MOST_SCORE, _MOST_SCORE) * self._free_sd(days)
        if self._rain:
            dry = joined([np.zeros(temperatures.shape, bool), rain[0] < WET_DAY_MM])
            self._draw_dry_days(scores, dry, member, year)
        return scores - self._free_scores(member, year)

    def _free_sd(self, days: Days) -> np.ndarray:
        """Return that of the free run, as (day, series)."""
        variances = joined([np.einsum("vssh->hvs", kind.covariance) for kind in self.model.kinds])
        return np.sqrt(harmonics(days.day_of_year, len(variances) // 2) @ variances)

    def _scores_of(self, observed: np.ndarray, member: int, year: int) -> np.ndarray:
        """Return those of a year's temperatures (day, variable, station)."""
        curves = self._curves_at_stations(self.experiment.draw_of(member))
        seasons = harmonics(self.experiment.year(year).day_of_year, self.harmonics)

        def daily(curve: np.ndarray) -> np.ndarray:
            """Evaluate (variable, harmonic, station) as (day, variable, station)."""
            return (seasons[:, : curve.shape[1]] @ curve).swapaxes(0, 1).astype(np.float32)

        decades = self.forcing(year, None).basis[0, TREND]
        normal = daily(curves.mean[:, :-1])
        normal += decades[:, None, None] * curves.mean[:, -1]
        anomaly = (observed - normal) / np.exp(daily(curves.log_sd))
        return margins.to_score(anomaly, np.array([daily(shape) for shape in curves.shapes]))

    def _draw_dry_days(self, scores: np.ndarray, dry: np.ndarray, member: int, year: int) -> None:
        """Replace their ceilings with scores, drawn given all else that was observed."""
        if not dry.any():
            return
        free, gaps = self._free_scores(member, year), np.isnan(scores)
        ceiling = np.where(dry, scores, np.where(gaps, np.inf, np.nan)).astype(np.float32)
        # The chain starts from the member's own weather, pressed under the ceilings.
        state = np.where(gaps, free, scores).astype(np.float32)
        state[dry] = special.ndtri(special.ndtr(free[dry]) * special.ndtr(scores[dry]))
        rng = np.random.default_rng([int(self.experiment.key(Stream.DRY_DAYS, member)), year])
        day_of_year, model = self.experiment.year(year).day_of_year, self.model
        draw_below(state, ceiling, day_of_year, model.dynamics, model.precision, _GIBBS_TURNS, rng)
        scores[dry] = state[dry]
