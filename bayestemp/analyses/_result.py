"""What every analysis returns."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from bayestemp._core.drawing import figure_bytes

Table = TypeVar("Table", pd.DataFrame, xr.Dataset)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Generic[Table]):
    """Numbers and their picture. A notebook shows the picture.

    Attributes
    ----------
    table : pandas.DataFrame or xarray.Dataset
        Where a simulation was made, its seed is in ``table.attrs["seed"]``.
    figure : matplotlib.figure.Figure
        Keep it with ``figure.savefig(path)``. It is unknown to pyplot, so it needs no closing.
    """

    table: Table
    figure: Figure

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_png_(self) -> bytes:
        return figure_bytes(self.figure, dpi=100)
