"""The main job from files to maps, on the synthetic country."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayestemp._core.drawing import save_figure
from bayestemp._core.errors import InputError, listed
from bayestemp._core.progress import progress
from bayestemp._core.variables import PRCP, TEMPERATURES, TMAX, TMIN
from bayestemp._demo import maps
from bayestemp._demo.files import write_country
from bayestemp._demo.synthetic import LABEL, SyntheticCountry
from bayestemp._ensemble.simulate import simulate
from bayestemp._fit.fitting import fit
from bayestemp._input.network import read_network
from bayestemp._places.grid import grid

_NOTICE = "SYNTHETIC.txt"
_Z90 = 1.645  # standard deviations to either end of a normal 90% interval
_SOME_CELLS, _DRAWS_A_CHAIN = slice(2, None, 5), 60
OUTPUTS = {
    "normals.png": "fitted normals beside the true ones",
    "weather.png": "the terrain, and days from the ensemble",
    "rain.png": "fitted precipitation beside the truth, and a storm",
    "ensemble.nc": "10 members of one year, on the grid",
    "fit.nc": "the fitted terrain model",
    "observations.csv": f"daily {TMIN.label}, {TMAX.label} and precipitation at the stations",
    "stations.csv": "where the stations are",
    "elevation.tif": "the DEM",
    "sites.csv": "a town, an orchard and a ridge to simulate at",
    _NOTICE: "a note that all of this is invented",
}


def run_demo(folder: Path, say: Callable[[str], None]) -> None:
    """Write `OUTPUTS` into `folder`, and `say` each step as it begins."""
    _claim(folder)
    say("1/4 Making a synthetic mountain network, whose true climate is known")
    country = SyntheticCountry(precipitation=True)
    write_country(country, folder)
    network = read_network(
        folder / "observations.csv", stations=folder / "stations.csv", precipitation=True
    )

    say(f"2/4 Fitting the terrain model to {network.sizes['station']} stations (the long step)")
    fitted = fit(network, dem=folder / "elevation.tif", seed=1)
    fitted.save(folder / "fit.nc")

    places = grid(folder / "elevation.tif")
    say(f"3/4 Simulating 10 members of 2021 on {places.elevation.size:,} cells")
    ensemble = simulate(
        fitted, places, start="2021-01-01", end="2021-12-31", seed=2, out=folder / "ensemble.nc"
    )

    say("4/4 Drawing maps")
    with ensemble, progress("Drawing maps"):
        normals = fitted.climate(places)
        truth = maps.true_normals(country, normals)
        save_figure(maps.draw_normals(country, normals, truth), folder / "normals.png")
        save_figure(maps.draw_weather(country, ensemble), folder / "weather.png")
        save_figure(maps.draw_rain(country, normals, truth, ensemble), folder / "rain.png")
        some = places.isel(lat=_SOME_CELLS, lon=_SOME_CELLS)
        draws = fitted.climate_draws(some, draws=_DRAWS_A_CHAIN).posterior
    say(f"\n{_against_truth(normals, truth, draws)}")


def _claim(folder: Path) -> None:
    """Make the folder, but never write invented data over files that are somebody's own."""
    taken = [name for name in OUTPUTS if (folder / name).exists()]
    if taken and _NOTICE not in taken:
        raise InputError(
            f"{folder} already holds {listed(taken)}, which the demo would replace. Choose "
            "another folder with --out."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        notice = f"{LABEL}\n`bayestemp demo` replaces its files in this folder each time it runs.\n"
        (folder / _NOTICE).write_text(notice, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder} ({error.strerror}). Choose another folder with --out."
        ) from error


def _against_truth(normals: xr.Dataset, truth: xr.Dataset, draws: Any) -> str:
    """`draws` are of the same normals, at some of the cells."""
    lines = ["Monthly normals on the grid, against the true means of 30 years:"]
    for variable in TEMPERATURES:
        name = variable.cf_name
        error = abs(normals[name] - truth[name])
        covered = float((error < _Z90 * normals[f"{name}_sd"]).mean())
        low, high = _coverage_by_chance(draws[name])
        lines.append(
            f"  {variable.label} is off by {float(error.mean()):.2f} {variable.symbol} on average, "
            f"and its 90% intervals hold {covered:.0%} of the true values (chance allows {low:.0%} "
            f"to {high:.0%})."
        )
    error = abs(normals[maps.TOTAL] - truth[maps.TOTAL])
    covered = float((error < _Z90 * normals[f"{maps.TOTAL}_sd"]).mean())
    lines.append(
        f"  {PRCP.label} is off its long-run annual total by "
        f"{float((error / truth[maps.TOTAL]).mean()):.0%} on average, and its 90% intervals hold "
        f"{covered:.0%} of the true totals."
    )
    lines.append(
        "  All cells share the luck of the few recorded years, so one network can fall well to "
        "either side of 90%."
    )
    return "\n".join(lines)


def _coverage_by_chance(draws: xr.DataArray) -> np.ndarray:
    """Let each draw play the truth; return the range that holds the coverage 19 times in 20."""
    sample = ("chain", "draw")
    inside = abs(draws - draws.mean(sample)) < _Z90 * draws.std(sample)
    return np.quantile(inside.mean(("month", "lat", "lon")), [0.025, 0.975])
