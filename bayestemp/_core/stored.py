"""Dataclasses of arrays that go to and from xarray Datasets, and so into the fit file."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any, Self, TypeGuard

import numpy as np
import xarray as xr


class Stored:
    """Base of such dataclasses. Their field names are the file format: renaming one breaks it.

    An array is declared as `Annotated[np.ndarray, *dimensions]`, a field that is itself `Stored`
    gets a group of its own, and anything else is kept as JSON.
    """

    def to_groups(self, name: str) -> dict[str, xr.Dataset]:
        groups = {name: xr.Dataset()}
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if _is_stored(field.type):
                groups |= value.to_groups(f"{name}_{field.name}")
            elif dims := getattr(field.type, "__metadata__", None):
                groups[name][field.name] = (dims, value)
            else:
                groups[name].attrs[field.name] = json.dumps(value)
        return groups

    @classmethod
    def from_groups(cls, groups: Mapping[str, xr.Dataset], name: str) -> Self:
        values: dict[str, Any] = {}
        value: Any
        for field in dataclasses.fields(cls):  # type: ignore[arg-type]
            if _is_stored(field.type):
                value = field.type.from_groups(groups, f"{name}_{field.name}")
            elif dims := getattr(field.type, "__metadata__", None):
                value = np.array(groups[name][field.name].transpose(*dims))
            else:
                value = json.loads(groups[name].attrs[field.name])
            values[field.name] = value
        return cls(**values)


def _is_stored(kind: object) -> TypeGuard[type[Stored]]:
    return isinstance(kind, type) and issubclass(kind, Stored)
