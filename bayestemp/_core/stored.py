"""Dataclasses of arrays that go to and from xarray Datasets, and so into the fit file."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any, ClassVar, Self, get_args

import numpy as np
import xarray as xr

Groups = dict[str, xr.Dataset]  # those of a NetCDF file, by name


class Stored:
    """Base of such dataclasses. Their field names are the file format, but for `stored_as`.

    An array is declared as `Annotated[np.ndarray, *dimensions]`, a field that is itself `Stored`
    gets a group of its own unless it is None, and anything else is kept as JSON.
    """

    stored_as: ClassVar[Mapping[str, str]] = {}  # the file's names of fields that were renamed

    def to_groups(self, name: str) -> Groups:
        groups = {name: xr.Dataset()}
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            key, value = self.stored_as.get(field.name, field.name), getattr(self, field.name)
            if _stored_class(field.type):
                groups |= value.to_groups(f"{name}_{key}") if value else {}
            elif dims := getattr(field.type, "__metadata__", None):
                groups[name][key] = (dims, value)
            else:
                groups[name].attrs[key] = json.dumps(value)
        return groups

    @classmethod
    def from_groups(cls, groups: Mapping[str, xr.Dataset], name: str) -> Self:
        values: dict[str, Any] = {}
        value: Any
        for field in dataclasses.fields(cls):  # type: ignore[arg-type]
            key = cls.stored_as.get(field.name, field.name)
            if kind := _stored_class(field.type):
                absent = kind is not field.type and f"{name}_{key}" not in groups
                value = None if absent else kind.from_groups(groups, f"{name}_{key}")
            elif dims := getattr(field.type, "__metadata__", None):
                value = np.array(groups[name][key].transpose(*dims))
            else:
                value = json.loads(groups[name].attrs[key])
            values[field.name] = value
        return cls(**values)


def _stored_class(annotation: object) -> type[Stored] | None:
    """Find it in `X` or in `X | None`."""
    kinds = (annotation, *get_args(annotation))
    return next((x for x in kinds if isinstance(x, type) and issubclass(x, Stored)), None)
