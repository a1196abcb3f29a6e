"""Every difference between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1, and their quiet import."""

import importlib
import importlib.metadata
import logging
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import xarray as xr

# What moves the user's cache folder: on Linux and macOS, and on Windows.
_CACHE_VARIABLES = ("XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA")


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


@contextmanager
def _passing_cache_folder() -> Iterator[None]:
    before = {name: os.environ[name] for name in _CACHE_VARIABLES if name in os.environ}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ.update(dict.fromkeys(_CACHE_VARIABLES, folder))
        try:
            yield
        finally:
            for name in _CACHE_VARIABLES:
                del os.environ[name]
            os.environ.update(before)


def _import_arviz() -> None:
    """ArviZ 0.23 stamps the day's first import in the user's cache, and fails if it cannot."""
    # Of two processes that start together one can fail, and a second try finds the other's stamp.
    for _ in range(2):
        with suppress(OSError):
            importlib.import_module("arviz")
            return
    with _passing_cache_folder():
        importlib.import_module("arviz")


def load(name: str) -> Any:
    """Import PyMC, PyTensor or ArviZ."""
    with quietly():
        if name in ("arviz", "pymc"):
            # ArviZ goes first, because PyMC lacks attributes if its own import is tried twice.
            _import_arviz()
        return importlib.import_module(name)


def prepare_for_workers() -> None:
    """Leave ArviZ 0 its stamp for the day, so that workers do not race to write it."""
    if importlib.metadata.version("arviz").startswith("0."):
        load("arviz")


def has_inference_data() -> bool:
    return load("arviz").__version__.startswith("0.")


def arviz_container(groups: Mapping[str, xr.Dataset]) -> Any:
    """Gather groups in the installed ArviZ's own type."""
    if has_inference_data():
        return load("arviz").InferenceData(**groups)
    # ArviZ 1 gives each scalar a panel, and by default refuses to draw over 40.
    limits = load("arviz").rcParams
    scalars = sum(v[0, 0].size for v in groups.get("posterior", xr.Dataset()).data_vars.values())
    if limits["plot.max_subplots"] is not None:
        limits["plot.max_subplots"] = max(limits["plot.max_subplots"], 2 * scalars)
    return xr.DataTree.from_dict(dict(groups))


def arviz_figure(kind: str, groups: Mapping[str, xr.Dataset], size: tuple[float, float]) -> Any:
    """Draw ArviZ's "rank", "energy" or "prior_posterior" plot, as a figure that pyplot lets go of.

    The variables are scalars, and get a panel each, four to a row.
    """
    az, pyplot, data = load("arviz"), load("matplotlib.pyplot"), arviz_container(groups)
    names = [] if kind == "energy" else list(groups["posterior"])
    options = {"figsize": size, "layout": "constrained"}
    with quietly(), pyplot.ioff():
        warnings.simplefilter("ignore", DeprecationWarning)  # of ArviZ's own calls to Matplotlib
        if has_inference_data():
            shape = (-(-len(names) // 4), 4) if names else (1, 1)
            figure, axes = pyplot.subplots(*shape, squeeze=False, **options)
            if kind == "energy":
                az.plot_energy(data, ax=axes[0, 0], textsize=10)
            elif kind == "rank":
                az.plot_rank(data, ax=axes)
            else:
                both, labels = [data.prior, data.posterior], ["prior", "posterior"]
                style = {"hdi_prob": 0.99, "point_estimate": None, "textsize": 10}
                az.plot_density(both, data_labels=labels, ax=axes, **style)
        else:
            wrap = {"col_wrap": 4} if names else {}
            plot = getattr(az, f"plot_{kind}")
            drawn = plot(data, backend="matplotlib", figure_kwargs=options, **wrap)
            figure = drawn.viz["figure"].item()
        pyplot.close(figure)
    return figure


def gradient_function(model: Any, point: dict[str, Any], its_op: Callable[[Any], Any]) -> Any:
    """Return the log density and gradient that NUTS takes, for a model that is one Op alone."""
    # The small graph round the Op is not worth a C or Numba compiler, and uncompiled it takes as
    # long as the Op. So NUTS is sent past it. A PyMC without this attribute would only be slower.
    mode = load("pytensor.compile.mode").Mode(linker="py", optimizer=None)
    with quietly():
        function = model.logp_dlogp_function(ravel_inputs=True, initial_point=point, mode=mode)
    function._pytensor_function = its_op
    return function


def with_gradient_method(op: type) -> type:
    """Give an Op's `backward` method the name under which this PyTensor looks for it."""
    name = "pullback" if hasattr(op, "pullback") else "L_op"
    setattr(op, name, op.backward)  # type: ignore[attr-defined]
    return op
