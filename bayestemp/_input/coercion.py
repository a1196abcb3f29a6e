"""Take a network as it is, and read anything else."""

from typing import Any

import xarray as xr

from bayestemp._core.network import is_network


def as_network(data: Any) -> xr.Dataset:
    if is_network(data):
        return data
    from bayestemp._input.network import read_network  # the readers take a while to load

    return read_network(data)
