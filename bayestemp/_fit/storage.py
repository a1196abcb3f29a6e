"""The fit file: one NetCDF file with a group for each part, and no pickle."""

import hashlib
from pathlib import Path

import numpy as np
import xarray as xr

from bayestemp._climate.covariates import Geography
from bayestemp._climate.steps import Steps
from bayestemp._climate.surfaces import Surfaces
from bayestemp._core.atomic import PathLike, whole_file
from bayestemp._core.errors import InputError
from bayestemp._core.version import __version__
from bayestemp._fit.parts import Header, Parts, Stations
from bayestemp._fit.settings import STRUCTURES
from bayestemp._fit.upgrades import FORMAT_VERSION, upgraded
from bayestemp._gp.draws import Coupling
from bayestemp._gp.process import Process
from bayestemp._gp.sampling import Chains

_FORMAT = "bayestemp_fit_format"


def to_groups(parts: Parts) -> dict[str, xr.Dataset]:
    groups: dict[str, xr.Dataset] = {}
    for name in ("header", "stations", "steps", "geography", "surfaces", "structure", "coupling"):
        if getattr(parts, name) is not None:
            groups |= getattr(parts, name).to_groups(name)
    for process, chains in zip(parts.processes, parts.chains, strict=True):
        groups |= process.to_groups(f"process_{process.name}")
        groups |= chains.to_groups(f"chains_{process.name}")
    return groups


def _from_groups(groups: dict[str, xr.Dataset]) -> Parts:
    header = Header.from_groups(groups, "header")
    return Parts(
        header,
        Stations.from_groups(groups, "stations"),
        Steps.from_groups(groups, "steps"),
        Geography.from_groups(groups, "geography"),
        Surfaces.from_groups(groups, "surfaces") if "surfaces" in groups else None,
        STRUCTURES[header.settings["structure"]].from_groups(groups, "structure"),
        [Process.from_groups(groups, f"process_{name}") for name in header.processes],
        [Chains.from_groups(groups, f"chains_{name}") for name in header.processes],
        Coupling.from_groups(groups, "coupling"),
    )


def checksum(groups: dict[str, xr.Dataset]) -> str:
    """Name the contents, so that damage which the file format lets through is still found."""
    digest = hashlib.sha256()
    for name, group in sorted(groups.items()):
        digest.update(repr((name, sorted(group.attrs.items()))).encode())
        for variable in sorted(map(str, group.data_vars)):
            values = group[variable].values
            digest.update(f"{variable}{values.shape}".encode())
            digest.update(np.nan_to_num(values.astype("<f8"), nan=-1e300).tobytes())
    return digest.hexdigest()


def save_parts(parts: Parts, path: PathLike) -> None:
    import netCDF4

    groups = to_groups(parts)
    with whole_file(path) as scratch, netCDF4.Dataset(scratch, "w") as file:
        file.title = (
            f"A bayestemp fit of the {parts.header.model} model; open it with bayestemp.load"
        )
        file.setncatts({_FORMAT: FORMAT_VERSION, "bayestemp_version": __version__})
        file.checksum = checksum(groups)
        for name, data in groups.items():
            group = file.createGroup(name)
            group.setncatts(data.attrs)
            for dim, size in data.sizes.items():
                group.createDimension(str(dim), size)
            for key, variable in data.variables.items():
                dims, large = tuple(map(str, variable.dims)), variable.size > 4096
                stored = group.createVariable(str(key), variable.dtype, dims, zlib=large)
                if variable.size:
                    stored[:] = variable.values


def load_parts(path: PathLike) -> Parts:
    import netCDF4

    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no fit file {path}. Make one with `bayestemp fit`.")
    damaged = f"{path} is damaged, or is not a fit file. Copy it again, or run `bayestemp fit`."
    try:
        with netCDF4.Dataset(path) as file:
            version = _checked_version(getattr(file, _FORMAT, None), path)
            file.set_auto_maskandscale(False)
            groups = {
                name: xr.Dataset(
                    {key: (v.dimensions, v[:]) for key, v in group.variables.items()},
                    attrs=group.__dict__,
                )
                for name, group in file.groups.items()
            }
            intact = file.checksum == checksum(groups)
    except (InputError, PermissionError):
        raise
    except (OSError, RuntimeError, ValueError, AttributeError, KeyError) as error:
        raise InputError(damaged) from error
    if not intact:
        raise InputError(damaged)
    return _from_groups(upgraded(groups, version))


def _checked_version(version: int | None, path: Path) -> int:
    if version is None:
        raise InputError(f"{path} is a NetCDF file, but not a fit. Make one with `bayestemp fit`.")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} was written by a newer bayestemp (fit format {version}; this version reads "
            f"up to {FORMAT_VERSION}). Upgrade bayestemp to open it."
        )
    return int(version)
