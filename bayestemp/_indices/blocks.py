"""Reduce days to years a block at a time, so that the cube is never held."""

import uuid
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import dask
import dask.array
import numpy as np
import xarray as xr
from dask.callbacks import Callback

from bayestemp._core.errors import InputError
from bayestemp._core.progress import progress
from bayestemp._core.variables import PRCP, TMAX
from bayestemp._indices.measures import Measure, series_read
from bayestemp._indices.new_year import Spell, joined
from bayestemp._indices.source import SOUTHERN
from bayestemp._indices.timeline import Timeline
from bayestemp._indices.treatment import Treatment
from bayestemp._indices.years import Years

BLOCK_BYTES = 16_000_000


@dataclass(frozen=True, eq=False)
class _Reducer:
    """The task for one block. It serves all the indices, so a block is read once and let go."""

    frame: xr.Dataset
    series: dict[str, dict[Any, Any]]  # with their attributes
    dims: tuple[Any, ...]
    starts: np.ndarray
    month: np.ndarray
    first_month: int
    treatment: Treatment

    def __call__(self, *arrays: np.ndarray, measures: list[Measure], block_info: Any) -> np.ndarray:
        """Turn each variable's (member, day, *place) into (row, member, year, *place).

        Each index has a row, and after it come those of its seam.
        """
        where = [slice(*ends) for ends in block_info[0]["array-location"]]
        treatment = self.treatment
        daily = dict(zip(self.series, map(treatment.averaged, arrays), strict=True))
        years = self._years(daily, where)
        gaps = {
            name: treatment.broken(values, years.starts[:-1], self.month[where[1]])
            for name, values in zip(self.series, arrays, strict=True)
        }
        rows: list[np.ndarray] = []
        for measure in measures:
            broken = reduce(np.logical_or, (gaps[name] for name in measure.needs))
            rows += [np.where(broken, np.nan, values) for values in self._run(measure, years)]
            if measure.seam:
                each = np.split(daily[PRCP.cf_name].swapaxes(0, 1), years.starts[1:-1])
                rows += list(np.stack([measure.seam.ends(year) for year in each], 2))
        return np.stack(rows, dtype="float32")

    def sample(self, sizes: tuple[int, ...]) -> Years:
        """Make up two years of weather, unlike at each of two members and places."""
        shape = [min(size, 2) for size in sizes]
        shape[1] = days = self.starts[:3][-1]
        rng, along = np.random.default_rng(0), (days, *[1] * (len(shape) - 2))
        cycle = -20 * np.cos(np.pi / 6 * self.month[:days]).reshape(along)
        cycle = cycle + rng.normal(0, 5, [shape[0], 1, *shape[2:]])
        arrays = {}
        for name in self.series:
            values = cycle + rng.normal(15 * (name == TMAX.cf_name), 3, shape)
            arrays[name] = (values if name.startswith("tas") else values.clip(0)).astype("float32")
        return self._years(arrays, [slice(0, size) for size in shape])

    def describe(self, measure: Measure, sample: Years) -> dict[str, dict[Any, Any]]:
        """Return each output's attributes from the made-up years, which also finds bad options."""
        try:
            outputs = self._run(measure, sample)
        except (ValueError, TypeError, KeyError, NotImplementedError) as error:
            raise InputError(f"xclim cannot compute {measure.names[0]}: {error}") from error
        for name, values in zip(measure.names, outputs, strict=True):
            if values.sizes["time"] != len(sample):
                raise InputError(f"{name} does not give one value a year. Call xclim itself.")
        return {name: values.attrs for name, values in zip(measure.names, outputs, strict=True)}

    def _years(self, arrays: dict[str, np.ndarray], where: list[slice]) -> Years:
        frame = self.frame.isel(dict(zip(self.dims, where, strict=True)), missing_dims="ignore")
        series = {name: (self.dims, values, self.series[name]) for name, values in arrays.items()}
        days = frame.drop_vars(SOUTHERN).assign(series)
        starts = self.starts[(self.starts >= where[1].start) & (self.starts <= where[1].stop)]
        return Years(days, starts - starts[0], self.first_month)

    def _run(self, measure: Measure, years: Years) -> list[xr.Variable]:
        with self.treatment.quietly():
            return [values.transpose(*self.dims) for values in measure(years)]


def lazy_years(
    ensemble: xr.Dataset,
    timeline: Timeline,
    first_month: int,
    measures: list[Measure],
    treatment: Treatment,
) -> xr.Dataset:
    """Return the indices of the whole years that begin in this month."""
    starts = timeline.year_starts(first_month)
    whole, year = slice(starts[0], starts[-1]), timeline.year[starts[:-1]].astype("int32")
    days, starts = ensemble.isel(time=whole), starts - starts[0]
    series = {name: days[name].variable for name in series_read(measures)}
    first, *others = series.values()
    frame, dims = days.drop_vars(list(days.data_vars)).compute(), first.dims
    attrs = {name: variable.attrs for name, variable in series.items()}
    reducer = _Reducer(frame, attrs, dims, starts, timeline.month[whole], first_month, treatment)
    sample = reducer.sample(first.shape)
    with treatment.quietly():
        measures = [measure.tried(sample) for measure in measures]
    described = {k: v for one in measures for k, v in reducer.describe(one, sample).items()}

    apart = treatment.mean_days == 1 and all(measure.year_by_year for measure in measures)
    together = _years_together(first, len(year)) if apart else len(year)
    edges = np.append(np.arange(0, len(year), together), len(year))
    chunks = dict.fromkeys(dims, "auto") | {"time": tuple(np.diff(starts[edges]).tolist())}
    with dask.config.set({"array.chunk-size": BLOCK_BYTES}):
        first = first.chunk(chunks)
    arrays = [first.data, *(other.chunk(first.chunksizes).data for other in others)]
    members, _, *places = first.data.chunks
    rows = [len(m.names) + (m.seam.size if m.seam else 0) for m in measures]
    stacked = dask.array.map_blocks(
        partial(reducer, measures=measures),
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
    return xr.Dataset(yearly, frame.drop_dims("time").coords).assign_coords(year=year)


def _years_together(series: xr.Variable, years: int) -> int:
    """Fill a block, and keep the ensemble's own chunks whole, or many would be held at once."""
    own = max(series.chunksizes.get("time", (0,))) / series.sizes["time"]
    return max(1, round(years * own), years * BLOCK_BYTES // series.nbytes)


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
