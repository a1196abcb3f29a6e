"""What a fit says about places: their climate, their fields and their weather covariance."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import joblib
import numpy as np
import xarray as xr

from bayestemp._core.arguments import whole_number
from bayestemp._core.calendar import YEAR, day_numbers, parse_date
from bayestemp._core.errors import InputError
from bayestemp._core.geometry import Points
from bayestemp._core.georeference import with_crs
from bayestemp._core.progress import progress
from bayestemp._core.threads import one_blas_thread
from bayestemp._core.variables import TEMPERATURES
from bayestemp._fit.contents import FitContents
from bayestemp._fit.normals import PERIODS, named_normals, normals_of
from bayestemp._gp.draws import FieldDraw
from bayestemp._places.layout import Layout

_PLACES_AT_ONCE = 20_000
_VALUES_AT_ONCE = 20_000_000
_MOST_PAIRS = 25_000_000
_MOST_DRAWN_VALUES = 250_000_000
_LEAST_WEIGHT = 1e-9  # of the heaviest past day's; lighter ones change no digit of float32


def drawing_threads() -> int:
    return min(joblib.cpu_count(), 4)


def _each_draw(work: Callable[[int], Any], draws: int) -> Iterator[Any]:
    threads = joblib.Parallel(drawing_threads(), prefer="threads", return_as="generator")
    with progress("Drawing the fields", draws) as advance, one_blas_thread():
        for result in threads(map(joblib.delayed(work), range(draws))):
            yield result
            advance()


def moments(
    contents: FitContents, layout: Layout, draws: int, quantity: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the posterior mean and sd of a quantity (..., place) of the fields.

    Each draw is paired with its mirror image, which takes nearly all the noise out of the mean.
    """
    draws = whole_number(draws, "draws", 2)
    points, climates = contents.locate(layout.points, layout.point_labels), contents.climates
    parts = (
        points[start : start + _PLACES_AT_ONCE] for start in range(0, len(points), _PLACES_AT_ONCE)
    )
    blocks = [[climate.inputs(part) for climate in climates] for part in parts]

    def mirrored(drawn: list[FieldDraw], block: list[Any]) -> list[np.ndarray]:
        fields, mean = (
            np.vstack([*map(at, drawn, block)]) for at in (FieldDraw.at, FieldDraw.mean_at)
        )
        return [quantity(fields), quantity(2 * mean - fields)]

    def sums(number: int) -> np.ndarray:
        drawn = [climate.draw(contents.header.seed, number) for climate in climates]
        pairs: Iterable[Any] = (mirrored(drawn, block) for block in blocks)
        if layout.has_areas:  # the sd of a mean is not the mean of the sds
            pairs = [layout.averaged(np.concatenate([*pairs], -1))]
        return np.concatenate([[one + other, one**2 + other**2] for one, other in pairs], -1)

    mean, square = sum(_each_draw(sums, draws), np.zeros(())) / (2 * draws)
    return layout.expand(mean), layout.expand(np.sqrt(np.maximum(square - mean**2, 0)))


def climate(contents: FitContents, places: Any, draws: int) -> xr.Dataset:
    layout = Layout(places)
    found = moments(contents, layout, draws, partial(normals_of, contents))
    month = ("month", np.arange(1, 13), {"long_name": "month"})
    data = xr.Dataset(coords={"month": month, **layout.coords})
    for i, normal in enumerate(named_normals(contents)):
        for values, suffix, what in zip(found, ("", "_sd"), ("mean", "sd"), strict=True):
            monthly, annual = normal.attributes(f": posterior {what}")
            data[f"{normal.name}{suffix}"] = (("month", *layout.dims), values[i, :12], monthly)
            data[f"{normal.name}_annual{suffix}"] = (layout.dims, values[i, 12], annual)
    return with_crs(data)


def fields(contents: FitContents, places: Any, draws: int) -> xr.Dataset:
    layout = Layout(places)
    mean, sd = moments(contents, layout, draws, lambda values: values)
    dims = ("field", *layout.dims)
    coords = {"field": contents.fields, **layout.coords}
    return with_crs(xr.Dataset({"value": (dims, mean), "sd": (dims, sd)}, coords))


def climate_draws(contents: FitContents, places: Any, draws: int) -> xr.Dataset:
    """Draw the fields at evenly spaced samples of each chain."""
    layout, (chains, length) = Layout(places), contents.climate.chains[0].theta.shape[:2]
    draws = min(whole_number(draws, "draws"), length)
    names, named, seed = contents.fields, named_normals(contents), contents.header.seed
    if chains * draws * (len(names) + PERIODS * len(named)) * layout.mask.size > _MOST_DRAWN_VALUES:
        raise InputError(
            f"{chains * draws:,} draws at {layout.mask.size:,} places are too many to hold. Ask "
            "for fewer places or draws, or use `climate`, which gives their mean and sd."
        )
    points = contents.locate(layout.points, layout.point_labels)
    inputs = [(climate, climate.inputs(points)) for climate in contents.climates]
    kept = np.arange(draws) * length // draws
    samples = (length * np.arange(chains)[:, None] + kept).ravel()

    def draw(number: int) -> tuple[np.ndarray, np.ndarray]:
        fields = np.vstack([one.draw(seed, number, samples[number]).at(x) for one, x in inputs])
        normals = layout.averaged(normals_of(contents, fields))
        return layout.averaged(fields), normals.astype(np.float32)

    values, normals = (
        layout.expand(np.reshape(x, (chains, draws, *x[0].shape)))
        for x in zip(*_each_draw(draw, len(samples)), strict=True)
    )
    coords = {"chain": np.arange(chains), "draw": kept, "month": np.arange(1, 13)}
    data, dims = xr.Dataset(coords=coords | layout.coords), ("chain", "draw", *layout.dims)
    for i, normal in enumerate(named):
        monthly, annual = normal.attributes()
        data[normal.name] = ((*dims[:2], "month", *layout.dims), normals[:, :, i, :12], monthly)
        data[f"{normal.name}_annual"] = (dims, normals[:, :, i, 12], annual)
    return with_crs(data.assign({name: (dims, values[:, :, i]) for i, name in enumerate(names)}))


def day_of_year(day: Any) -> int:
    if isinstance(day, int | np.integer):
        if not 1 <= day <= YEAR:
            raise InputError(f"The day must be a date, or a number from 1 to {YEAR}, not {day}.")
        return int(day) - 1
    text = f"2000-{day}" if isinstance(day, str) and day.count("-") == 1 else day
    return int(day_numbers(np.array([parse_date(text, "day")]), "noleap")[0][0] % YEAR)


def weather_covariance(contents: FitContents, places: Any, day: Any, other: Any) -> xr.Dataset:
    layout, estimator = Layout(places), contents.model.estimator
    others = layout if other is None else Layout(other)
    if layout.has_areas or others.has_areas:
        raise InputError("The weather covariance is one between points. Give sites, not areas.")
    if others.is_grid or len(layout.points) * len(others.points) > _MOST_PAIRS:
        raise InputError(
            "That is a covariance between too many places. Give a few sites as `other`, to get "
            "each place's covariance with those."
        )
    weights = estimator.weights(day_of_year(day))
    rows = np.flatnonzero(weights > _LEAST_WEIGHT * weights.max())
    innovations, root = estimator.innovations[rows], np.sqrt(weights[rows])[:, None, None]
    step = max(_VALUES_AT_ONCE // len(rows) // len(TEMPERATURES), 16)

    def factor(points: Points) -> np.ndarray:
        return root * contents.model.smoothed(
            innovations, points.xyz, contents.climate.weather_axes(points)
        )

    points = contents.climate.locate(layout.points, layout.labels)
    right = factor(
        points if other is None else contents.climate.locate(others.points, others.labels)
    )
    products, squares = [], []
    for start in range(0, len(points), step):
        left = factor(points[start : start + step])
        products.append(np.tensordot(right, left, (0, 0)))
        squares.append((left**2).sum(0))
    covariance, variance = np.concatenate(products, -1), np.concatenate(squares, -1)
    correlation = covariance / np.sqrt((right**2).sum(0)[..., None, None] * variance + 1e-300)
    own, paired = ("variable", *layout.dims), ("other_variable", "other_site")
    names = [variable.name for variable in TEMPERATURES]
    data = xr.Dataset(
        {
            "covariance": ((*paired, *own), layout.expand(covariance)),
            "correlation": ((*paired, *own), layout.expand(correlation)),
            "variance": (own, layout.expand(variance)),
        },
        {"variable": names, "other_variable": names, **layout.coords},
    )
    return with_crs(data.assign_coords(other_site=others.labels).transpose(*own, *paired))
