"""Read a climate model's files, as they are downloaded, at some places and for some years."""

import glob
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.arguments import as_path
from bayestemp._core.errors import InputError, listed
from bayestemp._core.netcdf import open_netcdf
from bayestemp._core.progress import progress
from bayestemp._core.variables import PRCP
from bayestemp._input.reading.cf.values import attribute, numbers
from bayestemp._projections import quantities
from bayestemp._projections.cells import Cells, nearest_cells
from bayestemp._projections.series import Series, Years, joined

Source = Path | xr.Dataset
_ENDINGS = (".nc", ".nc4")
_VALUES_AT_ONCE = 10_000_000
# The attributes that name a run, in CMIP6, CMIP5, CORDEX and downscaled products.
_MODEL = ("source_id", "model_id", "cmip6_source_id")
_DRIVER = ("driving_source_id", "driving_model_id")
_EXPERIMENT = ("driving_experiment_id", "experiment_id", "scenario")


@dataclass
class ModelRun:
    """What the files hold. Each variable has its `series` and its `cells`."""

    labels: list[str] = field(default_factory=list)
    models: dict[str, str] = field(default_factory=dict)  # with a file of each
    experiments: dict[str, str] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    cells: dict[str, Cells] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return " ".join([*self.models, *self.experiments]) or Path(self.labels[0]).stem


def sources_of(given: Any) -> list[Source]:
    """Open folders, and the wildcards that Python and Windows leave as they are."""
    sources: list[Source] = []
    for item in [given] if as_path(given) or not _is_list(given) else given:
        if isinstance(item, xr.Dataset | xr.DataArray):
            sources.append(
                item.to_dataset(name=item.name) if isinstance(item, xr.DataArray) else item
            )
        elif path := as_path(item):
            sources += _files(path)
        else:
            raise InputError(f"Give a climate model's NetCDF files or Datasets, not {item!r}.")
    if not sources:
        raise InputError("No climate-model files were given.")
    return sources


def _is_list(given: Any) -> bool:
    return hasattr(given, "__iter__") and not isinstance(given, xr.Dataset | xr.DataArray)


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        files = [x for x in path.rglob("[!.]*") if x.suffix.lower() in _ENDINGS and x.is_file()]
    else:
        files = [path] if path.exists() else list(map(Path, glob.glob(str(path))))  # noqa: PTH207
    if not files:
        raise InputError(f"There is no NetCDF file at {path}. Check the name.")
    return sorted(files)


def read_run(sources: list[Source], places: np.ndarray, periods: list[Years]) -> ModelRun:
    """`places` is (place, xyz). Only the periods' years are read."""
    run, pieces = ModelRun(), defaultdict(list)
    with progress("Reading the climate model", len(sources)) as advance:
        for number, source in enumerate(sources, 1):
            label = source.name if isinstance(source, Path) else f"Dataset {number}"
            with _opened(source) if isinstance(source, Path) else nullcontext(source) as data:
                for series, cells in _read(data, label, places, periods):
                    pieces[series.name].append(series)
                    run.cells[series.name] = cells
                    _note_origin(run, data, label)
            advance()
    if not pieces:
        raise InputError(
            f"There is none of {', '.join(quantities.NAMES)} in {label}"
            f"{' or the other files' * (len(sources) > 1)}. Download one of those variables."
        )
    for kind, found in (("models", run.models), ("experiments", run.experiments)):
        if len(found) > 1:
            raise InputError(
                f"The files are of {len(found)} {kind}: "
                f"{listed((f'{name} ({file})' for name, file in found.items()), 3)}. Make a "
                "scenario from each, and simulate them together."
            )
    run.series = {name: joined(own) for name, own in pieces.items()}
    return run


def _opened(path: Path) -> xr.Dataset:
    try:
        with warnings.catch_warnings(action="ignore"):
            return open_netcdf(path, decode_times=False)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"Cannot read {path}: it is damaged, or not NetCDF. Download it again, and unpack it "
            "if it is an archive."
        ) from error


def _note_origin(run: ModelRun, data: xr.Dataset, label: str) -> None:
    def first(keys: tuple[str, ...]) -> str:
        return next(
            (" ".join(str(data.attrs[key]).split()) for key in keys if key in data.attrs), ""
        )

    run.labels += [label] * (label not in run.labels)
    if model := " ".join(filter(None, [first(_DRIVER), first(_MODEL)])):
        run.models.setdefault(model, label)
    # Every future continues the historical run, and joined files name both.
    words = first(_EXPERIMENT).replace(",", " ").replace("+", " ").split()
    if experiment := " ".join(word for word in words if "hist" not in word.lower()):
        run.experiments.setdefault(experiment, label)


def _read(
    data: xr.Dataset, label: str, places: np.ndarray, periods: list[Years]
) -> Iterator[tuple[Series, Cells]]:
    for name, key in quantities.names_in(data).items():
        dim, dates = _dates(data, data[key], label)
        array = data[key].squeeze([d for d, n in data[key].sizes.items() if n == 1 and d != dim])
        year, month, day, length = np.array(
            [(x.year, x.month, x.day, x.daysinmonth) for x in dates]
        ).T
        months, where = 12 * year + month - 1, f"{key} in {label}"
        daily = _is_daily(months, day, where)
        steps = np.flatnonzero(np.any([(a <= year) & (year <= b) for a, b in periods], 0))
        middle = array.isel({dim: steps[len(steps) // 2] if len(steps) else 0})
        cells = nearest_cells(data, middle.copy(data=numbers(middle.variable)), places, label)
        values, units = _values(array, dim, steps, cells), str(array.attrs.get("units", ""))
        if np.isfinite(values).any() and name == PRCP.cf_name:
            values = quantities.in_mm_a_day(values, units, np.where(daily, 1, length[steps]), where)
        elif np.isfinite(values).any():
            values = quantities.in_celsius(values, units, where)
        span = (int(months.min()), int(months.max()))
        yield Series(name, label, daily, span, months[steps], day[steps], values), cells


def _dates(data: xr.Dataset, array: xr.DataArray, label: str) -> tuple[str, np.ndarray]:
    """Return the dimension of time, and cftime's dates of the middles of its steps."""
    import cftime

    for dim in (str(dim) for dim in array.dims if dim in data.variables and array.sizes[dim]):
        time = data[dim].variable
        ends = _ends(time, data.variables.get(str(attribute(time, "bounds"))))
        units, calendar = str(time.attrs.get("units", "")), time.attrs.get("calendar", "standard")
        if time.dtype.kind == "M":
            ends, units = ends.astype("datetime64[s]").astype(float), "seconds since 1970-01-01"
            calendar = "proleptic_gregorian"
        elif isinstance(time.values[0], cftime.datetime):
            return dim, ends[:, 0] + (ends[:, -1] - ends[:, 0]) / 2
        elif " since " not in units:
            continue
        # Only months of equal length can be counted, and the others then fall where they should.
        calendar = "360_day" if units.startswith("month") else str(calendar).lower()
        try:
            with warnings.catch_warnings(action="ignore"):
                return dim, np.asarray(cftime.num2date(ends.mean(1), units, calendar))
        except (ValueError, OverflowError) as error:
            raise InputError(f"Cannot read the dates of {label}: {error}. Correct them.") from error
    raise InputError(f"{array.name} in {label} has no dates. Give daily or monthly values.")


def _ends(time: xr.Variable, bounds: xr.Variable | None) -> np.ndarray:
    """Some models stamp a mean with its end, so bounds count, unless they miss the stamps."""
    stamps = time.values[:, None]
    if bounds is None or bounds.shape != (len(stamps), 2):
        return stamps
    with suppress(TypeError):  # only one of the two was decoded
        if ((bounds.values[:, :1] <= stamps) & (stamps <= bounds.values[:, 1:])).all():
            return bounds.values
    return stamps


def _is_daily(months: np.ndarray, day: np.ndarray, where: str) -> bool:
    steps, days = len(months), len(np.unique(months * 32 + day))
    seen = len(np.unique(months))
    if steps > 1.5 * days:
        raise InputError(f"{where} has several values a day. Give daily or monthly ones.")
    if days > 1.5 * seen and days < 20 * (seen - 2):
        raise InputError(f"{where} is neither daily nor monthly. Give one of those.")
    return days > 1.5 * seen


def _values(array: xr.DataArray, dim: str, steps: np.ndarray, cells: Cells) -> np.ndarray:
    """Return (step, place), reading the box round the cells a stretch of time at a time."""
    box = {name: slice(index.min(), index.max() + 1) for name, index in cells.numbers.items()}
    variable = array.variable[box].transpose(dim, *box)
    within = tuple(index - index.min() for index in cells.numbers.values())
    values = np.empty((len(steps), len(cells.km)))
    most = max(_VALUES_AT_ONCE * len(variable) // variable.size, 1)
    breaks = np.union1d(np.flatnonzero(np.diff(steps) > 1) + 1, np.arange(0, len(steps), most))
    for rows in filter(len, np.split(np.arange(len(steps)), breaks.astype(int))):
        block = numbers(variable[steps[rows[0]] : steps[rows[-1]] + 1])
        values[rows] = block[(slice(None), *within)].reshape(len(rows), -1)
    return values
