"""Any block of an ensemble, as a pure function of its members, days and places."""

import uuid
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.calendar import Days
from bayestemp._core.geometry import Points
from bayestemp._core.threads import one_blas_thread
from bayestemp._fit.result import Fit
from bayestemp._simulation.anomaly_world import AnomalyWorld
from bayestemp._simulation.conditioning import match_observations, restore_observed
from bayestemp._simulation.memo import Memo
from bayestemp._simulation.regression_world import RegressionWorld
from bayestemp._simulation.scenario import Scenario
from bayestemp._simulation.world import Pair, Recipe, World

_WORLDS: dict[str, type[World]] = {"regression": RegressionWorld, "anomalies": AnomalyWorld}
_ARRIVED: Memo[World] = Memo(2)  # lets the copies that a worker unpickles share their caches


class Simulator:
    def __init__(
        self,
        fit: Fit,
        days: Days,
        *,
        seed: int,
        draws: int | None = None,
        scenario: Scenario | None = None,
        given: xr.Dataset | None = None,
    ) -> None:
        observations = None if given is None else match_observations(fit._parts, given, days)
        self._recipe = Recipe(fit._parts, days, seed, draws, scenario, observations)
        self._token = uuid.uuid4().hex
        self._world = self._new_world()

    def _new_world(self) -> World:
        return _WORLDS[self._recipe.parts.header.settings["structure"]](self._recipe)

    def __getstate__(self) -> dict[str, Any]:
        return {"_recipe": self._recipe, "_token": self._token}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._world = _ARRIVED.get(self._token, self._new_world)

    @property
    def members_per_block(self) -> int:
        """How many members a block should hold, if its days are few."""
        return self._world.members_per_block

    def block(
        self, points: Points, members: range, days: slice, out: Pair | None = None
    ) -> np.ndarray | Pair:
        """Return Tmin and Tmax as float32 (2, member, day, place), or fill and return `out`."""
        recipe, span = self._recipe, self._recipe.days[days]
        result = out or np.empty((2, len(members), len(span), len(points)), np.float32)
        pair = (result[0], result[1])
        if pair[0].size:
            with one_blas_thread():
                self._world.fill(points, members, span, pair)
            # A scenario moves the days that happened, so they cannot come back as they were.
            if recipe.observations and not recipe.scenario:
                restore_observed(recipe.parts, recipe.observations, points, span, pair)
        return result
