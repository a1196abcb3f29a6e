"""Model files: read, completed from the shipped ones, and checked."""

import os
from collections.abc import Mapping
from math import inf
from pathlib import Path
from typing import Any

from bayestemp._climate.covariates import COVARIATES
from bayestemp._core.arguments import as_path
from bayestemp._core.atomic import PathLike
from bayestemp._core.errors import InputError
from bayestemp._core.schema import POSITIVE, Schema, checked, flag, number, table, text
from bayestemp._core.shipped import MODEL_FILES
from bayestemp._core.toml import parse_toml, toml_text
from bayestemp._core.variables import PRCP
from bayestemp._gp.matern import SMOOTHNESS_LIMITS
from bayestemp._models.base import GEOGRAPHY, Model, Settings
from bayestemp._models.registry import MODELS, STRUCTURES, model_for

ModelLike = PathLike | Mapping[str, Any]
_DEFAULT = "terrain"
_FIRST_LINE = f'extends = "{_DEFAULT}"'

_LOG_NORMAL = {"median": number(*POSITIVE), "factor": number(1.001, 100)}  # log(factor) is its sd
# The tables that every model has. Each adds its own `schema`, and the defaults are in its file.
_SHARED: Schema = {
    "space": {
        **GEOGRAPHY,  # whose names `_add_rasters` looks up
        "nugget_range_km": number(*POSITIVE, auto=True),
        "exact_up_to": number(0, 1e6, whole=True),
        "neighbours": number(3, 100, whole=True, auto=True),
    },
    "rasters": table,
    "priors": table,  # checked last, since the other settings decide which processes there are
    "sampler": {
        "chains": number(2, 64, whole=True),  # R-hat compares them
        "draws": number(10, 100_000, whole=True),
        "tune": number(20, 100_000, whole=True),
        "target_accept": number(0.5, 0.999),
        "retries": number(0, 8, whole=True),  # each may double the time
    },
}
_PRIORS: Schema = {
    "unit": number(*POSITIVE, auto=True),
    "centre": number(-1e6, 1e6, auto=True),
    "centre_sd": number(*POSITIVE),
    "sd": _LOG_NORMAL,
    "nugget_sd": _LOG_NORMAL,
    "range": _LOG_NORMAL,
    "smoothness": {"low": number(*SMOOTHNESS_LIMITS), "high": number(*SMOOTHNESS_LIMITS)},
    "axis_range": _LOG_NORMAL,
    "normal_years": number(1, inf),
    "lapse_rate": number(-1e6, 1e6),
    "shadow_slope": number(-1e6, 1e6),
    "slope_sd": number(*POSITIVE),
    "terrain": flag,
    "shrinkage": _LOG_NORMAL,
    "roughness_effect_mean": number(-1e6, 1e6),
    "roughness_effect_sd": number(*POSITIVE),
}


def read_model(model: ModelLike) -> tuple[str, Settings]:
    """Return a model's name and its whole settings."""
    if isinstance(model, Mapping):
        settings = _complete(dict(model), "the model", Path.cwd())
        return model_for(settings).name, settings
    if isinstance(model, str) and model in MODELS:
        return str(model), _read_toml(MODEL_FILES / f"{model}.toml")
    path = as_path(model)
    if path is None or not path.is_file():
        raise InputError(f"There is no model {model!r}. Give {', '.join(MODELS)}, or a TOML file.")
    if not (given := _read_toml(path)):
        raise InputError(f"{path} has no settings. Start a model file with: {_FIRST_LINE}")
    return path.stem, _complete(given, str(path), path.parent)


def _read_toml(path: Path) -> Settings:
    return parse_toml(toml_text(path), str(path), _FIRST_LINE)


def _complete(given: Settings, source: str, folder: Path) -> Settings:
    try:
        model = _pop_model(given)
        # `structure` is checked already, and is here to be listed among the choices.
        given = checked(given, {"structure": text, **model.schema, **_SHARED})
        priors, rasters = given.pop("priors", {}), given.pop("rasters", {})
        settings = _overlaid(_read_toml(MODEL_FILES / f"{model.name}.toml"), given)
        _add_priors(settings, priors)
        _add_rasters(settings, rasters, folder)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from error
    return settings


def _pop_model(given: Settings) -> type[Model]:
    """A copy of a shipped file names its model by `structure`, and a shorter file by `extends`."""
    structure = given.pop("structure", None)
    if structure not in (None, *STRUCTURES):
        raise InputError(f"structure must be {' or '.join(STRUCTURES)}, not {structure!r}.")
    name = given.pop("extends", STRUCTURES[structure].name if structure else _DEFAULT)
    for model in MODELS.values():
        if name == model.name and structure in (None, model.structure):
            return model
    choices = (f"{model.name} (whose structure is {model.structure})" for model in MODELS.values())
    raise InputError(f"extends must be {' or '.join(choices)}, not {name!r}.")


def _add_priors(settings: Settings, given: Settings) -> None:
    model = model_for(settings)
    field_sets = model.field_sets(settings)
    if "precipitation" in settings:
        field_sets += model.precipitation_sets(settings)
    processes = [*dict.fromkeys(one.kind for one in field_sets), *(one.name for one in field_sets)]
    # A copy of the shipped file keeps its table for a kind that it switches off, such as the trend.
    schema = {**dict.fromkeys([*processes, *settings["priors"]], _PRIORS), **_PRIORS}
    if unknown := [name for name in given if name not in schema]:
        raise InputError(
            f"there is no setting or process priors.{unknown[0]}. The settings are "
            f"{', '.join(_PRIORS)}; the processes are {', '.join(processes)}."
        )
    settings["priors"] = _overlaid(settings["priors"], checked(given, schema, "priors."))
    for one in field_sets:
        limits = priors_for(settings, one.kind, one.name)["smoothness"]
        if limits["low"] >= limits["high"]:
            raise InputError(f"the smoothness of {one.name} needs a low below its high.")


def _overlaid(under: Mapping[str, Any], over: Mapping[str, Any]) -> Settings:
    merged = dict(under)
    for key, value in over.items():
        merged[key] = _overlaid(under.get(key, {}), value) if isinstance(value, Mapping) else value
    return merged


def priors_for(settings: Settings, kind: str, name: str) -> Settings:
    """Return a process's priors: the general ones, under its kind's, under its own."""
    priors = settings["priors"]
    return _overlaid(_overlaid(priors, priors.get(kind, {})), priors.get(name, {}))


def space_for(settings: Settings, variable: str) -> Settings:
    """Return the table that lists a variable's covariates."""
    return settings["precipitation" if variable == PRCP.name else "space"]


def _add_rasters(settings: Settings, rasters: Settings, folder: Path) -> None:
    for name, path in rasters.items():
        if name in COVARIATES or not isinstance(path, str | os.PathLike):
            raise InputError(f"rasters.{name} needs a name that no covariate has, and a file name.")
        settings["rasters"][name] = str(folder / Path(path).expanduser())
    for heading in ("space", "precipitation"):
        if heading in settings:
            _check_covariates(settings[heading], heading, list(rasters))


def _check_covariates(space: Settings, heading: str, rasters: list[str]) -> None:
    """Any raster that the table does not name joins its shrunk covariates."""
    known = [*COVARIATES, *rasters]
    for key in GEOGRAPHY:
        if unknown := [name for name in space[key] if name not in known]:
            choices = ", ".join(known)
            raise InputError(f"{heading}.{key} has no {unknown[0]!r}. Choose from {choices}.")
        if len(set(space[key])) < len(space[key]):
            raise InputError(f"{heading}.{key} names a covariate twice.")
    if len(space["roughness"]) > 1:
        raise InputError(f"{heading}.roughness takes at most one covariate.")
    unnamed = [name for name in rasters if not any(name in space[key] for key in GEOGRAPHY)]
    shrunk = [name for name in space["shrunk_covariates"] if name not in space["covariates"]]
    space["shrunk_covariates"] = shrunk + unnamed
