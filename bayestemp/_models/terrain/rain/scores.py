"""The gauges' record as normal scores: known on wet days, and under a ceiling on dry ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, special
from scipy.spatial.distance import cdist

from bayestemp._core.calendar import YEAR
from bayestemp._core.geometry import network_spacing
from bayestemp._core.variables import WET_DAY_MM
from bayestemp._models.terrain.rain import occurrence
from bayestemp._models.terrain.rain.margins import Curves, normal_density
from bayestemp._weather.censoring import draw_below
from bayestemp._weather.dynamics import Dynamics
from bayestemp._weather.precision import Precision
from bayestemp._weather.series import Series

_SEASONS = 6
_GIBBS_TURNS = 4
# A first guess at a dry day's score follows the rain nearby, with noise lest it be too smooth.
_NEARBY_SPACINGS, _NEARBY_DAYS, _GUESS_SD = 3.0, 0.5, 0.3


@dataclass(frozen=True, eq=False)
class GaugeScores:
    mm: np.ndarray  # whole years of (day, gauge)
    curves: Curves  # (day of year, gauge)
    position: np.ndarray  # (gauge, xyz)

    @cached_property
    def _daily(self) -> Curves:
        years = len(self.mm) // YEAR
        return Curves(*(np.tile(curve.astype(np.float32), (years, 1)) for curve in self.curves))

    @cached_property
    def _seasons(self) -> list[np.ndarray]:
        season = np.arange(len(self.mm)) % YEAR * _SEASONS // YEAR
        return [season == s for s in range(_SEASONS)]

    def first_guess(self, rng: np.random.Generator) -> np.ndarray:
        """Return scores, NaN in gaps. Ranks make them normal whatever a gauge's resolution."""
        a, wet, dry = self._daily.wet, self.mm >= WET_DAY_MM, self.mm < WET_DAY_MM
        shares = self._shares(self._daily.exponential(self.mm), wet)
        scores = -special.ndtri(special.ndtr(a) * (1 - shares))

        reach = _NEARBY_SPACINGS * network_spacing(self.position)
        nearness = np.exp(-cdist(self.position, self.position) / reach)
        below = -normal_density(a) / special.ndtr(-a)  # a dry day's mean
        nearby = np.nan_to_num(np.where(dry, below, scores)) @ (nearness / nearness.sum(0)) - below
        nearby = ndimage.gaussian_filter1d(nearby, _NEARBY_DAYS, axis=0)
        nearby += _GUESS_SD * (rng.standard_normal((len(a), 1)) + rng.standard_normal(a.shape) / 2)
        return self._with_dry_days(scores, nearby)

    def redraw(
        self, filled: np.ndarray, dynamics: Dynamics, precision: Precision, rng: np.random.Generator
    ) -> None:
        """Draw the dry days afresh in (day, series), whose last series are the gauges'."""
        own, a = np.s_[:, -len(self.position) :], self._daily.wet
        ceiling = np.full_like(filled, np.nan)
        ceiling[own] = np.where(
            self.mm < WET_DAY_MM, -a, np.where(np.isnan(self.mm), np.inf, np.nan)
        )
        day_of_year = np.arange(len(filled)) % YEAR
        draw_below(filled, ceiling, day_of_year, dynamics, precision, _GIBBS_TURNS, rng)
        # Nothing else holds the unseen scores in place: their spread would creep up.
        filled[own] = self._with_dry_days(filled[own], special.ndtr(filled[own]) / special.ndtr(-a))

    def matched(self, filled: np.ndarray, layout: Series) -> np.ndarray:
        """Give the gauges' series the correlations that their wet days imply."""
        seen, chance = np.isfinite(self.mm), special.ndtr(self._daily.wet)
        return occurrence.matched(filled, layout, seen, chance, self._seasons)

    def _with_dry_days(self, scores: np.ndarray, order: np.ndarray) -> np.ndarray:
        """Spread them under their ceilings as a standard normal's values are, in this order."""
        dry = self.mm < WET_DAY_MM
        spread = special.ndtri(special.ndtr(-self._daily.wet) * self._shares(order, dry))
        return np.where(dry, spread, scores).astype(np.float32)

    def _shares(self, values: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """Say what share of its gauge's counted values in its season lies below each of those."""
        shares = np.empty(values.shape)
        for days in self._seasons:
            order = np.argsort(np.where(counted[days], values[days], np.inf).T)
            ranks = np.empty(order.shape)
            np.put_along_axis(ranks, order, np.arange(order.shape[1]) + 0.5, 1)
            shares[days] = ranks.T / np.maximum(counted[days].sum(0), 1)
        return np.where(counted, shares, np.nan)
