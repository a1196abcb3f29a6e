"""Which posterior draw, and which scenario, each member has.

Members go through all the scenarios before they take the next draw. So every draw meets every
scenario, and what a member has does not depend on the ensemble's size.
"""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from bayestemp._simulation.scenario import Scenario


@dataclass(frozen=True)
class Crossing:
    scenarios: tuple["Scenario", ...] = ()
    draws: int | None = None  # that members share in turn

    @property
    def is_crossed(self) -> bool:
        return len(self.scenarios) > 1

    @property
    def each(self) -> tuple["Scenario | None", ...]:
        """The scenarios, or None for a plain run."""
        return self.scenarios or (None,)

    def draw_of(self, member: int) -> int:
        turn = member // len(self.each)
        return turn if self.draws is None else turn % self.draws

    def position_of(self, member: int) -> int:
        """Return which of `each`, and of the `names`, a member has."""
        return member % len(self.each)

    def scenario_of(self, member: int) -> "Scenario | None":
        return self.each[self.position_of(member)]

    def weights(self, members: int) -> np.ndarray:
        """Return the share of the members that `each` has."""
        positions = [*map(self.position_of, range(members))]
        return np.bincount(positions, minlength=len(self.each)) / members

    @property
    def names(self) -> list[str]:
        """The scenarios' own, numbered where they have none or share one."""
        own = [scenario.name or "scenario" for scenario in self.scenarios]
        counts = Counter([*own, "scenario"])
        return [f"{name} {n}" if counts[name] > 1 else name for n, name in enumerate(own, 1)]

    @property
    def text(self) -> str:
        if not self.is_crossed:
            return "".join(scenario.text for scenario in self.scenarios)
        pairs = zip(self.names, self.scenarios, strict=True)
        return "\n".join(f"# Scenario: {name}\n{scenario.text}" for name, scenario in pairs)
