"""Reduce days to years a block at a time, so that the cube is never held."""

import threading
import uuid
import warnings
from dataclasses import dataclass
from functools import reduce
from typing import Any

import dask
import dask.array
import numpy as np
import xarray as xr
from dask.callbacks import Callback

from bayestemp._core.calendar import YEAR
from bayestemp._core.errors import InputError, import_extra
from bayestemp._core.progress import progress
from bayestemp._core.variables import PRCP, TMAX, TMIN, Variable
from bayestemp._indices.measures import Measure, variables_of
from bayestemp._indices.new_year import Spell, joined

BLOCK_BYTES = 16_000_000
# xclim switches global options of xarray's while it works, so threads must take turns.
_XCLIM = threading.Lock()


@dataclass(frozen=True, eq=False)
class _Reducer:
    """The task for one block. It serves all the indices, so a block is read once and let go."""

    frame: xr.Dataset
    dims: tuple[Any, ...]
    starts: np.ndarray
    measures: list[Measure]

    def __call__(self, *arrays: np.ndarray, block_info: Any) -> np.ndarray:
        """Turn each variable's (member, day, *place) into (row, member, year, *place).

        Each index has a row, and after it come those of its seam.
        """
        where = [slice(*ends) for ends in block_info[0]["array-location"]]
        starts = self.starts[(self.starts >= where[1].start) & (self.starts < where[1].stop)]
        starts = starts - starts[0]
        daily = dict(zip(variables_of(self.measures), arrays, strict=True))
        gaps = {v: np.logical_or.reduceat(np.isnan(daily[v]), starts, axis=1) for v in daily}
        days = self._days(daily, where)
        rows: list[np.ndarray] = []
        for measure in self.measures:
            broken = reduce(np.logical_or, (gaps[variable] for variable in measure.variables))
            rows += [np.where(broken, np.nan, values) for values in self._run(measure, days)]
            if measure.seam:
                years = np.split(daily[PRCP].swapaxes(0, 1), starts[1:])
                rows += list(np.stack([measure.seam.ends(year) for year in years], 2))
        return np.stack(rows, dtype="float32")

    def describe(self) -> dict[str, dict[Any, Any]]:
        """Return each output's attributes from a made-up year, which also finds bad options."""
        where = [slice(1), slice(self.starts[1]), *[slice(1)] * (len(self.dims) - 2)]
        cycle = -20 * np.cos(np.linspace(0, 2 * np.pi, self.starts[1], dtype="float32"))
        tmin = cycle.reshape([-1 if dim == "time" else 1 for dim in self.dims])
        days = self._days({TMIN: tmin, TMAX: tmin + 15, PRCP: tmin.clip(0)}, where)
        described = {}
        for measure in self.measures:
            try:
                outputs = self._run(measure, days)
            except (ValueError, TypeError, KeyError, NotImplementedError) as error:
                raise InputError(f"xclim cannot compute {measure.names[0]}: {error}") from error
            for name, values in zip(measure.names, outputs, strict=True):
                if values.sizes["time"] != 1:
                    raise InputError(f"{name} does not give one value a year. Call xclim itself.")
                described[name] = values.attrs
        return described

    def _days(self, arrays: dict[Variable, np.ndarray], where: list[slice]) -> xr.Dataset:
        frame = self.frame.isel(dict(zip(self.dims, where, strict=True)), missing_dims="ignore")
        return frame.assign({v.cf_name: (self.dims, values) for v, values in arrays.items()})

    def _run(self, measure: Measure, days: xr.Dataset) -> list[xr.DataArray]:
        xclim = import_extra("xclim", "indices")
        with (
            _XCLIM,
            xclim.set_options(cf_compliance="log", run_length_ufunc=False, as_dataset=False),
            warnings.catch_warnings(action="ignore"),
        ):
            outputs = measure(days, int(days.time[0].dt.month))
        return [values.transpose(*self.dims) for values in outputs]


def lazy_years(ensemble: xr.Dataset, starts: np.ndarray, measures: list[Measure]) -> xr.Dataset:
    """Return the indices of the years that begin at `starts`, whose last is the day after all."""
    days = ensemble.isel(time=slice(starts[0], starts[-1]))
    first, *others = (days[variable.cf_name].variable for variable in variables_of(measures))
    starts = starts - starts[0]
    years = len(starts) - 1
    if all(measure.year_by_year for measure in measures):
        # Cutting across the ensemble's own chunks would mean holding many of them at once.
        together = max(1, round(max(first.chunksizes.get("time", (0,))) / YEAR))
    else:
        together = years
    edges = np.append(np.arange(0, years, together), years)
    dims = first.dims
    chunks = dict.fromkeys(dims, "auto") | {"time": tuple(np.diff(starts[edges]).tolist())}
    with dask.config.set({"array.chunk-size": BLOCK_BYTES}):
        first = first.chunk(chunks)
    arrays = [first.data, *(other.chunk(first.chunksizes).data for other in others)]
    members, _, *places = first.data.chunks

    frame = days.drop_vars(list(days.data_vars)).compute()
    reducer = _Reducer(frame, dims, starts, measures)
    described = reducer.describe()
    rows = [len(m.names) + (m.seam.size if m.seam else 0) for m in measures]
    stacked = dask.array.map_blocks(
        reducer,
        *arrays,
        new_axis=0,
        chunks=(sum(rows), members, tuple(np.diff(edges)), *places),
        meta=np.empty((0,) * (len(dims) + 1), "float32"),
        name=f"indices-{uuid.uuid4().hex}",
    )
    yearly_dims = ("realization", "year", *dims[2:])
    yearly = {}
    for measure, count, stop in zip(measures, rows, np.cumsum(rows), strict=True):
        own = stacked[stop - count : stop]
        if isinstance(measure.seam, Spell):
            opens_first_year = own[1, :, 0] == own[0, :, 0].clip(1)
            yearly[cut_short(measure.names[0])] = xr.Variable(dims[2:], opens_first_year.mean(0))
        if measure.seam:
            own = own.rechunk({2: -1}).map_blocks(joined, measure.seam, drop_axis=0, dtype="f4")[
                None
            ]
        for name, values in zip(measure.names, own, strict=True):
            yearly[name] = xr.Variable(yearly_dims, values, described[name])
    year = frame.time.dt.year.values[starts[:-1]].astype("int32")
    return xr.Dataset(yearly, frame.drop_dims("time").coords).assign_coords(year=year)


def cut_short(name: str) -> str:
    """Name the share of members whose first year's longest spell may have begun before it."""
    return f"{name} cut short"


def compute_with_progress(lazy: list[xr.Dataset]) -> tuple[xr.Dataset, ...]:
    """Compute the datasets together, showing how far it has come."""
    with progress("Computing indices", 100) as advance:
        shown = 0

        def after_task(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
            nonlocal shown
            total = sum(len(state[stage]) for stage in ("finished", "ready", "waiting", "running"))
            while shown < 100 * len(state["finished"]) // total:
                shown += 1
                advance()

        with Callback(posttask=after_task):
            arrays = iter(dask.compute(*(data[name].data for data in lazy for name in data)))
    return tuple(data.copy(data={name: next(arrays) for name in data}) for data in lazy)
