"""Say where there were too few days, years or members for a result."""

import numpy as np
import xarray as xr

from bayestemp._core.errors import counted, listed, warn
from bayestemp._indices.intervals import has_intervals
from bayestemp._indices.split import LEAST_DRAWS, LEAST_SPARE_MEMBERS, LEAST_YEARS, Design
from bayestemp._indices.statistics import LEAST_BEYOND
from bayestemp._indices.yearly import Yearly

_ROUGH_SHARE = 0.1  # a standard error of the climate's share beyond this earns a warning


def warn_of_gaps(yearly: dict[str, Yearly], missing_days: int) -> None:
    shares = {name: float(one.values.isnull().mean()) for name, one in yearly.items()}
    if empty := [f"{name} in {share:.0%}" for name, share in shares.items() if share]:
        warn(
            f"The record has no {listed(empty, 3)} of its stations' years. A year may lack "
            f"{missing_days} days, and a fifth of those in any month. To allow more, use "
            "--missing-days (missing_days in Python)."
        )


def warn_of_split(result: xr.Dataset, design: Design) -> None:
    has = (
        f"{counted(len(design.draw), 'member')}, {counted(design.draws, 'posterior draw')} and "
        f"{counted(design.years, 'whole year')}"
    )
    if design.replicates is None:
        intervals = (
            "" if has_intervals(design.by_climate) else ", or to give return levels an interval"
        )
        warn(
            f"With {has}, there are too few replicates to split the variance into climate and "
            f"weather{intervals}; the other results stand. The split needs {LEAST_DRAWS} draws, "
            f"and either {LEAST_YEARS} years or {LEAST_SPARE_MEMBERS} more members than draws: "
            "simulate longer, or with 100 members and 25 draws."
        )
        return
    errors = {name: result[f"{name}_climate_share_error"] for name in result.indices.split()}
    rough = [
        name
        for name, error in errors.items()
        if (error > _ROUGH_SHARE).sum() > error.notnull().sum() / 2
    ]
    if rough:
        warn(
            f"With {has}, there are too few replicates to split the variance well: the climate's "
            f"share of {listed(rough)} has a standard error above {_ROUGH_SHARE:.0%} at most "
            "places. Simulate more draws or more years."
        )


def warn_of_return_periods(periods: np.ndarray, years: int, is_record: bool) -> None:
    beyond = periods[periods * LEAST_BEYOND > years]
    if beyond.size:
        has = f"The members have {years} years between them"
        warn(
            f"{f'The record has {years} years' if is_record else has}, too few for a return period "
            f"of {listed(f'{period:g}' for period in beyond)} years, whose level is left empty. "
            f"Simulate {LEAST_BEYOND * beyond.max():.0f} or more (members times years)."
        )
