"""The main job from files to maps, on the synthetic world."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr

from bayestemp._core.drawing import save_figure
from bayestemp._core.errors import InputError, listed
from bayestemp._core.progress import progress
from bayestemp._demo import maps
from bayestemp._demo.files import write_world
from bayestemp._demo.synthetic import LABEL, World, synthetic_world
from bayestemp._ensemble.simulate import simulate
from bayestemp._fit.fitting import fit
from bayestemp._input.network import read_network
from bayestemp._places.grid import grid

_NOTICE = "SYNTHETIC.txt"
OUTPUTS = {
    "normals.png": "fitted normals beside the true ones",
    "weather.png": "the terrain, and days from the ensemble",
    "ensemble.nc": "10 members of one year, on the grid",
    "fit.nc": "the fitted terrain model",
    "observations.csv": "daily Tmin and Tmax at the stations",
    "stations.csv": "where the stations are",
    "elevation.tif": "the DEM",
    "sites.csv": "a town, an orchard and a ridge to simulate at",
    _NOTICE: "a note that all of this is invented",
}


def run_demo(folder: Path, say: Callable[[str], None]) -> None:
    """Write `OUTPUTS` into `folder`, and `say` each step as it begins."""
    _claim(folder)
    say("1/4 Making a synthetic mountain network, whose true climate is known")
    world = synthetic_world()
    write_world(world, folder)
    network = read_network(folder / "observations.csv", stations=folder / "stations.csv")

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
        truth = maps.true_normals(world, normals)
        save_figure(maps.draw_normals(world, normals, truth), folder / "normals.png")
        save_figure(maps.draw_weather(world, ensemble), folder / "weather.png")
    say(f"\n{_against_truth(world, normals, truth)}")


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


def _against_truth(world: World, normals: xr.Dataset, truth: xr.Dataset) -> str:
    lines = ["Monthly normals on the grid, against the truth:"]
    for name, label in (("tasmin", "Tmin"), ("tasmax", "Tmax")):
        error = abs(normals[name] - truth[name])
        covered = float((error < 1.645 * normals[f"{name}_sd"]).mean())
        lines.append(
            f"  {label} is off by {float(error.mean()):.2f} °C on average, and its 90% intervals "
            f"hold {covered:.0%} of the true values."
        )
    where = world.network.lat, world.network.lon, world.network.elevation
    luck = world.observe(*where).mean() - world.normals(*where).mean()
    lines.append(
        f"  The weather of the recorded years ran {luck:+.2f} °C from the true climate, and every "
        "cell shares that error."
    )
    return "\n".join(lines)
