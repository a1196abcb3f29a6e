"""Every difference between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1, and their quiet import."""

import importlib
import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import xarray as xr


@contextmanager
def quietly() -> Iterator[None]:
    """Hide notices of a missing BLAS or compiler, which we do not use, and of ArviZ's future."""
    disabled = logging.root.manager.disable
    logging.disable(max(disabled, logging.WARNING))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=FutureWarning)
            warnings.filterwarnings("ignore", message=".*BLAS.*")
            yield
    finally:
        logging.disable(disabled)


def load(name: str) -> Any:
    """Import PyMC, PyTensor or ArviZ."""
    with quietly():
        return importlib.import_module(name)


def has_inference_data() -> bool:
    return load("arviz").__version__.startswith("0.")


def arviz_container(groups: Mapping[str, xr.Dataset]) -> Any:
    """Gather groups in the installed ArviZ's own type."""
    if has_inference_data():
        return load("arviz").InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def with_gradient_method(op: type) -> type:
    """Give an Op's `backward` method the name under which this PyTensor looks for it."""
    name = "pullback" if hasattr(op, "pullback") else "L_op"
    setattr(op, name, op.backward)  # type: ignore[attr-defined]
    return op
