"""Bayesian ensembles of daily minimum and maximum temperature in mountain country."""

import typing as _typing
from importlib import import_module as _import_module

from bayestemp._core.errors import BayestempWarning, InputError
from bayestemp._core.version import __version__

if _typing.TYPE_CHECKING:  # for editors, which cannot follow `__getattr__`
    from bayestemp import analyses as analyses
    from bayestemp._demo.synthetic import demo_data as demo_data
    from bayestemp._ensemble.simulate import simulate as simulate
    from bayestemp._fit.fitting import fit as fit
    from bayestemp._fit.inspection import compare_terms as compare_terms
    from bayestemp._fit.inspection import pymc_model as pymc_model
    from bayestemp._fit.result import Fit as Fit
    from bayestemp._fit.result import load as load
    from bayestemp._indices.api import indices as indices
    from bayestemp._indices.figure import plot_indices as plot_indices
    from bayestemp._input.fetch import fetch as fetch
    from bayestemp._input.network import check as check
    from bayestemp._input.network import read_network as read_network
    from bayestemp._places.grid import grid as grid
    from bayestemp._places.sites import sites as sites
    from bayestemp._reports.diagnosis import diagnose as diagnose
    from bayestemp._reports.validation import validate as validate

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


def __getattr__(name: str) -> _typing.Any:
    if name == "analyses":
        return _import_module("bayestemp.analyses")
    if name not in _HOMES:
        raise AttributeError(f"module 'bayestemp' has no attribute {name!r}")
    return getattr(_import_module(f"bayestemp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
