"""Bayesian ensembles of daily minimum and maximum temperature in mountain country."""

from importlib import import_module as _import_module
from typing import Any as _Any

from bayestemp._core.errors import BayestempWarning, InputError
from bayestemp._core.version import __version__

# Names load on first use, so that `bayestemp --help` pays for no library.
_HOMES = {
    "read_network": "_input.network",
    "check": "_input.network",
    "fetch": "_input.fetch",
    "grid": "_places.grid",
    "sites": "_places.sites",
    "fit": "_fit.fitting",
    "load": "_fit.result",
    "Fit": "_fit.result",
    "pymc_model": "_fit.inspection",
    "compare_terms": "_fit.inspection",
    "simulate": "_ensemble.simulate",
    "diagnose": "_reports.diagnosis",
    "validate": "_reports.validation",
    "indices": "_indices.api",
    "plot_indices": "_indices.figure",
    "demo_data": "_demo.synthetic",
}

__all__ = ["BayestempWarning", "InputError", "__version__", "analyses", *_HOMES]


def __getattr__(name: str) -> _Any:
    if name == "analyses":
        return _import_module("bayestemp.analyses")
    if name not in _HOMES:
        raise AttributeError(f"module 'bayestemp' has no attribute {name!r}")
    return getattr(_import_module(f"bayestemp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
