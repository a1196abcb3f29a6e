"""Members of the terrain model: station weather run once, then carried to every place."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayestemp._climate import margins
from bayestemp._core.calendar import Days, harmonics
from bayestemp._core.geometry import Points
from bayestemp._gp.process import Inputs
from bayestemp._simulation import anomaly_kernel
from bayestemp._simulation.memo import Memo
from bayestemp._simulation.world import FORCING_TERMS, Pair, Recipe, Stretch, World, name_of
from bayestemp._structures.anomalies import COVARIANCE_HARMONICS, AnomalyStructure
from bayestemp._weather.interpolation import Weights
from bayestemp._weather.lattice import Blend
from bayestemp._weather.noise import Stream

_SPIN_UP_YEARS = 4  # several times the slowest running mean's memory
_PLACES_AT_ONCE = 20_000
_MOST_SCORE = 5.0  # of an observation, so that one wild value cannot drag its neighbours far


class _Places(NamedTuple):
    points: Points
    inputs: Inputs
    kriging: Weights
    variance: np.ndarray  # (variable, harmonic, place), of the blend of stations
    blend: Blend


class _Climate(NamedTuple):
    """The eight seasonal curves of `anomaly_kernel`, as weights on rows of the forcing's basis."""

    weights: np.ndarray  # (variable, place, term)
    rows: np.ndarray  # (term,)
    ends: np.ndarray  # (curve,)


class AnomalyWorld(World):
    members_per_block = 1

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        assert isinstance(recipe.parts.structure, AnomalyStructure)
        self._structure = structure = recipe.parts.structure
        cycles, nugget = structure.cycles, self.parts.header.settings["weather"]["nugget_harmonics"]
        self._harmonics = max(
            cycles.mean, cycles.log_sd, cycles.flank, cycles.tail, nugget, COVARIANCE_HARMONICS
        )
        self._first_year = int(recipe.days[:1].year[0]) - _SPIN_UP_YEARS
        self._places: Memo[_Places] = Memo(3)
        self._climates: Memo[_Climate] = Memo(6)
        self._station_climates: Memo[list[np.ndarray]] = Memo(8)
        self._free_years: Memo[np.ndarray] = Memo(8)
        self._states: Memo[np.ndarray] = Memo(2**22 // structure.dynamics.own.size)

    def fill(self, points: Points, members: range, days: Days, out: Pair) -> None:
        for start in range(0, len(points), _PLACES_AT_ONCE):
            part = slice(start, start + _PLACES_AT_ONCE)
            for i, member in enumerate(members):
                self._fill_member(points[part], member, days, *(x[i, :, part] for x in out))

    def _fill_member(
        self, points: Points, member: int, days: Days, tmin: np.ndarray, tmax: np.ndarray
    ) -> None:
        name = name_of(points)
        places = self._places.get(name, lambda: self._prepare(points))
        climate = self._climates.get(
            (name, self.recipe.draw_of(member)), lambda: self._climate(places, member)
        )
        for stretch in self.stretches(days):
            basis, variability = self.forcing(stretch.year, self._harmonics)
            anomaly_kernel.temperatures(
                *(_padded(x[..., stretch.within]) for x in (basis, variability)),
                *climate,
                _padded(self._stations(member, stretch.year)[stretch.within].transpose(1, 2, 0)),
                places.kriging.stations,
                places.kriging.weights,
                self._noise(places.blend, member, stretch),
                places.blend.nodes,
                places.blend.weights,
                places.blend.counts,
                places.kriging.openness,
                anomaly_kernel.MARGINS,
                self._structure.least_range,
                tmin[stretch.into],
                tmax[stretch.into],
            )

    def _prepare(self, points: Points) -> _Places:
        found = self._structure.interpolator.at(points.xyz, self.parts.weather_axes(points))
        # Far from all stations the weights are tiny; only their proportions matter.
        weights = (found.weights / np.abs(found.weights).sum(2, keepdims=True)).astype(np.float32)
        variance = anomaly_kernel.blend_variance(
            self._structure.covariance, found.stations, weights
        )
        kriging = found._replace(weights=weights, openness=found.openness.astype(np.float32))
        lattice, interpolator = self._structure.lattice, self._structure.interpolator
        blend = lattice.blend(points, lattice.scale_shares(interpolator, found.unexplained))
        return _Places(points, self.parts.inputs(points), kriging, variance, blend)

    def _climate(self, places: _Places, member: int) -> _Climate:
        mean, *curves = self._structure.parts(self.draw(member).at(places.inputs))
        curves[1:-1] = self._structure.normal_scores.for_places(curves[1:-1], places.kriging)
        curves[-1][:, 0] += special.logit(places.kriging.unexplained)
        curves = [self.with_scenario_terms(mean, places.points), *curves, places.variance]
        rows = [np.arange(curve.shape[1]) for curve in curves]
        rows[0][-FORCING_TERMS:] = 2 * self._harmonics + 1 + np.arange(FORCING_TERMS)
        spare = [-len(part) % 4 for part in rows]  # the kernel takes four terms at a time
        rows = [np.pad(part, (0, n)) for part, n in zip(rows, spare, strict=True)]
        curves = [np.pad(c, ((0, 0), (0, n), (0, 0))) for c, n in zip(curves, spare, strict=True)]
        weights = np.ascontiguousarray(np.concatenate(curves, 1).swapaxes(1, 2), np.float32)
        return _Climate(weights, np.concatenate(rows), np.cumsum([len(part) for part in rows]))

    def _noise(self, blend: Blend, member: int, stretch: Stretch) -> np.ndarray:
        out = _padded(np.zeros((2, len(blend.codes), len(stretch.whole)), np.float32))
        key = self.recipe.key(Stream.NUGGET, member)
        self._structure.lattice.series(key, blend, stretch.whole, out)
        return out if stretch.within.start == 0 else _padded(out[..., stretch.within])

    def _stations(self, member: int, year: int) -> np.ndarray:
        free = self._free(member, year)
        return free + self.conditioner.correction(member, year) if self.conditioner else free

    def _free(self, member: int, year: int) -> np.ndarray:
        """Return the stations' scores (day, variable, station), run on from the last state kept."""
        if (found := self._free_years.find((member, year))) is not None:
            return found
        archive, dynamics = self._structure.archive, self._structure.dynamics
        runs, key = self._structure.runs, self.recipe.key(Stream.SHOCKS, member)
        start = year
        while (kept := self._states.find((member, start))) is None and start > self._first_year:
            start -= 1
        state = dynamics.rest() if kept is None else kept.copy()
        for current in range(start, year + 1):
            days = self.year(current)
            series = dynamics.run(runs.draw(archive, key, days), days.day_of_year, state)
            self._states.keep((member, current + 1), state.copy())
        scores = self._structure.normal_scores(series.reshape(len(days), 2, -1), days.day_of_year)
        return self._free_years.keep((member, year), scores)

    def misfit(self, member: int, year: int, observed: np.ndarray) -> np.ndarray:
        mean, *curves = self._station_climates.get(
            self.recipe.draw_of(member),
            lambda: self._structure.parts(self.draw(member).at(self.parts.stations.inputs)),
        )
        waves = harmonics(self.year(year).day_of_year, self._harmonics)
        variance = np.einsum("vssh->vhs", self._structure.covariance)
        normal, log_sd, *shapes, variance = (
            (waves[:, : curve.shape[1]] @ curve).swapaxes(0, 1).astype(np.float32)
            for curve in (mean[:, :-1], *curves[:-1], variance)
        )
        decades = self.forcing(year, self._harmonics, plain=True).basis[0, -FORCING_TERMS]
        normal += decades[:, None, None] * mean[:, -1]
        scores = margins.to_score((observed - normal) / np.exp(log_sd), np.array(shapes))
        return np.clip(scores, -_MOST_SCORE, _MOST_SCORE) * variance**0.5 - self._free(member, year)


def _padded(series: np.ndarray) -> np.ndarray:
    """Lengthen the last axis, days, to whole vectors."""
    out = np.zeros((*series.shape[:-1], series.shape[-1] + -series.shape[-1] % 64), np.float32)
    out[..., : series.shape[-1]] = series
    return out
