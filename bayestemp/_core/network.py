"""What makes a Dataset a network of stations."""

import xarray as xr

VARIABLES = ("tmin", "tmax")


def is_network(data: object) -> bool:
    """Whether it is laid out as `read_network` returns it, and so can be used as it is."""
    return (
        isinstance(data, xr.Dataset)
        and {"station", "time"} <= set(data.indexes)
        and all(name in data and set(data[name].dims) == {"station", "time"} for name in VARIABLES)
        and data["time"].dtype.kind == "M"
    )
