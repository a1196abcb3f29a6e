"""How the reports name a fit."""

from bayestemp._fit.result import Fit


def described(fit: Fit) -> str:
    return (
        f"the {fit.model} model, fitted to {len(fit.stations):,} stations for "
        f"{fit.years[0]}-{fit.years[1]} with seed {fit.seed}"
    )
