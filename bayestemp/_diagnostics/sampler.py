"""The hyperparameters' draws, one scalar at a time."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._gp import stacks

_LEAST_TAIL_ESS = 200  # leaves the chance beyond a 5% quantile good to about 1.5 points


def scalars(group: xr.Dataset) -> xr.Dataset:
    """Split each hyperparameter by process, under names such as `range[tmin_mean]`."""
    split = {
        f"{name}[{process}]": values.sel({values.dims[-1]: process}, drop=True)
        for name, values in group.items()
        for process in values[values.dims[-1]].values
    }
    return xr.Dataset(split)


def summary_table(climates: Iterable[ClimatePosterior], posterior: xr.Dataset) -> pd.DataFrame:
    """Return ArviZ's summary, with the same columns whichever ArviZ is installed."""
    with stacks.quietly(), np.errstate(all="ignore"):
        data = stacks.arviz_container({"posterior": posterior})
        table = pd.DataFrame(stacks.load("arviz").summary(data, round_to="none"))
    draws = scalars(posterior)
    for level in (5, 95):
        table[f"q{level:02}"] = pd.Series({k: np.percentile(v, level) for k, v in draws.items()})
    # The verdict's R-hat is on the sampler's scale, and the table must not seem to contradict it.
    for climate in climates:
        for process, chains in zip(climate.processes, climate.chains, strict=True):
            rows = [f"{name}[{process.name}]" for name in process.parameters]
            table.loc[rows, "r_hat"] = chains.rhat
    columns = ["mean", "sd", "q05", "q95", "mcse_mean", "ess_bulk", "ess_tail", "r_hat"]
    return table[columns].rename_axis("parameter")


def tails_in_words(summary: pd.DataFrame) -> str:
    """Report the least tail ESS, on which the ends of intervals rest."""
    ess = summary["ess_tail"].fillna(0)
    words = f"The least tail ESS is {ess.min():.0f}, for {ess.idxmin()}"
    if ess.min() >= _LEAST_TAIL_ESS:
        return f"{words}."
    return f"{words}: raise draws before quoting that hyperparameter's interval."
