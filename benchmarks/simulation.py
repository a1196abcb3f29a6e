"""One core on the Colorado 4 km grid, beside other ways to make as many random fields."""

import time
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft, linalg
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

import bayestemp as bt
from bayestemp._places.layout import Layout
from benchmarks.common import COLORADO, Rows, colorado_fit, command, data, scratch, seconds

_FIELDS = 730  # in a member-year
_RANGE = 25.0  # cells, of the peers' exponential covariance


def run() -> Rows:
    grid = bt.grid(data() / "colorado/elevation.tif", bbox=COLORADO)
    shape, rng = grid.elevation.shape, np.random.default_rng(0)
    with threadpool_limits(1):
        numpy = seconds(lambda: rng.standard_normal((_FIELDS, *shape), np.float32), 9)
        times = {"NumPy, two float32 normals per cell and day": numpy}
        for model in ("terrain", "paper"):
            fit = bt.load(colorado_fit(model))
            times[f"{model}: each further member-year"] = member_year(fit, grid)
            times[f"{model}: each further posterior draw"] = _draw(fit, grid)
        times["FFT, circulant embedding"] = seconds(lambda: _by_fft(shape, rng))
        times["GSTools (timed on 3 fields)"] = _by_gstools(shape)
        setup, times["dense Cholesky: each member-year"] = _by_cholesky(shape, rng)
        times["dense Cholesky: factorising, once"] = setup
    rows = [(name, f"{value:.3f} s, {value / numpy:.2f} × NumPy") for name, value in times.items()]
    return [("cells", f"{grid.elevation.size:,}"), *rows, *_users_path(grid), *_start_up()]


def _users_path(grid: xr.Dataset) -> Rows:
    """In CPU time, which counts all of Dask's threads: 21 years less one, in turns with NumPy."""
    fit, rng = bt.load(colorado_fit("terrain")), np.random.default_rng(0)
    cpu = partial(seconds, clock=time.process_time)

    def computed(years: int, **options: object) -> float:
        period = {"start": "2001-01-01", "end": f"{2000 + years}-12-31", "seed": 1}
        return cpu(lambda: bt.simulate(fit, grid, **period, **options).compute())

    for name, members, chunks in (("in memory", 1, None), ("lazy", 2, "auto")):
        ratios = []
        for _ in range(3):
            numpy = cpu(
                lambda: rng.standard_normal((_FIELDS, *grid.elevation.shape), np.float32), 5
            )
            short, long = (computed(years, members=members, chunks=chunks) for years in (1, 21))
            ratios.append((long - short) / 20 / members / numpy)
        yield (
            f"each further member-year of simulate(...).compute(), {name}",
            f"{np.median(ratios):.2f} × NumPy",
        )


def member_year(fit: bt.Fit, grid: object) -> float:
    def cost(members: int) -> float:
        year = {"start": "2001-01-01", "end": "2001-12-31", "draws": 1, "seed": 1}
        return seconds(lambda: in_memory(bt.simulate(fit, grid, members=members, **year)), 3)

    def in_memory(ensemble: xr.Dataset) -> None:
        if ensemble.chunks:  # Dask would compute it on every core
            raise SystemExit("The ensemble is so large that it is lazy. Time fewer members.")

    return (cost(14) - cost(1)) / 13


def _draw(fit: bt.Fit, grid: object) -> float:
    inputs = fit._contents.climate.inputs(Layout(grid).points)
    return seconds(lambda: fit._contents.climate.draw(1, 0).at(inputs), 5)


def _by_fft(shape: tuple[int, ...], rng: np.random.Generator) -> None:
    y, x = (np.minimum(np.arange(2 * n), 2 * n - np.arange(2 * n)) for n in shape)
    spectrum = fft.fft2(np.exp(-np.hypot(y[:, None], x) / _RANGE)).real.clip(0)
    amplitude = np.sqrt(spectrum / spectrum.size).astype(np.float32)
    out = np.empty((_FIELDS, *shape), np.float32)
    for i in range(0, _FIELDS, 2):
        white = rng.standard_normal((*amplitude.shape, 2), np.float32).view(np.complex64)[..., 0]
        pair = fft.fft2(amplitude * white)[: shape[0], : shape[1]]
        out[i], out[i + 1] = pair.real, pair.imag


def _by_gstools(shape: tuple[int, ...]) -> float:
    import gstools

    field = gstools.SRF(gstools.Exponential(dim=2, len_scale=_RANGE))
    axes = [np.arange(n, dtype=float) for n in shape]
    return seconds(lambda: [field.structured(axes, seed=seed) for seed in range(3)]) / 3 * _FIELDS


def _by_cholesky(shape: tuple[int, ...], rng: np.random.Generator) -> tuple[float, float]:
    cells = np.argwhere(np.ones(shape))
    blocks = np.array_split(cells, 16)
    matrix = np.vstack([np.exp(-cdist(block, cells) / _RANGE).astype("f4") for block in blocks]).T
    setup = seconds(lambda: linalg.cholesky(matrix, True, overwrite_a=True, check_finite=False))
    white = rng.standard_normal((_FIELDS, len(cells)), np.float32).T
    return setup, seconds(lambda: linalg.blas.strmm(1.0, matrix, white, lower=True))


def _start_up() -> Rows:
    sites = scratch() / "site.csv"
    pd.DataFrame({"station": ["a"], "lat": [39.0], "lon": [-106.0]}).to_csv(sites, index=False)
    year = ["--start", "2001-01-01", "--end", "2001-12-31", "--out", scratch() / "site.nc"]
    one_site = ["simulate", colorado_fit("terrain"), "--sites", sites, *year]
    lines = {"bayestemp --help": ["--help"], "one site, one year, 10 members": one_site}
    return [
        (name, f"{min(command(*line).seconds for _ in range(3)):.2f} s")
        for name, line in lines.items()
    ]
