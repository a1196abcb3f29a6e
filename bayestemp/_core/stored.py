"""Dataclasses of arrays that go to and from xarray Datasets, and so into the fit file."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import xarray as xr


def array(*dims: str) -> Any:
    """Declare an array field by the names of its dimensions."""
    return dataclasses.field(metadata={"dims": dims}, repr=False)


def part(kind: type["Stored"]) -> Any:
    """Declare a field that is itself stored, in a group of its own."""
    return dataclasses.field(metadata={"kind": kind}, repr=False)


class Stored:
    """Base of such dataclasses. Their field names are the file format: renaming one breaks it."""

    def to_groups(self, name: str) -> dict[str, xr.Dataset]:
        groups = {name: xr.Dataset()}
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if "kind" in field.metadata:
                groups |= value.to_groups(f"{name}_{field.name}")
            elif "dims" in field.metadata:
                groups[name][field.name] = (field.metadata["dims"], value)
            else:
                groups[name].attrs[field.name] = json.dumps(value)
        return groups

    @classmethod
    def from_groups(cls, groups: Mapping[str, xr.Dataset], name: str) -> Self:
        values: dict[str, Any] = {}
        for field in dataclasses.fields(cls):  # type: ignore[arg-type]
            if "kind" in field.metadata:
                value = field.metadata["kind"].from_groups(groups, f"{name}_{field.name}")
            elif "dims" in field.metadata:
                value = np.array(groups[name][field.name].transpose(*field.metadata["dims"]))
            else:
                value = json.loads(groups[name].attrs[field.name])
            values[field.name] = value
        return cls(**values)
