"""Precipitation in the terrain model, fitted."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from bayestemp._climate.estimates import harmonic_names
from bayestemp._climate.record import Record
from bayestemp._core.calendar import DAYS_IN_MONTH, MID_MONTH, YEAR, harmonics
from bayestemp._core.variables import PRCP
from bayestemp._models.base import FieldSet, LocalWeather, PrecipitationModel, Settings
from bayestemp._models.terrain import nugget
from bayestemp._models.terrain.lattice import Lattice
from bayestemp._models.terrain.normal_scores import NormalScores
from bayestemp._models.terrain.rain.margins import Curves, Margin
from bayestemp._models.terrain.rain.scores import GaugeScores
from bayestemp._models.terrain.rain.seasons import GaugeClimate, describe_gauges
from bayestemp._models.terrain.weather import Weather
from bayestemp._weather.estimator import KernelEstimator
from bayestemp._weather.interpolation import Interpolator

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)  # give a month's mean to 0.1%


def _harmonic_counts(settings: Settings) -> list[int]:
    """Return those of the three `Curves`."""
    own = settings["precipitation"]
    return [own[f"{curve}_harmonics"] for curve in Curves._fields]


def field_sets(settings: Settings) -> list[FieldSet]:
    counts = zip(Curves._fields, _harmonic_counts(settings), strict=True)
    wet, amount, shape = (harmonic_names(f"{PRCP.name}_{name}", count) for name, count in counts)
    kinds = {
        "wet": wet[:1],
        "wet_cycle": wet[1:3],
        "wet_overtones": wet[3:],
        "amount": amount[:1],
        "amount_cycle": amount[1:3],
        "amount_overtones": amount[3:],
        "shape": shape,
        "nugget": harmonic_names(f"{PRCP.name}_nugget", settings["weather"]["nugget_harmonics"]),
    }
    return [FieldSet(PRCP.name, kind, fields) for kind, fields in kinds.items() if fields]


@dataclass(frozen=True, eq=False)
class Rain(PrecipitationModel):
    """The dynamics, precision and runs are the whole model's. The rest is as temperature has it."""

    counts: list[int]  # of the harmonics of the three `Curves`
    to_harmonics: Annotated[np.ndarray, "term", "field"]  # from their fields
    margin: Margin
    estimator: KernelEstimator  # on the same past days as temperature's
    interpolator: Interpolator
    normal_scores: NormalScores
    lattice: Lattice
    covariance: Annotated[np.ndarray, "variable", "station", "other_station", "harmonic"]

    def coefficients(self, fields: np.ndarray) -> list[np.ndarray]:
        """Split the fields into the three `Curves` and the nugget, each (harmonic, place)."""
        own, nuggets = np.split(fields, [len(self.to_harmonics)])
        # Not a matrix product, whose bits vary with the number of places.
        plain = sum(map(np.outer, self.to_harmonics.T, own), np.zeros(()))
        return [*np.split(plain, np.cumsum(2 * np.array(self.counts[:-1]) + 1)), nuggets]

    def curves(self, fields: np.ndarray, day_of_year: np.ndarray) -> Curves:
        """Evaluate them as (day, place)."""
        *coefficients, _ = self.coefficients(fields)
        return Curves(*(harmonics(day_of_year, len(x) // 2) @ x for x in coefficients))

    def daily_means(self, fields: np.ndarray) -> np.ndarray:
        days = MID_MONTH[:, None] + DAYS_IN_MONTH[:, None] / 2 * _NODES
        means = np.array(self.margin.means(self.curves(fields, days.ravel())))
        return _NODE_WEIGHTS / 2 @ means.reshape(len(means), *days.shape, -1)

    def bandwidths(self) -> dict[str, float]:
        return {f"{PRCP.name}_space_km": float(self.interpolator.bandwidth[0])}

    def local_weather(self, nuggets: np.ndarray) -> LocalWeather:
        return nugget.local_weather(self.interpolator, nuggets)


class Gauged(NamedTuple):
    """What the gauges say by themselves, before the weather is fitted."""

    counts: list[int]
    climate: GaugeClimate
    margin: Margin
    scores: GaugeScores

    @classmethod
    def of(cls, record: Record, dates: np.ndarray, settings: Settings) -> "Gauged":
        """The scores are those of the `dates` that the weather is fitted on."""
        counts = _harmonic_counts(settings)
        climate = describe_gauges(record, counts)
        margin = Margin.of(climate.curves, record.values.reshape(record.years, YEAR, -1))
        scores = GaugeScores(record.on(dates)[:, 0], climate.curves, record.points.xyz)
        return cls(counts, climate, margin, scores)

    def model(self, weather: Weather) -> Rain:
        return Rain(self.counts, self.climate.to_harmonics, self.margin, *weather)
