"""Yearly values of every index, each place on its own hemisphere's year."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayestemp._core.errors import import_extra, warn
from bayestemp._core.progress import progress
from bayestemp._indices.blocks import compute_with_progress, cut_short, lazy_years
from bayestemp._indices.functions import OwnFunction
from bayestemp._indices.measures import Measure, XclimIndicator
from bayestemp._indices.source import SOUTHERN
from bayestemp._indices.timeline import Timeline
from bayestemp._indices.treatment import Treatment


@dataclass(frozen=True)
class Yearly:
    """One index on (realization, year, places...). A date's year with no frost is infinite."""

    values: xr.DataArray
    no_frost: int


@dataclass(frozen=True)
class _Pass:
    """The indices and places that share a kind of year."""

    first_month: int
    measures: list[Measure]
    places: xr.DataArray


def yearly_values(
    ensemble: xr.Dataset,
    timeline: Timeline,
    measures: list[Measure],
    year_start: int | None,
    treatment: Treatment,
) -> dict[str, Yearly]:
    """Compute every index in one reading of the ensemble."""
    passes = _plan(ensemble, measures, year_start)
    for one in passes:
        timeline.year_starts(one.first_month)  # or its refusal, before the wait
    with progress("Loading xclim"):  # it compiles for some seconds
        if not all(isinstance(measure, OwnFunction) for measure in measures):
            import_extra("xclim", "indices")
        lazy = [
            lazy_years(ensemble, timeline, one.first_month, one.measures, treatment)
            for one in passes
        ]
    computed = compute_with_progress(lazy)
    for one, found in zip(passes, computed, strict=True):
        _warn_of_cut_spells(one, found)
    results = {}
    for measure in measures:
        own = [i for i, one in enumerate(passes) if measure in one.measures]
        months = np.array([passes[i].first_month for i in own], "int32")
        for name in measure.names:
            values, *southern = (computed[i][name] for i in own)
            attrs = values.attrs | {"year_start_month": months}
            if treatment.mean_days > 1:
                attrs["long_name"] += f", on {treatment.mean_days}-day means"
            if southern:
                north, south = xr.align(values, *southern, join="outer")
                values = north.where(passes[own[0]].places, south)
            values.attrs = attrs
            results[name] = Yearly(values, measure.no_frost)
    return results


def _warn_of_cut_spells(one: _Pass, found: xr.Dataset) -> None:
    for name in (measure.names[0] for measure in one.measures):
        if cut_short(name) in found and ((found[cut_short(name)] > 0.5) & one.places).any():
            warn(
                f"At some places, {name} of {found.year.values[0]} is too short: in most members "
                f"it was under way on {one.first_month:02}-01, when that first year began. Begin "
                "the years in another season, with --year-start (year_start in Python)."
            )


def _plan(ensemble: xr.Dataset, measures: list[Measure], year_start: int | None) -> list[_Pass]:
    own_month = xr.where(ensemble[SOUTHERN], 7, 1)
    # Frost dates keep to the hemisphere's year: any other would cut spring or autumn in two.
    moved = [measure for measure in measures if year_start and not measure.no_frost]
    others = [measure for measure in measures if measure not in moved]
    passes = [_Pass(int(month), others, own_month == month) for month in np.unique(own_month)]
    passes.append(_Pass(year_start or 1, moved, own_month > 0))
    for measure in measures:
        if isinstance(measure, XclimIndicator) and measure.default_dates and own_month.max() == 7:
            warn(
                f"xclim's default {' and '.join(measure.default_dates)} of {measure.name} suit the "
                "northern hemisphere. For southern places, set them with functools.partial."
            )
    return [one for one in passes if one.measures]
