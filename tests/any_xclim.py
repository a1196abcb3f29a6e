"""xclim as an oracle, before version 1 and since."""

import xclim

functions = xclim.compute if hasattr(xclim, "compute") else xclim.indices


def directly(indicator, **arguments):
    with xclim.set_options(as_dataset=False):
        return indicator(**arguments)
