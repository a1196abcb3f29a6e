"""How places that are areas hold their cells: a row for each area's part of each cell."""

from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.errors import InputError
from bayestemp._core.geometry import Points, wrap_longitude

PART = "part"
DESCRIPTIONS = {
    "area": {"long_name": "area of the unmasked cells' parts", "units": "km2"},
    "polygon": {"long_name": "polygon that the band lies in"},
    "band": {"long_name": "lower limit of the band", "units": "m"},
}
_COLUMNS = ("part_of", "part_lat", "part_lon", "part_elevation", "part_area")


def as_variables(number: np.ndarray, cells: Points, km2: np.ndarray) -> dict[str, Any]:
    """Parts name their area by its `number`, which selecting or renaming sites leaves alone."""
    columns = (number, cells.lat, wrap_longitude(cells.lon), cells.elevation, km2)
    variables = {name: (PART, values) for name, values in zip(_COLUMNS, columns, strict=True)}
    return {"number": ("site", np.arange(number.max() + 1)), **variables}


def read_parts(places: xr.Dataset) -> tuple[Points, Any]:
    """Return the distinct cells, and their sparse shares (site, cell), which add up to one."""
    from scipy import sparse

    expected = dict.fromkeys(_COLUMNS, (PART,)) | {"number": ("site",)}
    if any(name not in places or places[name].dims != dims for name, dims in expected.items()):
        raise _damaged()
    of, *where, km2 = (places[name].values for name in _COLUMNS)
    number, chosen = places["number"].values, np.isin(of, places["number"].values)
    if not np.isin(number, of).all() or not np.isfinite([*where, km2]).all():
        raise _damaged()
    cells, cell = np.unique(np.array(where)[:, chosen], axis=1, return_inverse=True)
    shares = sparse.csr_array((km2[chosen], (of[chosen].astype(int), cell.ravel())))
    shares = shares[number.astype(int)]
    return Points(*cells), sparse.csr_array(shares / shares.sum(1)[:, None])


def _damaged() -> InputError:
    return InputError(
        "These areas have lost their cells. Make them with one call of bt.areas, and pick some "
        "with .sel(site=...)."
    )


def means(shares: Any, values: np.ndarray) -> np.ndarray:
    """Turn (..., cell) into (..., site), in double precision."""
    flat = values.reshape(-1, values.shape[-1])
    return (shares @ flat.T).T.reshape(*values.shape[:-1], shares.shape[0])


def of_area_mean(attributes: dict[Any, Any]) -> dict[Any, Any]:
    """Return a variable's CF attributes, once it is averaged over areas."""
    methods = f"{attributes.get('cell_methods', '')} area: mean".strip()
    return {k: v for k, v in attributes.items() if k != "grid_mapping"} | {"cell_methods": methods}
