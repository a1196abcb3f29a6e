"""Looking at a model before sampling it: its PyMC form, and the choice of its terms."""

from typing import Any

import pandas as pd

from bayestemp._climate.record import make_record
from bayestemp._core.arguments import whole_number
from bayestemp._core.errors import InputError
from bayestemp._fit.fitting import prepare
from bayestemp._fit.result import Fit
from bayestemp._fit.settings import ModelLike
from bayestemp._gp.sampling import sampled_density
from bayestemp._input.coercion import as_network
from bayestemp._models.paper.regression import bic_table
from bayestemp._rasters.raster import RasterLike


def pymc_model(
    source: Any, field: str, *, model: ModelLike | None = None, dem: RasterLike | None = None
) -> Any:
    """Return the unsampled `pm.Model` of a field, to inspect it or to check its priors.

    Parameters
    ----------
    source : Fit, or a network as `fit` takes it
    field : str
        A field or a process, such as "tmin_mean". The model holds all fields of its process.
    model, dem
        As for `fit`; only with a network.

    Examples
    --------
    >>> model = bt.pymc_model("observations.csv", "tmax_mean", dem="elevation.tif")
    >>> [variable.name for variable in model.observed_RVs]
    ['estimate']
    """
    if isinstance(source, Fit) and (model is not None or dem is not None):
        raise InputError("A fit has its own model and DEM. To try others, give the network.")
    climates = (
        source._contents.climates
        if isinstance(source, Fit)
        else prepare(source, model or "terrain", dem, (), 0).climates
    )
    named = [(c, p) for c in climates for p in c.processes if field in (p.name, *p.fields)]
    if not named:
        fields = ", ".join(name for climate in climates for name in climate.stations.fields)
        raise InputError(f"There is no field {field!r}. Choose from {fields}.")
    from bayestemp._gp.pymc_model import build_model

    climate, process = named[0]
    density = sampled_density(process, climate.stations.inputs, climate.neighbours)
    return build_model(density, climate.stations.ids)


def compare_terms(network: Any, *, harmonics: int = 3, lags: int = 3) -> pd.DataFrame:
    """Compare the paper's station regressions by BIC, with up to so many harmonics and lags.

    Returns a row for each station, variable and choice of `harmonics`, `lags` and `trend`, with
    its `bic` and how far that is `above_best` there. All choices are scored on the same days.

    Examples
    --------
    >>> table = bt.compare_terms("observations.csv", harmonics=2, lags=1)
    >>> len(table.query("above_best == 0"))  # a winner for Tmin and for Tmax at each station
    60
    """
    harmonics = whole_number(harmonics, "harmonics", 0, 12)
    lags = whole_number(lags, "lags", 0, 12)
    return bic_table(make_record(as_network(network), []), harmonics, lags)
