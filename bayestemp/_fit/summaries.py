"""What a fit says about places: their climate, their fields and their weather covariance."""

from collections.abc import Callable, Iterator
from typing import Any

import joblib
import numpy as np
import xarray as xr

from bayestemp._core.arguments import whole_number
from bayestemp._core.calendar import MONTH_OF_DAY, YEAR, day_numbers, harmonics, parse_date
from bayestemp._core.errors import InputError
from bayestemp._core.geometry import Points
from bayestemp._core.georeference import with_crs
from bayestemp._core.progress import progress
from bayestemp._core.threads import one_blas_thread
from bayestemp._core.variables import NAMES, TEMPERATURES, Variable
from bayestemp._fit.contents import FitContents
from bayestemp._places.layout import Layout

_PLACES_AT_ONCE = 20_000
_VALUES_AT_ONCE = 20_000_000
_MOST_PAIRS = 25_000_000
_MOST_DRAWN_VALUES = 250_000_000
NORMALS = 13  # of a variable: the months, then the year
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
    points = contents.climate.locate(layout.points, layout.labels)
    starts = range(0, len(points), _PLACES_AT_ONCE)
    blocks = [contents.climate.inputs(points[start : start + _PLACES_AT_ONCE]) for start in starts]

    def sums(number: int) -> np.ndarray:
        draw, out = contents.climate.draw(contents.header.seed, number), []
        for block in blocks:
            fields = draw.at(block)
            one, other = quantity(fields), quantity(2 * draw.mean_at(block) - fields)
            out.append(np.array([one + other, one**2 + other**2]))
        return np.concatenate(out, -1)

    mean, square = sum(_each_draw(sums, draws), np.zeros(())) / (2 * draws)
    return layout.expand(mean), layout.expand(np.sqrt(np.maximum(square - mean**2, 0)))


def monthly_normals(cycle: np.ndarray) -> np.ndarray:
    """Turn a mean cycle into (variable, 13, place): the months, then the year."""
    seasons = harmonics(np.arange(YEAR), (cycle.shape[1] - 2) // 2)
    means = [*(seasons[month == MONTH_OF_DAY].mean(0) for month in range(12)), seasons.mean(0)]
    return np.array(means) @ cycle[:, :-1]


def _attributes(variable: Variable, title: str) -> list[dict[str, str]]:
    return [
        {"long_name": f"{kind} {title}", "units": variable.units} for kind in ("monthly", "annual")
    ]


def climate(contents: FitContents, places: Any, draws: int) -> xr.Dataset:
    layout = Layout(places)
    found = moments(
        contents, layout, draws, lambda f: monthly_normals(contents.model.mean_cycle(f))
    )
    first, last = contents.header.years
    data = xr.Dataset(coords={"month": np.arange(1, 13), **layout.coords})
    for v, variable in enumerate(TEMPERATURES):
        name = variable.cf_name
        for values, suffix, what in zip(found, ("", "_sd"), ("mean", "sd"), strict=True):
            title = f"normal of {variable.quantity}, {first}-{last}: posterior {what}"
            monthly, annual = _attributes(variable, title)
            data[f"{name}{suffix}"] = (("month", *layout.dims), values[v, :12], monthly)
            data[f"{name}_annual{suffix}"] = (layout.dims, values[v, 12], annual)
    return with_crs(data)


def fields(contents: FitContents, places: Any, draws: int) -> xr.Dataset:
    layout = Layout(places)
    mean, sd = moments(contents, layout, draws, lambda values: values)
    dims = ("field", *layout.dims)
    coords = {"field": contents.climate.stations.fields, **layout.coords}
    return with_crs(xr.Dataset({"value": (dims, mean), "sd": (dims, sd)}, coords))


def climate_draws(contents: FitContents, places: Any, draws: int) -> xr.Dataset:
    """Draw the fields at evenly spaced samples of each chain."""
    layout, (chains, length) = Layout(places), contents.climate.chains[0].theta.shape[:2]
    draws = min(whole_number(draws, "draws"), length)
    names, (first, last) = contents.climate.stations.fields, contents.header.years
    if (
        chains * draws * (len(names) + NORMALS * len(TEMPERATURES)) * layout.mask.size
        > _MOST_DRAWN_VALUES
    ):
        raise InputError(
            f"{chains * draws:,} draws at {layout.mask.size:,} places are too many to hold. Ask "
            "for fewer places or draws, or use `climate`, which gives their mean and sd."
        )
    inputs = contents.climate.inputs(contents.climate.locate(layout.points, layout.labels))
    kept = np.arange(draws) * length // draws
    samples = (length * np.arange(chains)[:, None] + kept).ravel()

    def draw(number: int) -> tuple[np.ndarray, np.ndarray]:
        fields = contents.climate.draw(contents.header.seed, number, samples[number]).at(inputs)
        return fields, monthly_normals(contents.model.mean_cycle(fields)).astype(np.float32)

    values, normals = (
        layout.expand(np.reshape(x, (chains, draws, *x[0].shape)))
        for x in zip(*_each_draw(draw, len(samples)), strict=True)
    )
    coords = {"chain": np.arange(chains), "draw": kept, "month": np.arange(1, 13)}
    data, dims = xr.Dataset(coords=coords | layout.coords), ("chain", "draw", *layout.dims)
    for v, variable in enumerate(TEMPERATURES):
        name = variable.cf_name
        monthly, annual = _attributes(variable, f"normal of {variable.quantity}, {first}-{last}")
        data[name] = ((*dims[:2], "month", *layout.dims), normals[:, :, v, :12], monthly)
        data[f"{name}_annual"] = (dims, normals[:, :, v, 12], annual)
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
    data = xr.Dataset(
        {
            "covariance": ((*paired, *own), layout.expand(covariance)),
            "correlation": ((*paired, *own), layout.expand(correlation)),
            "variance": (own, layout.expand(variance)),
        },
        {"variable": list(NAMES), "other_variable": list(NAMES), **layout.coords},
    )
    return with_crs(data.assign_coords(other_site=others.labels).transpose(*own, *paired))
