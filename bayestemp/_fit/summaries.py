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
from bayestemp._core.network import VARIABLES
from bayestemp._core.progress import progress
from bayestemp._core.threads import one_blas_thread
from bayestemp._fit.parts import Parts
from bayestemp._places.layout import Layout

_PLACES_AT_ONCE = 20_000
_VALUES_AT_ONCE = 20_000_000
_MOST_PAIRS = 25_000_000
_MOST_DRAWN_VALUES = 250_000_000
_NORMALS = (("tasmin", "minimum"), ("tasmax", "maximum"))


def _each_draw(work: Callable[[int], Any], draws: int) -> Iterator[Any]:
    threads = joblib.Parallel(min(joblib.cpu_count(), 4), prefer="threads", return_as="generator")
    with progress("Drawing the fields", draws) as advance, one_blas_thread():
        for result in threads(map(joblib.delayed(work), range(draws))):
            yield result
            advance()


def moments(
    parts: Parts, layout: Layout, draws: int, quantity: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the posterior mean and sd of a quantity (..., place) of the fields.

    Each draw is paired with its mirror image, which takes nearly all the noise out of the mean.
    """
    draws = whole_number(draws, "draws", 2)
    points = parts.locate(layout.points, layout.labels)
    starts = range(0, len(points), _PLACES_AT_ONCE)
    blocks = [parts.inputs(points[start : start + _PLACES_AT_ONCE]) for start in starts]

    def sums(number: int) -> np.ndarray:
        draw, out = parts.draw(parts.header.seed, number), []
        for block in blocks:
            fields = draw.at(block)
            one, other = quantity(fields), quantity(2 * draw.mean_at(block) - fields)
            out.append(np.array([one + other, one**2 + other**2]))
        return np.concatenate(out, -1)

    mean, square = sum(_each_draw(sums, draws), np.zeros(())) / (2 * draws)
    return layout.expand(mean), layout.expand(np.sqrt(np.maximum(square - mean**2, 0)))


def monthly_normals(cycle: np.ndarray) -> np.ndarray:
    """Turn a mean cycle into (variable, 13, place): the months, then the year."""
    waves = harmonics(np.arange(YEAR), (cycle.shape[1] - 2) // 2)
    means = [*(waves[month == MONTH_OF_DAY].mean(0) for month in range(12)), waves.mean(0)]
    return np.array(means) @ cycle[:, :-1]


def _attributes(title: str) -> list[dict[str, str]]:
    return [{"long_name": f"{kind} {title}", "units": "degC"} for kind in ("monthly", "annual")]


def climate(parts: Parts, places: Any, draws: int) -> xr.Dataset:
    layout = Layout(places)
    found = moments(parts, layout, draws, lambda f: monthly_normals(parts.structure.mean_cycle(f)))
    first, last = parts.header.years
    data = xr.Dataset(coords={"month": np.arange(1, 13), **layout.coords})
    for v, (name, word) in enumerate(_NORMALS):
        for values, suffix, what in zip(found, ("", "_sd"), ("mean", "sd"), strict=True):
            title = f"normal of daily {word} temperature, {first}-{last}: posterior {what}"
            monthly, annual = _attributes(title)
            data[f"{name}{suffix}"] = (("month", *layout.dims), values[v, :12], monthly)
            data[f"{name}_annual{suffix}"] = (layout.dims, values[v, 12], annual)
    return data


def fields(parts: Parts, places: Any, draws: int) -> xr.Dataset:
    layout = Layout(places)
    mean, sd = moments(parts, layout, draws, lambda values: values)
    dims = ("field", *layout.dims)
    coords = {"field": parts.stations.fields, **layout.coords}
    return xr.Dataset({"value": (dims, mean), "sd": (dims, sd)}, coords)


def climate_draws(parts: Parts, places: Any, draws: int) -> xr.Dataset:
    """Draw the fields at evenly spaced samples of each chain."""
    layout, (chains, length) = Layout(places), parts.chains[0].theta.shape[:2]
    draws = min(whole_number(draws, "draws"), length)
    names, (first, last) = parts.stations.fields, parts.header.years
    if chains * draws * (len(names) + 26) * layout.mask.size > _MOST_DRAWN_VALUES:
        raise InputError(
            f"{chains * draws:,} draws at {layout.mask.size:,} places are too many to hold. Ask "
            "for fewer places or draws, or use `climate`, which gives their mean and sd."
        )
    inputs = parts.inputs(parts.locate(layout.points, layout.labels))
    kept = np.arange(draws) * length // draws
    samples = (length * np.arange(chains)[:, None] + kept).ravel()

    def draw(number: int) -> tuple[np.ndarray, np.ndarray]:
        fields = parts.draw(parts.header.seed, number, samples[number]).at(inputs)
        return fields, monthly_normals(parts.structure.mean_cycle(fields)).astype(np.float32)

    values, normals = (
        layout.expand(np.reshape(x, (chains, draws, *x[0].shape)))
        for x in zip(*_each_draw(draw, len(samples)), strict=True)
    )
    coords = {"chain": np.arange(chains), "draw": kept, "month": np.arange(1, 13)}
    data, dims = xr.Dataset(coords=coords | layout.coords), ("chain", "draw", *layout.dims)
    for v, (name, word) in enumerate(_NORMALS):
        monthly, annual = _attributes(f"normal of daily {word} temperature, {first}-{last}")
        data[name] = ((*dims[:2], "month", *layout.dims), normals[:, :, v, :12], monthly)
        data[f"{name}_annual"] = (dims, normals[:, :, v, 12], annual)
    return data.assign({name: (dims, values[:, :, i]) for i, name in enumerate(names)})


def day_of_year(day: Any) -> int:
    if isinstance(day, int | np.integer):
        if not 1 <= day <= YEAR:
            raise InputError(f"The day must be a date, or a number from 1 to {YEAR}, not {day}.")
        return int(day) - 1
    text = f"2000-{day}" if isinstance(day, str) and day.count("-") == 1 else day
    return int(day_numbers(np.array([parse_date(text, "day")]), "noleap")[0][0] % YEAR)


def weather_covariance(parts: Parts, places: Any, day: Any, other: Any) -> xr.Dataset:
    layout, archive = Layout(places), parts.structure.archive
    others = layout if other is None else Layout(other)
    if others.is_grid or len(layout.points) * len(others.points) > _MOST_PAIRS:
        raise InputError(
            "That is a covariance between too many places. Give a few sites as `other`, to get "
            "each place's covariance with those."
        )
    weights = archive.weights(day_of_year(day))
    rows = np.flatnonzero(weights > 1e-9 * weights.max())
    shocks, root = archive.shocks[rows], np.sqrt(weights[rows])[:, None, None]
    step = max(_VALUES_AT_ONCE // len(rows) // 2, 16)

    def factor(points: Points) -> np.ndarray:
        return root * parts.structure.smoothed(shocks, points.xyz, parts.weather_axes(points))

    points = parts.locate(layout.points, layout.labels)
    right = factor(points if other is None else parts.locate(others.points, others.labels))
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
        {"variable": list(VARIABLES), "other_variable": list(VARIABLES), **layout.coords},
    )
    return data.assign_coords(other_site=others.labels).transpose(*own, *paired)
