"""The models, by name. No other module knows which there are."""

from bayestemp._models.base import Model, Settings
from bayestemp._models.paper.model import PaperModel
from bayestemp._models.terrain.model import TerrainModel

MODELS: dict[str, type[Model]] = {model.name: model for model in (TerrainModel, PaperModel)}
STRUCTURES = {model.structure: model for model in MODELS.values()}


def model_for(settings: Settings) -> type[Model]:
    return STRUCTURES[settings["structure"]]
