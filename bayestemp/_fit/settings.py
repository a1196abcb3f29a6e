"""Model files: read, completed from the shipped ones, and checked."""

import copy
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayestemp._climate.covariates import COVARIATES
from bayestemp._core.arguments import as_path
from bayestemp._core.atomic import PathLike
from bayestemp._core.errors import InputError
from bayestemp._core.shipped import MODEL_FILES
from bayestemp._core.toml import parse_toml, toml_text
from bayestemp._gp.matern import SMOOTHNESS_LIMITS
from bayestemp._models.base import Settings
from bayestemp._models.registry import STRUCTURES, model_for

ModelLike = PathLike | Mapping[str, Any]
_SHIPPED = {structure: model.name for structure, model in STRUCTURES.items()}
_POSITIVE = (1e-6, 1e6)
_LIMITS = {  # a number not named here must be positive
    **dict.fromkeys(("harmonics", "sd_harmonics", "flank_harmonics", "tail_harmonics"), (0, 12)),
    **dict.fromkeys(("centre", "lapse_rate"), (-1e6, 1e6)),
    **dict.fromkeys(("low", "high"), SMOOTHNESS_LIMITS),
    "nugget_harmonics": (0, 4),
    "climate.lags": (0, 10),
    "weather.lags": (1, 10),
    "running_means_days": (2, 1000),
    "patterns": (2, 200),
    "time_bandwidth_days": (0.5, 1e4),
    "distance_quantile": (1e-4, 1),
    "run_share": (0, 1),
    "run_days": (1, 60),
    "clip_shocks": (2, math.inf),
    "normal_years": (1, math.inf),
    "least_range": (0.11, 2),
    "exact_up_to": (0, 1e6),
    "neighbours": (3, 100),
    "factor": (1.001, 100),
    "chains": (2, 64),
    "draws": (10, 100_000),
    "tune": (20, 100_000),
    "target_accept": (0.5, 0.999),
    "retries": (0, 8),
}


def read_model(model: ModelLike) -> tuple[str, Settings]:
    """Return a model's name and its whole settings."""
    if isinstance(model, Mapping):
        settings = _complete(copy.deepcopy(dict(model)), "the model", Path.cwd())
        return _SHIPPED[settings["structure"]], settings
    if model in _SHIPPED.values():
        return str(model), _read_toml(MODEL_FILES / f"{model}.toml")
    path = as_path(model)
    if path is None or not path.is_file():
        raise InputError(f"There is no model {model!r}. Give terrain, paper, or a TOML file.")
    if not (given := _read_toml(path)):
        raise InputError(f'{path} has no settings. Start a model file with: extends = "terrain"')
    return path.stem, _complete(given, str(path), path.parent)


def _read_toml(path: Path) -> Settings:
    return parse_toml(toml_text(path), str(path), 'extends = "terrain"')


def _complete(given: Settings, source: str, folder: Path) -> Settings:
    structure = given.pop("structure", None)
    if structure not in (None, *_SHIPPED):
        raise InputError(f"{source}: structure must be anomalies or regression, not {structure!r}.")
    base = given.pop("extends", _SHIPPED.get(structure, "terrain"))
    if base not in _SHIPPED.values() or _SHIPPED.get(structure, base) != base:
        raise InputError(
            f"{source}: extends must be terrain (whose structure is anomalies) or paper "
            f"(regression), not {base!r}."
        )
    settings = _read_toml(MODEL_FILES / f"{base}.toml")
    try:
        rasters, priors = (_table(given.pop(name, {}), name) for name in ("rasters", "priors"))
        _merge(settings, given, "")
        _merge_priors(settings, priors)
        _add_rasters(settings, rasters, folder)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from error
    return settings


def _table(value: Any, name: str) -> Settings:
    if not isinstance(value, Mapping):
        raise ValueError(f"{name} must be a table, not {value!r}.")
    return dict(value)


def _merge(settings: Settings, given: Settings, prefix: str) -> None:
    for key, value in given.items():
        if key not in settings:
            raise ValueError(
                f"there is no setting {prefix}{key}. Choose from {', '.join(settings)}."
            )
        if isinstance(settings[key], dict):
            _merge(settings[key], _table(value, prefix + key), f"{prefix}{key}.")
        else:
            settings[key] = _checked(value, settings[key], prefix + key)


def _checked(value: Any, default: Any, name: str) -> Any:
    key = name.rpartition(".")[2]
    if isinstance(default, list):
        if not isinstance(value, list | tuple):
            raise ValueError(f"{name} must be a list, not {value!r}.")
        return [str(x) if name.startswith("space.") else _checked(x, 1.0, name) for x in value]
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false, not {value!r}.")
        return value
    may_be_auto = default == "auto"
    whole = isinstance(default, int) or key == "patterns"
    low, high = _LIMITS.get(name) or _LIMITS.get(key, _POSITIVE)
    number = type(value) is not bool and isinstance(value, int if whole else int | float)
    if not (number and low <= value <= high) and not (may_be_auto and value == "auto"):
        kind = '"auto" or ' * may_be_auto + ("a whole number" if whole else "a number")
        raise ValueError(f"{name} must be {kind} from {low:g} to {high:g}, not {value!r}.")
    return value


def _merge_priors(settings: Settings, given: Settings) -> None:
    priors, groups = settings["priors"], model_for(settings).field_sets(settings)
    template = _general(_read_toml(MODEL_FILES / "paper.toml")["priors"])
    targets = [*dict.fromkeys(group.kind for group in groups), *(group.name for group in groups)]
    for key, value in given.items():
        if key in template:
            _merge(copy.deepcopy(template), {key: value}, "priors.")
        elif key in targets or key in priors:
            _merge(copy.deepcopy(template), _table(value, f"priors.{key}"), f"priors.{key}.")
        else:
            raise ValueError(
                f"there is no setting or process priors.{key}. The settings are "
                f"{', '.join(template)}; the processes are {', '.join(targets)}."
            )
    settings["priors"] = _overlaid(priors, given)
    for group in groups:
        limits = priors_for(settings, group.kind, group.name)["smoothness"]
        if limits["low"] >= limits["high"]:
            raise ValueError(f"the smoothness of {group.name} needs a low below its high.")


def _general(priors: Settings) -> Settings:
    """Leave out the tables of single processes."""
    families = {"median", "factor", "low", "high"}
    return {k: v for k, v in priors.items() if not isinstance(v, Mapping) or set(v) <= families}


def _overlaid(under: Mapping[str, Any], over: Mapping[str, Any]) -> Settings:
    merged = dict(under)
    for key, value in over.items():
        merged[key] = _overlaid(under.get(key, {}), value) if isinstance(value, Mapping) else value
    return merged


def priors_for(settings: Settings, kind: str, name: str) -> Settings:
    """Return a process's priors: the general ones, under its kind's, under its own."""
    priors = settings["priors"]
    return _overlaid(_overlaid(priors, priors.get(kind, {})), priors.get(name, {}))


def _add_rasters(settings: Settings, rasters: Settings, folder: Path) -> None:
    space = settings["space"]
    for name, path in rasters.items():
        if name in COVARIATES or not isinstance(path, str | os.PathLike):
            raise ValueError(f"rasters.{name} needs a name that no covariate has, and a file name.")
        settings["rasters"][name] = str(folder / Path(path).expanduser())
    lists = {key: names for key, names in space.items() if isinstance(names, list)}
    known = [*COVARIATES, *rasters]
    for key, names in lists.items():
        if unknown := [name for name in names if name not in known]:
            raise ValueError(f"space.{key} has no {unknown[0]!r}. Choose from {', '.join(known)}.")
        if len(set(names)) < len(names):
            raise ValueError(f"space.{key} names a covariate twice.")
    if len(space["roughness"]) > 1:
        raise ValueError("space.roughness takes at most one covariate.")
    space["shrunk_covariates"] = [
        n for n in space["shrunk_covariates"] if n not in space["covariates"]
    ]
    space["shrunk_covariates"] += [n for n in rasters if not any(n in x for x in lists.values())]
