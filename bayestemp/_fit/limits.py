"""Refuse a summary of a fit that is too large, from its shape."""

from typing import Any

import xarray as xr

from bayestemp._core.arguments import whole_number
from bayestemp._core.memory import require_memory
from bayestemp._core.variables import TEMPERATURES
from bayestemp._fit.contents import FitContents
from bayestemp._fit.normals import PERIODS, named_normals
from bayestemp._fit.summaries import drawing_threads
from bayestemp._places.layout import as_places, count_places

_MOST_DRAWS = 1_000_000  # hours at one site, for an sd to 0.07%
_SMALLER = "Ask for fewer places at a time, or for a coarser grid."


def for_normals(contents: FitContents, places: Any, draws: int) -> xr.Dataset:
    return _for_moments(places, draws, PERIODS * len(named_normals(contents)))


def for_fields(contents: FitContents, places: Any, draws: int) -> xr.Dataset:
    return _for_moments(places, draws, len(contents.fields))


def for_draws(contents: FitContents, places: Any, draws: int) -> xr.Dataset:
    chains, length = contents.climate.chains[0].theta.shape[:2]
    draws = chains * min(whole_number(draws, "draws"), length)
    each = 8 * len(contents.fields) + 4 * PERIODS * len(named_normals(contents))
    places = as_places(places)
    cells, land = count_places(places)
    what = f"Holding {draws:,} draws at {cells:,} places"
    remedy = "Ask for fewer places or draws, or use `climate`, which gives their mean and sd."
    require_memory(draws * each * (cells + land), what, remedy)
    return places


def for_pairs(places: Any, other: Any) -> tuple[xr.Dataset, xr.Dataset | None]:
    places, other = as_places(places), None if other is None else as_places(other)
    cells, others = (count_places(x)[0] for x in (places, places if other is None else other))
    # The covariances in parts and joined, and the correlations with their divisors.
    needed = 4 * 8 * len(TEMPERATURES) ** 2 * cells * others
    what = f"A covariance between too many places, {cells:,} and {others:,},"
    require_memory(needed, what, "Give a few sites as `other`, or fewer places.")
    return places, other


def _for_moments(places: Any, draws: int, values: int) -> xr.Dataset:
    """Return the places, if the mean and sd of so many values at each can be computed."""
    whole_number(draws, "draws", 2, _MOST_DRAWS)
    places = as_places(places)
    cells, land = count_places(places)
    # Each thread has a draw's two sums, beside the running total and its successor.
    copies = cells + land * (drawing_threads() + 2)
    require_memory(2 * 8 * values * copies, f"The climate of {cells:,} places", _SMALLER)
    return places
