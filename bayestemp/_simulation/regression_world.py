"""Members of the paper's model: each place's own autoregression, driven by smoothed past days."""

from typing import NamedTuple

import numpy as np

from bayestemp._core.calendar import Days
from bayestemp._core.compiled import compiled
from bayestemp._core.geometry import Points
from bayestemp._simulation.memo import Memo
from bayestemp._simulation.world import Pair, Recipe, Stretch, World, name_of
from bayestemp._structures.regression import Coefficients, RegressionStructure
from bayestemp._weather import noise
from bayestemp._weather.archive import add_days
from bayestemp._weather.interpolation import Weights
from bayestemp._weather.noise import Stream

_PLACES_AT_ONCE = 256  # their smoothed past days should stay in the processor's cache
_FORGOTTEN = 1e-5
_KEPT_BYTES = 150_000_000


class _Batch(NamedTuple):
    """A few places, with what all members share of them."""

    smoothed: np.ndarray  # (past day, variable × place)
    codes: np.ndarray  # their names to the white nugget: positions, to the metre


class RegressionWorld(World):
    members_per_block = 64  # smoothing the past days is dear, and members share it

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        assert isinstance(recipe.parts.structure, RegressionStructure)
        self._structure = recipe.parts.structure
        # A year starts afresh so long before 1 January that no place remembers the start. That
        # makes any year of any place computable on its own.
        self._lead = int(np.log(_FORGOTTEN) / np.log(self._structure.most_radius))
        past = len(self._structure.archive.shocks)
        self._batches: Memo[_Batch] = Memo(max(_KEPT_BYTES // (past * _PLACES_AT_ONCE * 8), 1))
        self._picks: Memo[Pair] = Memo(2 * self.members_per_block)
        self._coefficients: Memo[Coefficients] = Memo(4)

    def fill(self, points: Points, members: range, days: Days, out: Pair) -> None:
        coefficients = [self._coefficients_of(points, member) for member in members]
        stretches = list(self.stretches(days))
        for start in range(0, len(points), _PLACES_AT_ONCE):
            part = slice(start, start + _PLACES_AT_ONCE)
            batch, kriging = self._batch(points[part]), self._kriging(points[part])
            for i, member in enumerate(members):
                own = Coefficients(*(np.ascontiguousarray(x[..., part]) for x in coefficients[i]))
                for stretch in stretches:
                    values = self._year_at(batch, own, member, stretch, kriging)
                    for v in range(2):
                        out[v][i, stretch.into, part] = values[stretch.within, v]

    def _coefficients_of(self, points: Points, member: int) -> Coefficients:
        """Return a member's coefficients in float32, with places as every array's last axis."""

        def make() -> Coefficients:
            fields = self.draw(member).at(self.parts.inputs(points))
            cycle, matrices, nugget = self._structure.coefficients(fields)
            arrays = (self.with_scenario_terms(cycle, points), np.moveaxis(matrices, 0, -1), nugget)
            return Coefficients(*(np.ascontiguousarray(x, np.float32) for x in arrays))

        return self._coefficients.get((name_of(points), self.recipe.draw_of(member)), make)

    def _batch(self, points: Points) -> _Batch:
        def make() -> _Batch:
            shocks, axes = self._structure.archive.shocks, self.parts.weather_axes(points)
            smoothed = self._structure.smoothed(shocks, points.xyz, axes).reshape(len(shocks), -1)
            return _Batch(smoothed, noise.cell_codes(np.rint(points.xyz * 1000).astype(np.int64)))

        return self._batches.get(name_of(points), make)

    def _kriging(self, points: Points) -> Weights | None:
        if not self.conditioner:
            return None
        return self._structure.interpolator.at(points.xyz, self.parts.weather_axes(points))

    def _year_at(
        self,
        batch: _Batch,
        coefficients: Coefficients,
        member: int,
        stretch: Stretch,
        kriging: Weights | None,
        plain: bool = False,
    ) -> np.ndarray:
        """Return a whole year as (day, variable, place)."""
        days, archive = stretch.whole.widened(self._lead), self._structure.archive
        picks = self._picks.get(
            (member, stretch.year),
            lambda: archive.pick(self.recipe.key(Stream.SHOCKS, member), days),
        )
        series = add_days(batch.smoothed, *picks).reshape(len(days), 2, -1)
        key = self.recipe.key(Stream.NUGGET, member)
        white = noise.normals(key, batch.codes, days.first, len(days))
        _autoregress(series, white, coefficients.nugget, coefficients.matrices)
        series = series[self._lead :]
        if self.conditioner and kriging:
            correction = self.conditioner.correction(member, stretch.year)
            _add_blend(series, correction, kriging.stations, kriging.weights)
        forcing = self.forcing(stretch.year, self._structure.terms.harmonics, plain)
        _add_mean(series, coefficients.cycle, *forcing)
        return series

    def misfit(self, member: int, year: int, observed: np.ndarray) -> np.ndarray:
        points, (stretch,) = self.parts.stations.points, self.stretches(self.year(year))
        coefficients = self._coefficients_of(points, member)
        free = self._year_at(self._batch(points), coefficients, member, stretch, None, True)
        return observed - free


@compiled
def _autoregress(
    series: np.ndarray, white: np.ndarray, nugget: np.ndarray, matrices: np.ndarray
) -> None:
    """Turn shocks (day, variable, place) into anomalies, in place."""
    for t in range(len(series)):
        for v in range(2):
            today = series[t, v]
            for p in range(len(today)):
                today[p] += nugget[v, p] * white[t, v, p]
            for lag in range(min(len(matrices), t)):
                low, high = series[t - 1 - lag, 0], series[t - 1 - lag, 1]
                a, b = matrices[lag, v, 0], matrices[lag, v, 1]
                for p in range(len(today)):
                    today[p] = today[p] + a[p] * low[p] + b[p] * high[p]


@compiled
def _add_blend(
    series: np.ndarray, at_stations: np.ndarray, stations: np.ndarray, weights: np.ndarray
) -> None:
    for t in range(len(series)):
        for v in range(2):
            for p in range(len(stations)):
                total = 0.0
                for j in range(stations.shape[1]):
                    total += weights[v, p, j] * at_stations[t, v, stations[p, j]]
                series[t, v, p] += total


@compiled
def _add_mean(
    series: np.ndarray, cycle: np.ndarray, basis: np.ndarray, variability: np.ndarray
) -> None:
    for t in range(len(series)):
        for v in range(2):
            today, factor = series[t, v], variability[v, t]
            for p in range(len(today)):
                today[p] *= factor
            for term in range(cycle.shape[1]):
                weight, row = basis[v, term, t], cycle[v, term]
                for p in range(len(today)):
                    today[p] += weight * row[p]
