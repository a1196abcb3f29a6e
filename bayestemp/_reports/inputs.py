"""What both reports take: a fit, or its file."""

import os
from typing import Any

from bayestemp._core.errors import InputError
from bayestemp._fit.result import Fit, load


def as_fit(fit: Any, role: str) -> Fit:
    if isinstance(fit, str | os.PathLike):
        return load(fit)
    if not isinstance(fit, Fit):
        raise InputError(f"{role} must be a fit or the path of one, not {type(fit).__name__}.")
    return fit


def described(fit: Fit) -> str:
    return (
        f"the {fit.model} model, fitted to {len(fit.stations):,} stations for "
        f"{fit.years[0]}-{fit.years[1]} with seed {fit.seed}"
    )
