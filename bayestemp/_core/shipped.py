"""Where the model and scenario files are: inside the package in a wheel, beside it in source."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IN_WHEEL = _PACKAGE / "_model_files"
MODEL_FILES = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "models"
