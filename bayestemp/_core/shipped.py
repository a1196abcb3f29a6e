"""Where the model and scenario files are: inside the package in a wheel, beside it in source."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
MODELS = _PACKAGE / "_models" if (_PACKAGE / "_models").is_dir() else _PACKAGE.parent / "models"
