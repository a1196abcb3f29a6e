"""Members of the paper's model: each place's own autoregression, driven by smoothed past days.

Equations (1) and (2) are linear, so Z is their steady mean plus an anomaly that has only the lags
and W. A scenario and observations then act on the two apart.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayestemp._core.cache import LARGE, cached
from bayestemp._core.calendar import Days
from bayestemp._core.compiled import compiled
from bayestemp._core.geometry import Points
from bayestemp._core.streams import Stream
from bayestemp._core.variables import TEMPERATURES, ByVariable
from bayestemp._simulation.forcing import with_scenario_terms
from bayestemp._simulation.scenario import Scenario
from bayestemp._simulation.simulator import Experiment, Simulator
from bayestemp._weather import noise
from bayestemp._weather.estimator import add_days

if TYPE_CHECKING:
    from bayestemp._models.paper.model import PaperModel

_PLACES_AT_ONCE = 256  # their smoothed past days should stay in the processor's cache
_FORGOTTEN = 1e-5  # of a disturbance: what may be left of it, and count as nothing


class _Places(NamedTuple):
    """What all members share of a few places."""

    smoothed: np.ndarray  # S, as (past day, variable × place)
    codes: np.ndarray  # their names to the nugget's white noise: positions, to the metre


class _Climate(NamedTuple):
    """One draw's coefficients, in float32."""

    cycle: np.ndarray  # (variable, term of the forcing, place)
    matrices: np.ndarray  # (lag, variable, variable lagged, place)
    nugget: np.ndarray  # (variable, place)


class PaperSimulator(Simulator):
    model: "PaperModel"
    members_per_block = 64  # smoothing the past days is dear, and members share it

    def __init__(self, model: "PaperModel", experiment: Experiment) -> None:
        super().__init__(model, experiment)
        self.harmonics = model.terms.harmonics
        # A year starts afresh so long before 1 January that no place remembers the start. That
        # makes any year of any place computable on its own.
        self._spin_up_days = int(np.log(_FORGOTTEN) / np.log(model.most_radius))

    def fill(self, points: Points, members: range, days: Days, out: ByVariable) -> None:
        scenarios = [self.experiment.scenario_of(member) for member in members]
        draws = map(self.experiment.draw_of, members)
        climates = [self._climate(points, *own) for own in zip(draws, scenarios, strict=True)]
        slices = list(self.year_slices(days))
        for start in range(0, len(points), _PLACES_AT_ONCE):
            some = slice(start, start + _PLACES_AT_ONCE)
            places = self._places(points[some])
            if self.conditioner:
                axes = self.climate.weather_axes(points[some])
                kriging = self.model.interpolator.at(points[some].xyz, axes)
            for i, member in enumerate(members):
                climate = _Climate(*(np.ascontiguousarray(x[..., some]) for x in climates[i]))
                for year, _, within, into in slices:
                    series = self._anomalies(places, climate, member, year)
                    if self.conditioner:
                        correction = self.conditioner.correction(member, year)
                        correction = correction.reshape(len(correction), len(TEMPERATURES), -1)
                        add_blend(series, correction, kriging.stations, kriging.weights)
                    add_mean(series, climate.cycle, *self.forcing(year, scenarios[i]))
                    for v, one in enumerate(out):
                        one[i, into, some] = series[within, v]

    def misfit(self, member: int, year: int, observed: np.ndarray) -> np.ndarray:
        points = self.climate.stations.points
        climate = self._climate(points, self.experiment.draw_of(member), None)
        free = self._anomalies(self._places(points), climate, member, year)
        add_mean(free, climate.cycle, *self.forcing(year, None))
        return observed - free.reshape(observed.shape)

    def _anomalies(self, places: _Places, climate: _Climate, member: int, year: int) -> np.ndarray:
        """Return a whole year as (day, variable, place)."""
        days = self._with_spin_up(year)
        series = add_days(places.smoothed, *self._past_days(member, year))  # W with covariance Ĉ
        series = series.reshape(len(days), len(climate.nugget), -1)
        key = self.experiment.key(Stream.NUGGET, member)
        white = noise.normals(key, places.codes, days.first, len(days))
        autoregress(series, white, climate.nugget, climate.matrices)
        return series[self._spin_up_days :]

    def _with_spin_up(self, year: int) -> Days:
        return self.experiment.year(year).widened(self._spin_up_days)

    @cached()
    def _past_days(self, member: int, year: int) -> tuple[np.ndarray, np.ndarray]:
        key = self.experiment.key(Stream.INNOVATIONS, member)
        return self.model.estimator.pick(key, self._with_spin_up(year))

    @cached()
    def _climate(self, points: Points, draw: int, scenario: Scenario | None) -> _Climate:
        fields = self.draw(draw).at(self.climate.inputs(points))
        cycle, matrices, nugget = self.model.coefficients(fields)
        cycle = with_scenario_terms(cycle, points, scenario)
        arrays = (cycle, np.moveaxis(matrices, 0, -1), nugget)
        return _Climate(*(np.ascontiguousarray(x, np.float32) for x in arrays))

    @cached(LARGE)
    def _places(self, points: Points) -> _Places:
        past = self.model.estimator.innovations
        smoothed = self.model.smoothed(past, points.xyz, self.climate.weather_axes(points))
        metres = np.rint(points.xyz * 1000).astype(np.int64)
        return _Places(smoothed.reshape(len(past), -1), noise.cell_codes(metres))


# The kernels change `series` (day, variable, place) in place, with places as the inner loop.


def plain_autoregress(
    series: np.ndarray, white: np.ndarray, nugget: np.ndarray, matrices: np.ndarray
) -> None:
    """Add the nugget of (5) to the innovations, and turn them into anomalies by the lags of (3)."""
    series += nugget * white
    for day in range(len(series)):
        for lag, matrix in enumerate(matrices[:day], 1):
            series[day] += np.einsum("vwp,wp->vp", matrix, series[day - lag])


@compiled
def autoregress(
    series: np.ndarray, white: np.ndarray, nugget: np.ndarray, matrices: np.ndarray
) -> None:
    for day in range(len(series)):
        for v in range(2):
            today = series[day, v]
            for p in range(len(today)):
                today[p] += nugget[v, p] * white[day, v, p]
            for lag in range(min(len(matrices), day)):
                tmin, tmax = series[day - 1 - lag, 0], series[day - 1 - lag, 1]
                on_tmin, on_tmax = matrices[lag, v, 0], matrices[lag, v, 1]
                for p in range(len(today)):
                    today[p] = today[p] + on_tmin[p] * tmin[p] + on_tmax[p] * tmax[p]


def plain_add_blend(
    series: np.ndarray, at_stations: np.ndarray, stations: np.ndarray, weights: np.ndarray
) -> None:
    """Add a blend of `at_stations` (day, variable, station), by the arrays of a `Kriging`."""
    series += (weights * at_stations[:, :, stations]).sum(-1)


@compiled
def add_blend(
    series: np.ndarray, at_stations: np.ndarray, stations: np.ndarray, weights: np.ndarray
) -> None:
    for day in range(len(series)):
        for v in range(2):
            for p in range(len(stations)):
                total = 0.0
                for j in range(stations.shape[1]):
                    total += weights[v, p, j] * at_stations[day, v, stations[p, j]]
                series[day, v, p] += total


def plain_add_mean(
    series: np.ndarray, cycle: np.ndarray, basis: np.ndarray, variability: np.ndarray
) -> None:
    """Turn anomalies into temperatures, by the arrays of a `Forcing`."""
    series[...] = np.einsum("vkd,vkp->dvp", basis, cycle) + variability.T[..., None] * series


@compiled
def add_mean(
    series: np.ndarray, cycle: np.ndarray, basis: np.ndarray, variability: np.ndarray
) -> None:
    for day in range(len(series)):
        for v in range(2):
            today, factor = series[day, v], variability[v, day]
            for p in range(len(today)):
                today[p] *= factor
            for term in range(cycle.shape[1]):
                weight, row = basis[v, term, day], cycle[v, term]
                for p in range(len(today)):
                    today[p] += weight * row[p]
