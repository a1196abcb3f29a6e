"""The fit file: one NetCDF file with a group for each `Stored` thing, and no pickle."""

import hashlib
from pathlib import Path

import numpy as np
import xarray as xr

from bayestemp._climate.covariates import Geography
from bayestemp._climate.posterior import ClimatePosterior, Stations
from bayestemp._climate.steps import Steps
from bayestemp._climate.surfaces import Surfaces
from bayestemp._core.atomic import PathLike, whole_file
from bayestemp._core.errors import InputError
from bayestemp._core.netcdf import FIT_FORMAT_ATTRIBUTE, netcdf_file
from bayestemp._core.stored import Groups, Stored
from bayestemp._core.version import __version__
from bayestemp._fit.contents import FitContents, Header
from bayestemp._fit.priors import likelihood_neighbours
from bayestemp._fit.upgrades import FORMAT_VERSION, upgraded
from bayestemp._gp.draws import Coupling
from bayestemp._gp.process import Process
from bayestemp._gp.sampling import Chains
from bayestemp._models.registry import model_for

_PREFIXES = ("", "gauge_")  # of each climate's own groups
_VALUES_IN_CACHE = 2**16


def to_groups(contents: FitContents) -> Groups:
    stored: dict[str, Stored | None] = {
        "header": contents.header,
        "steps": contents.steps,
        "surfaces": contents.climate.surfaces,
        "structure": contents.model,
    }
    for prefix, climate in zip(_PREFIXES, contents.climates, strict=False):
        stored[f"{prefix}stations"] = climate.stations
        stored[f"{prefix}geography"] = climate.geography
        stored[f"{prefix}coupling"] = climate.coupling
        for process, chains in zip(climate.processes, climate.chains, strict=True):
            stored |= {f"process_{process.name}": process, f"chains_{process.name}": chains}
    groups: Groups = {}
    for name, item in stored.items():
        if item is not None:
            groups |= item.to_groups(name)
    return groups


def _from_groups(groups: Groups) -> FitContents:
    header = Header.from_groups(groups, "header")
    surfaces = Surfaces.from_groups(groups, "surfaces") if "surfaces" in groups else None
    processes = [Process.from_groups(groups, f"process_{name}") for name in header.processes]

    def climate(prefix: str) -> ClimatePosterior:
        stations = Stations.from_groups(groups, f"{prefix}stations")
        own = [process for process in processes if process.fields[0] in stations.fields]
        return ClimatePosterior(
            stations=stations,
            geography=Geography.from_groups(groups, f"{prefix}geography"),
            surfaces=surfaces,
            processes=own,
            neighbours=likelihood_neighbours(header.settings, len(stations.ids)),
            chains=[Chains.from_groups(groups, f"chains_{process.name}") for process in own],
            coupling=Coupling.from_groups(groups, f"{prefix}coupling"),
        )

    climates = [climate(prefix) for prefix in _PREFIXES if f"{prefix}stations" in groups]
    model = model_for(header.settings).from_groups(groups, "structure")
    return FitContents(header, Steps.from_groups(groups, "steps"), model, *climates)


def checksum(groups: Groups) -> str:
    """Name the contents, so that damage which the file format lets through is still found."""
    digest = hashlib.sha256()
    for name, group in sorted(groups.items()):
        digest.update(repr((name, sorted(group.attrs.items()))).encode())
        for variable in sorted(map(str, group.data_vars)):
            values = group[variable].values
            digest.update(f"{variable}{values.shape}".encode())
            for piece in np.array_split(values.ravel(), values.size // _VALUES_IN_CACHE + 1):
                wide = piece.astype("<f8")
                digest.update(wide if np.isfinite(piece).all() else np.nan_to_num(wide, nan=-1e300))
    return digest.hexdigest()


def save_contents(contents: FitContents, path: PathLike) -> None:
    groups = to_groups(contents)
    with whole_file(path) as scratch, netcdf_file(scratch, "w") as file:
        file.title = (
            f"A bayestemp fit of the {contents.header.model} model; open it with bayestemp.load"
        )
        file.setncatts({FIT_FORMAT_ATTRIBUTE: FORMAT_VERSION, "bayestemp_version": __version__})
        file.checksum = checksum(groups)
        for name, data in groups.items():
            group = file.createGroup(name)
            group.setncatts(data.attrs)
            for dim, size in data.sizes.items():
                group.createDimension(str(dim), size)
            for key, variable in data.variables.items():
                dims, large = tuple(map(str, variable.dims)), variable.size > 4096
                written = group.createVariable(str(key), variable.dtype, dims, zlib=large)
                if variable.size:
                    written[:] = variable.values


def load_contents(path: PathLike) -> FitContents:
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no fit file {path}. Make one with `bayestemp fit`.")
    damaged = f"{path} is damaged, or is not a fit file. Copy it again, or run `bayestemp fit`."
    try:
        with netcdf_file(path) as file:
            version = _checked_version(getattr(file, FIT_FORMAT_ATTRIBUTE, None), path)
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
    try:
        return _from_groups(upgraded(groups, version))
    except KeyError as error:  # a format may gain groups until it is released
        raise InputError(
            f"{path} was written by a bayestemp between two releases. Run `bayestemp fit` again."
        ) from error


def _checked_version(version: int | None, path: Path) -> int:
    if version is None:
        raise InputError(f"{path} is a NetCDF file, but not a fit. Make one with `bayestemp fit`.")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} was written by a newer bayestemp (fit format {version}; this version reads "
            f"up to {FORMAT_VERSION}). Upgrade bayestemp to open it."
        )
    return int(version)
