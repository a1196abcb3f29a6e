"""Bayesian ensembles of daily temperature and precipitation in mountain country."""

import lazy_loader as _lazy_loader

# The names are in __init__.pyi. They load on first use, so `bayestemp --help` pays for no library.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
