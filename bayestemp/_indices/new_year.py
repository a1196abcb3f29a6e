"""Storms and spells that run on from one year into the next.

Years are reduced apart, so that memory stays flat. Each keeps a few numbers about its two `ends`,
from which `across` finds what the cut between them hid.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Seam(Protocol):
    @property
    def size(self) -> int:
        """How many numbers a year keeps."""

    def ends(self, amounts: np.ndarray) -> np.ndarray:
        """Turn one year's (day, ...) into (size, ...)."""

    def across(self, ends: np.ndarray) -> np.ndarray:
        """Turn (size, year, ...) into the largest value that reaches back from each year."""


@dataclass(frozen=True)
class Window:
    """A total over so many days. It belongs to the year of its last day."""

    days: int

    @property
    def size(self) -> int:
        return 2 * (self.days - 1)

    def ends(self, amounts: np.ndarray) -> np.ndarray:
        return np.concatenate([amounts[: self.days - 1], amounts[1 - self.days :]])

    def across(self, ends: np.ndarray) -> np.ndarray:
        first, last = np.split(ends.astype(float), 2)
        turn = np.concatenate([last[:, :-1], first[:, 1:]])
        totals = [turn[day : day + self.days].sum(0) for day in range(self.days - 1)]
        return np.concatenate([np.zeros_like(first[0, :1]), np.fmax.reduce(totals)])


@dataclass(frozen=True)
class Spell:
    """A run of wet days, or of dry ones. Each year has the length that it reached in that year."""

    wet: bool
    threshold: float
    size = 3

    def ends(self, amounts: np.ndarray) -> np.ndarray:
        """Return the days of the opening spell and of the closing one, and whether they are one."""
        inside = amounts >= self.threshold if self.wet else amounts < self.threshold
        unbroken = inside.all(0)
        opening, closing = (
            np.where(unbroken, len(inside), days.argmin(0)) for days in (inside, inside[::-1])
        )
        return np.stack([opening, closing, unbroken])

    def across(self, ends: np.ndarray) -> np.ndarray:
        lengths, before = [], 0
        for opening, closing, unbroken in ends.swapaxes(0, 1):
            lengths.append(np.where(opening > 0, before + opening, 0))
            before = closing + unbroken * before
        return np.stack(lengths)


def joined(rows: np.ndarray, seam: Seam) -> np.ndarray:
    """`rows` are (1 + size, member, year, ...): the index within each year, then the ends."""
    within = rows[0]
    across = seam.across(rows[1:].swapaxes(1, 2)).swapaxes(0, 1)
    return np.where(across > within, across, within).astype(within.dtype)
